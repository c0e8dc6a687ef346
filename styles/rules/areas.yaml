# A closed way is an area if it matches any of these. A style's `areas` key replaces them all.
- area: yes
- area: {not: no}
  any:
    # Keys that mean an area, apart from some values.
    - aeroway: &any_value {present: true, not: no}
      not: {aeroway: [jet_bridge, parking_position, runway, taxilane, taxiway]}
    - allotments: *any_value
    - amenity: *any_value
    - area:highway: *any_value
    - boundary: *any_value
    - building: *any_value
    - building:part: *any_value
    - club: *any_value
    - craft: *any_value
    - emergency: {present: true, not: [no, yes, designated, destination, official, private]}
    - golf: {present: true, not: [no, cartpath, hole, path]}
    - harbour: *any_value
    - healthcare: *any_value
    - historic: {present: true, not: [no, aqueduct, citywalls, railway, road, roman_road]}
    - indoor: [area, corridor, level, room]
    - landcover: *any_value
    - landuse: *any_value
    - leisure: {present: true, not: [no, slipway, track]}
    - man_made: {present: true, not: [no, cutline, dyke, embankment, goods_conveyor, pipeline]}
    - military: {present: true, not: [no, trench]}
    - natural: {present: true, not: [no, arete, cliff, coastline, earth_bank, gully, ridge, tree_row, valley]}
    - office: *any_value
    - place: *any_value
    - public_transport: *any_value
    - shop: *any_value
    - tourism: *any_value
    - water: *any_value
    - wetland: *any_value

    # Keys that mean a line, apart from some values.
    - aerialway: station
    - highway: [elevator, rest_area, services]
    - junction: yes
    - power: [generator, plant, station, sub_station, substation, switchgear, transformer]
    - railway: [roundhouse, station, turntable, wash]
    - waterway: [boatyard, dam, dock, fuel, riverbank]

    # A lone address, as on a plot or on an outline that has no other tag yet.
    - {addr:housenumber: "*", highway: {absent: true}, barrier: {absent: true}}
