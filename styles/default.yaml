version: 1
description: For queries and vector tiles, with a few typed columns and all tags as jsonb

drop_tags: [created_by]

define:
  layer: &layer {tag: layer, type: integer, range: [-9, 9]}
  bridge: &bridge
    case: [{where: {bridge: {present: true, not: no}}, then: true}, {then: false}]
    type: boolean
  tunnel: &tunnel
    case: [{where: {tunnel: {present: true, not: no}}, then: true}, {then: false}]
    type: boolean
  # Which entry of `where` matched: amenity and cafe, or landuse and forest.
  category: &category {value: matched_key}
  kind: &kind {value: matched_value}
  square_metres: &square_metres {value: area_m2, type: real}
  name_latin: &name_latin
    comment: The name in Latin letters, where `name` has none
    case: {where: {name: {not: {regex: '\p{Latin}'}}}, then: {tag: ["name:latin", "name:en", int_name]}}

tables:
  buildings:
    geometry: polygon
    where: {building: "*"}
    unless: {building: no}
    columns:
      name: name
      kind: building
      levels: &levels {tag: "building:levels", type: integer}
      height: &height {tag: height, type: metres}
      housenumber: addr:housenumber
      street: addr:street
      tags: {tags: all}
    tiles: {min_zoom: 14, columns: [name, kind, levels, height]}

  building_parts:
    comment: The wings of a building that is mapped as a multipart relation
    geometry: polygon
    from: [members]
    relation_types: [multipart]
    where: {building: "*"}
    unless: {building: no}
    columns:
      name: name
      levels: *levels
      height: *height
      tags: {tags: all}
    tiles: {min_zoom: 16}

  roads:
    geometry: line
    where: {highway: "*"}
    areas: {area: yes} # a ring road round a park is still a road
    columns:
      name: name
      kind: highway
      ref: ref
      oneway: {tag: oneway, type: direction}
      lanes: {tag: lanes, type: integer}
      maxspeed: {tag: maxspeed, type: kmh}
      surface: surface
      layer: *layer
      bridge: *bridge
      tunnel: *tunnel
      tags: {tags: all}
      name_latin: *name_latin
    tiles:
      - {min_zoom: 5, where: {highway: [motorway, trunk]}, columns: kind}
      - {min_zoom: 7, where: {highway: primary}, columns: kind}
      - {min_zoom: 9, where: {highway: secondary}, columns: kind}
      - {min_zoom: 10, where: {highway: [motorway, trunk, primary, secondary, tertiary]}, columns: [kind, ref, tunnel]}
      - min_zoom: 12
        where: {highway: {glob: [unclassified, residential, living_street, pedestrian, "*_link"]}}
        columns: [kind, tunnel]
      - {min_zoom: 13, where: {highway: track}, columns: [kind, tunnel]}
      - {min_zoom: 14, columns: [name, name_latin, kind, ref, oneway, surface, layer, bridge, tunnel]}

  railways:
    geometry: line
    where: {railway: "*"}
    columns:
      name: name
      kind: railway
      service: service
      layer: *layer
      bridge: *bridge
      tunnel: *tunnel
      tags: {tags: all}
    tiles:
      - {min_zoom: 8, where: {railway: [rail, narrow_gauge], service: {absent: true}}, columns: [kind, tunnel]}
      - {min_zoom: 14}

  waterways:
    geometry: line
    where: {waterway: "*"}
    columns:
      name: name
      kind: waterway
      width: {tag: width, type: metres}
      tunnel: *tunnel
      tags: {tags: all}
      name_latin: *name_latin
    tiles:
      - {min_zoom: 8, where: {waterway: river}, columns: [name, kind]}
      - {min_zoom: 12, where: {waterway: [river, canal, stream]}, columns: [name, name_latin, kind, tunnel]}
      - {min_zoom: 14}

  water:
    geometry: polygon
    where: &water
      - {natural: water}
      - {waterway: [riverbank, dock]}
      - {landuse: [reservoir, basin]}
    columns:
      name: name
      kind: {first: [water, *kind]}
      area_m2: *square_metres
      tags: {tags: all}
      name_latin: *name_latin
    tiles:
      - {min_zoom: 2, columns: kind}
      - {min_zoom: 12, columns: [name, name_latin]}

  landuse:
    geometry: polygon
    where:
      - {landuse: "*"}
      - {leisure: [garden, golf_course, nature_reserve, park, pitch, playground, sports_centre, stadium]}
      - {natural: [bare_rock, beach, glacier, grassland, heath, reef, sand, scree, scrub, wetland, wood]}
      - {amenity: [college, grave_yard, hospital, parking, school, university]}
      - {aeroway: [aerodrome, apron]}
      - {place: [island, islet]}
      - {highway: pedestrian}
    unless: *water
    columns:
      name: name
      category: *category
      kind: *kind
      area_m2: *square_metres
      tags: {tags: all}
    tiles:
      - {min_zoom: 6, columns: [category, kind]}
      - {min_zoom: 14, columns: name}

  pois:
    comment: Shops, amenities and sights. One that is mapped as an area is a point within it
    geometry: any
    geom: label_point
    where:
      - {amenity: "*"}
      - {shop: "*"}
      - {tourism: "*"}
      - {leisure: "*"}
      - {healthcare: "*"}
      - {office: "*"}
      - {craft: "*"}
      - {historic: "*"}
      - {railway: [station, halt, tram_stop, subway_entrance]}
      - {highway: bus_stop}
      - {aeroway: [aerodrome, terminal]}
      - {natural: [peak, volcano, spring, cave_entrance]}
    columns:
      name: name
      category: *category
      kind: *kind
      opening_hours: opening_hours
      website: {tag: [website, "contact:website"]}
      tags: {tags: all}
      name_latin: *name_latin
    tiles:
      - min_zoom: 12
        where: [{railway: station, name: "*"}, {aeroway: aerodrome, name: "*"}, {natural: [peak, volcano], name: "*"}]
        columns: &poi [name, name_latin, category, kind]
      - {min_zoom: 15, columns: *poi}

  places:
    geometry: any
    geom: label_point
    where: {place: "*"}
    columns:
      name: name
      kind: place
      population: {tag: population, type: integer}
      tags: {tags: all}
      name_latin: *name_latin
      capital:
        comment: The admin_level of what it is the capital of, which is 2 for a country
        tag: capital
        lookup: {yes: 2, 2: 2, 3: 3, 4: 4, 5: 5, 6: 6, 7: 7, 8: 8, 9: 9, 10: 10}
        type: integer
    tile_layer: {order: {column: population, descending: true}}
    tiles:
      - {min_zoom: 0, where: {place: country}}
      - {min_zoom: 4, where: {place: [city, town, village], capital: [yes, 2]}}
      - {min_zoom: 4, where: [{place: [state, province]}, {place: city, population: {gte: 250000}}]}
      - {min_zoom: 6, where: {place: city}}
      - {min_zoom: 7, where: {place: town}}
      - {min_zoom: 10, where: {place: [village, island]}}
      - {min_zoom: 12, where: {place: [suburb, quarter, hamlet]}}
      - {min_zoom: 14}

  addresses:
    geometry: any
    geom: label_point
    where: [{addr:housenumber: "*"}, {addr:housename: "*"}]
    columns:
      housenumber: addr:housenumber
      street: {tag: ["addr:street", "addr:place"]}
      postcode: addr:postcode
      city: addr:city
      tags: {tags: all, only: ["addr:*", name]}
    tiles: {min_zoom: 16, columns: housenumber}

  boundaries:
    geometry: polygon
    from: [relations]
    where: {boundary: "*"}
    columns:
      name: name
      kind: boundary
      admin_level: {tag: admin_level, type: integer}
      area_m2: *square_metres
      tags: {tags: all}
    tiles:
      - {min_zoom: 0, where: {boundary: administrative, admin_level: 2}, columns: &boundary [name, kind, admin_level]}
      - {min_zoom: 4, where: {boundary: administrative, admin_level: [3, 4]}, columns: *boundary}
      - {min_zoom: 9, where: {boundary: administrative, admin_level: [5, 6]}, columns: *boundary}
      - {min_zoom: 11, where: {boundary: administrative, admin_level: [7, 8]}, columns: *boundary}
      - {min_zoom: 14, columns: *boundary}

  sea:
    comment: The sea, in pieces
    optional: true
    geometry: polygon
    from: coastline
    tiles: {min_zoom: 0}

  aeroways:
    comment: Runways and taxiways, as lines or areas
    optional: true
    geometry: any
    from: [ways, relations]
    where: {aeroway: [runway, taxiway]}
    columns:
      kind: aeroway
      ref: ref
      tags: {tags: all}
    tiles:
      - {min_zoom: 10, where: {aeroway: runway}, columns: kind}
      - {min_zoom: 12}

  ferries:
    optional: true
    geometry: line
    where: {route: ferry}
    columns:
      name: name
      name_latin: *name_latin
      tags: {tags: all}
    tiles: {min_zoom: 8}

  piers:
    comment: Piers, breakwaters and groynes, as lines or areas
    optional: true
    geometry: any
    from: [ways, relations]
    where: {man_made: [pier, breakwater, groyne]}
    columns:
      name: name
      kind: man_made
      tags: {tags: all}
    tiles: {min_zoom: 12, columns: kind}

tests:
  - name: A café in a house of its own is a building, a point of interest and an address
    object: closed_way
    tags: {building: yes, "building:levels": 2, height: 20 ft, amenity: cafe, "addr:housenumber": 7a}
    rows:
      buildings: {levels: 2, height: 6.096}
      pois: {category: amenity, kind: cafe, geom: Point}
      addresses: {housenumber: 7a}
  - name: A roundabout is a line
    object: closed_way
    tags: {highway: primary, junction: roundabout, maxspeed: 30 mph, layer: covered}
    rows:
      roads: {kind: primary, maxspeed: 48.28, layer: ~, bridge: false}
  - name: A reservoir is water, not land
    object: relation
    tags: {type: multipolygon, landuse: reservoir}
    rows:
      water: {kind: reservoir}
  - name: A name in another script has one in Latin letters beside it
    object: node
    tags: {place: city, name: Αθήνα, "name:en": Athens, capital: yes}
    rows:
      places: {name_latin: Athens, capital: 2}
  - name: A name in Latin letters needs no other
    object: node
    tags: {place: city, name: München, "name:en": Munich, capital: 4}
    rows:
      places: {name_latin: ~, capital: 4}
