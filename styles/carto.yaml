# The tag lists and ranks are those of openstreetmap-carto, which is in the public domain (CC0).
version: 1
description: The tables that openstreetmap-carto 5.7 to 5.9 draws from

quirks: [bridge_gaps, classic_polygons, classic_line_merge]
repair: none

drop_tags: [
  accuracy:meters, addr:city:simc, addr:street:sym_ul, attribution, building:ruian:type, building:usage:pl,
  building:use:pl, chicago:building_id, comment, created_by, dcgis:gis_id, dibavod:id, fixme, gst:feat_id, import,
  import_uuid, linz2osm:objectid, lojic:bgnum, maaamet:ETAK, massgis:way_id, note, nycdoitt:bin, OBJTYPE, odbl,
  OPPDATERIN, osak:identifier, project:eurosha_2012, raba:id, ref:FR:FANTOIR, ref:ruian, ref:ruian:addr, ref:UrbIS,
  SK53_bulk:load, source, source_ref, statscan:rbuid, teryt:simc, uir_adr:ADRESA_KOD, waterway:type, "canvec:*",
  "CLC:*", "geobase:*", "gnis:*", "it:fvg:*", "kms:*", "KSJ2:*", "LINZ2OSM:*", "LINZ:*", "mvdgis:*", "naptan:*",
  "ngbe:*", "nhd:*", "NHD:*", "note:*", "source:*", "tiger:*", "WroclawGIS:*", "yh:*"]

areas:
  - area: yes
  - area: {absent: true}
    any:
      - abandoned:aeroway: &any_value {present: true, not: no}
      - abandoned:amenity: *any_value
      - abandoned:building: *any_value
      - abandoned:landuse: *any_value
      - abandoned:power: *any_value
      - aeroway: *any_value
      - allotments: *any_value
      - amenity: *any_value
      - area:highway: *any_value
      - building: *any_value
      - building:part: *any_value
      - club: *any_value
      - craft: *any_value
      - emergency: {present: true, not: [no, designated, destination, official, yes]}
      - golf: {present: true, not: [no, cartpath, hole, path]}
      - harbour: *any_value
      - healthcare: *any_value
      - historic: {present: true, not: [no, citywalls]}
      - landuse: *any_value
      - leisure: {present: true, not: [no, track, slipway]}
      - man_made: {present: true, not: [no, breakwater, cutline, embankment, groyne, pipeline]}
      - military: *any_value
      - natural: {present: true, not: [no, cliff, earth_bank, tree_row, ridge, arete]}
      - office: *any_value
      - place: *any_value
      - power: {present: true, not: [no, cable, line, minor_line]}
      - public_transport: *any_value
      - shop: *any_value
      - tourism: {present: true, not: [no, yes]}
      - water: *any_value
      - waterway: {present: true, not: [no, canal, derelict_canal, ditch, drain, river, stream, tidal_channel, wadi, weir]}
      - wetland: *any_value
      - aerialway: station
      - boundary: [aboriginal_lands, national_park, protected_area]
      - highway: [services, rest_area]
      - junction: yes
      - railway: station

define:
  # A relation needs more than a `layer` that is not valid.
  tagged: &tagged
    - any_key: {not: layer}
    - {layer: "*", osm_type: [node, way]}
    - layer: &valid_layer {regex: "^-?[0-9]+$", gt: -100, lt: 100}
  layer: &layer
    case: [{where: {layer: *valid_layer}, then: {tag: layer}}]
    type: integer
  z_order: &z_order
    type: integer
    max:
      - tag: highway
        lookup: &highway_ranks {
          motorway: 380, trunk: 370, primary: 360, secondary: 350, tertiary: 340, residential: 330, unclassified: 330,
          road: 330, living_street: 320, pedestrian: 310, raceway: 300, motorway_link: 240, trunk_link: 230,
          primary_link: 220, secondary_link: 210, tertiary_link: 200, service: 150, track: 110, path: 100,
          footway: 100, bridleway: 100, cycleway: 100, steps: 90, platform: 90}
      - tag: railway
        lookup: {
          rail: 440, subway: 420, narrow_gauge: 420, light_rail: 420, funicular: 420, preserved: 420, monorail: 420,
          miniature: 420, turntable: 420, tram: 410, disused: 400, construction: 400, platform: 90}
      - {tag: aeroway, lookup: {runway: 60, taxiway: 50}}
      - case:
          - where: {highway: construction}
            then: {tag: construction, lookup: *highway_ranks, times: 0.1, default: 33}
  way_columns: &way_columns {
    access: access, addr:housename: addr:housename, addr:housenumber: addr:housenumber,
    addr:interpolation: addr:interpolation, admin_level: admin_level, aerialway: aerialway, aeroway: aeroway,
    amenity: amenity, barrier: barrier, bicycle: bicycle, bridge: bridge, boundary: boundary, building: building,
    construction: construction, covered: covered, foot: foot, highway: highway, historic: historic, horse: horse,
    junction: junction, landuse: landuse, layer: *layer, leisure: leisure, lock: lock, man_made: man_made,
    military: military, name: name, natural: natural, oneway: oneway, place: place, power: power, railway: railway,
    ref: ref, religion: religion, route: route, service: service, shop: shop, surface: surface, tourism: tourism,
    tracktype: tracktype, tunnel: tunnel, water: water, waterway: waterway}

tables:
  planet_osm_point:
    geometry: point
    id: {signed: true}
    geom: {name: way}
    where: *tagged
    columns: {
      access: access, addr:housename: addr:housename, addr:housenumber: addr:housenumber, admin_level: admin_level,
      aerialway: aerialway, aeroway: aeroway, amenity: amenity, barrier: barrier, boundary: boundary,
      building: building, highway: highway, historic: historic, junction: junction, landuse: landuse, layer: *layer,
      leisure: leisure, lock: lock, man_made: man_made, military: military, name: name, natural: natural,
      oneway: oneway, place: place, power: power, railway: railway, ref: ref, religion: religion, shop: shop,
      tourism: tourism, water: water, waterway: waterway,
      tags: &tags {tags: other, except: [layer, z_order], type: hstore}}

  planet_osm_line: &lines
    geometry: line
    relation_types: [route, boundary, multipolygon]
    id: {signed: true}
    geom: {name: way}
    max_length: 100000
    where: *tagged
    unless: {osm_type: relation, type: multipolygon, boundary: {absent: true}}
    columns:
      <<: *way_columns
      way_area: {tag: way_area, type: real, parse: classic}
      z_order: *z_order
      tags: *tags

  planet_osm_polygon:
    geometry: polygon
    relation_types: [route, boundary, multipolygon]
    id: {signed: true}
    geom: {name: way, type: geometry}
    where: *tagged
    columns:
      <<: *way_columns
      way_area: {value: area, digits: 6, type: real}
      z_order: *z_order
      tags: {tags: other, except: [layer, z_order, way_area], type: hstore}

  planet_osm_roads:
    <<: *lines
    where:
      service: {not: [spur, siding, yard]}
      any:
        - highway: [motorway, motorway_link, trunk, trunk_link, primary, primary_link, secondary, secondary_link]
        - railway: [rail, subway, narrow_gauge, light_rail, funicular]
        - boundary: administrative

tests:
  - name: A road under construction ranks a tenth of what it will be
    object: way
    tags: {highway: construction, construction: primary, layer: "+1", lanes: 2}
    rows:
      planet_osm_line: {z_order: 36, layer: ~, tags: '{"lanes": "2"}'}
  - name: A boundary is lines and a polygon
    object: relation
    tags: {type: boundary, boundary: administrative}
    rows: {planet_osm_line: {}, planet_osm_roads: {}, planet_osm_polygon: {z_order: ~}}
