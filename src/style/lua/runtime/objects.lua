-- Makes the tables that callbacks get, from the flat lists that `lot.rs` describes, and gives them their methods.

---@class Runtime
local runtime = ...

local host, current, fail, new_table = runtime.host, runtime.current, runtime.fail, runtime.new_table
local construct, bounding_box, wrap_geometry = host.construct, host.bounding_box, runtime.wrap_geometry
local floor, ipairs, setmetatable, type = math.floor, ipairs, setmetatable, type

---@class OSMObject
---@field id integer
---@field type Kind
---@field tags Tags
---@field version integer?
---@field timestamp integer?
---@field changeset integer?
---@field uid integer?
---@field user string?
---@field is_closed boolean?
---@field nodes integer[]?
---@field members { type: 'n'|'w'|'r', ref: integer, role: string }[]?
---@field as_linestring fun(self: OSMObject): Geometry
---@field as_polygon fun(self: OSMObject): Geometry
---@field as_multipoint fun(self: OSMObject): Geometry
---@field as_multilinestring fun(self: OSMObject): Geometry
---@field as_multipolygon fun(self: OSMObject): Geometry
---@field as_geometrycollection fun(self: OSMObject): Geometry
local OSMObject = {}
OSMObject.__index = OSMObject
osm2pgsql.OSMObject = OSMObject

if host.lacks_metadata then
    local IS_METADATA = { version = true, timestamp = true, changeset = true, uid = true, user = true }
    setmetatable(OSMObject, {
        __index = function(_, field)
            if IS_METADATA[field] then
                fail('object.' .. field .. ' is not in the state, as the import had no use for metadata. '
                    .. 'Import again with this script')
            end
        end,
    })
end

local MEMBER_LETTERS = { 'n', 'w', 'r' }

--- Reads the id and the metadata, in which 0 stands for none. Returns the object, and where the rest of it starts.
---@param at integer
---@return OSMObject, integer
local function read_head(at)
    local numbers = current.numbers
    -- A constructor makes the table in one step, and with room for the fields of a way without a user.
    local object = { id = numbers[at], type = current.kind, tags = nil, version = nil, timestamp = nil }
    if not current.has_metadata then
        return object, at + 1
    end
    if numbers[at + 1] ~= 0 then
        object.version = numbers[at + 1]
    end
    if numbers[at + 2] ~= 0 then
        object.timestamp = numbers[at + 2]
    end
    if numbers[at + 3] ~= 0 then
        object.changeset = numbers[at + 3]
    end
    if numbers[at + 4] ~= 0 then
        object.uid = numbers[at + 4]
    end
    if numbers[at + 5] ~= 0 then
        object.user = current.strings[numbers[at + 5]]
    end
    return object, at + 6
end

--- Makes a fresh table for the object that starts at `at`. Also returns where the next one starts.
---@param at integer
---@return OSMObject, integer
local function read_object(at)
    local numbers, strings, kind = current.numbers, current.strings, current.kind
    local object
    object, at = read_head(at)
    if current.is_deleted then
        return object, at
    end

    local tag_count = numbers[at]
    local tags = tag_count > 0 and new_table(0, tag_count) or {}
    for pair = at + 1, at + 2 * tag_count, 2 do
        tags[strings[numbers[pair]]] = strings[numbers[pair + 1]]
    end
    object.tags = tags
    at = at + 1 + 2 * tag_count

    if kind == 'way' then
        local node_count = numbers[at + 1]
        local nodes = new_table(node_count, 0)
        for index = 1, node_count do
            nodes[index] = numbers[at + 1 + index]
        end
        object.is_closed = numbers[at] == 1
        object.nodes = nodes
        at = at + 2 + node_count
    elseif kind == 'relation' then
        local members = new_table(numbers[at], 0)
        for index = 1, numbers[at] do
            local start = at + 3 * index - 2
            members[index] = {
                type = MEMBER_LETTERS[numbers[start]],
                ref = numbers[start + 1],
                role = strings[numbers[start + 2]],
            }
        end
        object.members = members
        at = at + 1 + 3 * numbers[at]
    end
    return setmetatable(object, OSMObject), at
end

runtime.read_object = read_object

---@param key any
---@return string?
function OSMObject:grab_tag(key)
    if key == nil then
        fail('grab_tag needs a key, as in object:grab_tag("name")')
    end
    local value = self.tags[key]
    self.tags[key] = nil
    return value
end

--- All other methods are about the object that is being processed, whatever they are called on.
---@param name string
---@param receiver any
---@param is_for table<Kind, boolean>
local function check_call(name, receiver, is_for)
    if not current.can_build then
        fail(name .. ' works only within a process_* callback')
    elseif not is_for[current.kind] then
        fail(name .. ' does not work on a ' .. current.kind)
    elseif receiver == nil then
        host.warn_once('Warning: the script calls an object\'s method with a dot. Use a colon: object:as_point().')
    end
end

local ALL_KINDS = { node = true, way = true, relation = true }
local NODES_AND_WAYS = { node = true, way = true }

---@return number?, number?, number?, number?
function OSMObject:get_bbox()
    check_call('get_bbox', self, ALL_KINDS)
    return bounding_box(current.position)
end

---@param index integer? which node of a way
---@return Geometry
function OSMObject:as_point(index)
    check_call('as_point', self, NODES_AND_WAYS)
    if current.kind == 'node' and index ~= nil then
        fail('as_point takes no argument on a node')
    elseif index ~= nil and (type(index) ~= 'number' or index ~= floor(index)) then
        fail('as_point takes the number of a node of the way')
    end
    return wrap_geometry(construct(current.position, host.constructions.point, index))
end

for _, method in ipairs({
    { name = 'linestring', is_for = { way = true } },
    { name = 'polygon', is_for = { way = true } },
    { name = 'multipoint', is_for = { node = true, relation = true } },
    { name = 'multilinestring', is_for = { way = true, relation = true } },
    { name = 'multipolygon', is_for = { way = true, relation = true } },
    { name = 'geometrycollection', is_for = { relation = true } },
}) do
    local name, is_for, construction = 'as_' .. method.name, method.is_for, host.constructions[method.name]
    OSMObject[name] = function(receiver)
        check_call(name, receiver, is_for)
        return wrap_geometry(construct(current.position, construction))
    end
end
