-- What Rust gives to the files here, and the shapes that they share. Only the type checker reads this.
---@meta

---@alias Kind 'node'|'way'|'relation'
---@alias Tags table<string, string>

--- `interpreter.rs` makes it, and each file adds to it.
---@class Runtime
---@field host Host
---@field current Current
---@field is_worker boolean
---@field clock_readings number[]

--- See `host.rs`. A position is that of an object in its lot, and a code stands for a geometry.
---@class (exact) Host
---@field architecture string
---@field prints_to_log boolean
---@field lacks_metadata boolean
---@field constructions table<string, integer>
---@field geometry GeometryFunctions
---@field define_table fun(definition: table): Layout
---@field describe_columns fun(table_number: integer): table[]
---@field construct fun(position: integer, construction: integer, node: integer?): integer
---@field bounding_box fun(position: integer): number?, number?, number?, number?
---@field member_ways fun(position: integer): Tags[], string[]
---@field note_null_geometry fun(position: integer, table_number: integer, column_number: integer)
---@field becomes_null fun(value: string|number, table_number: integer, column_number: integer): boolean
---@field note_node fun(table_number: integer, position: integer)
---@field in_id_cache fun(table_number: integer, ids: integer[]): integer[]
---@field mark fun(kind: Kind, ids: integer[])
---@field note_missed_global fun(name: string)
---@field note_outside_input fun()
---@field is_special_file fun(path: string): boolean
---@field recoded_module fun(path: string): string?
---@field holds_too_much fun(): boolean
---@field keep_geometries fun(codes: integer[])
---@field warn_once fun(message: string)
---@field classic_number fun(text: string, is_real: boolean): number?
---@field describe_userdata fun(value: userdata): string?
---@field describe_error fun(value: any): string?

--- See `geometry.rs`.
---@class (exact) GeometryFunctions
---@field are_equal fun(code: integer, other: integer): boolean
---@field get_bbox fun(code: integer): number, number, number, number
---@field num_geometries fun(code: integer): integer
---@field [string] fun(code: integer, argument: any): result: any, why_not: string

--- What the script is being called for.
---@class (exact) Current
---@field kind Kind
---@field numbers integer[]
---@field strings string[]
---@field position integer
---@field start integer where the object starts in `numbers`
---@field callback string
---@field has_metadata boolean
---@field is_deleted boolean
---@field is_muted boolean
---@field can_build boolean
---@field can_insert boolean

--- See `lot.rs`.
---@class (exact) Lot
---@field kind Kind
---@field count integer
---@field numbers integer[]
---@field strings string[]
---@field callbacks (string?)[] the names of those for tagged and for untagged objects
---@field marks_members boolean
---@field has_metadata boolean
---@field is_deleted boolean
---@field is_muted boolean
---@field is_marked boolean

--- See `layout.rs`.
---@class (exact) Layout
---@field handle Table
---@field number integer
---@field name string
---@field schema string
---@field is_clustered boolean
---@field has_id_cache boolean
---@field takes table<Kind, boolean>
---@field names string[]
---@field columns Column[]
---@field last_required integer
---@field geometry_columns Column[]
---@field area_columns Column[]

---@class (exact) Column
---@field table_number integer
---@field table_name string
---@field number integer
---@field name string
---@field type string
---@field not_null boolean
---@field reading 'text'|'hstore'|'json'|'geometry'|'parsed'
---@field takes_booleans boolean
---@field holds table<integer, boolean>? by the code of a geometry type
---@field srid integer?

--- See `inserts.rs`.
---@class (exact) Rows
---@field numbers number[]
---@field number_count integer
---@field geometries integer[]
---@field geometry_count integer
---@field texts string

--- See `portable.rs`.
---@class (exact) GlobalsReport
---@field values any[]
---@field geometries integer[]
---@field has_listed_all boolean?
---@field obstacle string?

--- See `translate/classic/script.rs`.
---@class (exact) Classic
---@field tables table[]
---@field srid integer
---@field max_length number
---@field multi_geometry boolean
---@field extra_attributes boolean
---@field has_way_area boolean
---@field hstore 'none'|'other'|'all'
---@field hstore_prefixes string[]

---@class osm2pgsql
---@field Table Table
---@field Locator table<string, function>
---@field define_table fun(definition: table): Table
---@field define_locator function
---@field define_expire_output function
osm2pgsql = {}

-- The checker does not know that LuaJIT has these when it is built for compatibility with Lua 5.2.

---@type function[]
package.searchers = {}
