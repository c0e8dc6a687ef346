-- Knows the functions that were there before the script. They keep no state that a script could use.

---@class Runtime
local runtime = ...

local getmetatable, sorted_keys = debug.getmetatable, runtime.sorted_keys
local ipairs, rawget, tostring, type = ipairs, rawget, tostring, type

--- For each such function, a name that is the same in all states.
---@type table<function, string>
local builtins = { [ipairs({})] = 'the iterator of ipairs', [runtime.pairs_iterator] = 'the iterator of pairs' }
runtime.builtins = builtins
--- For each guard, the function that it stands in for.
---@type table<function, function>
runtime.originals = {}

---@param library table
---@param name string|integer
---@param replacement function
function runtime.replace(library, name, replacement)
    runtime.originals[replacement] = library[name]
    library[name] = replacement
end

---@param value any
---@param name string
---@param seen table<table, boolean>
local function register(value, name, seen)
    if type(value) == 'function' then
        builtins[value] = builtins[value] or name
        register(runtime.originals[value], 'the original ' .. name, seen)
    elseif type(value) == 'userdata' then
        register(getmetatable(value), 'the metatable of ' .. name, seen)
    elseif type(value) == 'table' and not seen[value] then
        seen[value] = true
        for _, key in ipairs(sorted_keys(value)) do
            register(rawget(value, key), name .. '.' .. tostring(key), seen)
        end
    end
end

--- Notes all functions that can be reached now.
function runtime.register_builtins()
    local seen = {}
    register(_G, '_G', seen)
    register(getmetatable(''), 'the metatable of strings', seen)
end
