version: 1
description: The four planet_osm tables that osm2pgsql makes with its default.style

quirks: [bridge_gaps, classic_polygons, classic_line_merge]
repair: none

drop_tags: [
  note, "note:*", source, source_ref, "source:*", attribution, comment, fixme, created_by, odbl, odbl:note,
  SK53_bulk:load, "tiger:*", "NHD:*", "nhd:*", "gnis:*", "geobase:*", accuracy:meters, sub_sea:type, waterway:type,
  "KSJ2:*", "yh:*", "osak:*", "kms:*", "ngbe:*", "naptan:*", "CLC:*", 3dshapes:ggmodelk, AND_nosr_r, import,
  "it:fvg:*"]

areas:
  - natural: coastline
  - area: &true [yes, true, 1]
  - area: {not: [no, false, 0]}
    any_key: [
      aeroway, amenity, area, building, harbour, historic, landuse, leisure, man_made, military, natural, office,
      place, power, public_transport, shop, sport, tourism, water, waterway, wetland, abandoned:aeroway,
      abandoned:amenity, abandoned:building, abandoned:landuse, abandoned:power, area:highway]

define:
  # An object needs one of these keys. A coastline does not count, and its `natural` is NULL.
  listed: &listed
    any:
      - natural: {present: true, not: coastline}
      - any_key: [
          access, addr:housename, addr:housenumber, addr:interpolation, admin_level, aerialway, aeroway, amenity,
          area, barrier, bicycle, brand, bridge, boundary, building, construction, covered, culvert, cutting,
          denomination, disused, embankment, foot, generator:source, harbour, highway, historic, horse, intermittent,
          junction, landuse, layer, leisure, lock, man_made, military, motorcar, name, office, oneway, operator,
          place, population, power, power_source, public_transport, railway, ref, religion, route, service, shop,
          sport, surface, toll, tourism, tower:type, tunnel, water, waterway, wetland, width, wood, z_order]
      - {osm_type: node, any_key: [capital, ele]}
      - osm_type: [way, relation]
        any_key: [
          tracktype, way_area, abandoned:aeroway, abandoned:amenity, abandoned:building, abandoned:landuse,
          abandoned:power, area:highway]
  natural: &natural
    case: [{where: {natural: {not: coastline}}, then: {tag: natural}}]
  area: &area
    tag: area
    default: {case: [{where: {natural: coastline, osm_type: way}, then: yes}]}
  z_order_tag: &z_order_tag {tag: z_order, type: integer, parse: classic}
  z_order: &z_order
    type: integer
    case:
      - where: {z_order: "*"}
        then: *z_order_tag
      - then:
          default: 0
          sum:
            - {tag: layer, parse: leading, times: 100}
            - tag: highway
              lookup: {
                proposed: 1, construction: 2, steps: 10, cycleway: 10, bridleway: 10, footway: 10, path: 10,
                track: 11, service: 15, tertiary_link: 24, secondary_link: 25, primary_link: 27, trunk_link: 28,
                motorway_link: 29, raceway: 30, pedestrian: 31, living_street: 32, road: 33, unclassified: 33,
                residential: 33, tertiary: 34, secondary: 36, primary: 37, trunk: 38, motorway: 39}
            - case: [{where: {railway: &not_empty {present: true, not: ""}}, then: 35}]
            - case: [{where: {bridge: *true}, then: 100}]
            - case: [{where: {tunnel: *true}, then: -100}]
  way_columns: &way_columns {
    access: access, addr:housename: addr:housename, addr:housenumber: addr:housenumber,
    addr:interpolation: addr:interpolation, admin_level: admin_level, aerialway: aerialway, aeroway: aeroway,
    amenity: amenity, area: *area, barrier: barrier, bicycle: bicycle, brand: brand, bridge: bridge,
    boundary: boundary, building: building, construction: construction, covered: covered, culvert: culvert,
    cutting: cutting, denomination: denomination, disused: disused, embankment: embankment, foot: foot,
    generator:source: generator:source, harbour: harbour, highway: highway, historic: historic, horse: horse,
    intermittent: intermittent, junction: junction, landuse: landuse, layer: layer, leisure: leisure, lock: lock,
    man_made: man_made, military: military, motorcar: motorcar, name: name, natural: *natural, office: office,
    oneway: oneway, operator: operator, place: place, population: population, power: power,
    power_source: power_source, public_transport: public_transport, railway: railway, ref: ref, religion: religion,
    route: route, service: service, shop: shop, sport: sport, surface: surface, toll: toll, tourism: tourism,
    tower:type: tower:type, tracktype: tracktype, tunnel: tunnel, water: water, waterway: waterway, wetland: wetland,
    width: width, wood: wood, z_order: *z_order}

tables:
  planet_osm_point:
    geometry: point
    id: {signed: true}
    geom: {name: way}
    where: *listed
    columns: {
      access: access, addr:housename: addr:housename, addr:housenumber: addr:housenumber,
      addr:interpolation: addr:interpolation, admin_level: admin_level, aerialway: aerialway, aeroway: aeroway,
      amenity: amenity, area: area, barrier: barrier, bicycle: bicycle, brand: brand, bridge: bridge,
      boundary: boundary, building: building, capital: capital, construction: construction, covered: covered,
      culvert: culvert, cutting: cutting, denomination: denomination, disused: disused, ele: ele,
      embankment: embankment, foot: foot, generator:source: generator:source, harbour: harbour, highway: highway,
      historic: historic, horse: horse, intermittent: intermittent, junction: junction, landuse: landuse,
      layer: layer, leisure: leisure, lock: lock, man_made: man_made, military: military, motorcar: motorcar,
      name: name, natural: *natural, office: office, oneway: oneway, operator: operator, place: place,
      population: population, power: power, power_source: power_source, public_transport: public_transport,
      railway: railway, ref: ref, religion: religion, route: route, service: service, shop: shop, sport: sport,
      surface: surface, toll: toll, tourism: tourism, tower:type: tower:type, tunnel: tunnel, water: water,
      waterway: waterway, wetland: wetland, width: width, wood: wood, z_order: *z_order_tag}

  planet_osm_line: &lines
    geometry: line
    relation_types: [route, boundary, multipolygon]
    id: {signed: true}
    geom: {name: way}
    max_length: 100000
    where: *listed
    unless: {osm_type: relation, type: multipolygon, boundary: {absent: true}}
    columns:
      <<: *way_columns
      way_area: {tag: way_area, type: real, parse: classic}

  planet_osm_polygon:
    geometry: polygon
    relation_types: [boundary, multipolygon]
    id: {signed: true}
    geom: {name: way, type: geometry}
    row_per_part: true
    where: *listed
    columns:
      <<: *way_columns
      way_area: {value: area, digits: 6, type: real}

  planet_osm_roads:
    <<: *lines
    where:
      - highway: [motorway, motorway_link, trunk, trunk_link, primary, primary_link, secondary, secondary_link]
      - railway: *not_empty
      - boundary: administrative

tests:
  - name: A bridge raises a road
    object: way
    tags: {highway: primary, bridge: yes, layer: "1;2"}
    rows:
      planet_osm_line: {z_order: 237}
      planet_osm_roads: {z_order: 237}
  - name: An island's coastline is kept only for its name
    object: closed_way
    tags: {natural: coastline, name: Thilafushi}
    rows:
      planet_osm_polygon: {natural: ~, area: yes, way_area: 12392}
