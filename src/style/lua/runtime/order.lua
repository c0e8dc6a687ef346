-- Makes `pairs` give the keys in sorted order.
--
-- Lua's own order differs from state to state. A script that takes the first key that matches would then treat
-- equal objects differently on each worker, which no serial run does.

---@class Runtime
local runtime = ...

local new_table, sort = runtime.new_table, table.sort
local ipairs, next, pairs, rawequal, rawget, type = ipairs, next, pairs, rawequal, rawget, type

--- Up to this many keys are sorted each time. The order of more is remembered.
local FEW_KEYS = 12
--- A callback may only look at the start of a larger table, so that keeps Lua's order.
local MOST_KEYS = 4096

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

--- For each table with many keys: those keys as they last were, in order and as a set.
---@type table<table, { keys: any[], has: table<any, boolean> }>
local remembered = setmetatable({}, { __mode = 'k' })

--- Nothing if there are too many.
---@param subject table
---@return any[]?
local function remembered_keys(subject)
    local known = remembered[subject]
    local count, is_outdated = 0, not known
    for key in next, subject do
        count = count + 1
        is_outdated = is_outdated or not known.has[key]
        if count > MOST_KEYS and not runtime.is_loading then
            return nil
        end
    end
    if is_outdated or count ~= #known.keys then
        known = { keys = sorted_keys(subject), has = {} }
        for _, key in ipairs(known.keys) do
            known.has[key] = true
        end
        remembered[subject] = known
    end
    return known.keys
end

--- The quick way for the usual table, which is of a few tags. Nothing for any other.
---@param subject table
---@return string[]?
local function few_sorted_strings(subject)
    local keys, count = new_table(4, 0), 0
    for key in next, subject do
        if count == FEW_KEYS or type(key) ~= 'string' then
            return nil
        end
        count = count + 1
        keys[count] = key
    end
    for unsorted = 2, count do
        local key, slot = keys[unsorted], unsorted
        while slot > 1 and key < keys[slot - 1] do
            keys[slot] = keys[slot - 1]
            slot = slot - 1
        end
        keys[slot] = key
    end
    return keys
end

local SUBJECT, KEYS, POSITION = 1, 2, 3

--- As with `next`, a field that has been removed meanwhile is skipped, and no previous key means the start.
---@param cursor [table, any[], integer]
---@param previous any
---@return any, any
local function step(cursor, previous)
    local position = previous == nil and 1 or cursor[POSITION] + 1
    local key = cursor[KEYS][position]
    if key == nil then
        return nil
    end
    cursor[POSITION] = position
    local value = rawget(cursor[SUBJECT], key)
    if value == nil then
        return step(cursor, key)
    end
    return key, value
end

runtime.pairs_iterator = step

---@param subject table
---@return function, any, any
function runtime.pairs_in_order(subject)
    local iterator, state, first = pairs(subject)
    if not rawequal(iterator, next) or first ~= nil or type(state) ~= 'table' then
        return iterator, state, first
    end
    local some_key = next(state)
    local has_several_keys = some_key ~= nil and next(state, some_key) ~= nil
    local keys = has_several_keys and (few_sorted_strings(state) or remembered_keys(state))
    if not keys then
        return next, state, nil
    end
    return step, { state, keys, 0 }, nil
end
