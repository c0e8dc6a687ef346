# Has every type of table and of column, and every kind of filter.
areas:
  area_tags: [landuse]
  linear_tags: [highway]
tags:
  include: [access, layer, bridge, tunnel, ref]
some_unknown_key: &id {name: osm_id, type: id}
generalized_tables:
  roads_low: {source: roads_middle, tolerance: 5000.0, sql_filter: "kind = 'motorway'"}
  roads_middle: {source: roads, tolerance: 500}
  named_shops: {source: shops, sql_filter: name <> ''}
tables:
  shops:
    type: point
    mapping:
      shop: [kiosk, bakery]
      craft: [__any__]
    filters:
      reject: {access: [private]}
      reject_regexp: {name: '^\d+$'}
    columns:
      - {name: geometry, type: geometry}
      - *id
      - {name: name, type: string, key: name}
      - {name: class, type: mapping_key}
      - {name: kind, type: mapping_value}
      - {name: organic, type: bool, key: organic}
      - {name: level, type: integer, key: level}
      - {name: rank, type: enumerate, args: {values: [bakery, kiosk]}}
      - {name: size, type: enumerate, key: size, args: {values: [small, large]}}
      - {name: z, type: zorder, args: {ranks: [bakery, kiosk, tailor]}}
      - {name: category, type: categorize_int, keys: [size, shop], args: {values: {large: 20, kiosk: 10}, default: -1}}
      - {name: north, type: geojson_intersects, args: {geojson: districts.geojson}}
      - {name: district, type: geojson_intersects_feature, args: {geojson: districts.geojson, property: name}}
      - {name: tags, type: hstore_tags}
  roads:
    type: linestring
    mappings:
      streets: {mapping: {highway: [motorway, residential, pedestrian]}}
      rails: {mapping: {railway: [tram]}}
    filters:
      exclude_tags: [[disused, "yes"]]
    fields:
      - *id
      - {name: geometry, type: geometry}
      - {name: kind, type: mapping_value}
      - {name: street, type: string_suffixreplace, key: name, args: {suffixes: {Street: St., straße: str.}}}
      - {name: lit, type: boolint, key: lit}
      - {name: oneway, type: direction, key: oneway}
      - {name: z_order, type: wayzorder}
      - {name: own_order, type: wayzorder, args: {ranks: [residential, motorway], default: 5.0}}
      - {name: railway, type: string, key: railway}
  edges:
    type: linestring
    mapping: {barrier: [fence], landuse: [__any__]}
    columns: [*id, {name: shape, type: geometry}, {name: class, type: mapping_key}]
  land:
    type: polygon
    mapping: {landuse: [__any__], highway: [pedestrian]}
    columns:
      - *id
      - {name: geometry, type: validated_geometry}
      - {name: area, type: area}
      - {name: pseudo, type: pseudoarea}
      - {name: true_area, type: webmerc_area}
      - {name: tags, type: hstore_tags, args: {include: [type, landuse, highway]}}
  sizes:
    type: polygon
    mapping: {landuse: [forest]}
    columns: [{name: id, type: id}, {name: area, type: area}]
  amenities:
    type: geometry
    type_mappings:
      points: {amenity: [__any__]}
      linestrings: {amenity: [parking]}
      polygons: {leisure: [park], amenity: [parking, school]}
    filters:
      require: {name: [__any__]}
    columns: [*id, {name: geometry, type: geometry}, {name: class, type: mapping_key}, {name: name, type: string, key: name}]
  routes:
    type: relation
    relation_types: [route, route_master]
    mapping: {route: [bus], route_master: [bus]}
    filters:
      require_regexp: {ref: '^B'}
    columns: [*id, {name: ref, type: string, key: ref}, {name: member, type: member_id}]
  stops:
    type: relation_member
    mapping: {route: [bus], route_master: [bus]}
    columns:
      - *id
      - {name: member, type: member_id}
      - {name: same, type: id, from_member: true}
      - {name: type, type: member_type}
      - {name: role, type: member_role}
      - {name: index, type: member_index}
      - {name: geometry, type: geometry}
      - {name: class, type: mapping_key}
      - {name: line, type: string, key: name}
      - {name: stop, type: string, key: name, from_member: true}
