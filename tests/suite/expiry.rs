//! Which tiles an update lists as stale.

mod borders;
mod random_edits;

use std::collections::BTreeSet;

use crate::support::opl::Sketch;
use crate::support::{Db, Run, tool};
use crate::updates::UPDATABLE;

pub fn expired(db: &Db) -> BTreeSet<String> {
    std::fs::read_to_string(db.path("tiles")).unwrap().lines().map(str::to_owned).collect()
}

/// The tiles of a zoom level that touch any of the geometries of a query, with a margin in tiles.
pub fn tiles_under(db: &Db, query: &str, zoom: u32, margin: f64) -> BTreeSet<String> {
    let tile = |coordinate: &str, sign: &str, edge: i32| {
        format!("floor((0.5 {sign} ST_{coordinate}(geom) / 40075016.686) * 2 ^ {zoom})::int + {edge}")
    };
    let (x, y) = (
        format!("{}, {}", tile("XMin", "+", -1), tile("XMax", "+", 1)),
        format!("{}, {}", tile("YMax", "-", -1), tile("YMin", "-", 1)),
    );
    let sql = format!(
        "SELECT DISTINCT concat_ws('/', {zoom}, x, y) FROM ({query}) q, generate_series({x}) x, generate_series({y}) y
         WHERE ST_Intersects(geom, ST_TileEnvelope({zoom}, x, y, margin => {margin}))"
    );
    db.rows(&sql).into_iter().collect()
}

/// The same for zooms 12 to 15.
fn under(db: &Db, query: &str, margin: f64) -> BTreeSet<String> {
    (12..=15).flat_map(|zoom| tiles_under(db, query, zoom, margin)).collect()
}

/// Applies OPL, with a new list of the tiles of zooms 12 to 15.
fn update(db: &Db, opl: &str, flags: &[&str]) -> Run {
    db.write("tiles", "");
    let change = db.osm("change.osc", opl);
    db.osmgres(&[&["update", &change, "--expire-zoom", "12-15", "--expire-output", "tiles"], flags].concat()).succeeds()
}

/// Applies OPL, and keeps the table `shapes` as it was in `before`, and both in the view `either`.
fn update_shapes(db: &Db, opl: &str, flags: &[&str]) -> Run {
    db.rows(
        "DROP TABLE IF EXISTS before CASCADE; CREATE TABLE before AS TABLE shapes;
         CREATE VIEW either AS TABLE before UNION ALL TABLE shapes",
    );
    update(db, opl, flags)
}

/// Asserts that the list has each tile near these geometries once, and no other.
#[track_caller]
fn assert_lists(db: &Db, queries: &[&str]) {
    let parts: Vec<_> = queries
        .iter()
        .map(|query| format!("SELECT ST_Transform(geom, 3857) AS geom FROM ({query}) q (geom)"))
        .collect();
    let query = parts.join(" UNION ALL ");
    let listed = expired(db);
    let missing: Vec<_> = under(db, &query, 0.09).difference(&listed).cloned().collect();
    let needless: Vec<_> = listed.difference(&under(db, &query, 0.11)).cloned().collect();
    assert!(missing.is_empty() && needless.is_empty(), "missing {missing:?}, needless {needless:?}");
    assert!(!listed.is_empty());
    assert_eq!(std::fs::read_to_string(db.path("tiles")).unwrap().lines().count(), listed.len());
}

const WHOLE: &str = "SELECT geom FROM either";
const OUTLINE: &str = "SELECT ST_Boundary(geom) FROM either";
const LABELS: &str = "SELECT unnest(ARRAY[ST_Centroid(geom), ST_PointOnSurface(geom)]) FROM either";
const MOVED_LABELS: &str = "SELECT unnest(ARRAY[was, now]) FROM before, shapes,
    unnest(ARRAY[ST_Centroid(before.geom), ST_PointOnSurface(before.geom)],
           ARRAY[ST_Centroid(shapes.geom), ST_PointOnSurface(shapes.geom)]) labels (was, now)
    WHERE NOT ST_Equals(was, now)";
const DIFFERENCE: &str = "SELECT ST_SymDifference(a.geom, b.geom) FROM before a JOIN shapes b USING (osm_id)";

/// An L of 0.2 degrees, with a hole. Its southern edge has a bay, whose depth is in steps of 0.001 degrees.
fn forest(name: &str, bay: i64) -> String {
    let shell = [(0, 0), (20, 0), (30, bay), (40, 0), (200, 0), (200, 70), (90, 70), (90, 200), (0, 200), (0, 0)];
    Sketch::scaled(0.001, (9.0, 47.0))
        .way(1, "", &shell)
        .rectangle(2, "", (20, 120), (50, 50))
        .line(&format!("r1 Ttype=multipolygon,landuse=forest,name={name} Mw1@outer,w2@inner"))
        .opl()
}

fn import_forest(db: &Db, table: &str) {
    db.import_opl(&forest("Old", 1), &format!("tables: {{shapes: {{geometry: polygon, {table}}}}}"), &UPDATABLE);
}

#[test]
fn a_changed_geometry_expires_the_difference_and_a_changed_value_all() {
    for srid in [3857, 4326, 32632] {
        let db = Db::new();
        import_forest(&db, &format!("srid: {srid}, columns: {{name: name}}"));
        update_shapes(&db, &forest("Old", 60), &[]);
        assert_lists(&db, &[DIFFERENCE, MOVED_LABELS]);
        update_shapes(&db, &forest("New", 60), &[]);
        assert_lists(&db, &[WHOLE, LABELS]);
        update_shapes(&db, &forest("Newer", 1), &[]);
        assert_lists(&db, &[WHOLE, LABELS]);
    }
}

#[test]
fn a_measure_counts_as_changed_from_one_per_cent() {
    let db = Db::new();
    import_forest(
        &db,
        "columns: {
            a: {value: area}, b: {value: area_m2, type: bigint}, c: {value: area, digits: 6, type: text},
            d: {value: area_m2, times: 0.01, type: integer}, e: {sum: [{value: area}, {constant: 5}], type: real},
            f: {case: [{where: {landuse: forest}, then: {value: area}}]}, g: {first: [area, {value: area}]},
            h: {tags: all, type: hstore, add: {size: {value: area}}}, i: {tags: all, add: {size: {value: area}}}}",
    );
    // The area is 23,200 square steps, and each step of the bay takes 10 away.
    update_shapes(&db, &forest("Old", 22), &[]);
    assert_lists(&db, &[DIFFERENCE, MOVED_LABELS]);
    update_shapes(&db, &forest("Old", 47), &[]);
    assert_lists(&db, &[WHOLE, LABELS]);
    // Only the columns of tags hold the name.
    update_shapes(&db, &forest("New", 48), &[]);
    assert_lists(&db, &[WHOLE, LABELS]);
}

#[test]
fn a_tag_that_stands_in_for_a_measure_has_no_tolerance() {
    let db = Db::new();
    import_forest(&db, "columns: {size: {first: [name, {value: area}]}}");
    update(&db, &forest("1000", 1), &[]);
    update_shapes(&db, &forest("1001", 1), &[]);
    assert_lists(&db, &[WHOLE, LABELS]);
}

#[test]
fn a_label_column_expires_where_it_was_and_is() {
    let db = Db::new();
    import_forest(&db, "geom: centroid");
    update_shapes(&db, &forest("Old", 60), &[]);
    assert_lists(&db, &[WHOLE]);
}

#[test]
fn each_part_has_its_own_measure() {
    let db = Db::new();
    let islands = |width: i64| {
        Sketch::scaled(0.001, (9.0, 47.0))
            .way(1, "", &[(0, 0), (10, 0), (15, width - 40), (20, 0), (200, 0), (200, 200), (0, 200), (0, 0)])
            .rectangle(2, "", (300, 0), (width, 50))
            .rectangle(3, "", (400, 0), (50, 50))
            .line("r1 Ttype=multipolygon,place=islet Mw1@outer,w2@outer,w3@outer")
            .opl()
    };
    let style = "tables: {shapes: {geometry: polygon, row_per_part: true, columns: {size: {value: area}}}}";
    db.import_opl(&islands(41), style, &UPDATABLE);
    update_shapes(&db, &islands(45), &[]);
    db.rows("DELETE FROM before WHERE geom IN (SELECT geom FROM shapes)");
    db.rows("DELETE FROM shapes WHERE ST_XMin(geom) > (SELECT max(ST_XMax(geom)) + 1000 FROM before)");
    let large = format!("{DIFFERENCE} WHERE a.size > 1e8 AND b.size > 1e8");
    assert_lists(&db, &[&large, &format!("{WHOLE} WHERE size < 1e8"), LABELS]);
}

#[test]
fn a_line_expires_where_it_moves_turns_round_or_becomes_an_area() {
    let db = Db::new();
    let road = |tags: &str, points: &[(i64, i64)]| Sketch::scaled(0.001, (9.0, 47.0)).way(1, tags, points).opl();
    let mut points = [(0, 0), (10, 1), (20, 0), (200, 0), (200, 200), (0, 0)];
    db.import_opl(&road("highway=path", &points), "tables: {shapes: {geometry: any}}", &UPDATABLE);
    points[1] = (10, 30);
    update_shapes(&db, &road("highway=path", &points), &[]);
    assert_lists(&db, &[DIFFERENCE, "SELECT ST_LineInterpolatePoint(geom, 0.5) FROM either"]);
    points.reverse();
    update_shapes(&db, &road("highway=path", &points), &[]);
    assert_lists(&db, &[WHOLE]);
    update_shapes(&db, &road("highway=path,area=yes", &points), &[]);
    assert_lists(&db, &[WHOLE]);
}

#[test]
fn cuts_that_slide_along_a_line_expire_nothing() {
    let db = Db::new();
    let road = |bend| {
        let points = [(0, 0), (10, bend), (20, 0), (200, 30), (210, 90), (400, 200)];
        Sketch::scaled(0.001, (9.0, 47.0)).way(1, "highway=path", &points).opl()
    };
    db.import_opl(&road(1), "tables: {shapes: {geometry: line, max_length: 5000}}", &UPDATABLE);
    update(&db, &road(30), &[]);
    assert_lists(&db, &["SELECT 'SRID=4326;LINESTRING(9 47, 9.01 47.001, 9.02 47, 9.01 47.03, 9 47)'::geometry"]);
}

#[test]
fn a_member_expires_only_its_own_row() {
    let db = Db::new();
    let route = |bend| {
        Sketch::scaled(0.001, (9.0, 47.0))
            .way(1, "", &[(0, 0), (10, bend), (20, 0)])
            .way(2, "", &[(20, 0), (300, 300)])
            .line("r1 Ttype=route,route=bus Mw1@,w2@")
            .opl()
    };
    db.import_opl(&route(1), "tables: {shapes: {geometry: line, from: [members], where: {route: bus}}}", &UPDATABLE);
    update_shapes(&db, &route(30), &[]);
    assert_lists(&db, &[&format!("{WHOLE} WHERE osm_id = 1")]);
}

#[test]
fn a_thin_hole_that_becomes_too_small_for_a_zoom_expires_there() {
    let db = Db::new();
    // At zoom 13, the hole is 40 tiles long, and its area falls below 16 pixels.
    let lake = |width| {
        Sketch::scaled(1e-7, (9.0, 0.0))
            .rectangle(1, "", (-1_000_000, -1_000_000), (20_000_000, 2_000_000))
            .way(2, "", &[(0, 0), (17_000_000, 0), (17_010_000, width), (17_020_000, 0), (9_000_000, -1), (0, 0)])
            .line("r1 Ttype=multipolygon,natural=water Mw1@outer,w2@inner")
            .opl()
    };
    db.import_opl(&lake(1000), "default", &UPDATABLE);
    let holes = "SELECT ST_NumInteriorRings(osmgres_geom) FROM osmgres_tiles_water WHERE osmgres_max_zoom = 13";
    assert_eq!(db.value(holes), "1");
    let hole =
        format!("({})", holes.replace("ST_NumInteriorRings(osmgres_geom)", "ST_InteriorRingN(osmgres_geom, 1) geom"));
    let along_hole = tiles_under(&db, &hole, 13, 0.0);
    update(&db, &lake(10), &[]);
    assert_eq!(db.value(holes), "0");
    assert!(along_hole.len() > 30 && expired(&db).is_superset(&along_hole));
}

#[test]
fn past_the_limit_an_area_expires_its_outline_and_is_logged_once() {
    let db = Db::new();
    let table = "{geometry: polygon, columns: {name: name}, tiles: {min_zoom: 0}}";
    db.import_opl(&forest("A", 1), &format!("tables: {{shapes: {table}, twin: {table}}}"), &UPDATABLE);
    assert!(!update_shapes(&db, &forest("B", 1), &[]).stderr.contains("--expire-limit"));
    assert_lists(&db, &[WHOLE, LABELS]);

    let log = update_shapes(&db, &forest("C", 1), &["--expire-limit", "100"]).stderr;
    assert_lists(&db, &[OUTLINE, LABELS]);
    let notes: Vec<_> = log.lines().filter(|line| line.contains("--expire-limit 100")).collect();
    assert!(notes.len() == 1 && notes[0].contains("relation 1") && notes[0].contains("\"shapes\""), "{log}");
}

#[test]
fn an_area_of_billions_of_tiles_is_counted_and_not_listed() {
    let db = Db::new();
    let continent = |tags| Sketch::new().rectangle(1, tags, (0, 0), (40, 40)).opl();
    db.import_opl(&continent("natural=wood"), "default", &UPDATABLE);
    let change = db.osm("change.osc", &continent("natural=sand"));
    let run = db.osmgres(&["update", &change, "--expire-zoom", "19", "--expire-output", "tiles", "--json"]);
    assert!(run.stderr.contains("way 1") && run.stderr.contains("--expire-limit 1000000"), "{}", run.stderr);
    assert!((200_000..500_000).contains(&run.json()["expired_tiles"].as_u64().unwrap()));
}

#[test]
fn a_node_of_a_county_expires_few_tiles_with_the_flags_of_osm2pgsql() {
    let db = Db::new();
    let county = |north| {
        let points = [(0, 0), (30_000, north), (60_000, 0), (60_000, 40_000), (0, 40_000), (0, 0)];
        let relation = "r7 Ttype=boundary,boundary=administrative,admin_level=6 Mw1@outer";
        Sketch::scaled(1e-5, (10.0, 50.0)).way(1, "", &points).line(relation).opl()
    };
    let flags = ["osm2pgsql", "--slim", "-G", "--hstore"];
    db.osmgres(&[&flags[..], &[&db.osm("a.osm.pbf", &county(0))]].concat()).succeeds();
    db.osmgres(&[&flags[..], &["-a", "-e13-18", "-o", "tiles", &db.osm("a.osc", &county(1))]].concat()).succeeds();
    let edge = "SELECT ST_Transform('SRID=4326;LINESTRING(10 50, 10.6 50)'::geometry, 3857) AS geom";
    assert!(expired(&db).is_superset(&tiles_under(&db, edge, 18, 0.0)));
    assert!(expired(&db).len() < 2000, "{}", expired(&db).len());
}

#[test]
fn the_size_of_a_box_means_what_it_does_to_osm2pgsql() {
    let db = Db::new();
    let original = Db::new();
    // At 60° north, 0.176 degrees are 19.6 km on the map and half of that on the ground.
    for (size, flag, is_filled) in [
        ((176, 50), None, true),
        ((183, 50), None, false),
        ((100, 92), None, false),
        ((183, 50), Some("--expire-bbox-size=21000"), true),
        ((100, 50), Some("--expire-bbox-size=0"), false),
    ] {
        let area = |tags| Sketch::scaled(0.001, (10.0, 60.0)).rectangle(1, tags, (0, 0), size).opl();
        let import = ["--slim", &db.osm("a.osm.pbf", &area("landuse=forest"))];
        let change = db.osm("a.osc", &area("landuse=meadow"));
        let list = db.write("tiles", "");
        let append: Vec<_> = ["--slim", "-a", "-e15", "-o", &list, &change].into_iter().chain(flag).collect();
        let inside = "SELECT ST_Buffer(way, -2000) AS geom FROM planet_osm_polygon";

        db.osmgres(&[&["osm2pgsql"], &import[..]].concat()).succeeds();
        let log = db.osmgres(&[&["osm2pgsql"], &append[..]].concat()).succeeds().stderr;
        assert_eq!(expired(&db).is_superset(&tiles_under(&db, inside, 15, 0.0)), is_filled, "{size:?} {flag:?}");
        assert_eq!(log.contains("--expire-bbox-size"), !is_filled, "{log}");

        db.write("tiles", "");
        tool("osm2pgsql", &[&["-d", &original.name], &import[..]].concat());
        tool("osm2pgsql", &[&["-d", &original.name], &append[..]].concat());
        assert_eq!(expired(&db).is_superset(&tiles_under(&db, inside, 15, 0.0)), is_filled, "{size:?} {flag:?}");
    }
}
