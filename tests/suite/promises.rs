//! What the first release stored and offered still works. The material is in `tests/released/`.

use std::process::Command;

use serde_json::{Value, json};

use crate::living::region::{Region, positions};
use crate::support::{BINARY, Db, Run, http, run, server_folder, tool};
use crate::tiles::{decode, jagged_ring, tile_at};

const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released");
const CLASSIC: [&str; 6] = ["osm2pgsql", "--schema", "classic", "--slim", "-G", "-k"];

/// The fixture in a new database, with its files and a replication server in that database's folder.
struct Restored {
    db: Db,
    server: String,
}

impl Restored {
    /// As after an upgrade of osmgres: the state folder was made for this very database.
    fn in_place() -> Restored {
        let db = Db::new();
        let name = db.name.clone();
        Restored::new(db, &name)
    }

    fn new(db: Db, original_database: &str) -> Restored {
        let root = [db.path("server")];
        let server = http::serve(move |path, _| http::file(&root, path));
        tool("tar", &["-xf", &format!("{RELEASED}/fixture/files.tar.gz"), "--no-same-owner", "-C", &db.path("")]);
        for folder in ["state", "share/osmgres/state"] {
            for import in std::fs::read_dir(db.path(folder)).unwrap() {
                let path = import.unwrap().path().join("state.json");
                let text = std::fs::read_to_string(&path).unwrap();
                let text = text.replace("@HOST@", &server_folder());
                std::fs::write(path, text.replace("@DATABASE@", original_database)).unwrap();
            }
        }
        let dump = tool("gzip", &["-dc", &format!("{RELEASED}/fixture/database.sql.gz")]);
        let dump = dump.replace("@FOLDER@/", &db.path("")).replace("http://replication.invalid", &server);
        let dump = db.write("database.sql", dump);
        tool("psql", &["--no-psqlrc", "--single-transaction", "-v", "ON_ERROR_STOP=1", "-d", &db.name, "-f", &dump]);

        std::fs::copy(format!("{RELEASED}/styles/custom.yaml"), db.path("custom.yaml")).unwrap();
        std::fs::copy(format!("{RELEASED}/data/region.geojson"), db.path("region.geojson")).unwrap();
        let restored = Restored { db, server };
        restored.call_helper("write_server", &[]);
        restored
    }

    /// Calls a function of `lib.sh`.
    fn call_helper(&self, function: &str, arguments: &[&str]) {
        let mut bash = Command::new("bash");
        bash.args(["-euo", "pipefail", "-c", r#". "$0/lib.sh"; "$@""#, RELEASED, function]).args(arguments);
        run(bash.current_dir(self.db.path(""))).succeeds();
    }

    /// The town after so many changes.
    fn snapshot(&self, changes: u32) -> String {
        let name = format!("{changes}.osm.pbf");
        if !std::fs::exists(self.db.path(&name)).unwrap() {
            self.call_helper("write_snapshot", &[&changes.to_string(), &self.server]);
        }
        name
    }

    /// Runs a command that must succeed.
    #[track_caller]
    fn osmgres(&self, arguments: &[&str]) -> Run {
        self.osmgres_on(&self.db, arguments)
    }

    #[track_caller]
    fn osmgres_on(&self, db: &Db, arguments: &[&str]) -> Run {
        let mut command = self.db.command(arguments);
        command.env("PGDATABASE", &db.name).env("XDG_DATA_HOME", db.path("share")).env("no_proxy", "*");
        run(&mut command).succeeds()
    }

    fn status(&self, schema: &str) -> Value {
        self.osmgres(&["status", "--schema", schema, "--json"]).json()
    }

    /// Imports into a schema as the fixture's script did. Returns the messages.
    fn import(&self, db: &Db, schema: &str, changes: u32) -> String {
        let file = self.snapshot(changes);
        let state = db.path("state");
        let import = ["import", "--updatable", "--state-dir", &state, "--schema", schema];
        let flags: &[&str] = match schema {
            "public" => &["-S", "default.yaml"],
            "custom" => &["-S", "custom.yaml", "--clip", "region.geojson", "--cut", "--repair", "all"],
            _ => &[],
        };
        let command: &[&str] = if schema == "classic" { &CLASSIC } else { &import };
        let run = self.osmgres_on(db, &[command, flags, &[&file]].concat());
        run.stdout + &run.stderr
    }

    fn fresh_import(&self, schema: &str, changes: u32) -> Db {
        let fresh = Db::new();
        fresh.rows(&format!("CREATE SCHEMA IF NOT EXISTS {schema}"));
        self.import(&fresh, schema, changes);
        fresh
    }

    /// Compares the columns that the restored tables have, as a later build may make more.
    #[track_caller]
    fn assert_equals_fresh_import(&self, schema: &str, changes: u32) -> Db {
        let fresh = self.fresh_import(schema, changes);
        let mut tables: Vec<_> = self.status(schema)["tables"].as_object().unwrap().keys().cloned().collect();
        assert!(tables.len() > 3, "{tables:?}");
        // The generalised copies, for as long as a build makes them under these names.
        let copies = self.db.tables(schema).into_iter().filter(|table| table.starts_with("osmgres_tiles_"));
        tables.extend(copies.filter(|table| fresh.tables(schema).contains(table)));
        for table in tables {
            // The wording of a problem's detail may change.
            let columns = self.db.value(&format!(
                "SELECT string_agg(quote_ident(attname), ', ') FROM pg_attribute
                 WHERE attrelid = '{schema}.{table}'::regclass AND attnum > 0 AND NOT attisdropped AND attname <> 'detail'"
            ));
            let query = format!("SELECT ROW({columns})::text FROM {schema}.{table} ORDER BY 1");
            assert_eq!(self.db.rows(&query), fresh.rows(&query), "{schema}.{table} after {changes} changes");
        }
        fresh
    }

    /// Asks through every function, in each projection.
    #[track_caller]
    fn assert_functions_work(&self) {
        let places = [
            "within_box(geom, 30.00001, -39.9971, 29.99999, -39.997)",
            "within_circle(geom, 30, -39.9971, 3)",
            "within_polygon(geom, ST_Buffer('POINT(-39.9971 30)'::geometry, 0.00003))",
        ];
        for place in places {
            assert_eq!(self.db.rows(&format!("SELECT name FROM roads WHERE {place}")), ["High Street"]);
            assert_eq!(self.db.rows(&format!("SELECT name FROM custom.streets WHERE custom.{place}")), ["High Street"]);
            let classic = place.replace("(geom", "(way");
            let query = format!("SELECT name FROM classic.planet_osm_roads WHERE classic.{classic}");
            assert_eq!(self.db.rows(&query), ["High Street"]);
        }
        let house = "SELECT osm_id FROM custom.houses WHERE custom.within_circle(geom, 29.99977, -39.99766, 1)";
        assert_eq!(self.db.rows(house), ["11"]);
        assert_eq!(
            self.db.rows("SELECT osm_id FROM custom.stops WHERE custom.within_box(geom, 31, -41, 29, -39)"),
            ["91"]
        );
        for schema in ["public", "custom"] {
            let tiles = format!(
                "SELECT position('High Street' IN {schema}.osmgres_tiles(14, 6371, 6759)) > 0,
                        position('primary' IN {schema}.osmgres_tiles(10, 398, 422)) > 0"
            );
            assert_eq!(self.db.value(&tiles), "t|t", "{schema}");
        }
    }

    #[track_caller]
    fn assert_view_and_grants_are_kept(&self) {
        let view = self.db.rows("SELECT osm_id FROM named_roads ORDER BY 1");
        assert_eq!(view, self.db.rows("SELECT osm_id FROM roads WHERE name IS NOT NULL ORDER BY 1"));
        let may_read = "SELECT has_table_privilege('pg_monitor', name, 'SELECT') FROM unnest('{roads, named_roads, pois}'::text[]) name";
        assert_eq!(self.db.rows(may_read), ["t", "t", "f"]);
    }
}

fn change_file(number: u32) -> String {
    format!("server/000/000/{}.osc.gz", 100 + number)
}

/// `actual` may have further keys.
#[track_caller]
fn assert_has(actual: &Value, expected: &Value) {
    for (key, value) in expected.as_object().unwrap() {
        match value {
            Value::Object(_) => assert_has(&actual[key], value),
            _ => assert_eq!(actual.get(key), Some(value), "{key} in {actual:#}"),
        }
    }
}

/// The indexes of the imported tables, without their names.
fn indexes(db: &Db, schema: &str) -> Vec<String> {
    db.rows(&format!(
        "SELECT substring(indexdef FROM ' ON .*') FROM pg_indexes
         WHERE schemaname = '{schema}' AND tablename NOT LIKE 'osmgres_old%' ORDER BY 1"
    ))
}

#[test]
fn a_released_database_is_opened_and_queried() {
    let restored = Restored::in_place();
    let db = &restored.db;
    let expected = json!({
        "schema": "public", "osmgres": "0.1.0", "inputs": ["2.osm.pbf"], "style": "default", "repair": "safe",
        "nodes": 94, "ways": 25, "relations": 4, "tables": {"buildings": 7, "roads": 6},
        "updatable": true, "state_dir": db.path("state"), "server": restored.server,
        "sequence": 102, "timestamp": "2024-01-03T00:00:00Z",
        "previous": {"inputs": ["0.osm.pbf"], "ways": 24, "tables": {"roads": 5}, "updatable": true, "sequence": 100},
    });
    assert_has(&restored.status("public"), &expected);
    let expected = json!({"style": "custom.yaml", "repair": "all", "tables": {"stops": 1}, "previous": null});
    assert_has(&restored.status("custom"), &expected);
    let expected = json!({"style": "osm2pgsql", "state_dir": db.path("share/osmgres/state"), "sequence": 102});
    assert_has(&restored.status("classic"), &expected);

    restored.assert_functions_work();
    restored.assert_view_and_grants_are_kept();
    assert!(restored.osmgres(&["export", "named_roads"]).stdout.contains("Third Avenue"));
}

#[test]
fn a_released_database_is_updated() {
    let restored = Restored::in_place();
    let file = change_file(4);
    for schema in ["public", "custom", "classic"] {
        match schema {
            "classic" => restored.osmgres(&[&CLASSIC[..], &["--append", &file]].concat()),
            _ => restored.osmgres(&["update", "--schema", schema, &file]),
        };
        restored.assert_equals_fresh_import(schema, 4);
        let summary = restored.osmgres(&["update", "--schema", schema, "--json"]).json();
        assert_has(&summary, &json!({"change_files": 3, "sequence": 105}));
        restored.assert_equals_fresh_import(schema, 5);
    }
    restored.assert_functions_work();
    restored.assert_view_and_grants_are_kept();
}

#[test]
fn released_tile_copies_keep_large_shapes_whole_until_a_restyle() {
    let restored = Restored::in_place();
    let db = &restored.db;
    let assert_is_drawn_once = || {
        for [z, x, y] in [12, 14].map(|zoom| tile_at(zoom, (9.0, 47.0))) {
            let tile = db.client.borrow_mut().query_one("SELECT osmgres_tiles($1, $2, $3)", &[&z, &x, &y]).unwrap();
            assert_eq!(decode(db, tile.get(0)).len(), 1, "{z}");
        }
    };
    let copies = "SELECT count(*) > 1 FROM osmgres_tiles_landuse WHERE osm_id = 900000 AND osmgres_max_zoom = 13";
    restored.osmgres(&["update", &db.osm("forest.osc", &jagged_ring(900_000, "landuse=forest", 0.5))]);
    assert_eq!(db.value(copies), "f");
    assert_is_drawn_once();
    restored.osmgres(&["restyle", "-S", "default.yaml"]);
    assert_eq!(db.value(copies), "t");
    assert_is_drawn_once();
}

#[test]
fn a_released_database_is_rolled_back_and_both_generations_are_updated() {
    let restored = Restored::in_place();
    restored.osmgres(&["rollback"]);
    assert_has(&restored.status("public"), &json!({"sequence": 100, "previous": {"sequence": 102}}));
    restored.assert_functions_work();
    restored.osmgres(&["update", &change_file(2)]);
    restored.assert_equals_fresh_import("public", 2);
    restored.osmgres(&["update"]);
    restored.assert_equals_fresh_import("public", 5);
    restored.assert_view_and_grants_are_kept();

    restored.osmgres(&["rollback"]);
    restored.osmgres(&["update", &change_file(4)]);
    restored.assert_equals_fresh_import("public", 4);
    restored.assert_functions_work();
    restored.assert_view_and_grants_are_kept();
}

#[test]
fn a_released_backup_is_updated_under_another_name_and_in_another_folder() {
    let restored = Restored::new(Db::new(), "original");
    std::fs::rename(restored.db.path("state"), restored.db.path("moved")).unwrap();
    restored.osmgres(&["update", "--state-dir", "moved", &change_file(4)]);
    restored.osmgres(&["update"]);
    restored.assert_equals_fresh_import("public", 5);
    restored.osmgres(&["rollback"]);
    restored.osmgres(&["update", "--state-dir", "moved", "--server", &restored.server]);
    restored.assert_equals_fresh_import("public", 5);
}

#[test]
fn a_new_import_takes_nothing_released_for_a_users_addition() {
    let restored = Restored::in_place();
    for schema in ["public", "custom", "classic"] {
        let messages = restored.import(&restored.db, schema, 4);
        assert!(!messages.to_lowercase().contains("warning"), "{messages}");
        restored.osmgres(&["update", "--schema", schema]);
        let fresh = restored.assert_equals_fresh_import(schema, 5);
        assert_eq!(restored.db.tables(schema), fresh.tables(schema));
        assert_eq!(indexes(&restored.db, schema), indexes(&fresh, schema));
    }
    restored.assert_functions_work();
    restored.assert_view_and_grants_are_kept();
}

#[test]
fn a_further_import_joins_a_released_one() {
    let restored = Restored::in_place();
    let style = restored.db.write("trees.yaml", "tables: {trees: {geometry: point, tiles: {min_zoom: 14}}}");
    restored.osmgres(&["import", &restored.snapshot(2), "-S", &style, "--updatable", "--state-dir", "state"]);
    for import in ["roads", "trees"] {
        restored.osmgres(&["update", "--import", import, &change_file(4)]);
    }
    restored.assert_functions_work();
    restored.assert_view_and_grants_are_kept();
}

#[test]
fn a_released_database_is_dropped() {
    let restored = Restored::in_place();
    let db = &restored.db;
    db.osmgres(&["drop", "--yes"]).fails(1, "view public.named_roads");
    db.rows("DROP VIEW named_roads");
    for schema in ["public", "custom", "classic"] {
        restored.osmgres(&["drop", "--yes", "--schema", schema]);
        db.assert_none(&format!(
            "SELECT tablename FROM pg_tables WHERE schemaname = '{schema}' AND tablename <> 'spatial_ref_sys'"
        ));
    }
    db.assert_none("SELECT proname FROM pg_proc WHERE proname ~ '^(osmgres|within)_'");
    for folder in ["state", "share/osmgres/state"] {
        assert_eq!(std::fs::read_dir(db.path(folder)).unwrap().count(), 0);
    }
}

#[test]
fn the_released_interface_works() {
    assert_eq!(tool(&format!("{RELEASED}/interface"), &[BINARY]), "PASS\n");
}

#[test]
fn a_stored_schema_is_read_whole() {
    let stored = std::fs::read_to_string(format!("{RELEASED}/schema.json")).unwrap();
    let stored: Value = serde_json::from_str(&stored).unwrap();
    let schema: osmgres::schema::Schema = serde_json::from_value(stored.clone()).unwrap();
    assert_keeps(&stored, &serde_json::to_value(schema).unwrap());
}

#[test]
fn the_record_of_an_import_with_a_script_is_read_whole() {
    let stored = std::fs::read_to_string(format!("{RELEASED}/script_import.json")).unwrap();
    let stored: Value = serde_json::from_str(&stored).unwrap();
    let import: osmgres::postgres::bookkeeping::Import = serde_json::from_value(stored.clone()).unwrap();
    assert_keeps(&stored, &serde_json::to_value(import).unwrap());
}

/// `written` may have more keys.
fn assert_keeps(stored: &Value, written: &Value) {
    match stored {
        Value::Object(entries) => entries.iter().for_each(|(key, value)| assert_keeps(value, &written[key])),
        Value::Array(items) => items.iter().enumerate().for_each(|(index, item)| assert_keeps(item, &written[index])),
        _ => assert_eq!(stored, written),
    }
}

#[test]
fn a_released_database_is_restyled() {
    let restored = Restored::in_place();
    let db = &restored.db;
    restored.osmgres(&["update", &change_file(3)]);
    restored.osmgres(&["restyle"]);
    restored.osmgres(&[
        "restyle",
        "-S",
        &db.write("more.yaml", "extends: default\ntables: {roads: {columns: {lit: lit}}}"),
    ]);
    assert_eq!(db.value("SELECT count(lit) < count(*) FROM roads"), "t");
    restored.assert_view_and_grants_are_kept();
    restored.osmgres(&["update", &change_file(4)]);
    restored.osmgres(&["rollback"]);
    // The first restyle has brought today's default style.
    db.write("default.yaml", restored.osmgres(&["style", "show", "default"]).stdout);
    restored.assert_equals_fresh_import("public", 4);
    restored.assert_functions_work();

    // Reading the built-in style of that name would lose the flags.
    db.osmgres(&["restyle", "--schema", "classic", "--dry-run"]).fails(1, "did not record them");
}

#[test]
fn a_released_database_reads_numbers_as_it_did_until_a_restyle() {
    let restored = Restored::in_place();
    let db = &restored.db;
    let old_tables = |schema| restored.status(schema)["tables_with_old_numbers"].clone();
    assert_eq!((old_tables("custom"), old_tables("classic")), (json!(["streets"]), json!([])));
    assert!(restored.osmgres(&["status"]).stdout.contains("`osmgres restyle`"));

    let set_population = |population: &str| {
        let city = format!("n900 Tplace=city,name=Spaced,population={population} x10 y50");
        restored.osmgres(&["update", &db.osm("city.osc", &city)]).stderr
    };
    let city = "SELECT population, position('Spaced' IN osmgres_tiles(4, 8, 5)) > 0 FROM places WHERE osm_id = 900";
    assert!(set_population("326280").contains("`osmgres restyle`"));
    assert_eq!(db.value(city), "326280|t");
    set_population("326%20%280");
    assert_eq!(db.value(city), "~|f");
    restored.osmgres(&["restyle"]);
    assert_eq!((db.value(city), old_tables("public")), ("326280|t".into(), json!([])));
    assert!(!set_population("26%20%280").contains("restyle"));
    assert_eq!(db.value(city), "26280|f");
    restored.osmgres(&["rollback"]);
    assert_eq!(db.value(city), "~|f");
    assert_ne!(old_tables("public"), json!([]));

    // This style is the same as it was.
    restored.osmgres(&["update", "--schema", "custom", &db.osm("road.osc", "w900 Thighway=road,lanes=2.0 Nn1,n2")]);
    let lanes = "SELECT lanes FROM custom.streets WHERE osm_id = 900";
    assert_eq!(db.value(lanes), "~");
    let plan = restored.osmgres(&["restyle", "--schema", "custom", "--json"]).json();
    assert_has(&plan["tables"], &json!({"streets": {"action": "rebuild"}, "houses": {"action": "keep"}}));
    assert_eq!((db.value(lanes), old_tables("custom")), ("2.0".into(), json!([])));
}

#[test]
fn a_released_database_gains_the_sea_by_a_restyle() {
    let restored = Restored::in_place();
    let db = &restored.db;
    let nodes = "n901 x-40.002 y29.999\nn902 x-39.995 y29.999\nn903 x-39.995 y30.002";
    restored
        .osmgres(&["update", &db.osm("island.osc", &format!("{nodes}\nw900 Tnatural=coastline Nn901,n902,n903,n901"))]);
    assert!(!db.tables("public").contains(&"sea".into()));
    restored.osmgres(&["restyle", "-S", "default"]);
    let area = || db.value("SELECT sum(ST_Area(geom)) FROM sea").parse::<f64>().unwrap();
    let before = area();
    restored.osmgres(&["update", &db.osm("edit.osc", "n903 x-39.995 y30.001")]);
    assert!(before > 0.0 && area() > before);
}

/// Its state has no versions, so the times of the regions decide.
#[test]
fn a_released_database_gets_another_region() {
    let restored = Restored::in_place();
    let db = &restored.db;
    let name = || db.rows("SELECT name FROM pois WHERE osm_id = 22 AND tags->>'amenity' = 'cafe'").join("");
    let cafe = |name: &str| format!("n22 v1 Tamenity=cafe,name={name} x-39.998237 y30.00018");
    let east = Region::new(db, &restored.server, "east");
    let added = restored.osmgres(&["add", &east.file(1, &(cafe("Older") + "\nn900 v1 Tamenity=bar x1 y1"))]);
    assert!(added.stderr.contains("kept no versions"), "{}", added.stderr);
    assert_eq!(name(), "Café Hilbert");

    east.publish(2, "n22 v1 dD");
    restored.osmgres(&["update"]);
    assert_eq!(positions(db), [("imported".into(), 105), ("east".into(), 2)]);
    assert_eq!(name(), "Café Hilbert");
    (3..=9).for_each(|day| drop(east.publish(day, &if day < 9 { String::new() } else { cafe("Newer") })));
    restored.osmgres(&["update"]);
    assert_eq!(name(), "Newer");
}
