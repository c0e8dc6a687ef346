# The schema is at https://shortbread-tiles.org. Each table is the layer of the same name.
version: 1
description: Vector tiles in the Shortbread 1.1 schema, which ready-made map styles can draw

# The languages. Each `name:xx` that is kept becomes the attribute `name_xx`.
drop_tags: [created_by, "name:*"]
keep_tags: ["name:en", "name:de"]

define:
  # The first entry of `where` that matches decides, so entries go from low zooms to high.
  kind: &kind {value: matched_value}
  names: &names
    tags: all
    prefix: "name:"
    rename_prefix: name_
    only: ["name:??", "name:???", "name:??-*", "name:???-*"] # languages, unlike name:left
    except: "name:*:*"
  layer: &layer {tag: layer, type: integer, range: [-9, 9], default: 0}
  tunnel: &tunnel
    case: [{where: &is_tunnel [{tunnel: [yes, building_passage]}, {covered: yes}], then: true}, {then: false}]
    type: boolean
  bridge: &bridge
    case:
      - where: &is_bridge {bridge: [yes, viaduct, boardwalk, cantilever, covered, low_water_crossing, movable, trestle]}
        then: true
      - then: false
    type: boolean
  yes_or_false: &yes_or_false {lookup: {yes: true}, default: false}
  access: &access
    yes: yes
    designated: yes
    permissive: yes
    customers: limited
    destination: limited
    agricultural: limited
    forestry: limited
    delivery: limited
    discouraged: limited
    permit: limited
    no: no
    private: no
    military: no
    dismount: no

tables:
  # Water

  ocean:
    geometry: polygon
    from: coastline
    tiles: {min_zoom: 0}

  water_polygons:
    geometry: polygon
    where: &water
      - &open_water {any: [{natural: [glacier, water]}, {waterway: riverbank}, {landuse: [reservoir, basin]}]}
      - {waterway: [dock, canal]}
    columns:
      kind: &water_kind
        case:
          - {where: [{natural: water, water: river}, {waterway: riverbank}], then: river}
          - then: *kind
      way_area: &way_area {value: area, type: real}
    tile_layer: &largest_first {order: {column: way_area, descending: true}}
    tiles:
      - {min_zoom: 4, where: *open_water}
      - {min_zoom: 10}

  water_polygons_labels:
    geometry: polygon
    geom: label_point
    where: *water
    unless: &nameless {name: {absent: true}}
    columns: {kind: *water_kind, way_area: *way_area, name: name, names: *names}
    tile_layer: *largest_first
    tiles:
      - {min_zoom: 4, where: *open_water, only_visible: true}
      - {min_zoom: 10, only_visible: true}
      - {min_zoom: 14}
      - &with_names {add_columns: names}

  water_lines:
    geometry: line
    where: &waterways {waterway: [river, canal, stream, drain, ditch]}
    areas: &water_areas [{area: yes}, {natural: water}]
    columns: {kind: waterway, tunnel: *tunnel, bridge: *bridge, layer: *layer}
    tile_layer: {order: layer}
    tiles:
      - {min_zoom: 9, where: &rivers {waterway: [river, canal]}, columns: &water_line [kind, tunnel, bridge]}
      - {min_zoom: 14, columns: *water_line}

  water_lines_labels:
    geometry: line
    where: *waterways
    unless: *nameless
    areas: *water_areas
    columns: {kind: waterway, name: name, names: *names, tunnel: *tunnel, bridge: *bridge}
    tiles:
      - {min_zoom: 12, where: *rivers}
      - {min_zoom: 14}
      - *with_names

  dam_lines: &dams
    geometry: line
    where: {waterway: dam}
    columns: {kind: waterway}
    tiles: {min_zoom: 12}

  dam_polygons: {<<: *dams, geometry: polygon}

  pier_lines: &piers
    geometry: line
    where: {man_made: [pier, breakwater, groyne]}
    columns: {kind: man_made}
    tiles: {min_zoom: 12}

  pier_polygons: {<<: *piers, geometry: polygon}

  # Countries, states and places

  boundaries:
    geometry: line
    from: [ways]
    where: {parent: &country_or_state {type: boundary, boundary: administrative, admin_level: [2, 4]}}
    areas: []
    columns:
      admin_level: {min: {tag: admin_level, parent: *country_or_state}, type: integer}
      maritime:
        case: [{where: [{maritime: yes}, {natural: coastline}], then: true}, {then: false}]
        type: boolean
      disputed:
        case:
          - {where: {disputed: yes}, then: true}
          - where: {parent: {type: boundary, boundary: disputed, any: [{admin_level: {absent: true}}, {admin_level: [2, 4]}]}}
            then: true
          - then: false
        type: boolean
    tiles:
      - {min_zoom: 0, where: {parent: {<<: *country_or_state, admin_level: 2}}}
      - {min_zoom: 7}

  boundary_labels:
    geometry: polygon
    geom: label_point
    from: [relations]
    where: {boundary: administrative, admin_level: [2, 4]}
    unless: *nameless
    columns:
      admin_level: {tag: admin_level, type: integer}
      way_area: {value: area, times: 0.0001, type: real, comment: In hectares of Web Mercator}
      name: name
      names: *names
    tile_layer: *largest_first
    tiles:
      - {min_zoom: 2, where: {admin_level: 2}, min_area: 2.0e12}
      - {min_zoom: 3, min_area: 7.0e11}
      - {min_zoom: 4, min_area: 1.0e11}
      - {min_zoom: 5}
      - *with_names

  place_labels:
    geometry: any
    geom: label_point
    where: {place: [city, town, village, hamlet, suburb, quarter, neighbourhood, isolated_dwelling, farm, island, locality]}
    # A town that has an outline has a node too, and would be labelled twice.
    unless: [*nameless, {osm_type: [way, relation], place: [city, town, village, hamlet, suburb]}]
    columns:
      kind:
        case:
          - {where: &capital {place: &settlements [city, town, village, hamlet], capital: yes}, then: capital}
          - {where: &state_capital {place: *settlements, capital: 4}, then: state_capital}
          - then: *kind
      name: name
      names: *names
      population:
        tag: population
        type: integer
        default:
          tag: place
          lookup: {city: 100000, town: 5000, suburb: 1000, quarter: 500, village: 100, neighbourhood: 100, hamlet: 50,
                   isolated_dwelling: 5, farm: 5, island: 0, locality: 0}
    tile_layer: {order: {column: population, descending: true}}
    tiles:
      - {min_zoom: 4, where: [*capital, *state_capital]}
      - {min_zoom: 6, where: {place: city}}
      - {min_zoom: 7, where: {place: town}}
      - {min_zoom: 10}
      - *with_names

  # Land and buildings

  land:
    geometry: polygon
    where:
      - &forests {any: [{landuse: forest}, {natural: wood}]}
      - &land_from_10
        any:
          - landuse: [residential, industrial, commercial, retail, garages, railway, landfill, brownfield, greenfield,
                      farmyard, farmland]
          - natural: [sand, beach]
      - &land_from_11
        any:
          - landuse: [grass, meadow, orchard, vineyard, allotments, village_green, recreation_ground,
                      greenhouse_horticulture, plant_nursery, quarry]
          - natural: [heath, scrub, grassland, bare_rock, scree, shingle]
          - wetland: [swamp, bog, string_bog, wet_meadow, marsh]
          - leisure: [golf_course, park, garden, playground, miniature_golf]
      - {landuse: cemetery}
      - {amenity: grave_yard}
    columns:
      kind: {case: [{where: *forests, then: forest}, {then: *kind}]}
    tiles:
      - {min_zoom: 7, max_zoom: 10, where: *forests, merge: true}
      - {min_zoom: 10, max_zoom: 10, where: *land_from_10, merge: true}
      - {min_zoom: 11, where: [*forests, *land_from_10, *land_from_11]}
      - {min_zoom: 13}

  sites:
    geometry: polygon
    where:
      - {military: danger_area}
      - {leisure: sports_centre}
      - {landuse: construction}
      - {amenity: [university, college, school, hospital, prison, parking, bicycle_parking]}
    columns: {kind: *kind}
    tiles: {min_zoom: 14}

  buildings:
    geometry: polygon
    where: {building: {present: true, not: no}}
    columns: {dummy: {constant: 1, type: smallint}}
    tiles: {min_zoom: 14}

  # Streets and transport

  streets:
    geometry: line
    where: &streets
      - &highways
        highway: [motorway, motorway_link, trunk, trunk_link, primary, primary_link, secondary, secondary_link, tertiary,
                  tertiary_link, unclassified, residential, busway, bus_guideway, living_street, service, pedestrian, track,
                  footway, steps, path, cycleway]
      # A street with rails in it is a street.
      - &aeroways {aeroway: [runway, taxiway], not: *highways}
      - &railways {railway: [rail, narrow_gauge, tram, light_rail, funicular, subway, monorail], not: [*highways, *aeroways]}
    areas: &street_areas [{area: yes}, {"area:aeroway": [runway, taxiway]}] # a ring road round a park is still a road
    columns:
      kind:
        <<: *kind
        replace: {_link: ""}
      rail: {case: [{where: *railways, then: true}, {then: false}], type: boolean}
      link: {case: [{where: {highway: {glob: "*_link"}}, then: true}, {then: false}], type: boolean}
      tunnel: *tunnel
      bridge: *bridge
      tracktype: tracktype
      service: service
      surface: &surface {tag: surface, default: ""}
      motorcar:
        case:
          - where: *highways
            then:
              first:
                - {tag: motorcar, lookup: *access}
                - {tag: motor_vehicle, lookup: *access}
                - &vehicle {tag: vehicle, lookup: *access}
                - &anyone {tag: access, lookup: *access}
      bicycle: {case: {where: *highways, then: {first: [{tag: bicycle, lookup: *access}, *vehicle, *anyone]}}}
      foot: {case: {where: *highways, then: {first: [{tag: foot, lookup: *access}, *anyone]}}}
      horse: {case: {where: *highways, then: {first: [{tag: horse, lookup: *access}, *anyone]}}}
      oneway: {case: [{where: {oneway: [yes, 1, true, -1], not: *railways}, then: true}, {then: false}], type: boolean}
      oneway_reverse: {case: [{where: {oneway: -1, not: *railways}, then: true}, {then: false}], type: boolean}
      z_order: &z_order
        comment: Rises with the layer, then from tunnels to bridges, then from major roads to minor ones
        type: integer
        sum:
          - {<<: *layer, times: 1000}
          - case: [{where: *is_tunnel, then: -100}, {where: *is_bridge, then: 100}]
          - <<: *kind
            lookup: {motorway: 1, motorway_link: 2, trunk: 3, trunk_link: 4, primary: 5, primary_link: 6, secondary: 7,
                     secondary_link: 8, tertiary: 9, tertiary_link: 10, unclassified: 11, residential: 12, busway: 13,
                     bus_guideway: 14, living_street: 15, pedestrian: 16, service: 17, track: 18, cycleway: 19, footway: 20,
                     path: 21, steps: 22, runway: 30, taxiway: 31, rail: 40, narrow_gauge: 41, light_rail: 42, subway: 43,
                     tram: 44, monorail: 45, funicular: 46}
    tile_layer: &by_z_order {order: z_order}
    tiles:
      - {min_zoom: 5, columns: &street [kind, rail], where: {highway: [motorway, motorway_link]}}
      - {min_zoom: 6, columns: *street, where: {highway: [trunk, trunk_link]}}
      - {min_zoom: 8, columns: *street, where: {highway: [primary, primary_link]}}
      - {min_zoom: 8, columns: *street, where: {<<: *railways, railway: [rail, narrow_gauge], service: {absent: true}}}
      - {min_zoom: 9, columns: *street, where: {highway: [secondary, secondary_link]}}
      - {min_zoom: 10, columns: *street, where: [{highway: [tertiary, tertiary_link]}, *railways]}
      - {min_zoom: 11, columns: *street, where: &runways {<<: *aeroways, aeroway: runway}}
      - {min_zoom: 12, columns: *street, where: {highway: [unclassified, residential, busway, bus_guideway]}}
      - {min_zoom: 13, columns: *street}
      - {min_zoom: 11, add_columns: [link, tunnel, bridge, tracktype, service, surface]}
      - {min_zoom: 13, add_columns: [motorcar, bicycle, foot, horse]}
      - {min_zoom: 14, add_columns: [oneway, oneway_reverse]}

  street_polygons:
    geometry: polygon
    where: &street_polygons
      - {"area:aeroway": [runway, taxiway]}
      - {aeroway: [runway, taxiway]}
      - {highway: [pedestrian, service]}
    areas: *street_areas
    columns:
      kind: *kind
      tunnel: *tunnel
      bridge: *bridge
      rail: {constant: false, type: boolean}
      service: {tag: service, default: ""}
      surface: *surface
      z_order: *z_order
    tile_layer: *by_z_order
    tiles:
      - min_zoom: 11
        where: [{"area:aeroway": runway}, {aeroway: runway}]
        columns: &street_polygon [kind, tunnel, bridge, rail, service, surface]
      - {min_zoom: 13, where: [{"area:aeroway": taxiway}, {aeroway: taxiway}], columns: *street_polygon}
      - {min_zoom: 14, columns: *street_polygon}

  streets_polygons_labels:
    geometry: polygon
    geom: label_point
    where: *street_polygons
    unless: *nameless
    areas: *street_areas
    columns: {kind: *kind, name: name, names: *names}
    tiles: [{min_zoom: 14}, *with_names]

  street_labels:
    geometry: line
    where: *streets
    unless: {name: {absent: true}, ref: {absent: true}}
    areas: *street_areas
    columns:
      kind: *kind
      name: name
      names: *names
      ref: {tag: ref, replace: {"; ": "\n", ";": "\n"}}
      ref_rows: {tag: ref, split: ";", count: items}
      ref_cols: {max: {tag: ref, split: ";", count: characters}, type: integer}
      tunnel: *tunnel
    tiles:
      - {min_zoom: 10, where: [{highway: motorway}, *railways]}
      - {min_zoom: 11, where: *runways}
      - {min_zoom: 12, where: {highway: [trunk, primary]}}
      - min_zoom: 13
        where: [{highway: [motorway_link, trunk_link, primary_link, secondary, secondary_link, tertiary]}, *aeroways]
      - {min_zoom: 14}
      - *with_names

  street_labels_points:
    geometry: point
    where: {highway: motorway_junction}
    columns: {kind: highway, ref: ref, name: name, names: *names}
    tiles: [{min_zoom: 12}, *with_names]

  bridges:
    geometry: polygon
    where: {man_made: bridge}
    columns: {kind: man_made}
    tiles: {min_zoom: 12}

  aerialways:
    geometry: line
    where: {aerialway: [cable_car, gondola, goods, chair_lift, drag_lift, t-bar, j-bar, platter, rope_tow]}
    columns:
      kind: {tag: aerialway, replace: {rope_tow: rope-tow}}
    tiles: {min_zoom: 12}

  ferries:
    geometry: line
    where: {route: ferry}
    columns: {kind: route, name: name, names: *names}
    tiles:
      - {min_zoom: 10, where: {motor_vehicle: {not: no}}}
      - {min_zoom: 12}
      - *with_names

  public_transport:
    geometry: any
    geom: label_point
    where:
      - &airports {aeroway: aerodrome}
      - &ferry_terminals {amenity: ferry_terminal}
      - &stations {any: [{aeroway: helipad}, {railway: [station, halt]}, {amenity: bus_station}, {aerialway: station}]}
      - {railway: tram_stop}
      - {highway: bus_stop}
    columns:
      kind: {first: [{value: matched_key, lookup: {aerialway: aerialway_station}}, *kind]}
      name: name
      names: *names
      iata: iata
    tiles:
      - {min_zoom: 11, where: *airports}
      - {min_zoom: 12, where: *ferry_terminals}
      - {min_zoom: 13, where: *stations}
      - {min_zoom: 14}
      - *with_names

  # Points of interest and addresses

  pois:
    geometry: any
    geom: label_point
    where: &pois
      - &amenity
        amenity: [arts_centre, atm, bank, bar, bench, bicycle_rental, biergarten, cafe, car_rental, car_sharing, car_wash,
                  cinema, clinic, college, community_centre, courthouse, dentist, doctors, drinking_water, embassy,
                  fast_food, fire_station, food_court, fountain, fuel, grave_yard, hospital, hunting_stand, library,
                  marketplace, nightclub, nursing_home, pharmacy, place_of_worship, police, post_box, post_office, prison,
                  pub, public_building, recycling, restaurant, school, shelter, telephone, theatre, toilets, townhall,
                  university, vending_machine, veterinary, waste_basket]
      - &emergency {emergency: [defibrillator, fire_hydrant, phone]}
      - &highway {highway: emergency_access_point}
      - &historic
        historic: [archaeological_site, battlefield, castle, fort, memorial, monument, ruins, wayside_cross, wayside_shrine]
      - &leisure
        leisure: [dog_park, golf_course, ice_rink, park, pitch, playground, sports_centre, stadium, swimming_pool, water_park]
      - &man_made
        man_made: [lighthouse, surveillance, tower, wastewater_plant, water_well, water_works, watermill, windmill]
      - &office {office: diplomatic}
      - &shop
        shop: [alcohol, bakery, beauty, beverages, bicycle, books, butcher, car, chemist, clothes, computer, convenience,
               department_store, doityourself, dry_cleaning, florist, furniture, garden_centre, general, gift, greengrocer,
               hairdresser, hardware, jewelry, kiosk, laundry, mall, mobile_phone, newsagent, optician, outdoor, shoes,
               sports, stationery, supermarket, toys, travel_agency, video]
      - &tourism
        tourism: [alpine_hut, artwork, bed_and_breakfast, camp_site, caravan_site, chalet, guest_house, hostel, hotel,
                  information, motel, picnic_site, theme_park, viewpoint, zoo]
    columns:
      amenity: {case: {where: *amenity, then: {tag: amenity}}}
      emergency: {case: {where: *emergency, then: {tag: emergency}}}
      highway: {case: {where: *highway, then: {tag: highway}}}
      historic: {case: {where: *historic, then: {tag: historic}}}
      leisure: {case: {where: *leisure, then: {tag: leisure}}}
      man_made: {case: {where: *man_made, then: {tag: man_made}}}
      office: {case: {where: *office, then: {tag: office}}}
      shop: {case: {where: *shop, then: {tag: shop}}}
      tourism: {case: {where: *tourism, then: {tag: tourism}}}
      name: name
      names: *names
      housename: addr:housename
      housenumber: addr:housenumber
      cuisine: {case: {where: {amenity: [restaurant, fast_food, pub, bar, cafe]}, then: {tag: cuisine}}}
      sport: {case: {where: {leisure: [pitch, sports_centre]}, then: {tag: sport}}}
      vending: {case: {where: {amenity: vending_machine}, then: {tag: vending}}}
      information: {case: {where: {tourism: information}, then: {tag: information}}}
      "tower:type": {case: {where: {man_made: tower}, then: {tag: "tower:type"}}}
      religion: {case: {where: {amenity: place_of_worship}, then: {tag: religion}}}
      denomination: {case: {where: {amenity: place_of_worship}, then: {tag: denomination}}}
      atm: {case: {where: {amenity: bank}, then: {tag: atm, <<: *yes_or_false}}, type: boolean}
      "recycling:glass_bottles":
        case: {where: {amenity: recycling}, then: {tag: "recycling:glass_bottles", <<: *yes_or_false}}
        type: boolean
      "recycling:paper":
        case: {where: {amenity: recycling}, then: {tag: "recycling:paper", <<: *yes_or_false}}
        type: boolean
      "recycling:clothes":
        case: {where: {amenity: recycling}, then: {tag: "recycling:clothes", <<: *yes_or_false}}
        type: boolean
      "recycling:scrap_metal":
        case: {where: {amenity: recycling}, then: {tag: "recycling:scrap_metal", <<: *yes_or_false}}
        type: boolean
    tiles: [{min_zoom: 14}, *with_names]

  addresses:
    geometry: any
    geom: label_point
    where: [{addr:housenumber: "*"}, {addr:housename: "*"}]
    unless: *pois
    columns: {housename: addr:housename, housenumber: addr:housenumber}
    tiles: {min_zoom: 14}

tests:
  - name: A link has its parent's kind as a street, and its own as a label
    object: way
    tags: {highway: trunk_link, ref: B7;L123, oneway: -1, bridge: viaduct, layer: 1}
    rows:
      streets: {kind: trunk, link: true, rail: false, bridge: true, oneway: true, oneway_reverse: true, surface: "", z_order: 1104}
      street_labels: {kind: trunk_link, ref: "B7\nL123", ref_rows: 2, ref_cols: 4}
  - name: Access comes from the first key that has a known value
    object: way
    tags: {highway: track, access: private, vehicle: forestry, bicycle: designated, motorcar: unknown}
    rows:
      streets: {motorcar: limited, bicycle: yes, foot: no, horse: no, service: ~}
  - name: A railway has no access and no direction
    object: way
    tags: {railway: rail, access: no, oneway: yes}
    rows:
      streets: {kind: rail, rail: true, foot: ~, oneway: false}
  - name: A street with rails in it is a street
    object: way
    tags: {highway: residential, railway: tram, oneway: yes}
    rows:
      streets: {kind: residential, rail: false, oneway: true}
  - name: A named square is an area with a label
    object: closed_way
    tags: {highway: pedestrian, area: yes, name: Markt}
    rows:
      street_polygons: {kind: pedestrian, service: ""}
      streets_polygons_labels: {name: Markt, geom: Point}
  - name: A river's bed is a river, and has its name in the chosen languages
    object: relation
    tags: {type: multipolygon, natural: water, water: river, name: Rhein, "name:en": Rhine, "name:fr": Rhin}
    rows:
      water_polygons: {kind: river, way_area: 12392}
      water_polygons_labels: {kind: river, way_area: 12392, name: Rhein, names: '{"name_en": "Rhine"}'}
  - name: A capital without a population has that of its kind of place
    object: node
    tags: {place: town, capital: yes, name: Vaduz}
    rows:
      place_labels: {kind: capital, population: 5000}
  - name: A bank keeps its address, and only the values that the schema lists
    object: closed_way
    tags: {building: yes, amenity: bank, shop: pawnbroker, cuisine: pizza, "addr:housenumber": 7a}
    rows:
      buildings: {dummy: 1}
      pois: {amenity: bank, shop: ~, cuisine: ~, atm: false, "recycling:paper": ~, housenumber: 7a}
  - name: A wood is a forest
    object: closed_way
    tags: {natural: wood}
    rows:
      land: {kind: forest}
