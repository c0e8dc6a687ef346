//! The built-in style `shortbread`, held to version 1.1 of that schema by decoding its tiles.

mod extracts;
mod features;

use geo::{Distance, Euclidean, Point};

use crate::support::Db;
use crate::support::mvt::{EXTENT, Feature, read_tile};
use crate::support::opl::Sketch;
use crate::tiles::tile_at;
use crate::updates::{UPDATABLE, assert_as_fresh};

/// The features of a layer that cover a longitude and latitude, or pass through it.
fn features_at(db: &Db, layer: &str, zoom: u8, (lon, lat): (f64, f64)) -> Vec<Feature> {
    let [z, x, y] = tile_at(zoom, (lon, lat));
    let tiles_across = f64::from(1 << zoom);
    let from_west = (lon + 180.0) / 360.0 * tiles_across - f64::from(x);
    let from_north = (1.0 - lat.to_radians().tan().asinh() / std::f64::consts::PI) / 2.0 * tiles_across - f64::from(y);
    let place = Point::new(from_west, from_north) * f64::from(EXTENT);
    let mut features = read_tile(db, [z, x, y]).remove(layer).unwrap_or_default();
    features.retain(|feature| Euclidean.distance(&place, &feature.geometry) < 3.0);
    features
}

fn attributes_at(db: &Db, layer: &str, zoom: u8, place: (f64, f64)) -> Vec<String> {
    features_at(db, layer, zoom, place).iter().map(Feature::describe).collect()
}

/// The longitude and latitude of a point of an object's row. `None` if it has none.
fn place_of(db: &Db, layer: &str, id: i64) -> Option<(f64, f64)> {
    let sql = format!(
        "SELECT ST_X(point), ST_Y(point) FROM {layer}, ST_Transform(ST_PointOnSurface(geom), 4326) point WHERE osm_id = $1"
    );
    db.client.borrow_mut().query_opt(&sql, &[&id]).unwrap().map(|row| (row.get(0), row.get(1)))
}

/// The lowest zoom at which an object is in a layer, and its attributes there.
fn first_appearance(db: &Db, layer: &str, id: i64) -> Option<(u8, String)> {
    let place = place_of(db, layer, id)?;
    (0..=14).find_map(|zoom| Some((zoom, attributes_at(db, layer, zoom, place).pop()?)))
}

const FRESH: [&str; 5] = ["-S", "shortbread", "--updatable", "--state-dir", "fresh"];
const HERE: (f64, f64) = (9.003, 0.003);

#[test]
fn the_attributes_of_a_street_grow_with_the_zoom() {
    let db = Db::new();
    let tags = "highway=motorway_link,bridge=viaduct,oneway=-1,surface=asphalt,tracktype=grade1,service=alley,\
                access=private,vehicle=delivery,motor_vehicle=permissive,motorcar=maybe,horse=designated,name=Ramp";
    db.import_opl(&Sketch::scaled(0.1, HERE).way(1, tags, &[(0, 0), (1, 0)]).opl(), "shortbread", &[]);
    for (zooms, expected) in [
        (5..=10, "kind=motorway -rail"),
        (11..=12, "+bridge kind=motorway +link -rail service=alley surface=asphalt tracktype=grade1 -tunnel"),
        (
            13..=13,
            "bicycle=limited +bridge foot=no horse=yes kind=motorway +link motorcar=yes -rail service=alley \
             surface=asphalt tracktype=grade1 -tunnel",
        ),
        (
            14..=14,
            "bicycle=limited +bridge foot=no horse=yes kind=motorway +link motorcar=yes +oneway +oneway_reverse -rail \
             service=alley surface=asphalt tracktype=grade1 -tunnel",
        ),
    ] {
        for zoom in zooms {
            assert_eq!(attributes_at(&db, "streets", zoom, HERE), [expected], "at zoom {zoom}");
        }
    }
}

#[test]
fn the_ocean_surrounds_an_island_at_every_zoom() {
    let db = Db::new();
    let island = Sketch::new().rectangle(1, "natural=coastline", (2, 2), (6, 6)).line("n1 x0 y0\nn2 x10 y10");
    db.import_opl(&island.opl(), "shortbread", &[]);
    for zoom in 0..=14 {
        let at_sea = attributes_at(&db, "ocean", zoom, (1.0, 1.0));
        assert!(!at_sea.is_empty() && at_sea.iter().all(String::is_empty), "{at_sea:?} at zoom {zoom}");
        assert_eq!(attributes_at(&db, "ocean", zoom, (5.0, 5.0)), [""; 0], "at zoom {zoom}");
    }
    let tilejson = db.value("SELECT obj_description('osmgres_tiles'::regproc)");
    let tilejson: serde_json::Value = serde_json::from_str(&tilejson).unwrap();
    assert_eq!([&tilejson["minzoom"], &tilejson["maxzoom"]], [0, 14]);
    assert_eq!(tilejson["vector_layers"].as_array().unwrap().len(), 26);
}

/// Squares by the equator, where a degree is 111 km.
fn countries() -> Sketch {
    let mut sketch = Sketch::new();
    let mut west = 0;
    for (id, (level, side)) in (1..).zip([(2, 13), (4, 13), (2, 8), (4, 3), (2, 1), (6, 1)]) {
        sketch = sketch.rectangle(id, "", (west, 1), (side, side));
        sketch = sketch
            .line(&format!("r{id} Ttype=boundary,boundary=administrative,admin_level={level},name=A Mw{id}@outer"));
        west += side + 1;
    }
    sketch
}

#[test]
fn countries_and_states_are_labelled_by_their_size() {
    let db = Db::new();
    db.import_opl(&countries().opl(), "shortbread", &[]);
    let label = |zoom, level, hectares| Some((zoom, format!("admin_level#{level} name=A way_area~{hectares}")));
    assert_eq!(
        [1, 2, 3, 4, 5, 6].map(|id| first_appearance(&db, "boundary_labels", id)),
        [
            label(2, 2, "2.1e8"),
            label(3, 4, "2.1e8"),
            label(3, 2, "8.0e7"),
            label(4, 4, "1.1e7"),
            label(5, 2, "1.2e6"),
            None
        ]
    );
}

fn borders() -> String {
    let way_tags = ["", "", "maritime=yes", "natural=coastline", "disputed=yes", "", "", ""];
    let add_way = |sketch: Sketch, (id, tags)| sketch.way(id, tags, &[(id, 1), (id, 2)]);
    let sketch = (1..).zip(way_tags).fold(Sketch::new(), add_way);
    sketch
        .line("r1 Ttype=boundary,boundary=administrative,admin_level=2 Mw1@,w3@,w4@,w5@")
        .line("r2 Ttype=boundary,boundary=administrative,admin_level=4 Mw1@,w2@,w6@,w7@")
        .line("r3 Ttype=boundary,boundary=administrative,admin_level=6 Mw1@,w8@")
        .line("r4 Ttype=boundary,boundary=disputed Mw6@")
        .line("r5 Ttype=boundary,boundary=disputed,admin_level=6 Mw7@")
        .opl()
}

#[test]
fn a_border_takes_after_its_relations_and_follows_their_changes() {
    let db = Db::new();
    db.import_opl(&borders(), "shortbread", &UPDATABLE);
    let border = |id| first_appearance(&db, "boundaries", id).map(|(zoom, attributes)| format!("{zoom}: {attributes}"));
    assert_eq!(
        (1..=8).filter_map(border).collect::<Vec<_>>(),
        [
            "0: admin_level#2 -disputed -maritime",
            "7: admin_level#4 -disputed -maritime",
            "0: admin_level#2 -disputed +maritime",
            "0: admin_level#2 -disputed +maritime",
            "0: admin_level#2 +disputed -maritime",
            "7: admin_level#4 +disputed -maritime",
            "7: admin_level#4 -disputed -maritime",
        ]
    );

    let changed = borders().replace("admin_level=6", "admin_level=2");
    let relations: Vec<&str> = changed.lines().filter(|line| line.starts_with('r')).collect();
    db.osmgres(&["update", &db.osm("change.osc", &relations.join("\n").replace(" T", " v2 T"))]).succeeds();
    assert_eq!(border(7).unwrap(), "7: admin_level#4 +disputed -maritime");
    assert_eq!(border(8).unwrap(), "0: admin_level#2 -disputed -maritime");
    assert_as_fresh(&db, &db.osm("changed.osm.pbf", &changed), &FRESH);
}

#[test]
fn features_come_in_the_order_of_the_schema() {
    let lines = [
        "highway=motorway,layer=1,bridge=yes",
        "highway=tertiary,bridge=yes",
        "highway=tertiary",
        "highway=trunk",
        "highway=secondary,tunnel=yes",
        "highway=primary,layer=-1",
        "waterway=river,layer=1,bridge=yes",
        "waterway=canal",
        "waterway=river,layer=-1,tunnel=yes",
    ];
    let mut sketch = Sketch::scaled(0.001, HERE);
    for (id, tags) in (1..).zip(lines) {
        sketch = sketch.way(id, tags, &[(0, id), (5, id)]);
    }
    let areas = [
        (3, "highway=service,area=yes,bridge=yes"),
        (1, "highway=pedestrian,area=yes"),
        (2, "highway=service,area=yes,tunnel=yes"),
        (4, "natural=water,name=Pond"),
        (6, "landuse=reservoir,name=Lake"),
        (5, "landuse=basin,name=Pool"),
    ];
    for (id, (side, tags)) in (10..).zip(areas) {
        sketch = sketch.rectangle(id, tags, (0, 0), (side, side));
    }
    for (id, level, way) in [(1, 2, 13), (2, 4, 14)] {
        sketch =
            sketch.line(&format!("r{id} Ttype=boundary,boundary=administrative,admin_level={level},name=A Mw{way}@"));
    }
    for (id, tags) in (1..).zip(["place=hamlet", "place=city", "place=village,population=6000", "place=town"]) {
        sketch = sketch.line(&format!("n{id} T{tags},name=A x{} y{}", HERE.0, HERE.1));
    }
    let db = Db::new();
    db.import_opl(&sketch.opl(), "shortbread", &[]);

    let streets =
        ["primary", "secondary", "trunk", "tertiary", "tertiary", "motorway"].map(|kind| format!("kind={kind}"));
    for (layer, first_zoom, expected) in [
        ("streets", 11, &streets.each_ref().map(String::as_str)[..]),
        ("street_polygons", 14, &["+tunnel", "kind=pedestrian", "+bridge"]),
        ("water_lines", 9, &["+tunnel", "kind=canal", "+bridge"]),
        ("water_polygons", 11, &["kind=reservoir", "kind=basin", "kind=water"]),
        ("water_polygons_labels", 11, &["name=Lake", "name=Pool", "name=Pond"]),
        ("boundary_labels", 5, &["admin_level#4", "admin_level#2"]),
        ("place_labels", 10, &["kind=city", "kind=village", "kind=town", "kind=hamlet"]),
    ] {
        for zoom in first_zoom..=14 {
            let found: Vec<String> = read_tile(&db, tile_at(zoom, HERE))[layer].iter().map(Feature::describe).collect();
            let is_in_order = found.iter().zip(expected).all(|(found, expected)| found.contains(expected));
            assert!(found.len() == expected.len() && is_in_order, "{layer} at zoom {zoom}: {found:#?}");
        }
    }
}

#[test]
fn a_pond_is_labelled_only_once_it_is_drawn() {
    let db = Db::new();
    let pond = Sketch::scaled(0.001, HERE).rectangle(1, "natural=water,name=Pond", (0, 0), (1, 1));
    db.import_opl(&pond.opl(), "shortbread", &[]);
    let zooms = ["water_polygons", "water_polygons_labels"].map(|layer| first_appearance(&db, layer, 1).unwrap().0);
    assert_eq!(zooms, [12, 12]);
}

#[test]
fn languages_are_chosen_in_one_place() {
    let db = Db::new();
    let town =
        "n1 Tplace=town,name=A,name:de=B,name:en=C,name:fr=D,name:sr-Latn=E,name:left=F,name:fr:old=G x9.003 y0.003";
    db.import_opl(town, "shortbread", &UPDATABLE);
    let assert_names = |names: &str| {
        for zoom in [7, 14] {
            assert_eq!(attributes_at(&db, "place_labels", zoom, HERE), [format!("kind=town {names} population#5000")]);
        }
    };
    assert_names("name=A name_de=B name_en=C");
    let examples = crate::support::examples(include_str!("../../../docs/shortbread.md"), "yaml");
    db.osmgres(&["restyle", "-S", &db.write("some.yaml", examples[0])]).succeeds();
    assert_names("name=A name_en=C name_fr=D name_sr-Latn=E");
    db.osmgres(&["restyle", "-S", &db.write("all.yaml", "{extends: shortbread, keep_tags: 'name:*'}")]).succeeds();
    assert_names("name=A name_de=B name_en=C name_fr=D name_sr-Latn=E");
    for example in &examples[1..] {
        db.osmgres(&["style", "check", &db.write("example.yaml", example)]).succeeds();
    }
}
