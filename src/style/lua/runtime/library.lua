-- Gives LuaJIT the parts of Lua 5.3's library that scripts use, and lets `require` find the system's modules.

---@class Runtime
local runtime = ...

local byte, char, concat, find = string.byte, string.char, table.concat, string.find
local error, select, tonumber, type, floor, huge = error, select, tonumber, type, math.floor, math.huge

--- Adds folders to a search path, unless an environment variable has replaced the default.
---@param path string
---@param variable string
---@param patterns string[]
---@return string
local function with_system_folders(path, variable, patterns)
    local setting = os.getenv(variable)
    if setting and not find(setting, ';;', 1, true) then
        return path
    end
    return path .. ';' .. concat(patterns, ';')
end

local version = _VERSION:match('%d+%.%d+')
package.path = with_system_folders(package.path, 'LUA_PATH', {
    '/usr/share/lua/' .. version .. '/?.lua',
    '/usr/share/lua/' .. version .. '/?/init.lua',
})
package.cpath = with_system_folders(package.cpath, 'LUA_CPATH', {
    '/usr/lib/' .. runtime.host.architecture .. '-linux-gnu/lua/' .. version .. '/?.so',
    '/usr/lib/lua/' .. version .. '/?.so',
    '/usr/lib64/lua/' .. version .. '/?.so',
})

if not jit then
    ---@type fun(list_size: integer, map_size: integer): table
    runtime.new_table = function()
        return {}
    end
    return
end

runtime.new_table = require('table.new')
require('table.clear')
-- The defaults suit small programs. A style with many tables would keep flushing its compiled code.
jit.opt.start('maxtrace=20000', 'maxmcode=32768', 'sizemcode=512')

-- All numbers are doubles, so these are the last integers that have both neighbours.
math.maxinteger = 2 ^ 53 - 1
math.mininteger = -(2 ^ 53 - 1)

-- The checker lists these three for LuaJIT, which lacks them.
---@diagnostic disable: duplicate-set-field

---@param value any
---@return string?
function math.type(value)
    if type(value) ~= 'number' then
        return nil
    end
    local is_whole = value == floor(value) and value ~= huge and value ~= -huge
    return is_whole and 'integer' or 'float'
end

local math_type = math.type

---@param value any
---@return number?
function math.tointeger(value)
    local number = type(value) == 'string' and tonumber(value) or value
    return math_type(number) == 'integer' and number or nil
end

---@param a number
---@param b number
---@return boolean
function math.ult(a, b)
    if (a < 0) == (b < 0) then
        return a < b
    end
    return b < 0
end

---@diagnostic enable: duplicate-set-field

local MAX_CODE_POINT = 0x10FFFF

--- The code point at a byte position, and the position after it. Nothing if it is not valid UTF-8.
---@param text string
---@param position integer
---@return integer?, integer?
local function decode(text, position)
    local first = byte(text, position)
    local code, length, least
    if first < 0x80 then
        return first, position + 1
    elseif first < 0xC0 or first >= 0xF8 then
        return nil
    elseif first < 0xE0 then
        code, length, least = first - 0xC0, 2, 0x80
    elseif first < 0xF0 then
        code, length, least = first - 0xE0, 3, 0x800
    else
        code, length, least = first - 0xF0, 4, 0x10000
    end
    for offset = 1, length - 1 do
        local following = byte(text, position + offset)
        if not following or following < 0x80 or following >= 0xC0 then
            return nil
        end
        code = code * 0x40 + following - 0x80
    end
    if code < least or code > MAX_CODE_POINT then
        return nil
    end
    return code, position + length
end

---@param code integer
---@return string
local function encode(code)
    if code < 0 or code > MAX_CODE_POINT then
        error("bad argument to 'char' (value out of range)", 3)
    elseif code < 0x80 then
        return char(code)
    end
    local last = 0x80 + code % 0x40
    if code < 0x800 then
        return char(0xC0 + floor(code / 0x40), last)
    end
    local last_but_one = 0x80 + floor(code / 0x40) % 0x40
    if code < 0x10000 then
        return char(0xE0 + floor(code / 0x1000), last_but_one, last)
    end
    return char(0xF0 + floor(code / 0x40000), 0x80 + floor(code / 0x1000) % 0x40, last_but_one, last)
end

--- A negative position counts from the end.
---@param text string
---@param position integer
---@return integer
local function from_start(text, position)
    return position < 0 and #text + position + 1 or position
end

---@param text string
---@param position integer
---@return boolean
local function is_continuation(text, position)
    local value = byte(text, position)
    return value ~= nil and value >= 0x80 and value < 0xC0
end

local unpack = table.unpack
local utf8 = { charpattern = '[%z\1-\127\194-\244][\128-\191]*' }

---@param ... integer
---@return string
function utf8.char(...)
    local pieces = {}
    for index = 1, select('#', ...) do
        pieces[index] = encode((select(index, ...)))
    end
    return concat(pieces)
end

---@param text string
---@param first integer?
---@param last integer?
---@return integer ...
function utf8.codepoint(text, first, last)
    local position = from_start(text, first or 1)
    local stop = last and from_start(text, last) or position
    if position < 1 or stop > #text then
        error("bad argument to 'codepoint' (out of range)", 2)
    end
    local codes = {}
    while position <= stop do
        local code, following = decode(text, position)
        if not code or not following then
            error('invalid UTF-8 code', 2)
        end
        codes[#codes + 1] = code
        position = following
    end
    return unpack(codes)
end

---@param text string
---@param previous integer
---@return integer?, integer?
local function next_code(text, previous)
    local position = previous == 0 and 1 or select(2, decode(text, previous))
    if position > #text then
        return nil
    end
    return position, decode(text, position) or error('invalid UTF-8 code', 2)
end

---@param text string
---@return function, string, integer
function utf8.codes(text)
    return next_code, text, 0
end

---@param text string
---@param first integer?
---@param last integer?
---@return integer? count, integer? invalid_position
function utf8.len(text, first, last)
    local position = from_start(text, first or 1)
    local stop = from_start(text, last or -1)
    if position < 1 or position > #text + 1 or stop > #text then
        error("bad argument to 'len' (position out of string)", 2)
    end
    local count = 0
    while position <= stop do
        local _, following = decode(text, position)
        if not following then
            return nil, position
        end
        count = count + 1
        position = following
    end
    return count
end

---@param text string
---@param count integer
---@param start integer?
---@return integer?
function utf8.offset(text, count, start)
    local position = from_start(text, start or (count >= 0 and 1 or #text + 1))
    if position < 1 or position > #text + 1 then
        error("bad argument to 'offset' (position out of range)", 2)
    end
    if count == 0 then
        while position > 1 and is_continuation(text, position) do
            position = position - 1
        end
        return position
    elseif is_continuation(text, position) then
        error('initial position is a continuation byte', 2)
    end
    local direction = count > 0 and 1 or -1
    for _ = 1, count > 0 and count - 1 or -count do
        repeat
            position = position + direction
        until position < 1 or not is_continuation(text, position)
        if position < 1 or position > #text + 1 then
            return nil
        end
    end
    return position
end

_G.utf8 = utf8
package.loaded.utf8 = utf8
