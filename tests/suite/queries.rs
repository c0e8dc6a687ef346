//! `within_box`, `within_circle` and `within_polygon`, against queries that look at every row.

use std::fmt::Write;

use crate::support::{Db, TOWN, examples, real_data};

/// Longitude and latitude of the middle of each cloud of objects.
const PLACES: [(f64, f64); 6] = [(9.5, 47.1), (15.6, 78.2), (180.0, -16.8), (180.0, 71.2), (0.0, 0.0), (40.0, 89.7)];

fn wrapped(lon: f64) -> f64 {
    (lon + 540.0) % 360.0 - 180.0
}

/// Points, and small areas and lines, within about 30 km of each place.
fn clouds(db: &Db, srid: u32) {
    let (mut rng, mut opl) = (fastrand::Rng::with_seed(8), String::new());
    for (id, (lon, lat)) in (1..).step_by(3).zip(PLACES.into_iter().cycle()).take(3000) {
        let lat = lat + (rng.f64() - 0.5) * 0.54;
        let lon = wrapped(lon + (rng.f64() - 0.5) * (0.54 / lat.to_radians().cos()).min(360.0)).min(179.99);
        let [tags, nodes] = [["Ta=b", ""], ["", "Thighway=path"], ["", "Tbuilding=yes"]][rng.usize(..3)];
        writeln!(opl, "n{id} {tags} x{lon:.7} y{lat:.7}").unwrap();
        writeln!(opl, "n{} x{:.7} y{lat:.7}\nn{} x{lon:.7} y{:.7}", id + 1, lon + 0.002, id + 2, lat + 0.002).unwrap();
        writeln!(opl, "w{id} {nodes} Nn{id},n{},n{},n{id}", id + 1, id + 2).unwrap();
    }
    db.import_opl(&opl, &format!("{{srid: {srid}, tables: {{things: {{geometry: any}}}}}}"), &[]);
}

#[track_caller]
fn assert_finds(db: &Db, helper: &str, brute_force: &str) {
    let ids = |condition: &str| db.rows(&format!("SELECT osm_id FROM things WHERE {condition} ORDER BY 1"));
    let expected = ids(brute_force);
    assert!(!expected.is_empty(), "{brute_force} tests nothing");
    assert_eq!(ids(helper), expected, "{helper}");
}

#[track_caller]
fn assert_uses_index(db: &Db, query: &str) {
    let plan = db.rows(&format!("EXPLAIN {query}")).join("\n");
    assert!(plan.contains("Index Scan on things_geom_idx"), "{plan}");
}

const GEOGRAPHY: &str = "ST_Transform(geom, 4326)::geography";

#[test]
fn circles_and_boxes_equal_geography_and_use_the_index() {
    for srid in [3857, 4326] {
        let db = Db::new();
        clouds(&db, srid);
        for (lon, lat) in PLACES {
            for (lon, metres) in
                [(lon, 5000), (wrapped(lon + 0.05), 20_000), (wrapped(lon - 0.1), 40_000), (lon, 3_000_000)]
            {
                let helper = format!("within_circle(geom, {lat}, {lon}, {metres})");
                assert_finds(&db, &helper, &format!("ST_Distance({GEOGRAPHY}, 'POINT({lon} {lat})') <= {metres}"));
            }
            let reach = 0.1 / lat.to_radians().cos();
            let (north, west, south, east) = (lat + 0.1, lon - reach, lat - 0.05, lon + reach);
            let helper = format!("within_box(geom, {north}, {}, {south}, {})", wrapped(west), wrapped(east));
            // Short edges follow the parallels, and a geography wraps round by itself.
            let outline = format!("ST_Segmentize(ST_MakeEnvelope({west}, {south}, {east}, {north}), {reach} / 40)");
            assert_finds(&db, &helper, &format!("ST_DWithin({GEOGRAPHY}, {outline}::geography, 0)"));
            if (srid, lon, lat) == (4326, 0.0, 0.0) {
                continue; // The metres round the origin of 3857 are the numbers of the whole globe in degrees.
            }
            assert_uses_index(&db, &format!("SELECT * FROM things WHERE {helper}"));
            assert_uses_index(&db, &format!("SELECT * FROM things WHERE within_circle(geom, {lat}, {lon}, 5000)"));
        }
        assert_finds(&db, "within_box(geom, 90, -180, -90, 180)", "true");
    }
}

#[test]
fn a_polygon_may_be_in_any_projection_or_come_from_a_join() {
    let db = Db::new();
    clouds(&db, 3857);
    let triangle = "ST_Segmentize('SRID=4326;POLYGON((9.4 47, 9.7 47.1, 9.5 47.3, 9.4 47))'::geometry, 0.001)";
    let brute_force = format!("ST_DWithin({GEOGRAPHY}, {triangle}::geography, 0)");
    for polygon in ["ST_SetSRID(@, 0)", "@", "ST_Transform(@, 3857)", "ST_Transform(@, 2056)"] {
        let helper = format!("within_polygon(geom, {})", polygon.replace('@', triangle));
        assert_finds(&db, &helper, &brute_force);
        assert_uses_index(&db, &format!("SELECT * FROM things WHERE {helper}"));
    }
    db.rows(&format!("CREATE TABLE zones AS SELECT {triangle} AS zone, 47.1 AS lat; ANALYZE zones"));
    assert_uses_index(&db, "SELECT * FROM zones JOIN things ON within_polygon(geom, zone)");
    assert_uses_index(&db, "SELECT * FROM zones JOIN things ON within_circle(geom, lat, 9.5, 100)");
}

#[test]
fn a_table_in_another_projection_is_searched_too() {
    let db = Db::new();
    let opl = "n1 Ta=b x9.5 y47.1\nn2 Ta=b x9.6 y47.1\nn3 Ta=b x9.5 y47.2";
    for srid in [32632, 3857] {
        db.import_opl(opl, &format!("{{srid: {srid}, tables: {{things: {{geometry: point}}}}}}"), &[]);
        db.import_opl(opl, "tables: {later: {geometry: point}}", &[]);
        assert_finds(&db, "within_circle(geom, 47.1, 9.51, 1000)", "osm_id = 1");
        assert_finds(&db, "within_box(geom, 47.1, 9.5, 47.1, 9.6)", "osm_id < 3");
        assert_finds(&db, "within_box(geom, 80, -170, -80, 170)", "true");
        db.assert_none("SELECT FROM things WHERE within_circle(geom, 0, 99, 1000)");
    }
}

#[test]
fn swapped_arguments_are_an_error_and_a_function_of_the_user_stays() {
    let db = Db::new();
    db.rows("CREATE FUNCTION within_polygon(geometry, geometry) RETURNS text RETURN 'mine'");
    assert!(db.osmgres(&["import", TOWN]).succeeds().stderr.contains("within_polygon is someone else's"));
    assert_eq!(db.value("SELECT within_polygon(NULL, NULL)"), "mine");
    for (call, hint) in
        [("within_box(geom, 47, 9, 48, 10)", "north, west"), ("within_circle(geom, 139, 35, 9)", "latitude and")]
    {
        let error = db.client.borrow_mut().simple_query(&format!("SELECT {call} FROM roads")).unwrap_err();
        assert!(error.as_db_error().unwrap().hint().unwrap().contains(hint));
    }
}

fn queries_in_the_docs() -> Vec<&'static str> {
    let queries = examples(include_str!("../../docs/queries.md"), "sql");
    assert_eq!(queries.len(), 10);
    queries
}

#[test]
fn the_server_accepts_the_queries_in_the_docs() {
    let db = Db::new();
    db.import(&[TOWN]);
    for query in queries_in_the_docs() {
        db.rows(query);
    }
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn the_queries_in_the_docs_give_rows() {
    let db = Db::new();
    db.import(&[&format!("{}/extracts/liechtenstein-2022.osm.pbf", real_data())]);
    for query in queries_in_the_docs() {
        assert!(!db.rows(query).is_empty(), "{query}");
    }
}
