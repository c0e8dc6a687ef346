-- `define_table` and its kin, and the methods of what they return.

---@class Runtime
local runtime = ...

local host, current, fail, add_row = runtime.host, runtime.current, runtime.fail, runtime.add_row
local define_table = runtime.with_plain_errors(host.define_table)
local getmetatable, format = debug.getmetatable, string.format
local ipairs, next, select, type = ipairs, next, select, type
local osm2pgsql = osm2pgsql

---@class Table: userdata
local Table = osm2pgsql.Table

--- For each handle that the script has, what `layout.rs` says of its table.
---@type table<userdata, Layout>
local layouts = {}
runtime.layouts = layouts

--- Makes one of the `define_*` functions fail once the script has loaded.
---@param name string
---@param define function
local function only_while_loading(name, define)
    osm2pgsql[name] = function(...)
        if not runtime.is_loading then
            fail(name .. ' works only while the script loads, and not in a callback')
        end
        return define(...)
    end
end

only_while_loading('define_locator', runtime.with_plain_errors(osm2pgsql.define_locator))
only_while_loading('define_expire_output', runtime.with_plain_errors(osm2pgsql.define_expire_output))
only_while_loading('define_table', function(definition)
    if type(definition) ~= 'table' then
        fail('define_table needs a table, as in define_table({ name = "pois", columns = { ... } })')
    end
    local layout = define_table(definition)
    layouts[layout.handle] = layout
    return layout.handle
end)

for _, kind in ipairs({ 'node', 'way', 'relation', 'area' }) do
    osm2pgsql['define_' .. kind .. '_table'] = function(name, columns, options)
        local definition = options or {}
        definition.name = name
        definition.columns = columns
        definition.ids = { type = kind, id_column = kind .. '_id' }
        return osm2pgsql.define_table(definition)
    end
end

---@param handle any
---@param method string
---@return Layout
local function layout_of(handle, method)
    return layouts[handle] or fail(format('%s is a method, so call it with a colon: pois:%s(...)', method, method))
end

---@return string
function Table:name()
    return layout_of(self, 'name').name
end

---@return string
function Table:schema()
    return layout_of(self, 'schema').schema
end

---@return boolean
function Table:cluster()
    return layout_of(self, 'cluster').is_clustered
end

---@return table[]
function Table:columns()
    return host.describe_columns(layout_of(self, 'columns').number)
end

---@return string
function Table:__tostring()
    return 'osm2pgsql.Table[' .. layout_of(self, 'tostring').name .. ']'
end

--- Checks a call of `insert` or `add_row`, and returns the row without any metatable.
---@param layout Layout
---@param method string
---@param row any
---@param further_arguments integer
---@return table
local function checked_row(layout, method, row, further_arguments)
    if not current.can_insert then
        fail(method .. ' works only within a process_* callback')
    elseif type(row) ~= 'table' or further_arguments > 0 then
        fail(method .. ' takes one table, with a value for each column')
    elseif not layout.takes[current.kind] then
        fail(format('the ids of the table "%s" are not for a %s', layout.name, current.kind))
    end
    if layout.has_id_cache then
        host.note_node(layout.number, current.position)
    end
    if getmetatable(row) == nil then
        return row
    end
    -- A metamethod may itself insert, so all have run before the row is begun.
    local plain = {}
    for _, name in ipairs(layout.names) do
        plain[name] = row[name]
    end
    return plain
end

---@param row table
---@param ... any
---@return boolean? is_inserted, string? why_not, string? column, OSMObject? object
function Table:insert(row, ...)
    local layout = layout_of(self, 'insert')
    if current.is_muted then
        return
    end
    local null_column = add_row(layout, checked_row(layout, 'insert', row, select('#', ...)))
    if null_column then
        return false, 'null value in not null column.', null_column, (runtime.read_object(current.start))
    end
    return true
end

---@param ids integer[]
---@return integer[]
function Table:in_id_cache(ids)
    local layout = layout_of(self, 'in_id_cache')
    if not layout.has_id_cache then
        fail(format('the table "%s" has no id cache. Give it `cache = true` among its ids', layout.name))
    elseif not runtime.are_nodes_over then
        fail('in_id_cache works only when all nodes have been processed')
    elseif type(ids) ~= 'table' then
        fail('in_id_cache takes a list of ids')
    end
    return host.in_id_cache(layout.number, ids)
end

-- The rest is `add_row` of osm2pgsql 1.8, in which the row says how to make its geometry.

local OSMObject, Geometry = osm2pgsql.OSMObject, osm2pgsql.Geometry
local as_point, as_linestring = OSMObject.as_point, OSMObject.as_linestring
local as_multilinestring, as_multipolygon = OSMObject.as_multilinestring, OSMObject.as_multipolygon
local area, geometry_n, num_geometries = Geometry.area, Geometry.geometry_n, Geometry.num_geometries
local is_null, line_merge, segmentize = Geometry.is_null, Geometry.line_merge, Geometry.segmentize
local transform = Geometry.transform

local IMPLIED_RECIPES = {
    point = { create = 'point' },
    linestring = { create = 'line' },
    polygon = { create = 'area' },
}

--- Returns the geometry in the column's projection, and whether each part gets a row.
---@param column Column
---@param recipe any
---@return Geometry, boolean
local function follow_recipe(column, recipe)
    local create = type(recipe) == 'table' and recipe.create
    local is_single = column.type == 'linestring' or column.type == 'polygon'
    if create == 'point' and current.kind == 'node' then
        return as_point(OSMObject), false
    elseif create == 'line' and current.kind ~= 'node' then
        local line = current.kind == 'way' and as_linestring(OSMObject) or line_merge(as_multilinestring(OSMObject))
        if recipe.split_at then
            return segmentize(transform(line, column.srid), recipe.split_at), true
        end
        return line, is_single
    elseif create == 'area' and current.kind ~= 'node' then
        return as_multipolygon(OSMObject), is_single or recipe.split_at == 'multi'
    end
    return fail(format('the column "%s" needs { create = ... } with a shape that a %s has', column.name, current.kind))
end

---@param layout Layout
---@param row table
local function add_or_fail(layout, row)
    local null_column = add_row(layout, row)
    if null_column then
        fail(format('the column "%s" of the table "%s" is not_null, and has no value', null_column, layout.name))
    end
end

---@param row table
---@param ... any
---@return nil
function Table:add_row(row, ...)
    local layout = layout_of(self, 'add_row')
    if current.is_muted then
        return
    end
    local values = {}
    for name, value in next, checked_row(layout, 'add_row', row, select('#', ...)) do
        values[name] = value
    end
    local column = layout.geometry_columns[1]
    if not column then
        return add_or_fail(layout, values)
    elseif #layout.geometry_columns > 1 then
        fail(format('the table "%s" has several geometry columns, so use insert and not add_row', layout.name))
    end

    local whole, has_row_per_part = follow_recipe(column, values[column.name] or IMPLIED_RECIPES[column.type])
    local part_count = has_row_per_part and num_geometries(whole) or 1
    for index = 1, is_null(whole) and 0 or part_count do
        local part = has_row_per_part and geometry_n(whole, index) or whole
        values[column.name] = part
        for _, area_column in ipairs(layout.area_columns) do
            local is_projected = Geometry.srid(part) ~= 4326
            values[area_column.name] = area(is_projected and part or transform(part, area_column.srid))
        end
        add_or_fail(layout, values)
    end
end
