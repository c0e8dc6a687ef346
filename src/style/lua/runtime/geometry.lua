-- `osm2pgsql.Geometry`. The host keeps the coordinates, and a value here is a table that holds only their code.
--
-- See `held.rs` for what a code is, and `geometry.rs` for the functions that take one.

---@class Runtime
local runtime = ...

local host, compute, fail = runtime.host, runtime.host.geometry, runtime.fail
local get_real_metatable, real_type = debug.getmetatable, type
local collectgarbage, ipairs, next, rawequal, setmetatable = collectgarbage, ipairs, next, rawequal, setmetatable

local TYPE_CODES = 8
runtime.TYPE_CODES = TYPE_CODES
local TYPE_NAMES = {
    [0] = 'NULL', 'POINT', 'LINESTRING', 'POLYGON', 'MULTIPOINT', 'MULTILINESTRING', 'MULTIPOLYGON',
    'GEOMETRYCOLLECTION',
}
local LAST_SINGLE_TYPE = 3

--- The fields name those of the methods made in loops below that the runtime itself calls.
---@class Geometry
---@field [1] integer the code
---@field srid fun(self: Geometry): integer
---@field area fun(self: Geometry): number
---@field geometry_n fun(self: Geometry, number: integer): Geometry
---@field line_merge fun(self: Geometry): Geometry
---@field segmentize fun(self: Geometry, length: number): Geometry
---@field transform fun(self: Geometry, srid: integer): Geometry
local Geometry = {}
Geometry.__index = Geometry
osm2pgsql.Geometry = Geometry

---@param value any
---@return boolean
local function is_geometry(value)
    return real_type(value) == 'table' and rawequal(get_real_metatable(value), Geometry)
end

runtime.is_geometry = is_geometry

-- Scripts that copy or print what they are given must take a geometry for the opaque thing that it is in osm2pgsql.
runtime.replace(_G, 'type', function(value)
    return is_geometry(value) and 'userdata' or real_type(value)
end)

function Geometry.__newindex()
    fail('a geometry cannot be changed')
end

--- All geometries are listed weakly, to tell the host which of them are left.
local WEAK = { __mode = 'v' }
local listed, listed_count, survivor_count = setmetatable({}, WEAK), 0, 0
local GEOMETRIES_PER_CHECK = 64

local function free_collected()
    local codes, survivors = {}, setmetatable({}, WEAK)
    for _, geometry in next, listed do
        codes[#codes + 1] = geometry[1]
        survivors[#codes] = geometry
    end
    listed, listed_count, survivor_count = survivors, #codes, #codes
    host.keep_geometries(codes)
end

---@param code integer
---@return Geometry
local function wrap(code)
    local geometry = setmetatable({ code }, Geometry)
    listed_count = listed_count + 1
    listed[listed_count] = geometry
    -- The collector does not know how large they are.
    if listed_count % GEOMETRIES_PER_CHECK == 0 and runtime.current.can_build and host.holds_too_much() then
        collectgarbage()
        free_collected()
    end
    return geometry
end

runtime.wrap_geometry = wrap

--- After a lot on the master. It does nothing if too few are new for that to be worth a look at all.
function runtime.free_unused_geometries()
    if listed_count > 1.5 * survivor_count then
        free_collected()
    end
end

--- After a lot on a worker, which has kept none.
function runtime.free_all_geometries()
    listed, listed_count = setmetatable({}, WEAK), 0
    host.keep_geometries({})
end

---@param geometry any
---@param method string
---@return integer
local function code_of(geometry, method)
    if not is_geometry(geometry) then
        fail(method .. ' is a method, so call it with a colon, as in geom:' .. method)
    end
    return geometry[1]
end

for _, name in ipairs({ 'srid', 'n_points', 'area', 'length', 'spherical_area', 'spherical_length' }) do
    local measure = compute[name]
    Geometry[name] = function(geometry)
        local result, why_not = measure(code_of(geometry, name))
        return result or fail(why_not)
    end
end

for _, name in ipairs({
    'geometry_n', 'centroid', 'transform', 'reverse', 'simplify', 'segmentize', 'line_merge', 'pole_of_inaccessibility',
}) do
    local derive = compute[name]
    Geometry[name] = function(geometry, argument)
        local code, why_not = derive(code_of(geometry, name), argument)
        return wrap(code or fail(why_not))
    end
end

---@return number, number, number, number
function Geometry:get_bbox()
    return compute.get_bbox(code_of(self, 'get_bbox'))
end

---@return boolean
function Geometry:is_null()
    return code_of(self, 'is_null') % TYPE_CODES == 0
end

---@return string
function Geometry:geometry_type()
    return TYPE_NAMES[code_of(self, 'geometry_type') % TYPE_CODES]
end

---@return integer
function Geometry:num_geometries()
    local code = code_of(self, 'num_geometries')
    if code % TYPE_CODES <= LAST_SINGLE_TYPE then
        return code % TYPE_CODES == 0 and 0 or 1
    end
    return (compute.num_geometries(code))
end

local num_geometries, geometry_n = Geometry.num_geometries, Geometry.geometry_n

---@return fun(): Geometry?
function Geometry:geometries()
    local is_single = code_of(self, 'geometries') % TYPE_CODES <= LAST_SINGLE_TYPE
    local count, number = num_geometries(self), 0
    return function()
        if number < count then
            number = number + 1
            return is_single and self or geometry_n(self, number)
        end
    end
end

Geometry.__tostring = Geometry.geometry_type
Geometry.__len = num_geometries

---@param other any
---@return boolean
function Geometry:__eq(other)
    return is_geometry(self) and is_geometry(other) and compute.are_equal(self[1], other[1])
end

local Locator = osm2pgsql.Locator
for _, name in ipairs({ 'name', 'add_bbox', 'add_from_db' }) do
    runtime.replace(Locator, name, runtime.with_plain_errors(Locator[name]))
end
for _, name in ipairs({ 'all_intersecting', 'first_intersecting' }) do
    local look_up = runtime.with_plain_errors(Locator[name])
    runtime.replace(Locator, name, function(locator, geometry)
        return look_up(locator, is_geometry(geometry) and geometry[1] or nil)
    end)
end
