# Uses what the built-in styles do not, so that the pinned rows cover it.
tables:
  areas: {geometry: polygon, row_per_part: true, min_area: 100000, columns: {tags: {tags: all, add: {size: {value: area}}}}}
  lines:
    geometry: line
    relation_types: [multipart, route, boundary]
    max_length: 900
    columns: {name: name, routes: {tag: name, parent: {type: route}}, refs: {tag: ref, split: ";"}, m: {value: length}}
    tiles: [{min_zoom: 9, columns: name}, {min_zoom: 13, where: {parent: {type: route}}}]
  loose: {geometry: line, from: [relations], roles: outer, merge_lines: false, areas: []}
  on_routes: {geometry: any, where: {parent: {type: route, name: a}}, columns: {version: {value: version}}}
  points: {geometry: point, from: [nodes, ways, relations], srid: 4326, columns: {key: {tags: other, type: hstore}}}
  plots:
    geometry: polygon
    srid: 32632
    id: {signed: true}
    where: {landuse: "*"}
    geom: {simplify: 50}
    columns: {kind: {value: matched_value}, label: {geom: {as: label_point, srid: 4326}}, height: {tag: height, type: metres}}
    tiles: {min_zoom: 8}
  members:
    geometry: any
    from: [members]
    tiles: {min_zoom: 12}
    columns: {own: {tag: name, of: member}, whole: {tag: name, of: relation}}
  listed: {geometry: none, from: [members], relation_types: [site]}
  bare: {geometry: none, columns: {people: {tag: population, type: bigint}, lit: {tag: bridge, type: boolean, default: no}}}
