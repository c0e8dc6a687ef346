//! Each region follows its own server. Regions overlap, and their servers lag each other.

use itertools::Itertools;

use super::region::{Region, positions};
use crate::replication::{serve_folder, time};
use crate::support::{Daemon, Db, EVERYTHING};
use crate::updates::UPDATABLE;

/// Nodes from words like `5:2`, which is node 5 in its second version, and `5:-`, which deletes it.
fn nodes(words: &str) -> String {
    let node = |word: &str| match word.split_once(':').unwrap() {
        (id, "-") => format!("n{id} v99 dD\n"),
        (id, version) => format!("n{id} v{version} Tv={version} x1 y1\n"),
    };
    words.split_whitespace().map(node).collect()
}

/// The same words, from the table.
fn rows(db: &Db) -> String {
    db.rows("SELECT osm_id || ':' || (tags->>'v') FROM points ORDER BY osm_id").join(" ")
}

fn sequences(db: &Db) -> String {
    positions(db).iter().map(|(name, sequence)| format!("{name} {sequence}")).join(", ")
}

fn west_and_east(db: &Db) -> [Region<'_>; 2] {
    let server = serve_folder(db);
    let regions = ["west", "east"].map(|name| Region::new(db, &server, name));
    regions.iter().for_each(|region| drop(region.publish(1, "")));
    regions
}

#[track_caller]
fn import(db: &Db, files: &[&str]) {
    db.import(&[files, &["-S", &db.write("style.yaml", EVERYTHING)], &UPDATABLE].concat());
}

#[test]
fn an_object_stays_while_any_region_has_it_and_never_gets_older() {
    let db = Db::new();
    for is_added in [false, true] {
        let [west, east] = west_and_east(&db);
        let files = [&*west.file(1, &nodes("1:1 5:1 6:1 7:1")), &east.file(1, &nodes("2:1 5:1 6:1 7:1"))];
        import(&db, &files[..if is_added { 1 } else { 2 }]);
        if is_added {
            db.osmgres(&["add", files[1]]).succeeds();
        }
        west.publish(2, &nodes("5:2 6:- 2:1"));
        west.publish(3, &nodes("5:3 7:2 1:- 8:4"));
        assert!(db.osmgres(&["update", "--json"]).json()["sequence"].is_null());
        assert_eq!((rows(&db), sequences(&db)), ("2:1 5:3 6:1 7:2 8:4".into(), "west 3, east 1".into()));

        let status = db.osmgres(&["status", "--json"]).json();
        assert_eq!(status["timestamp"], time(1), "the import is as current as its oldest region");
        let lag = |region: usize| status["regions"][region]["lag_seconds"].as_u64().unwrap();
        assert_eq!(lag(1).abs_diff(lag(0) + 2 * 86_400) / 2, 0);
        let text = db.osmgres(&["status"]).succeeds().stdout;
        assert!(text.lines().any(|line| line.contains(&east.url) && line.contains(&time(1))), "{text}");

        west.publish(4, &nodes("7:- 8:-"));
        east.publish(2, &nodes("5:2 2:- 8:3"));
        db.osmgres(&["update", "--region", "east"]).succeeds();
        assert_eq!((rows(&db), sequences(&db)), ("2:1 5:3 6:1 7:2 8:4".into(), "west 3, east 2".into()));
        east.publish(3, &nodes("6:-"));
        db.osmgres(&["update"]).succeeds();
        assert_eq!(rows(&db), "2:1 5:3 7:2 8:4");
        east.publish(4, &nodes("7:- 8:-"));
        db.osmgres(&["update"]).succeeds();
        assert_eq!(rows(&db), "2:1 5:3");
    }
}

#[test]
fn a_server_is_for_the_regions_that_follow_it_or_that_are_named() {
    let db = Db::new();
    let [west, east] = west_and_east(&db);
    import(&db, &[&west.bare_file(1, &nodes("1:1")), &east.bare_file(1, &nodes("2:1"))]);
    db.osmgres(&["update"]).fails(1, "--server");
    db.osmgres(&["update", "--region", "north"]).fails(1, "It has: west, east");
    for day in 2..=3 {
        west.publish(day, &nodes(&format!("1{day}:1")));
        east.publish(day, &nodes(&format!("2{day}:1")));
    }
    let shared = db.osmgres(&["update", "--server", &west.url]).succeeds();
    assert!(shared.stderr.contains("for all of the regions west, east"), "{}", shared.stderr);
    db.osmgres(&["update", "--server", &east.url]).fails(1, "--region");
    // The time that it had from the other's server does not count.
    db.osmgres(&["update", "--server", &east.url, "--region", "east"]).succeeds();
    assert_eq!(rows(&db), "1:1 2:1 12:1 13:1 22:1 23:1");

    let north = Region::new(&db, &serve_folder(&db), "north");
    north.publish(3, "");
    db.osmgres(&["add", &north.bare_file(4, &nodes("3:1"))]).succeeds();
    east.publish(4, &nodes("2:-"));
    let without_server = db.osmgres(&["update"]).succeeds();
    assert!(without_server.stderr.contains("--region north --server"), "{}", without_server.stderr);
    db.osmgres(&["update", "--server", &north.url, "--region", "north"]).succeeds();
    north.publish(4, "");
    north.publish(5, &nodes("3:2"));
    db.osmgres(&["update"]).succeeds();
    assert_eq!((rows(&db), sequences(&db)), ("1:1 3:2 12:1 13:1 22:1 23:1".into(), "west 3, east 4, north 5".into()));
}

#[test]
fn change_files_are_for_one_region_or_for_all() {
    let db = Db::new();
    let [west, east] = west_and_east(&db);
    import(&db, &[&west.file(1, &nodes("5:1 6:1 7:3")), &east.file(1, &nodes("5:1 6:1"))]);
    db.osmgres(&["update", &db.osm("west.osc", &nodes("5:-")), "--region", "west"]).succeeds();
    let for_all = db.osmgres(&["update", &db.osm("all.osc", &nodes("6:- 7:2"))]).succeeds();
    assert!(for_all.stderr.contains("deleted from all: 1") && for_all.stderr.contains("newer versions: 1"));
    assert_eq!(rows(&db), "5:1 7:3");
}

#[test]
fn without_versions_the_later_region_counts() {
    let db = Db::new();
    let [west, east] = west_and_east(&db);
    let node = |value: &str| format!("n5 Tv={value} x1 y1");
    import(&db, &[&west.file(3, &node("third"))]);
    db.osmgres(&["add", &east.file(1, &node("first"))]).succeeds();
    east.publish(2, &node("second"));
    db.osmgres(&["update", "--region", "east"]).succeeds();
    assert_eq!(rows(&db), "5:third");
    east.publish(3, &node("third"));
    east.publish(4, &node("fourth"));
    db.osmgres(&["update", "--region", "east"]).succeeds();
    assert_eq!(rows(&db), "5:fourth");
}

/// The file brings back an object that the feed has deleted, so the feed goes back to its time.
#[test]
fn an_older_file_of_the_same_region_is_caught_up() {
    let db = Db::new();
    let [west, _] = west_and_east(&db);
    import(&db, &[&west.file(1, &nodes("1:1 2:1"))]);
    west.publish(2, &nodes("1:- 2:2"));
    db.osmgres(&["update"]).succeeds();
    db.osmgres(&["add", &west.file(1, &nodes("1:1 2:1 3:1"))]).succeeds();
    assert_eq!(rows(&db), "1:1 2:2 3:1");
    db.osmgres(&["update"]).succeeds();
    assert_eq!((rows(&db), sequences(&db)), ("2:2 3:1".into(), "west 2".into()));
}

#[test]
fn a_follower_takes_up_a_new_region_and_a_broken_server_holds_up_no_other() {
    let db = Db::new();
    let [west, east] = west_and_east(&db);
    import(&db, &[&west.file(1, &nodes("1:1"))]);
    west.publish(2, &nodes("1:2"));
    let mut follower = Daemon::start(db.command(&["update", "--follow"]), &db);
    follower.wait_until(|| rows(&db) == "1:2");
    east.publish(2, &nodes("2:2"));
    db.osmgres(&["add", &east.file(1, &nodes("2:1"))]).succeeds();
    west.publish(3, &nodes("1:3"));
    follower.wait_until(|| rows(&db) == "1:3 2:2");
    assert!(follower.terminate().succeeds().stderr.contains("east: At sequence 2"));

    std::fs::remove_dir_all(db.path("server/west")).unwrap();
    for (day, command) in [(3, &["update"][..]), (4, &["update", "--follow"])] {
        east.publish(day, &nodes(&format!("2:{day}")));
        db.osmgres(command).fails(1, "cannot update west");
        assert_eq!(rows(&db), format!("1:3 2:{day}"));
    }
}

#[test]
fn files_of_one_name_in_two_folders_are_two_regions() {
    let db = Db::new();
    import(&db, &[&db.osm("at/osm.data.osm.pbf", &nodes("5:1")), &db.osm("de/osm.data.osm.pbf", &nodes("5:1"))]);
    db.osmgres(&["update", &db.osm("at.osc", &nodes("5:-")), "--region", "osm.data"]).succeeds();
    assert_eq!((rows(&db), sequences(&db)), ("5:1".into(), "osm.data 0, osm.data-2 0".into()));
}
