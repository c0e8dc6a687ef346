# The style of the fixture's schema `custom`.
tables:
  streets:
    geometry: line
    where: {highway: "*"}
    comment: Streets, with the buses on them
    columns:
      name: {tag: name, cast: varchar(40)}
      kind: highway
      lanes: {tag: lanes, type: integer, cast: "numeric(3,1)"}
      buses: {tag: ref, parent: {route: bus}, type: list}
      tags: {tags: other, type: hstore}
    indexes:
      - kind
      - tags
      - {expression: lower(name), where: name IS NOT NULL}
    tiles:
      - {min_zoom: 6, where: {highway: [motorway, primary]}, columns: kind}
      - {min_zoom: 14, columns: [name, kind]}
  houses:
    geometry: polygon
    srid: 32624
    where: {building: "*"}
    columns:
      area: {value: area}
      label: {geom: {as: label_point, srid: 4326, index: true}}
  stops:
    geometry: point
    srid: 4326
    from: [members]
    relation_types: [route]
    roles: stop
    columns:
      line: {tag: ref, of: relation}
      name: {tag: name, of: member}
