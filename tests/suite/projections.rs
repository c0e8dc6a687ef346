//! Coordinates agree with the server's own `ST_Transform`, or the projection is refused.

use crate::support::{Db, Run, run, tool};

const REFUSAL: &str = "from the server's ST_Transform";

/// Tagged nodes in a row, with ids from `first`.
fn nodes(first: u32, count: u32, lon: f64, lat: f64) -> String {
    (0..count).map(|n| format!("n{} Ta=b x{:.4} y{lat}\n", first + n, lon + f64::from(n) * 1e-4)).collect()
}

fn import(db: &Db, file: &str, srid: u32, flags: &[&str]) -> Run {
    let style = db.write("style.yaml", format!("{{srid: {srid}, tables: {{t: {{geometry: any}}}}}}"));
    db.osmgres(&[&["import", file, "-S", &style], flags].concat())
}

/// Makes the server's definition of an SRID one of our choice.
fn redefine(db: &Db, srid: u32, definition: &str) {
    db.rows(&format!(
        "UPDATE spatial_ref_sys SET auth_name = NULL, auth_srid = NULL, srtext = NULL, proj4text = '{definition}'
         WHERE srid = {srid}"
    ));
}

#[test]
fn a_code_is_within_ten_metres_of_the_server_or_is_refused() {
    let db = Db::new();
    let good = [(32632, 9.5, 47.1), (27700, -0.1, 51.5), (2056, 8.5, 47.4), (2154, 2.3, 48.8)];
    let doubtful = [
        (5513, 14.4, 50.1),
        (5175, 129.1, 36.5),
        (3844, 26.1, 44.4),
        (2065, 14.4, 50.1),
        (5520, 7.0, 51.0),
        (24047, 100.5, 13.7),
        (3168, 101.7, 3.1),
        (2438, 123.0, 41.8),
        (2415, 117.0, 39.0),
        (2737, 39.0, -15.0),
    ];
    for case @ (srid, lon, lat) in good.into_iter().chain(doubtful) {
        let run = import(&db, &db.osm("a.osm.pbf", &nodes(1, 1, lon, lat)), srid, &[]);
        if run.code == Some(0) {
            db.assert_none(&format!(
                "SELECT {srid} FROM t WHERE geom <-> ST_Transform(ST_Point({lon}, {lat}, 4326), {srid}) > 10"
            ));
        } else {
            assert!(!good.contains(&case), "{}", run.stderr);
            let run = run.fails(1, REFUSAL).fails(1, &format!("EPSG:{srid}")).fails(1, "import in 4326");
            assert!(!run.stderr.contains("nodes:"), "the passes have not begun: {}", run.stderr);
        }
    }
}

#[test]
fn the_ten_metres_are_metres_in_feet_and_in_degrees() {
    let db = Db::new();
    let file = db.osm("a.osm.pbf", &nodes(1, 1, -74.0, 40.7));
    let in_feet = |metres: u32| {
        let cone = "+proj=lcc +lat_1=41.03333333333333 +lat_2=40.66666666666666 +lat_0=40.16666666666666 +lon_0=-74";
        format!("{cone} +x_0={} +ellps=GRS80 +units=us-ft", 300_000 + metres)
    };
    redefine(&db, 2263, &in_feet(8));
    import(&db, &file, 2263, &[]).succeeds();
    redefine(&db, 2263, &in_feet(12));
    import(&db, &file, 2263, &[]).fails(1, "12.0 m apart");

    redefine(&db, 4258, "+proj=longlat +ellps=GRS80 +towgs84=8,0,0");
    import(&db, &file, 4258, &[]).succeeds();
    redefine(&db, 4258, "+proj=longlat +ellps=GRS80 +towgs84=12,0,0");
    import(&db, &file, 4258, &[]).fails(1, REFUSAL);
}

#[test]
fn every_srid_of_a_style_is_checked_and_only_those_in_use() {
    let db = Db::new();
    let file = db.osm("a.osm.pbf", &nodes(1, 5, 14.4, 50.1));
    let with = |style: &str| db.osmgres(&["import", &file, "-S", &db.write("style.yaml", style)]);
    for table in ["srid: 5513", "geom: {srid: 5513}", "columns: {other: {geom: {srid: 5513}}}"] {
        with(&format!("tables: {{a: {{geometry: point, srid: 32633}}, b: {{geometry: point, {table}}}}}"))
            .fails(1, "the table \"b\" is in EPSG:5513");
    }
    db.osmgres(&["osm2pgsql", &file, "-E", "5513"]).fails(1, REFUSAL);
    assert_eq!(db.tables("public"), [""; 0]);
    with("{srid: 5513, tables: {a: {geometry: point, srid: 32633}}}").succeeds();
}

#[test]
fn a_code_that_the_server_lacks_is_refused_before_the_input_is_read() {
    let db = Db::new();
    db.rows("DELETE FROM spatial_ref_sys WHERE srid = 32632");
    import(&db, &db.write("a.osm", "not OpenStreetMap data"), 32632, &[]).fails(1, "spatial_ref_sys lacks");
}

#[test]
fn the_usual_projections_ask_the_server_nothing() {
    let db = Db::new();
    let file = db.osm("a.osm.pbf", &nodes(1, 1, 9.5, 47.1));
    redefine(&db, 3857, "+proj=utm +zone=1 +ellps=GRS80");
    import(&db, &file, 3857, &[]).succeeds();
}

#[test]
fn the_places_are_real_nodes_of_any_input() {
    let db = Db::new();
    // The first node has no real place, and the second is a stray.
    let opl = format!("n1 x0 y0\nn2 x-100 y-40\n{}w1 Ta=b Nn3,n4", nodes(3, 20, 14.4, 50.1));
    let pbf = db.osm("a.osm.pbf", &opl);
    let inline = db.path("inline.osm.pbf");
    tool("osmium", &["add-locations-to-ways", &pbf, "-o", &inline]);
    let only_ways = db.path("ways.osm.pbf");
    tool("osmium", &["cat", "-t", "way", &inline, "-f", "pbf,locations_on_ways=true", "-o", &only_ways]);
    let boxed = db.path("boxed.osm.pbf");
    tool("osmium", &["extract", "--bbox=-180,-80,20,80", "--set-bounds", &pbf, "-o", &boxed]);
    // One node, at 14.4 and 50.1.
    let o5m = b"\xff\xe0\x04o5m2\x10\x0c\x02\x00\x80\x90\xaa\x89\x01\x80\x9d\xe5\xdd\x03\xfe";
    for file in [pbf.clone(), boxed, only_ways, db.osm("a.osm", &opl), db.osm("a.osm.gz", &opl), db.write("a.o5m", o5m)]
    {
        import(&db, &file, 5513, &[]).fails(1, REFUSAL);
        import(&db, &file, 32633, &["--overwrite"]).succeeds();
    }
    let mut piped = db.command(&["osm2pgsql", "-E", "5513", "-"]);
    run(piped.stdin(std::fs::File::open(&pbf).unwrap())).fails(1, REFUSAL);
}

#[test]
fn strays_are_passed_over_and_a_region_chooses_the_places() {
    let db = Db::new();
    // The server shifts to the British datum only around Britain, and osmgres does so everywhere.
    let london = |count| nodes(1000, count, -0.1, 51.5);
    let rome = |count| nodes(1, count, 12.5, 41.9);
    let of = |opl: String, flags: &[&str]| import(&db, &db.osm("a.osm.pbf", &opl), 27700, flags);
    assert!(!of(rome(1) + &london(1), &[]).succeeds().stderr.contains(REFUSAL));
    assert!(of(rome(5) + &london(20), &[]).succeeds().stderr.contains("at 5 of 25 places"));
    of(rome(500) + &london(2), &[]).fails(1, REFUSAL);
    of(rome(500) + &london(2), &["--bbox=-1,51,1,52"]).succeeds();
    of(rome(2) + &london(500), &["--bbox=12,41,13,42"]).fails(1, REFUSAL);
    // With no node seen in the region, its outline stands in.
    of(london(500), &["--bbox=12,41,13,42"]).fails(1, "At longitude 12, latitude 42");
}
