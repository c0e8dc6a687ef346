-- Excuses globals that a forgotten `local` has made, as long as each lot writes them before it reads them.
--
-- A worker starts each lot without them, and notes which unset globals the script looks for. If the master has none
-- of those, the lot went as it would have there. The master then gets the values that the lot has left.

---@class Runtime
local runtime = ...

local globals = _G
local get_real_metatable, set_real_metatable = debug.getmetatable, debug.setmetatable
local ipairs, next, rawequal, rawget, rawset, type = ipairs, next, rawequal, rawget, rawset, type
local is_geometry, wrap_geometry = runtime.is_geometry, runtime.wrap_geometry

local missed, written, has_listed_all = {}, {}, false

---@param name any
local function note_missed(name)
    if runtime.trap and type(name) == 'string' and not written[name] and not missed[name] then
        missed[name] = true
        -- The lot may never end for want of it.
        runtime.host.note_missed_global(name)
    end
end

local trap = {
    __index = function(_, name)
        note_missed(name)
    end,
    __newindex = function(_, name, value)
        rawset(globals, name, value)
        written[name] = true
    end,
}

-- These functions pass metatables by, so they must tell the trap themselves.

runtime.replace(globals, 'rawget', function(subject, key)
    local value = rawget(subject, key)
    if value == nil and rawequal(subject, globals) then
        note_missed(key)
    end
    return value
end)

runtime.replace(globals, 'rawset', function(subject, key, value)
    rawset(subject, key, value)
    if rawequal(subject, globals) then
        written[key] = true
    end
    return subject
end)

runtime.replace(globals, 'next', function(subject, key)
    if rawequal(subject, globals) then
        has_listed_all = true
    end
    return next(subject, key)
end)

local foreach = table.foreach ---@diagnostic disable-line: deprecated
if foreach then
    runtime.replace(table, 'foreach', function(subject, visit)
        has_listed_all = has_listed_all or rawequal(subject, globals)
        return foreach(subject, visit)
    end)
end

for _, library in ipairs({ globals, debug }) do
    local getmetatable = library.getmetatable
    runtime.replace(library, 'getmetatable', function(subject)
        local metatable = getmetatable(subject)
        if rawequal(metatable, trap) then
            return nil
        end
        return metatable
    end)
end

local pairs_in_order, sorted_keys = runtime.pairs_in_order, runtime.sorted_keys

runtime.replace(globals, 'pairs', function(subject)
    if rawequal(subject, globals) then
        has_listed_all = true
    end
    return pairs_in_order(subject)
end)

--- A script that has given the globals a metatable of its own is not excused.
function runtime.set_trap()
    runtime.excuses_globals = get_real_metatable(globals) == nil
    if runtime.excuses_globals and runtime.is_worker then
        set_real_metatable(globals, trap)
        runtime.trap = trap
    end
end

-- Values go from one state to another as a list, in which one of these precedes each.
local NIL, PLAIN, IN_SNAPSHOT, SENT_BEFORE, NEW_TABLE, GEOMETRY = 1, 2, 3, 4, 5, 6
local MAX_DEPTH = 100

--- Returns false if the value is of a kind that cannot be sent.
---@param value any
---@param report GlobalsReport
---@param sent table<table, integer>
---@param depth integer
---@return boolean
local function send(value, report, sent, depth)
    local list = report.values
    local lua_type, start = type(value), #list + 1
    if value == nil then
        list[start] = NIL
    elseif lua_type == 'string' or lua_type == 'number' or lua_type == 'boolean' then
        list[start], list[start + 1] = PLAIN, value
    elseif runtime.number_in_snapshot(value) then
        list[start], list[start + 1] = IN_SNAPSHOT, runtime.number_in_snapshot(value)
    elseif sent[value] then
        list[start], list[start + 1] = SENT_BEFORE, sent[value]
    elseif is_geometry(value) then
        report.geometries[#report.geometries + 1] = value[1]
        list[start], list[start + 1] = GEOMETRY, #report.geometries
        sent[value] = start
    elseif lua_type == 'table' and depth < MAX_DEPTH then
        list[start], list[start + 1] = NEW_TABLE, 0
        sent[value] = start
        for key, item in next, value do
            list[start + 1] = list[start + 1] + 1
            if not (send(key, report, sent, depth + 1) and send(item, report, sent, depth + 1)) then
                return false
            end
        end
        return send(get_real_metatable(value), report, sent, depth + 1)
    else
        return false
    end
    return true
end

--- Returns the value that starts at `at`, and where the next starts.
---@param report GlobalsReport
---@param at integer
---@param received table<integer, table>
---@return any, integer
local function receive(report, at, received)
    local list = report.values
    local form = list[at]
    if form == NIL then
        return nil, at + 1
    elseif form == PLAIN then
        return list[at + 1], at + 2
    elseif form == GEOMETRY then
        received[at] = wrap_geometry(report.geometries[list[at + 1]])
        return received[at], at + 2
    elseif form == IN_SNAPSHOT then
        return runtime.value_in_snapshot(list[at + 1]), at + 2
    elseif form == SENT_BEFORE then
        return received[list[at + 1]], at + 2
    end
    local new, size = {}, list[at + 1]
    received[at] = new
    at = at + 2
    for _ = 1, size do
        local key, item
        key, at = receive(report, at, received)
        item, at = receive(report, at, received)
        new[key] = item
    end
    local metatable, following = receive(report, at, received)
    set_real_metatable(new, metatable)
    return new, following
end

--- On a worker, after a lot: unsets the new globals, and says what the master must know of them.
---@return GlobalsReport
function runtime.take_globals()
    local report = { values = {}, geometries = {}, has_listed_all = has_listed_all }
    local sent = {}
    for name in next, written do
        if runtime.is_excused(name) then
            report.values[#report.values + 1] = name
            if not send(rawget(globals, name), report, sent, 0) then
                report.obstacle = 'changes the variable `' .. name .. '`'
            end
            rawset(globals, name, nil)
        end
    end
    missed, written, has_listed_all = {}, {}, false
    return report
end

--- On the master: the first of these globals that it has, and that workers lack. Without names, any such.
---@param names string[]?
---@return string?
function runtime.find_excused_global(names)
    for _, name in ipairs(names or sorted_keys(globals)) do
        if runtime.is_excused(name) and rawget(globals, name) ~= nil then
            return name
        end
    end
end

--- On the master: takes over a worker's globals.
---@param report GlobalsReport
function runtime.adopt_globals(report)
    local at, received = 1, {}
    while at <= #report.values do
        local value, following = receive(report, at + 1, received)
        rawset(globals, report.values[at], value)
        at = following
    end
end
