-- Knows the functions that were there before the script. They keep no state that a script could use.

local runtime = ...

local getmetatable, sort = debug.getmetatable, table.sort
local ipairs, next, rawget, tostring, type = ipairs, next, rawget, tostring, type

--- For each such function, a name that is the same in all states.
local builtins = { [ipairs({})] = 'the iterator of ipairs', [next] = 'the iterator of pairs' }
runtime.builtins = builtins
--- For each guard, the function that it stands in for.
runtime.originals = {}

---@param library table
---@param name string|integer
---@param replacement function
function runtime.replace(library, name, replacement)
    runtime.originals[replacement] = library[name]
    library[name] = replacement
end

local RANK_OF_TYPE = { number = 1, string = 2, boolean = 3 }

---@param a any
---@param b any
---@return boolean
local function comes_before(a, b)
    if type(a) ~= type(b) then
        return RANK_OF_TYPE[type(a)] < RANK_OF_TYPE[type(b)]
    elseif type(a) == 'boolean' then
        return b and not a
    end
    return a < b
end

--- Keys that have no order, such as tables, come last.
---@param subject table
---@return any[]
local function sorted_keys(subject)
    local keys, unordered = {}, {}
    for key in next, subject do
        local list = RANK_OF_TYPE[type(key)] and keys or unordered
        list[#list + 1] = key
    end
    sort(keys, comes_before)
    for _, key in ipairs(unordered) do
        keys[#keys + 1] = key
    end
    return keys
end

runtime.sorted_keys = sorted_keys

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
