//! Which tags put an object into which layer, from which zoom, and with which attributes.

use geo::Geometry;

use super::{attributes_at, features_at, place_of};
use crate::support::Db;
use crate::support::opl::Sketch;

/// Under each layer and its shape: an object, its tags, its first zoom, and its attributes at zoom 14.
///
/// The first tag may have several values, each of which gives an object. `$` stands for that value.
const CASES: &str = "
water_polygons polygon
  area | natural=glacier/water                    |  4 | kind=$ way_area~3.1e9
  area | natural=water,water=river                |  4 | kind=river way_area~3.1e9
  area | waterway=riverbank                       |  4 | kind=river way_area~3.1e9
  area | landuse=reservoir/basin                  |  4 | kind=$ way_area~3.1e9
  area | waterway=dock/canal,area=yes             | 10 | kind=$ way_area~3.1e9
water_polygons_labels point
  area | natural=water,name=A,name:en=B           |  4 | kind=$ name=A name_en=B way_area~3.1e9
  area | waterway=dock,name=A                     | 10 | kind=$ name=A way_area~3.1e9
  area | natural=water                            | never
  line | waterway=canal,name=A                    | never
water_lines line
  line | waterway=river/canal,layer=1             |  9 | -bridge kind=$ -tunnel
  line | waterway=stream/drain/ditch              | 14 | -bridge kind=$ -tunnel
  line | tunnel=yes/building_passage,waterway=river | 9 | -bridge kind=river +tunnel
  line | covered=yes,waterway=river               |  9 | -bridge kind=river +tunnel
  line | tunnel=culvert,waterway=river,bridge=no  |  9 | -bridge kind=river -tunnel
  line | bridge=yes/viaduct/boardwalk/cantilever/covered/low_water_crossing/movable/trestle,waterway=canal | 9 | +bridge kind=canal -tunnel
water_lines_labels line
  line | waterway=river/canal,name=A,name:de=B    | 12 | -bridge kind=$ name=A name_de=B -tunnel
  line | waterway=stream/drain/ditch,name=A       | 14 | -bridge kind=$ name=A -tunnel
  line | waterway=river                           | never
dam_lines line
  line | waterway=dam                             | 12 | kind=dam
  area | waterway=dam                             | never
dam_polygons polygon
  area | waterway=dam                             | 12 | kind=dam
pier_lines line
  line | man_made=pier/breakwater/groyne          | 12 | kind=$
pier_polygons polygon
  area | man_made=pier/breakwater/groyne          | 12 | kind=$
place_labels point
  node | place=city,capital=yes,name=A,name:en=B  |  4 | kind=capital name=A name_en=B population#100000
  node | place=village,capital=4,name=A           |  4 | kind=state_capital name=A population#100
  node | place=city,population=7,name=A           |  6 | kind=$ name=A population#7
  node | place=town,population=many,name=A        |  7 | kind=$ name=A population#5000
  node | place=suburb,capital=yes,name=A          | 10 | kind=$ name=A population#1000
  node | place=quarter,name=A                     | 10 | kind=$ name=A population#500
  node | place=village/neighbourhood,name=A       | 10 | kind=$ name=A population#100
  node | place=hamlet,name=A                      | 10 | kind=$ name=A population#50
  node | place=isolated_dwelling/farm,name=A      | 10 | kind=$ name=A population#5
  area | place=island/locality,name=A             | 10 | kind=$ name=A population#0
  node | place=country,name=A                     | never
land polygon
  area | landuse=forest                           |  7 | kind=forest
  area | natural=wood                             |  7 | kind=forest
  area | landuse=residential/industrial/commercial/retail/garages/railway/landfill/brownfield/greenfield/farmyard/farmland | 10 | kind=$
  area | natural=sand/beach                       | 10 | kind=$
  area | landuse=grass/meadow/orchard/vineyard/allotments/village_green/recreation_ground | 11 | kind=$
  area | landuse=greenhouse_horticulture/plant_nursery/quarry | 11 | kind=$
  area | natural=heath/scrub/grassland/bare_rock/scree/shingle | 11 | kind=$
  area | wetland=swamp/bog/string_bog/wet_meadow/marsh,natural=wetland | 11 | kind=$
  area | leisure=golf_course/park/garden/playground/miniature_golf | 11 | kind=$
  area | landuse=cemetery                         | 13 | kind=$
  area | amenity=grave_yard                       | 13 | kind=$
sites polygon
  area | military=danger_area                     | 14 | kind=$
  area | leisure=sports_centre                    | 14 | kind=$
  area | landuse=construction                     | 14 | kind=$
  area | amenity=university/college/school/hospital/prison/parking/bicycle_parking | 14 | kind=$
buildings polygon
  area | building=yes/church,name=A               | 14 | dummy#1
  area | building=no                              | never
addresses point
  node | addr:housenumber=7,amenity=casino        | 14 | housenumber=7
  area | addr:housename=A,building=yes            | 14 | housename=A
  node | addr:housenumber=7,amenity=cafe          | never
streets line
  line | highway=motorway                         |  5 | -bridge kind=$ -link -oneway -oneway_reverse -rail surface= -tunnel
  line | highway=trunk,oneway=yes                 |  6 | -bridge kind=$ -link +oneway -oneway_reverse -rail surface= -tunnel
  line | highway=trunk_link,oneway=1              |  6 | -bridge kind=trunk +link +oneway -oneway_reverse -rail surface= -tunnel
  line | highway=primary,oneway=true              |  8 | -bridge kind=$ -link +oneway -oneway_reverse -rail surface= -tunnel
  line | highway=primary_link                     |  8 | -bridge kind=primary +link -oneway -oneway_reverse -rail surface= -tunnel
  line | highway=secondary,oneway=no              |  9 | -bridge kind=$ -link -oneway -oneway_reverse -rail surface= -tunnel
  line | highway=secondary_link                   |  9 | -bridge kind=secondary +link -oneway -oneway_reverse -rail surface= -tunnel
  line | highway=tertiary                         | 10 | -bridge kind=$ -link -oneway -oneway_reverse -rail surface= -tunnel
  line | highway=tertiary_link                    | 10 | -bridge kind=tertiary +link -oneway -oneway_reverse -rail surface= -tunnel
  line | highway=unclassified/residential/busway/bus_guideway | 12 | -bridge kind=$ -link -oneway -oneway_reverse -rail surface= -tunnel
  line | highway=residential,railway=tram         | 12 | -bridge kind=$ -link -oneway -oneway_reverse -rail surface= -tunnel
  line | highway=living_street/service/pedestrian/track/footway/steps/path/cycleway | 13 | -bridge kind=$ -link -oneway -oneway_reverse -rail surface= -tunnel
  line | foot=yes/designated/permissive,highway=path | 13 | -bridge foot=yes kind=path -link -oneway -oneway_reverse -rail surface= -tunnel
  line | foot=customers/destination/agricultural/forestry/delivery/discouraged/permit,highway=path | 13 | -bridge foot=limited kind=path -link -oneway -oneway_reverse -rail surface= -tunnel
  line | foot=no/private/military/dismount,highway=path | 13 | -bridge foot=no kind=path -link -oneway -oneway_reverse -rail surface= -tunnel
  line | aeroway=runway,access=no                 | 11 | -bridge kind=$ -link -oneway -oneway_reverse -rail surface= -tunnel
  line | aeroway=taxiway                          | 13 | -bridge kind=$ -link -oneway -oneway_reverse -rail surface= -tunnel
  line | railway=rail/narrow_gauge,oneway=-1      |  8 | -bridge kind=$ -link -oneway -oneway_reverse +rail surface= -tunnel
  line | railway=rail,service=yard                | 10 | -bridge kind=$ -link -oneway -oneway_reverse +rail service=yard surface= -tunnel
  line | railway=tram/light_rail/funicular/subway/monorail | 10 | -bridge kind=$ -link -oneway -oneway_reverse +rail surface= -tunnel
  area | highway=pedestrian,area=yes              | never
  line | highway=construction                     | never
street_polygons polygon
  area | area:aeroway=runway,surface=grass        | 11 | -bridge kind=$ -rail service= surface=grass -tunnel
  area | area:aeroway=taxiway                     | 13 | -bridge kind=$ -rail service= surface= -tunnel
  area | highway=pedestrian/service,area=yes,service=alley,bridge=yes | 14 | +bridge kind=$ -rail service=alley surface= -tunnel
  area | highway=service                          | never
streets_polygons_labels point
  area | area:aeroway=runway/taxiway,name=A       | 14 | kind=$ name=A
  area | highway=pedestrian/service,area=yes,name=A,name:en=B | 14 | kind=$ name=A name_en=B
street_labels line
  line | highway=motorway,ref=B7;L123             | 10 | kind=$ ref=B7\\nL123 ref_cols#4 ref_rows#2 -tunnel
  line | highway=trunk/primary,name=A,name:de=B   | 12 | kind=$ name=A name_de=B -tunnel
  line | highway=motorway_link/trunk_link/primary_link/secondary/secondary_link/tertiary,name=A | 13 | kind=$ name=A -tunnel
  line | highway=tertiary_link/residential/path,name=A,tunnel=yes | 14 | kind=$ name=A +tunnel
  line | aeroway=runway,ref=09                    | 11 | kind=$ ref=09 ref_cols#2 ref_rows#1 -tunnel
  line | aeroway=taxiway,name=A                   | 13 | kind=$ name=A -tunnel
  line | railway=rail/tram,name=A                 | 10 | kind=$ name=A -tunnel
  line | highway=motorway                         | never
street_labels_points point
  node | highway=motorway_junction,ref=7,name=A,name:en=B | 12 | kind=$ name=A name_en=B ref=7
bridges polygon
  area | man_made=bridge                          | 12 | kind=$
aerialways line
  line | aerialway=cable_car/gondola/goods/chair_lift/drag_lift/t-bar/j-bar/platter | 12 | kind=$
  line | aerialway=rope_tow                       | 12 | kind=rope-tow
ferries line
  line | route=ferry,name=A,name:en=B             | 10 | kind=$ name=A name_en=B
  line | route=ferry,motor_vehicle=no             | 12 | kind=$
public_transport point
  area | aeroway=aerodrome,name=A,name:en=B,iata=MLE | 11 | iata=MLE kind=$ name=A name_en=B
  node | amenity=ferry_terminal                   | 12 | kind=$
  node | aeroway=helipad                          | 13 | kind=$
  node | railway=station/halt                     | 13 | kind=$
  node | amenity=bus_station                      | 13 | kind=$
  node | aerialway=station                        | 13 | kind=aerialway_station
  node | railway=tram_stop                        | 14 | kind=$
  node | highway=bus_stop                         | 14 | kind=$
pois point
  area | amenity=fuel,shop=kiosk,tourism=attraction,name=A,name:en=B,addr:housenumber=7,addr:housename=C | 14 | amenity=$ housename=C housenumber=7 name=A name_en=B shop=kiosk
  node | emergency=phone,highway=emergency_access_point | 14 | emergency=$ highway=emergency_access_point
  node | historic=castle,office=diplomatic,cuisine=a,atm=yes | 14 | historic=$ office=diplomatic
  area | leisure=park/dog_park/playground,sport=a | 14 | leisure=$
  node | leisure=pitch/sports_centre,sport=a      | 14 | leisure=$ sport=a
  node | amenity=restaurant/fast_food/pub/bar/cafe,cuisine=a | 14 | amenity=$ cuisine=a
  node | amenity=vending_machine,vending=a        | 14 | amenity=$ vending=a
  node | tourism=information,information=a        | 14 | information=a tourism=$
  node | man_made=tower,tower:type=a              | 14 | man_made=$ tower:type=a
  node | amenity=place_of_worship,religion=a,denomination=b | 14 | amenity=$ denomination=b religion=a
  node | amenity=bank,atm=yes                     | 14 | amenity=$ +atm
  node | amenity=bank                             | 14 | amenity=$ -atm
  node | amenity=recycling,recycling:paper=yes,recycling:clothes=no | 14 | amenity=$ -recycling:clothes -recycling:glass_bottles +recycling:paper -recycling:scrap_metal
  node | amenity=casino                           | never
";

struct Case {
    layer: &'static str,
    shape: &'static str,
    object: &'static str,
    tags: String,
    /// Its first zoom and its attributes. `None` if it must not be in the layer.
    expected: Option<(u8, String)>,
}

fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    let (mut layer, mut shape) = ("", "");
    for line in CASES.trim().lines() {
        let fields: Vec<&str> = line.split('|').map(str::trim).collect();
        let [object, tags, expected @ ..] = &fields[..] else {
            (layer, shape) = line.split_once(' ').unwrap();
            continue;
        };
        let values = tags.split(['=', ',']).nth(1).unwrap();
        for value in values.split('/') {
            let expected = match expected {
                [zoom, attributes] => {
                    Some((zoom.parse().unwrap(), attributes.replace('$', value).replace("\\n", "\n")))
                }
                _ => None,
            };
            let tags = tags.replacen(&format!("={values}"), &format!("={value}"), 1);
            cases.push(Case { layer, shape, object, tags, expected });
        }
    }
    cases
}

/// Each object has a place of its own by the equator, and is half a degree across, so that no zoom finds it too small.
fn draw(sketch: Sketch, (id, case): (i64, &Case)) -> Sketch {
    let (x, y) = (id / 3 * 3 - 170, id % 3 * 3 - 3);
    match case.object {
        "node" => sketch.line(&format!("n{id} T{} x{} y{}", case.tags, x as f64 / 2.0, y as f64 / 2.0)),
        "line" => sketch.way(id, &case.tags, &[(x, y), (x + 1, y + 1)]),
        _ => sketch.rectangle(id, &case.tags, (x, y), (1, 1)),
    }
}

fn shape_of(geometry: &Geometry) -> &'static str {
    match geometry {
        Geometry::MultiPoint(_) => "point",
        Geometry::MultiPolygon(_) => "polygon",
        _ => "line",
    }
}

#[test]
fn each_kind_of_object_has_its_layer_its_zoom_and_its_attributes() {
    let db = Db::new();
    let cases = cases();
    db.import_opl(&(1..).zip(&cases).fold(Sketch::scaled(0.5, (0.003, 0.003)), draw).opl(), "shortbread", &[]);
    for (id, Case { layer, shape, tags, expected, .. }) in (1..).zip(&cases) {
        let place = place_of(&db, layer, id);
        assert_eq!(place.is_some(), expected.is_some(), "{tags} in {layer}");
        let (Some(place), Some((first_zoom, attributes))) = (place, expected) else { continue };
        let shapes_at =
            |zoom| features_at(&db, layer, zoom, place).iter().map(|it| shape_of(&it.geometry)).collect::<Vec<_>>();
        assert_eq!(shapes_at(first_zoom - 1), [""; 0], "{tags} in {layer}, before its zoom");
        assert_eq!(shapes_at(*first_zoom), [*shape], "{tags} in {layer}, at its zoom");
        assert_eq!(attributes_at(&db, layer, 14, place), [attributes.as_str()], "{tags} in {layer}");
    }
}
