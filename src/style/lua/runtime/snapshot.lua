-- Remembers all that the script can reach once it has loaded, and finds out whether any of it has changed.
--
-- That is every table, with its metatable, and every function, with its upvalues and its environment.

---@class Runtime
local runtime = ...

local host, builtins, sorted_keys = runtime.host, runtime.builtins, runtime.sorted_keys
local getinfo, getmetatable, getupvalue, getfenv = debug.getinfo, debug.getmetatable, debug.getupvalue, getfenv
local dump, find, format, file_type = string.dump, string.find, string.format, io.type
local ipairs, next, rawequal, rawget, tostring, type = ipairs, next, rawequal, rawget, tostring, type
local math_type = not jit and math.type
local globals, registry, osm2pgsql = _G, debug.getregistry(), osm2pgsql
local Geometry, OSMObject = osm2pgsql.Geometry, osm2pgsql.OSMObject

--- Without debug information, and on LuaJIT with its constant tables in a fixed order.
---@type any
local DUMP_MODE = jit and 'sd' or true
local SOME_COROUTINE = coroutine.create(function() end)

---@class Item
---@field value any
---@field parent Item?
---@field key any the key, or the name of the upvalue, by which the parent holds it
---@field contents table a copy of a table's fields, or of a function's upvalues by their numbers
---@field size integer
---@field context any the metatable, or a function's environment

---@type Item[]
local items = {}
---@type table<any, integer>
local numbers = {}
local original_globals = {}

--- What a script can get at without a variable.
---@return table
local function roots()
    return {
        _G = globals,
        osm2pgsql = osm2pgsql,
        ['the callbacks'] = runtime.callbacks,
        ['osm2pgsql.Geometry'] = Geometry,
        ['osm2pgsql.OSMObject'] = OSMObject,
        ['package.loaded'] = registry._LOADED,
        ['getfenv(0)'] = getfenv and getfenv(0),
        ['getmetatable("")'] = getmetatable(''),
        ['getmetatable(0)'] = getmetatable(0),
        ['getmetatable(true)'] = getmetatable(true),
        ['getmetatable(nil)'] = getmetatable(nil),
        ['getmetatable(function)'] = getmetatable(next),
        ['getmetatable(coroutine)'] = getmetatable(SOME_COROUTINE),
    }
end

---@param value any
---@return any
local function context_of(value)
    if type(value) == 'function' then
        return getfenv and getfenv(value)
    end
    local metatable = getmetatable(value)
    local is_trapped = runtime.trap and rawequal(value, globals)
    if is_trapped then
        -- The master's globals have no metatable, so the trap counts as none, and its lack as a change.
        return not rawequal(metatable, runtime.trap) or nil
    end
    return metatable
end

local CONTEXT = {}
local MAX_NAME_DEPTH = 10

--- How the script's author would write what an item holds under a key.
---@param item Item
---@param key any
---@param depth integer?
---@return string
local function name_of(item, key, depth)
    depth = depth or 0
    local is_function = type(item.value) == 'function'
    if not item.parent or rawequal(item.value, globals) and type(key) == 'string' then
        return tostring(key)
    elseif is_function and key ~= CONTEXT then
        return (getupvalue(item.value, key))
    end
    local owner = depth < MAX_NAME_DEPTH and name_of(item.parent, item.key, depth + 1) or '(...)'
    if key == CONTEXT then
        return format(is_function and 'getfenv(%s)' or 'getmetatable(%s)', owner)
    elseif type(key) == 'string' and find(key, '^[%a_][%w_]*$') then
        return owner .. '.' .. key
    end
    if type(key) == 'string' then
        return format('%s[%q]', owner, key)
    end
    return format('%s[%s]', owner, type(key) == 'number' and key or '...')
end

--- Text that stands for what a userdata holds. Nothing if that is hidden.
---@param value userdata
---@return string?
local function describe_userdata(value)
    local layout = runtime.layouts[value]
    return layout and 'table ' .. layout.name or file_type(value --[[@as file*]]) or host.describe_userdata(value)
end

--- Copies what an item holds, and returns what sort of thing it is. Nothing if it may have state that is hidden.
---@param item Item
---@return string?
local function inspect(item)
    local value = item.value
    if type(value) == 'table' then
        for key, field in next, value do
            item.contents[key] = field
            item.size = item.size + 1
        end
        return 'table'
    elseif type(value) == 'userdata' then
        return describe_userdata(value)
    elseif type(value) ~= 'function' then
        return nil
    elseif builtins[value] then
        return builtins[value]
    end
    local info = getinfo(value, 'Su')
    if info.what == 'C' then
        return nil
    end
    item.size = info.nups
    for number = 1, info.nups do
        local _, upvalue = getupvalue(value, number)
        item.contents[number] = upvalue
    end
    return dump(value, DUMP_MODE)
end

--- Text that stands for a value, and is the same in all states. An item is made for it if it needs one.
---@param value any
---@param parent Item?
---@param key any
---@return string
local function describe(value, parent, key)
    local lua_type = type(value)
    if lua_type == 'string' then
        return format('%q', value)
    elseif lua_type == 'number' then
        return math_type and math_type(value) == 'integer' and format('%d', value) or format('%a', value)
    elseif lua_type == 'boolean' or value == nil then
        return value == nil and 'nil' or value and 'true' or 'false'
    elseif not numbers[value] then
        items[#items + 1] = { value = value, parent = parent, key = key, contents = {}, size = 0 }
        numbers[value] = #items
    end
    return '#' .. numbers[value]
end

--- For each line of the description, the item and the key that it is about.
---@type table<integer, [Item, any]>
local subjects = {}

--- Takes the snapshot. Returns lines that describe it, and the name of a variable that it cannot see into, if any.
---@return string[], string?
function runtime.take_snapshot()
    local lines, hidden = {}, nil
    ---@param line string
    ---@param item Item
    ---@param key any
    local function add_line(line, item, key)
        lines[#lines + 1] = line
        if not runtime.is_worker then
            subjects[#lines] = { item, key }
        end
    end
    describe(roots())
    for _, item in ipairs(items) do
        local sort = inspect(item)
        if not sort then
            hidden = hidden or name_of(item.parent, item.key)
        end
        add_line(sort or 'hidden', item.parent or item, item.key)
        item.context = context_of(item.value)
        add_line(describe(item.context, item, CONTEXT), item, CONTEXT)
        for _, key in ipairs(sorted_keys(item.contents)) do
            add_line(describe(key, item, key) .. '=' .. describe(item.contents[key], item, key), item, key)
        end
    end
    original_globals = items[numbers[globals]].contents
    return lines, hidden
end

--- The variable that a line of the description is about.
---@param line integer
---@return string
function runtime.name_of_line(line)
    local subject = subjects[line] or subjects[#subjects]
    return name_of(subject[1], subject[2])
end

--- Lets go of the snapshot.
function runtime.forget_snapshot()
    items, numbers, subjects = {}, {}, {}
end

---@param value any
---@return integer?
function runtime.number_in_snapshot(value)
    return numbers[value]
end

---@param number integer
---@return any
function runtime.value_in_snapshot(number)
    return items[number].value
end

--- Whether a global of this name is left to `globals.lua`.
---@param name any
---@return boolean
local function is_excused(name)
    return runtime.excuses_globals and type(name) == 'string' and original_globals[name] == nil
end

runtime.is_excused = is_excused

--- Whether no script could tell two values apart. It can tell 0 from -0, and 1 from 1.0.
---@param a any
---@param b any
---@return boolean
local function is_same(a, b)
    if type(a) ~= 'number' or type(b) ~= 'number' then
        return rawequal(a, b)
    elseif a ~= a then
        return b ~= b
    end
    return a == b and (a ~= 0 or 1 / a == 1 / b) and (not math_type or math_type(a) == math_type(b))
end

--- Returns true and the key, if a table no longer has the fields that it had.
---@param item Item
---@param now table
---@return boolean, any
local function find_changed_field(item, now)
    local contents, size = item.contents, 0
    for key, value in next, now do
        if is_same(contents[key], value) then
            size = size + 1
        elseif runtime.is_worker or not (rawequal(now, globals) and is_excused(key)) then
            return true, key
        end
    end
    if size < item.size then
        for key in next, contents do
            if rawget(now, key) == nil then
                return true, key
            end
        end
    end
    return false
end

--- The name of a variable that is no longer as in the snapshot, if any.
---@return string?
function runtime.find_change()
    for _, item in ipairs(items) do
        local value = item.parent and item.value or roots()
        if not rawequal(context_of(value), item.context) then
            return name_of(item, CONTEXT)
        elseif type(value) == 'table' then
            local has_changed, key = find_changed_field(item, value)
            if has_changed then
                return name_of(item, key)
            end
        else
            for number = 1, item.size do
                local _, upvalue = getupvalue(value, number)
                if not is_same(item.contents[number], upvalue) then
                    return name_of(item, number)
                end
            end
        end
    end
end
