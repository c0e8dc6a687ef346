-- The classic tables under a tag-transform script, written against the flex interface.
--
-- `classic` has the columns and the flags. See `translate/classic/script.rs`.

---@class Runtime
local runtime, classic = ...
---@cast classic Classic

local host, current, fail = runtime.host, runtime.current, runtime.fail
local globals = _G
---@class osm2pgsql
local osm2pgsql = osm2pgsql
local date, find, format, sub = runtime.originals[os.date], string.find, string.format, string.sub
local next, rawget = runtime.originals[next], runtime.originals[rawget]
local ipairs, tonumber, tostring, type = ipairs, tonumber, tostring, type
local insert, Geometry = osm2pgsql.Table.insert, osm2pgsql.Geometry
local area, geometry_n, num_geometries = Geometry.area, Geometry.geometry_n, Geometry.num_geometries
local line_merge, segmentize, transform = Geometry.line_merge, Geometry.segmentize, Geometry.transform

local FILTERS = { 'filter_tags_node', 'filter_tags_way', 'filter_basic_tags_rel', 'filter_tags_relation_member' }
local RELATION_TYPES = { route = true, multipolygon = true, boundary = true }

--- For `point`, `line`, `polygon` and `roads`: the handle, and for each key that has a column, its type.
---@type table<string, { handle: Table, column_types: table<string, string> }>
local tables = {}

function runtime.before_script()
    for _, definition in ipairs(classic.tables) do
        local column_types = {}
        for _, column in ipairs(definition.columns) do
            column_types[column.column] = column.is_of_tag and column.type or nil
        end
        tables[definition.role] = { handle = osm2pgsql.define_table(definition), column_types = column_types }
    end
end

function runtime.after_script()
    for _, name in ipairs(FILTERS) do
        if type(rawget(globals, name)) ~= 'function' then
            fail('a tag-transform script needs the function ' .. name)
        end
    end
end

--- Only a number counts, as in osm2pgsql.
---@param flag any
---@return boolean
local function is_set(flag)
    return (tonumber(flag) or 0) ~= 0
end

--- A copy of what a filter has returned, with each number as text.
---@param tags any
---@return Tags
local function checked(tags)
    if type(tags) ~= 'table' then
        fail('a filter must return the tags as its second value')
    end
    local copy = {}
    for key, value in next, tags do
        if type(value) ~= 'string' and type(value) ~= 'number' then
            fail(format('a filter has returned a %s for the key %s', type(value), tostring(key)))
        end
        copy[tostring(key)] = tostring(value)
    end
    return copy
end

--- Calls one of the filters for single objects. Returns nothing if it drops the object.
---@param name string
---@param object OSMObject
---@return Tags? tags, any is_polygon, any is_road
local function filter(name, object)
    local tags = object.tags
    if classic.extra_attributes and object.version then
        tags.osm_user = object.user or ''
        tags.osm_uid = tostring(object.uid or 0)
        tags.osm_version = tostring(object.version)
        tags.osm_timestamp = object.timestamp and date('!%Y-%m-%dT%H:%M:%SZ', object.timestamp) or ''
        tags.osm_changeset = tostring(object.changeset or 0)
    end
    local count = 0
    for _ in next, tags do
        count = count + 1
    end
    current.callback = name
    local is_dropped, filtered, is_polygon, is_road = rawget(globals, name)(tags, count)
    if not is_set(is_dropped) then
        return checked(filtered), is_polygon, is_road
    end
end

---@param text string
---@param column_type string
---@return string|number|nil
local function column_value(text, column_type)
    local is_plain = column_type == 'text' or #text < 10 and find(text, '^%-?%d+$')
    return is_plain and text or host.classic_number(text, column_type == 'real')
end

---@param role string
---@param tags Tags
---@param geometry Geometry
local function write(role, tags, geometry)
    local column_types = tables[role].column_types
    local row, others = {}, {}
    for key, value in next, tags do
        if column_types[key] then
            row[key] = column_value(value, column_types[key])
        end
        if key ~= 'z_order' and (classic.hstore == 'all' or not column_types[key]) then
            others[key] = value
        end
        for _, prefix in ipairs(classic.hstore_prefixes) do
            if sub(key, 1, #prefix) == prefix then
                row[prefix] = row[prefix] or {}
                row[prefix][sub(key, #prefix + 1)] = value
            end
        end
    end
    if classic.hstore ~= 'none' then
        row.tags = others
    end
    row.way = geometry
    insert(tables[role].handle, row)
end

---@param lines Geometry
---@param tags Tags
---@param is_road boolean
local function write_lines(lines, tags, is_road)
    local pieces = segmentize(transform(lines, classic.srid), classic.max_length)
    for index = 1, num_geometries(pieces) do
        local piece = geometry_n(pieces, index)
        write('line', tags, piece)
        if is_road then
            write('roads', tags, piece)
        end
    end
end

---@param polygons Geometry
---@param tags Tags
local function write_polygons(polygons, tags)
    local count = num_geometries(polygons)
    for index = 1, classic.multi_geometry and count > 0 and 1 or count do
        local polygon = classic.multi_geometry and polygons or geometry_n(polygons, index)
        if classic.has_way_area then
            tags.way_area = format('%g', area(transform(polygon, classic.srid)))
        end
        write('polygon', tags, polygon)
    end
end

---@param node OSMObject
function osm2pgsql.process_node(node)
    local tags = filter('filter_tags_node', node)
    if tags then
        write('point', tags, node:as_point())
    end
end

---@param way OSMObject
function osm2pgsql.process_way(way)
    local tags, is_polygon, is_road = filter('filter_tags_way', way)
    if tags and is_set(is_polygon) and way.is_closed then
        write_polygons(way:as_polygon(), tags)
    elseif tags then
        write_lines(way:as_linestring(), tags, is_set(is_road))
    end
end

---@param relation OSMObject
function osm2pgsql.process_relation(relation)
    local own_tags = RELATION_TYPES[relation.tags.type] and filter('filter_basic_tags_rel', relation)
    if not own_tags then
        return
    end
    local member_tags, roles = host.member_ways(current.position)
    if #roles == 0 then
        return
    end
    current.callback = 'filter_tags_relation_member'
    local is_dropped, filtered, _, is_boundary, is_polygon, is_road =
        rawget(globals, current.callback)(own_tags, member_tags, roles, #roles)
    if is_set(is_dropped) then
        return
    end
    local tags = checked(filtered)
    if not is_set(is_polygon) then
        write_lines(line_merge(relation:as_multilinestring()), tags, is_set(is_road))
    end
    if is_set(is_polygon) or is_set(is_boundary) then
        write_polygons(relation:as_multipolygon(), tags)
    end
end

-- The metadata then counts as tags.
if classic.extra_attributes then
    osm2pgsql.process_untagged_node = osm2pgsql.process_node
    osm2pgsql.process_untagged_way = osm2pgsql.process_way
end
