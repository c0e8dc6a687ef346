//! Several imports in one schema.

use serde_json::{Value, json};

use crate::preview::Preview;
use crate::replication::{places, publish, start_follower};
use crate::support::{Db, Run};
use crate::updates::UPDATABLE;

/// A cafe, a stop, and a way that lacks a node.
const PLACES: &str = "n1 v1 x1 y1 Tamenity=cafe,name=A\nn2 v1 x1 y1 Thighway=bus_stop,name=A\nw1 v1 Tname=A Nn1,n9";
pub const CAFES: &str = "cafes: {geometry: any, columns: {name: name}, tiles: {min_zoom: 0}}";
pub const STOPS: &str = "stops: {geometry: point, where: {highway: '*'}, columns: {name: name}, tiles: {min_zoom: 0}}";

/// Imports some places into these tables.
pub fn import(db: &Db, tables: &str, flags: &[&str]) -> Run {
    let style = db.write(&format!("{}.yaml", &tables[..5]), format!("tables: {{{tables}}}"));
    db.osmgres(&[&["import", &db.osm("places.osm.pbf", PLACES), "-S", &style], flags].concat())
}

/// Gives the stop a name, with `update` and these flags.
pub fn rename_stop(db: &Db, name: &str, flags: &[&str]) -> Run {
    let change = db.osm("change.osc", &format!("n2 v2 x1 y1 Thighway=bus_stop,name={name}"));
    db.osmgres(&[&["update", &change], flags].concat())
}

/// The name of the stop in each of the two tables.
fn names(db: &Db) -> String {
    db.value("SELECT cafes.name, stops.name FROM cafes JOIN stops USING (osm_id)")
}

#[test]
fn each_has_its_own_state_problems_and_tiles() {
    let db = Db::new();
    import(&db, CAFES, &UPDATABLE).succeeds();
    let second = import(&db, STOPS, &UPDATABLE).succeeds();
    assert!(second.stderr.contains("a further one, called stops") && second.stderr.contains("\n  cafes: cafes"));
    assert!(second.stdout.contains("osmgres_problems_stops, and its tiles in osmgres_tiles_of_stops"));
    let problems = "SELECT (SELECT count(*) FROM osmgres_problems), (SELECT count(*) FROM osmgres_problems_stops)";
    assert_eq!(db.value(problems), "1|0");
    for (function, layers) in [("osmgres_tiles", "t|f"), ("osmgres_tiles_of_stops", "f|t")] {
        let has = format!(
            "SELECT position('cafes' IN tile) > 0, position('stops' IN tile) > 0 FROM {function}(0, 0, 0) tile"
        );
        assert_eq!(db.value(&has), layers);
    }

    let preview = Preview::start(&db, &["--import", "stops"]);
    let map: Value = serde_json::from_slice(&preview.get("map.json").1).unwrap();
    let problems_layer = map["layers"].as_array().unwrap().iter().find(|layer| layer["is_problems"] == true);
    assert_eq!(problems_layer.unwrap()["name"], "osmgres_problems_stops");
    let tile = String::from_utf8_lossy(&preview.get("tiles/0/0/0").1).into_owned();
    assert!(tile.contains("stops") && !tile.contains("cafes"));

    rename_stop(&db, "B", &["--import", "cafes"]).succeeds();
    assert_eq!(names(&db), "B|A");
    rename_stop(&db, "C", &["--import", "stops"]).succeeds();
    assert_eq!(names(&db), "B|C");

    db.write("stops.yaml", format!("tables: {{{STOPS}, all_lines: {{geometry: line}}}}"));
    db.osmgres(&["restyle", "--import", "stops"]).succeeds();
    assert_eq!(db.value(problems), "1|1");
    db.osmgres(&["rollback", "--import", "all_lines"]).succeeds();
    assert_eq!(db.value(problems), "1|0");
    let more = db.osm("more.osm.pbf", "n7 v1 x2 y2 Thighway=bus_stop");
    db.osmgres(&["add", &more, "--import", "stops"]).succeeds();
    assert_eq!(db.value("SELECT (SELECT count(*) FROM cafes), (SELECT count(*) FROM stops)"), "2|2");

    // Importing one again leaves the other as it is.
    let summary = import(&db, STOPS, &[&UPDATABLE[..], &["--json", "--keep-previous"]].concat()).json();
    assert_eq!([&summary["import"], &summary["other_imports"]], [&json!("stops"), &json!(["cafes"])]);
    assert_eq!(names(&db), "B|A");
    db.osmgres(&["rollback"]).succeeds();
    rename_stop(&db, "D", &["--import", "cafes"]).succeeds();
    assert_eq!(names(&db), "D|C");
}

#[test]
fn a_command_that_could_mean_either_asks_which() {
    let db = Db::new();
    import(&db, CAFES, &UPDATABLE).succeeds();
    import(&db, STOPS, &["--import", "transit"]).succeeds();
    // A copy that a user has made of a record is no import.
    db.rows("CREATE TABLE osmgres_imports_backup (LIKE osmgres_imports INCLUDING ALL); INSERT INTO osmgres_imports_backup TABLE osmgres_imports");
    let choices = "Say which, with --import NAME:\n  cafes: cafes\n  transit: stops\n";
    for command in [&["status", "--json"][..], &["restyle"], &["rollback"], &["preview"], &["add", "places.osm.pbf"]] {
        assert!(db.osmgres(command).fails(1, choices).stderr.ends_with(choices));
    }
    db.osmgres(&["status", "--import", "trams"]).fails(1, "has no import \"trams\"");
    assert_eq!(db.osmgres(&["status", "--json", "--import", "stops"]).json()["tables"]["stops"], 1);
    let status = db.osmgres(&["status"]).succeeds().stdout;
    assert!(status.starts_with("Import cafes\n") && status.contains("\nImport transit\n"), "{status}");

    // Only one can be updated, until both can.
    rename_stop(&db, "B", &[]).succeeds();
    import(&db, STOPS, &UPDATABLE).succeeds();
    rename_stop(&db, "C", &[]).fails(1, choices);
    assert_eq!(names(&db), "B|A");
}

#[test]
fn no_table_passes_from_one_to_another() {
    let db = Db::new();
    import(&db, CAFES, &UPDATABLE).succeeds();
    import(&db, STOPS, &UPDATABLE).succeeds();
    let both = format!("{STOPS}, {CAFES}");
    import(&db, &both, &["--overwrite"]).fails(1, "first remove all but one with `osmgres drop --import NAME`");
    db.osmgres(&["restyle", "--import", "stops", "--overwrite"]).fails(1, "cafes belongs to the import cafes");
    import(&db, CAFES, &["--import", "third"]).fails(1, "replace it with --import cafes");
    import(&db, CAFES, &["--import", "Third;"]).fails(2, "a-z");
    rename_stop(&db, "B", &["--import", "stops"]).succeeds();
    assert_eq!(names(&db), "A|B");
}

#[test]
fn a_wholly_different_style_replaces_the_import_that_it_names() {
    let db = Db::new();
    import(&db, CAFES, &UPDATABLE).succeeds();
    let summary = import(&db, STOPS, &[&UPDATABLE[..], &["--import", "cafes", "--json"]].concat()).json();
    assert_eq!([&summary["left_over_tables"], &summary["tile_function"]], [&json!(["cafes"]), &json!("osmgres_tiles")]);
    rename_stop(&db, "B", &[]).succeeds();
    assert_eq!(names(&db), "A|B");

    // The first release left every schema with two styles like this.
    let third = import(&db, CAFES, &UPDATABLE).succeeds();
    assert!(third.stderr.contains("Its other tables stay, but get no more updates"), "{}", third.stderr);
    db.rows("DROP TABLE stops");
    assert_eq!(import(&db, STOPS, &["--json"]).json()["other_imports"], json!(["cafes"]));
}

#[test]
fn a_schema_that_was_cleared_by_hand_starts_over() {
    let db = Db::new();
    import(&db, CAFES, &UPDATABLE).succeeds();
    db.rows("DROP TABLE cafes");
    import(&db, STOPS, &UPDATABLE).succeeds();
    rename_stop(&db, "B", &[]).succeeds();
    assert_eq!(db.value("SELECT name, position('stops' IN osmgres_tiles(0, 0, 0)) > 0 FROM stops"), "B|t");
}

#[test]
fn append_goes_by_the_prefix() {
    let db = Db::new();
    let osm2pgsql = |flags: &[&str]| db.osmgres(&[&["osm2pgsql", "-d", &db.name, "--slim"], flags].concat());
    let input = db.osm("cafe.osm.pbf", "n1 v1 x1 y1 Tamenity=cafe,name=A");
    let change = db.osm("change.osc", "n1 v2 x1 y1 Tamenity=cafe,name=B");
    osm2pgsql(&["-p", "one", &input]).succeeds();
    osm2pgsql(&["-p", "two", &input]).succeeds();
    osm2pgsql(&["--append", &change]).fails(2, "several imports");
    osm2pgsql(&["--append", "-p", "three", &change]).fails(2, "no import with the prefix three");
    osm2pgsql(&["--append", "-p", "one", &change]).succeeds();

    osm2pgsql(&[&input]).succeeds();
    osm2pgsql(&["--append", &change]).succeeds();
    assert_eq!(db.value("SELECT a.name, b.name, c.name FROM one_point a, two_point b, planet_osm_point c"), "B|A|B");
    for (ending, prefix) in [("", "one"), ("_two", "two"), ("_planet_osm", "planet_osm")] {
        assert_eq!(
            db.value(&format!("SELECT value FROM osm2pgsql_properties{ending} WHERE property = 'prefix'")),
            prefix
        );
    }
}

#[test]
fn one_is_imported_and_updated_while_another_is_followed() {
    let db = Db::new();
    let mut follower = start_follower(&db);

    import(&db, STOPS, &UPDATABLE).succeeds();
    rename_stop(&db, "B", &["--import", "stops"]).succeeds();
    // It finds its own import again, though it has not named it.
    let style = db.write("new.yaml", "extends: default\ntables: {places: {comment: Towns}}");
    db.osmgres(&["restyle", "--import", "places", "-S", &style]).succeeds();
    publish(&db, 8);
    follower.wait_until(|| places(&db) == "7 8");
    follower.terminate().succeeds();
}
