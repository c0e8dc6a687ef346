-- Checks the values of a row, and adds them to the flat lists that `inserts.rs` describes and reads.
--
-- Only what a script can observe happens here. Values are converted later, on any thread.

---@class Runtime
local runtime = ...

local host, current, fail = runtime.host, runtime.current, runtime.fail
local becomes_null, is_geometry = host.becomes_null, runtime.is_geometry
local concat, format = table.concat, string.format
local next, tostring, type, math_type = next, tostring, type, math.type

local END_OF_ROW, NUMBER, DIGITS, TRUE, FALSE, GEOMETRY, MAP, LIST = -1, -2, -3, -4, -5, -6, -7, -8
--- Only Lua 5.4 has integers that a double cannot hold.
local LARGEST_EXACT = jit and math.huge or 2 ^ 53
--- Deeper JSON would overflow a stack, here or on the server.
local MAX_DEPTH = 200

local numbers, number_count = {}, 0
local texts, text_count = {}, 0
local geometries, geometry_count = {}, 0
--- The ends of both lists after the last whole row. What lies beyond is of a row that has failed.
local kept_numbers, kept_texts = 0, 0

---@param number number
local function add(number)
    number_count = number_count + 1
    numbers[number_count] = number
end

---@param text string
local function add_text(text)
    add(#text)
    text_count = text_count + 1
    texts[text_count] = text
end

---@param number number
local function add_number(number)
    if (number > LARGEST_EXACT or number < -LARGEST_EXACT) and math_type(number) == 'integer' then
        add(DIGITS)
        add_text(tostring(number))
    else
        add(NUMBER)
        add(number)
    end
end

---@param column Column
---@param problem string
local function reject(column, problem)
    fail(format('the column "%s" of the table "%s" %s', column.name, column.table_name, problem))
end

---@param column Column
---@param entries table
local function add_hstore(column, entries)
    add(MAP)
    add(0)
    local count_at, count = number_count, 0
    for key, value in next, entries do
        if type(key) ~= 'string' then
            reject(column, 'is an hstore, whose keys must be strings, and not a ' .. type(key))
        elseif type(value) == 'number' then
            value = tostring(value)
        elseif type(value) ~= 'string' then
            reject(column, format('is an hstore, which cannot hold the %s under the key "%s"', type(value), key))
        end
        add_text(key)
        add_text(value)
        count = count + 1
    end
    numbers[count_at] = count
end

--- The length of a table whose keys are 1 to n, or else 0.
---@param entries table
---@return integer
local function list_length(entries)
    local count, highest = 0, 0
    for key in next, entries do
        if math_type(key) ~= 'integer' or key < 1 then
            return 0
        end
        count = count + 1
        highest = key > highest and key or highest
    end
    return highest == count and count or 0
end

local add_json_table

---@param column Column
---@param value any
---@param seen table<table, boolean>? the tables so far, once there are any within another
---@param depth integer
local function add_json(column, value, seen, depth)
    local lua_type = type(value)
    if lua_type == 'string' then
        add_text(value)
    elseif lua_type == 'number' then
        add_number(value)
    elseif lua_type == 'boolean' then
        add(value and TRUE or FALSE)
    elseif lua_type ~= 'table' then
        reject(column, 'is JSON, which cannot hold a ' .. lua_type)
    elseif seen and seen[value] then
        reject(column, 'is JSON, and its value has the same table twice')
    elseif depth > MAX_DEPTH then
        reject(column, 'is JSON, and its value is nested too deeply')
    else
        add_json_table(column, value, seen, depth)
    end
end

---@param column Column
---@param entries table
---@param seen table<table, boolean>?
---@param depth integer
function add_json_table(column, entries, seen, depth)
    if seen then
        seen[entries] = true
    end
    local length = list_length(entries)
    add(length > 0 and LIST or MAP)
    add(length)
    for index = 1, length do
        seen = seen or { [entries] = true }
        add_json(column, entries[index], seen, depth + 1)
    end
    if length > 0 then
        return
    end
    local count_at, count = number_count, 0
    for key, value in next, entries do
        if type(key) ~= 'string' then
            reject(column, 'is JSON, in which a table needs strings as keys, or else the numbers from 1 without a gap')
        elseif not seen and type(value) == 'table' then
            seen = { [entries] = true }
        end
        add_text(key)
        add_json(column, value, seen, depth + 1)
        count = count + 1
    end
    numbers[count_at] = count
end

--- Returns false for a null geometry.
---@param column Column
---@param value any
---@return boolean
local function add_geometry(column, value)
    if not is_geometry(value) then
        reject(column, 'needs a geometry, and not a ' .. type(value))
    end
    local type_code = value[1] % runtime.TYPE_CODES
    if type_code == 0 then
        host.note_null_geometry(current.position, column.table_number, column.number)
        return false
    elseif not column.holds[type_code] then
        reject(column, format('is of the type %s, and cannot hold a %s', column.type, tostring(value)))
    end
    add(column.number)
    add(GEOMETRY)
    add(geometry_count)
    geometry_count = geometry_count + 1
    geometries[geometry_count] = value
    return true
end

--- Returns false if a column that is `not_null` would be NULL.
---@param column Column
---@param value any
---@return boolean
local function add_value(column, value)
    local reading, lua_type = column.reading, type(value)
    if reading == 'geometry' then
        return add_geometry(column, value) or not column.not_null
    end
    add(column.number)
    if reading == 'text' and lua_type == 'string' then
        add_text(value)
    elseif reading == 'text' and lua_type == 'number' then
        add_text(tostring(value))
    elseif reading == 'hstore' and lua_type == 'table' then
        add_hstore(column, value)
    elseif reading == 'json' then
        add_json(column, value, nil, 0)
    elseif reading == 'parsed' and (lua_type == 'string' or lua_type == 'number') then
        add_json(column, value, nil, 0)
        return not (column.not_null and becomes_null(value, column.table_number, column.number))
    elseif lua_type == 'boolean' and column.takes_booleans then
        add(value and TRUE or FALSE)
    else
        reject(column, format('is of the type %s, and cannot take a %s', column.type, lua_type))
    end
    return true
end

--- Adds a row, whose table has no metatable. Returns the first `not_null` column that would be NULL, if any.
---@param layout Layout
---@param row table
---@return string?
function runtime.add_row(layout, row)
    number_count, text_count = kept_numbers, kept_texts
    add(layout.number)
    add(current.position)
    local columns, names = layout.columns, layout.names
    local values_left = 0
    for _ in next, row do
        values_left = values_left + 1
    end
    -- Most columns of a wide table are NULL, so the search ends with the row's last value.
    local last_required = layout.last_required
    for index = 1, #names do
        local value = row[names[index]]
        if value ~= nil then
            if not add_value(columns[index], value) then
                return names[index]
            end
            values_left = values_left - 1
            if values_left == 0 and index >= last_required then
                break
            end
        elseif index <= last_required and columns[index].not_null then
            return names[index]
        end
    end
    add(END_OF_ROW)
    kept_numbers, kept_texts = number_count, text_count
end

--- Hands over all rows. The lists are used again, so only so many of their items count.
---@return Rows
function runtime.take_rows()
    for index = 1, geometry_count do
        geometries[index] = geometries[index][1]
    end
    local rows = {
        numbers = numbers,
        number_count = kept_numbers,
        geometries = geometries,
        geometry_count = geometry_count,
        texts = concat(texts, '', 1, kept_texts),
    }
    kept_numbers, kept_texts, geometry_count = 0, 0, 0
    return rows
end
