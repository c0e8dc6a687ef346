//! After more files are added, the tables equal a fresh import of all files together.

use std::time::Instant;

use fastrand::Rng;
use serde_json::{Value, json};

use super::restyle::{SCRIPT, assert_like_fresh_import};
use crate::replication::{import_base, places, publish, serve_folder};
use crate::support::kill::Killer;
use crate::support::{Daemon, Db, EVERYTHING, TOWN, real_data, run, suburb, tool};
use crate::updates::{DEMANDING, UPDATABLE, World};

/// It has one of the lake's two shores, and a road with only one of its nodes.
const WEST: &str = "
    n1 v1 x0 y0
    n2 v1 x0 y2
    n3 v1 x-1 y1
    n5 v1 x0 y5
    n7 v2 Tname=new x0 y7
    n8 v1 Tname=old x0 y8
    w1 v1 Nn1,n3,n2
    w3 v1 Thighway=path Nn5,n6
    r1 v1 Ttype=multipolygon,natural=water Mw1@outer,w2@outer";
const EAST: &str = "
    n1 v1 x0 y0
    n2 v1 x0 y2
    n4 v1 x1 y1
    n6 v1 x1 y5
    n7 v1 Tname=old x0 y7
    n8 v2 Tname=new x0 y8
    w2 v1 Nn2,n4,n1";

#[track_caller]
fn import(db: &Db, file: &str, style: &str) {
    db.import(&[&[file, "-S", style], &UPDATABLE[..]].concat());
}

#[track_caller]
fn add(db: &Db, arguments: &[&str]) -> Value {
    db.osmgres(&[&["add", "--json"], arguments].concat()).json()
}

#[test]
fn two_regions_become_one_in_either_order() {
    let db = Db::new();
    let style = db.write("style.yaml", EVERYTHING);
    let (west, east) = (db.osm("west.osm.pbf", WEST), db.osm("east.osm", EAST));
    for (first, second) in [(&west, &east), (&east, &west)] {
        import(&db, first, &style);
        db.assert_none("SELECT osm_id FROM areas UNION ALL SELECT osm_id FROM lines");
        let summary = add(&db, &[second]);
        assert_eq!(summary["nodes"], json!({"added": 2, "replaced": 1, "kept": 3}));
        assert_eq!(summary["tables"]["points"], json!({"deleted": 1, "inserted": 1}));

        let again = db.osmgres(&["add", second]).succeeds().stdout;
        assert!(again.contains("Added 0 nodes, 0 ways and 0 relations") && !again.contains("inserted"), "{again}");
        assert_eq!(db.rows("SELECT osm_id, tags->>'name' FROM points ORDER BY 1"), ["7|new", "8|new"]);
        assert_eq!(db.rows("SELECT osm_id, ST_Area(geom) FROM areas"), ["1|2"]);
        assert_eq!(db.rows("SELECT osm_id, ST_Length(geom) FROM lines"), ["3|1"]);
        assert_eq!(db.problems(), [""; 0]);
        let status = db.osmgres(&["status", "--json"]).json();
        assert_eq!((&status["inputs"], &status["tables"]["areas"]), (&json!([first, second]), &json!(1)));
    }
}

/// Each file has some of the objects of some time. The update at the end finds ways and parents by the new lists.
#[test]
fn random_regions_of_random_times() {
    for (seed, (name, style)) in [("style.yaml", DEMANDING), ("style.lua", SCRIPT)].into_iter().enumerate() {
        let seed = seed as u64 + std::env::var("SEED").map_or(0, |seed| seed.parse().unwrap());
        let db = Db::new();
        let style = db.write(name, style);
        let mut rng = Rng::with_seed(seed);
        let mut world = World::new(seed);
        let mut files = Vec::new();
        for number in 0..5 {
            (0..8).for_each(|_| drop(world.step()));
            let part: Vec<String> = world.opl().lines().filter(|_| rng.f64() < 0.4).map(str::to_owned).collect();
            files.push(db.osm(&format!("{number}.osm.pbf"), &part.join("\n")));
        }
        rng.shuffle(&mut files);
        let mut files: Vec<&str> = files.iter().map(String::as_str).collect();
        import(&db, files[0], &style);
        for added in [1..2, 2..4, 4..5] {
            add(&db, &files[added.clone()]);
            assert_like_fresh_import(&db, &[&files[..added.end], &["-S", &style]].concat());
        }

        let moved = |id: i64| format!("n{id} v99 x0.00{}1 y0.00{}2\n", id % 6, id / 6);
        let moves = db.write("moves.opl", (1..=36).step_by(3).map(moved).collect::<String>());
        db.osmgres(&["update", &moves]).succeeds();
        files.extend([&*moves, "-S", &style]);
        assert_like_fresh_import(&db, &files);
    }
}

#[test]
fn a_large_region_rebuilds_the_tables_unless_that_loses_something() {
    let db = Db::new();
    let style = db.write("style.yaml", EVERYTHING);
    let script = db.write("style.lua", SCRIPT);
    let town = db.osm("town.osm.pbf", "n1 v1 Tname=a x5 y50");
    let large = db.osm("large.osm.pbf", &suburb(5000, "b"));
    for style in [&script, &style] {
        db.rows("DROP TABLE IF EXISTS nodes, roads");
        import(&db, &town, style);
        let added = db.osmgres(&["add", &large, "--json"]);
        assert!(added.stderr.contains("Rebuilding all tables"), "{}", added.stderr);
        assert_eq!(added.json()["method"], "rebuild");
        assert_like_fresh_import(&db, &[&town, &large, "-S", style]);
        db.rows("DROP SCHEMA fresh CASCADE");
    }
    db.osmgres(&["update", &db.write("change.opl", "n1000 v2 x4.9 y50")]).succeeds();
    assert_eq!(db.rows("SELECT osm_id FROM areas WHERE ST_XMin(geom) = 4.9"), ["1"]);

    import(&db, &town, &style);
    db.rows("ALTER TABLE points ADD note text; UPDATE points SET note = 'mine'");
    let added = db.osmgres(&["add", &large, "--memory", "1MB"]).succeeds();
    assert!(added.stderr.contains("the table points has a column"), "{}", added.stderr);
    assert_eq!(db.value("SELECT note FROM points"), "mine");
    db.rows("ALTER TABLE points DROP note");
    db.import(&[&town, &large, "-S", &style, "--schema", "fresh"]);
    db.assert_same_rows("public", "fresh");
}

#[test]
fn a_kill_leaves_all_or_nothing_of_the_region() {
    let db = Db::new();
    let style = db.write("style.yaml", EVERYTHING);
    let town = db.osm("town.osm.pbf", "n1 v1 Tname=a x5 y50");
    for (houses, method) in [(3000, "in_place"), (5000, "rebuild")] {
        let region = db.osm("region.osm.pbf", &suburb(houses, "b"));
        let counts = || db.value("SELECT (SELECT count(*) FROM areas), (SELECT count(*) FROM lines)");
        let whole = format!("{houses}|{houses}");
        import(&db, &town, &style);
        let start = Instant::now();
        assert_eq!(add(&db, &[&region])["method"], method);
        let mut killer = Killer { whole_run: start.elapsed() };
        for share in [0.3, 0.6, 0.9] {
            killer.kill_at(share, || {
                if counts() == whole {
                    import(&db, &town, &style);
                }
                db.command(&["add", &region])
            });
            db.osmgres(&["update", &db.write("change.opl", format!("n1 v2 Tname={share} x5 y50"))]).succeeds();
            assert_eq!(db.value("SELECT tags->>'name' FROM points"), share.to_string());
            assert!([&*whole, "0|0"].contains(&&*counts()), "{}", counts());
        }
        add(&db, &[&region]);
        assert_eq!(counts(), whole);
        assert_eq!(std::fs::read_dir(db.path("state")).unwrap().count(), 1, "work files are left");
    }
}

#[test]
fn a_follower_pauses_and_goes_on() {
    let db = Db::new();
    publish(&db, 7);
    let url = serve_folder(&db);
    import_base(&db, &[("base_url", &url), ("sequence_number", "1006")]);
    let mut follower = Daemon::start(db.command(&["update", "--follow"]), &db);
    follower.wait_until(|| places(&db) == "7");
    add(&db, &[&db.osm("region.osm.pbf", "n50 v1 Tplace=town x2 y2")]);
    publish(&db, 8);
    follower.wait_until(|| places(&db) == "7 8 50");
    assert!(follower.terminate().succeeds().stderr.contains("Pausing"));
}

#[test]
fn any_input_is_taken_and_a_bad_one_changes_nothing() {
    let db = Db::new();
    let style = "tables: {points: {geometry: point, columns: {day: {tag: day, cast: date}}}}";
    let ids = || db.rows("SELECT osm_id FROM points ORDER BY 1").join(" ");
    let second = db.osm("server/second.osm.bz2", "n2 Tday=never x1 y1");
    db.import_opl("n1 Ta=b x1 y1", style, &[]);
    db.osmgres(&["add", &second]).fails(1, "without --updatable");
    db.import_opl("n1 Ta=b x1 y1", style, &[&["--bbox", "0,0,9,9"], &UPDATABLE[..]].concat());

    let summary = add(&db, &[&format!("{}/second.osm.bz2", serve_folder(&db))]);
    assert_eq!(summary["misfits"][0]["examples"][0]["value"], "never");
    let unsorted = db.write("unsorted.opl", "n4 Ta=b x4 y4\nn3 Ta=b x3 y3\n");
    tool("osmium", &["cat", &unsorted, "-o", &db.path("unsorted.osm.pbf")]);
    let mut piped = db.command(&["add", "-", "--expire-zoom", "5", "--expire-output", "expired"]);
    run(piped.stdin(std::fs::File::open(db.path("unsorted.osm.pbf")).unwrap())).succeeds();
    assert_eq!(std::fs::read_to_string(db.path("expired")).unwrap(), "5/16/15\n");
    let outside = db.osmgres(&["add", &db.write("outside.opl", "n5 Ta=b x50 y50")]).succeeds();
    assert!(outside.stderr.contains("--bbox or --clip"), "{}", outside.stderr);
    assert_eq!(ids(), "1 2 3 4");

    let good = db.write("good.opl", "n6 Ta=b x6 y6");
    db.osmgres(&["add", &good, &db.write("inline.opl", "w1 Nn1x1y1,n2x2y2")])
        .fails(1, "way 1 has its locations inline");
    db.osmgres(&["add", &good, &db.osm("change.osc", "n7 x1 y1")]).fails(1, "it is a change file");
    db.osmgres(&["add", &good, &second, "--server", "http://127.0.0.1:1"]).fails(2, "one at a time");
    db.osmgres(&["add", &good, "--state-dir", "elsewhere"]).fails(1, "is missing");
    db.rows("ALTER TABLE points ADD CONSTRAINT low CHECK (osm_id < 6)");
    db.osmgres(&["add", &good]).fails(1, "nothing was changed");
    assert_eq!(ids(), "1 2 3 4");
    assert_eq!(db.osmgres(&["status", "--json"]).json()["inputs"].as_array().unwrap().len(), 4);
}

#[test]
fn append_adds_data_files_and_still_applies_change_files() {
    let db = Db::new();
    let cafe =
        |name: &str, id: u32, version: u32| db.osm(name, &format!("n{id} v{version} Tamenity=cafe,name={name} x1 y1"));
    let names = || db.rows("SELECT name FROM planet_osm_point WHERE osm_id > 9000 ORDER BY osm_id").join(" ");
    db.osmgres(&["osm2pgsql", "--slim", TOWN]).succeeds();
    db.osmgres(&["osm2pgsql", "-a", &cafe("a.osm.pbf", 9001, 5), &cafe("b.osm.gz", 9002, 5)]).succeeds();
    for (name, id) in [("c.osm.pbf", 9003), ("d.osc.gz", 9004)] {
        let file = std::fs::File::open(cafe(name, id, 5)).unwrap();
        run(db.command(&["osm2pgsql", "-a", "-"]).stdin(file)).succeeds();
    }
    assert_eq!(names(), "a.osm.pbf b.osm.gz c.osm.pbf d.osc.gz");

    let (data, changes) = (cafe("e.osm", 9001, 1), db.write("f.opl", "n9002 v6 dD"));
    db.osmgres(&["osm2pgsql", "-a", &data, &changes]).fails(2, "separate runs");
    db.osmgres(&["osm2pgsql", "-a", "-k", &data]).fails(2, "other tables");
    db.osmgres(&["osm2pgsql", "-a", &data]).succeeds();
    db.osmgres(&["osm2pgsql", "-a", &changes]).succeeds();
    assert_eq!(names(), "a.osm.pbf c.osm.pbf d.osc.gz");
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn a_real_extract_in_two_parts() {
    let db = Db::new();
    let whole = format!("{}/extracts/liechtenstein-2013.osm.pbf", real_data());
    let [south, north] =
        [("south.osm.pbf", "9,46,10,47.2"), ("north.osm.pbf", "9,47.2,10,48")].map(|(name, bounds)| {
            tool("osmium", &["extract", "-b", bounds, &whole, "-o", &db.path(name)]);
            db.path(name)
        });
    import(&db, &south, "default");
    let summary = add(&db, &[&north]);
    assert!(summary["method"] == "in_place" && summary["relations"]["kept"].as_u64() > Some(0), "{summary}");
    assert_like_fresh_import(&db, &[&south, &north]);
}
