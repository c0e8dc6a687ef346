# Every key and every fixed word of the first release's style language. `interface` says which rows it must give.
version: 1
description: Every key
extends: base.yaml
srid: 4326
drop_tags: [created_by]
areas: [{building: "*"}, {landuse: "*"}, {natural: water}]
repair: all
quirks: [bridge_gaps, classic_polygons, classic_line_merge]

define:
  name: &name {tag: name, comment: What it is called}

tables:
  inherited:
    columns: {removed: ~, added: shop}
  removed: ~

  conditions:
    geometry: none
    from: [nodes, ways, relations]
    where:
      any:
        - {all: [{highway: {glob: "res*"}}, {name: {regex: "^Orchard"}}]}
        - {population: {gt: 1000, lt: 2000}}
        - {"building:levels": {gte: 3, lte: 3}}
        - {any_key: {glob: "opening_*"}, osm_type: node}
        - {"name:*": Markt}
        - {parent: {route: bus}, osm_type: way, bridge: {absent: true}}
        - {railway: {present: true, not: station}}
        - {osm_type: relation, not: {type: [multipolygon, multipart, route]}}
        - {"=waterway": "*"}
        - {shop: "*"}
    unless: {shop: bakery}

  motorway:
    geometry: line
    where: {highway: motorway}
    columns:
      name: {tag: [name, highway], type: text}
      constant: {constant: fixed}
      first: {first: [name, ref]}
      case: {case: [{where: {tunnel: "*"}, then: under}, {then: over}]}
      sum: {type: integer, sum: [{tag: layer, type: integer, times: 10}, {constant: 5}]}
      min: {type: smallint, min: [{tag: layer}, {constant: 5}]}
      max: {type: bigint, max: [{tag: layer}, {constant: 5}]}
      refs: {tag: ref, split: ";"}
      buses: {tag: ref, parent: {route: bus}, type: list}
      rank: {tag: highway, lookup: {motorway: 9}, type: double}
      ranged: {tag: layer, type: integer, range: [2, 5], default: 0}
      bridge: {tag: bridge, type: boolean}
      oneway: {tag: oneway, type: direction}
      opened: {tag: start_date, type: timestamp}
      width: {tag: width, type: metres}
      strict: {tag: lanes, type: integer, parse: strict}
      leading: {tag: lanes, type: integer, parse: leading}
      classic: {tag: width, type: real, parse: classic}
      length: {value: length, digits: 2}
      length_m: {value: length_m, digits: 2}
      key: {value: matched_key}
      value: {value: matched_value}
      layer: {tag: layer, cast: "numeric(3,1)"}

  cafe:
    geometry: point
    where: {amenity: cafe}
    id: {name: id, type_name: kind_of_id}
    columns:
      version: {value: version}
      timestamp: {value: timestamp}
      changeset: {value: changeset}
      uid: {value: uid}
      user: {value: user}

  stop:
    geometry: any
    where: {highway: bus_stop}
    comment: Where buses stop
    tablespace: pg_default
    columns:
      name: *name
      every: {tags: all, type: jsonb}
      other: {tags: other, except: "name:*", type: hstore, add: {added: yes}}
      only: {tags: all, only: highway}
      names: {tags: all, prefix: "name:"}
    indexes:
      - name
      - {columns: [name, osm_id], method: btree}
      - {columns: every, method: gin}
      - {columns: other, method: gist}
      - {columns: name, method: spgist}
      - {columns: osm_id, method: brin}
      - {expression: lower(name), method: hash, where: name IS NOT NULL}
    sql: UPDATE {table} SET name = upper(name)

  members:
    geometry: point
    from: [members]
    relation_types: [route]
    roles: {glob: "stop*"}
    where: {relation: {route: bus}, member: {highway: bus_stop}}
    columns:
      line: {tag: name, of: relation}
      stop: {tag: name, of: member}

  routes:
    geometry: line
    from: [relations]
    where: {route: bus}
    id: {signed: true}
    merge_lines: false
    row_per_part: true

  pieces:
    geometry: line
    srid: 3857
    where: {highway: primary}
    max_length: 400
    columns: {name: name, speed: {tag: maxspeed, type: kmh}}
    tiles: [{min_zoom: 10, max_zoom: 15, where: {highway: primary}, columns: [name]}]

  outlines:
    geometry: line
    where: [{landuse: residential}, {building: house}]
    areas: []
    min_length: 0.005

  land:
    geometry: polygon
    srid: 32624
    where: [{landuse: residential}, {building: house}]
    min_area: 1000
    geom: {name: outline, as: shape, simplify: 1, type: geometry, index: false}
    columns:
      area: {value: area, digits: 2}
      area_m2: {value: area_m2, digits: 2}
      centre: {geom: centroid}
      label: {geom: {as: label_point, srid: 4326, index: true}}

before_publish: CREATE VIEW keys.stop_names AS SELECT name FROM keys.stop

tests:
  - {name: A node, object: node, tags: {shop: bakery}, rows: {inherited: {added: bakery}}}
  - {name: A way, object: way, tags: {highway: motorway}, rows: {motorway: {rank: 9, first: ~}}}
  - {name: A closed way, object: closed_way, tags: {landuse: residential}, rows: {land: {}}}
  - {name: A relation, object: relation, tags: {type: site}, rows: {conditions: {}}}
