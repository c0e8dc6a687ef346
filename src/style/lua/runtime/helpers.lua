-- The functions for strings and tags in the table `osm2pgsql`.
--
-- Scripts keep the closures that are made here, and snapshots look into those. So none may refer to `runtime`.

---@class osm2pgsql
local osm2pgsql = osm2pgsql

local find, gmatch, match, sub = string.find, string.gmatch, string.match, string.sub
local ipairs, next, tonumber, max, min = ipairs, next, tonumber, math.max, math.min

---@param text string?
---@param prefix string
---@return boolean?
function osm2pgsql.has_prefix(text, prefix)
    if text == nil then
        return nil
    end
    return sub(text, 1, #prefix) == prefix
end

---@param text string?
---@param suffix string
---@return boolean?
function osm2pgsql.has_suffix(text, suffix)
    if text == nil then
        return nil
    end
    return suffix == '' or sub(text, -#suffix) == suffix
end

---@param text string?
---@return string?
local function trim(text)
    if text == nil then
        return nil
    end
    local first = find(text, '%S')
    return first and match(text, '^.*%S', first) or ''
end

osm2pgsql.trim = trim

---@param value number?
---@param lowest number
---@param highest number
---@return number?
function osm2pgsql.clamp(value, lowest, highest)
    if value == nil then
        return nil
    end
    return min(max(tonumber(value) or value, lowest), highest)
end

---@param text string?
---@param separators string? the inside of a character class
---@return string[]
function osm2pgsql.split_string(text, separators)
    local pieces = {}
    if text ~= nil then
        for piece in gmatch(text, '[^' .. (separators or ';') .. ']+') do
            pieces[#pieces + 1] = trim(piece)
        end
    end
    return pieces
end

---@param text string?
---@param default_unit string?
---@return number?, string?
function osm2pgsql.split_unit(text, default_unit)
    if text == nil then
        return nil
    end
    local digits, unit = match(text, '^(%-?[%d.]+) ?(%a*)$')
    if not digits then
        return nil
    end
    return tonumber(digits), unit ~= '' and unit or default_unit
end

---@param values any[]
---@param default any
---@return fun(value: any): any
function osm2pgsql.make_check_values_func(values, default)
    local is_listed = {}
    for _, value in ipairs(values) do
        is_listed[value] = true
    end
    return function(value)
        if is_listed[value] then
            return value
        end
        return default
    end
end

---@param key string
---@param prefixes string[]
---@param suffixes string[]
---@return boolean
local function has_any_affix(key, prefixes, suffixes)
    for index = 1, #prefixes do
        if sub(key, 1, #prefixes[index]) == prefixes[index] then
            return true
        end
    end
    for index = 1, #suffixes do
        if sub(key, -#suffixes[index]) == suffixes[index] then
            return true
        end
    end
    return false
end

---@param patterns string[]
---@return fun(tags: Tags): boolean
function osm2pgsql.make_clean_tags_func(patterns)
    local is_unwanted, prefixes, suffixes = {}, {}, {}
    for _, pattern in ipairs(patterns) do
        if sub(pattern, -1) == '*' then
            prefixes[#prefixes + 1] = sub(pattern, 1, -2)
        elseif sub(pattern, 1, 1) == '*' then
            suffixes[#suffixes + 1] = sub(pattern, 2)
        else
            is_unwanted[pattern] = true
        end
    end
    return function(tags)
        local is_empty = true
        for key in next, tags do
            if is_unwanted[key] or has_any_affix(key, prefixes, suffixes) then
                tags[key] = nil
            else
                is_empty = false
            end
        end
        return is_empty
    end
end

---@param relation OSMObject
---@param letter string
---@return integer[]
local function member_ids(relation, letter)
    local ids = {}
    for _, member in ipairs(relation.members) do
        if member.type == letter then
            ids[#ids + 1] = member.ref
        end
    end
    return ids
end

---@param relation OSMObject
---@return integer[]
function osm2pgsql.node_member_ids(relation)
    return member_ids(relation, 'n')
end

---@param relation OSMObject
---@return integer[]
function osm2pgsql.way_member_ids(relation)
    return member_ids(relation, 'w')
end
