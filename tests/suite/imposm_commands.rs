//! `osmgres imposm`: its flags, its cache, the three schemas, and updates.

use std::io::Read;
use std::net::TcpListener;
use std::process::Command;

use serde_json::json;

use crate::replication::{publish, serve_folder, time};
use crate::support::{BINARY, Daemon, Db, Run, finish, run, server_folder, wait_until};

const MAPPING: &str = "
tables:
  places:
    type: point
    mapping: {place: [__any__]}
    columns: &columns [{name: osm_id, type: id}, {name: name, type: string, key: name}, {name: geometry, type: geometry}]
  parks: {type: polygon, mapping: {leisure: [park]}, columns: *columns}
generalized_tables:
  parks_gen: {source: parks, tolerance: 0.001}
";

fn connection(db: &Db) -> String {
    format!("postgis: host={} user=postgres dbname={}", server_folder(), db.name)
}

/// A database with a mapping and a config.
fn set_up() -> Db {
    let db = Db::new();
    db.write("mapping.yml", MAPPING);
    configure(&db, json!({}));
    db
}

fn configure(db: &Db, mut config: serde_json::Value) {
    for (key, value) in [("connection", &*connection(db)), ("mapping", "mapping.yml"), ("cachedir", "cache")] {
        config.as_object_mut().unwrap().entry(key).or_insert(value.into());
    }
    db.write("config.json", config.to_string());
}

fn command(db: &Db, line: &str) -> Command {
    let words = shlex::split(line).unwrap();
    let mut command = db.folder.command(&["imposm", &words[0], "-config", "config.json"]);
    command.args(&words[1..]);
    command
}

fn imposm(db: &Db, line: &str) -> Run {
    run(&mut command(db, line))
}

/// Writes `ID.osm.pbf`, which has one place.
fn place_file(db: &Db, id: u32) -> String {
    db.osm(&format!("{id}.osm.pbf"), &format!("n{id} v1 t{} Tplace=town x1 y1", time(6)))
}

#[track_caller]
fn deploy(db: &Db, id: u32) {
    place_file(db, id);
    imposm(db, &format!("import -read {id}.osm.pbf -overwritecache -write -diff -deployproduction")).succeeds();
}

fn ids(db: &Db, table: &str) -> String {
    db.rows(&format!("SELECT osm_id FROM {table} ORDER BY 1")).join(" ")
}

/// The names in a folder that start in some way.
fn entries(db: &Db, folder: &str, start: &str) -> Vec<String> {
    let all = std::fs::read_dir(db.path(folder)).unwrap().map(|it| it.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<String> = all.filter(|name| name.starts_with(start)).collect();
    names.sort();
    names
}

fn last_state(db: &Db) -> String {
    std::fs::read_to_string(db.path("cache/last.state.txt")).unwrap()
}

/// The change file that [`publish`] has made for a day.
fn day(number: u32) -> String {
    format!("server/000/001/{number:03}.osc.gz")
}

#[test]
fn flags_config_and_connection_are_read_as_imposm_reads_them() {
    let db = set_up();
    db.osm("in.osm.pbf", "n1 Tplace=town x1 y1\nn2 Tplace=town x9 y9\nn3 x0 y0\nn4 x4 y0\nn5 x4 y4\nn6 x0 y4\nw1 Tleisure=park Nn3,n4,n5,n6,n3");
    db.write("limit.json", r#"{"type": "Polygon", "coordinates": [[[-1,-1], [2,-1], [2,2], [-1,2], [-1,-1]]]}"#);
    let url = format!("postgis:///{}?host={}&user=postgres&prefix=my", db.name, server_folder());
    configure(
        &db,
        json!({"connection": url, "SRID": 4326, "schemas": {"import": "a"}, "limitto": "limit.json", "x": 1}),
    );

    // A flag that holds its default loses to the config.
    let line = "import --read=in.osm.pbf -write=T -diff=false -srid 3857 -dbschema-import import -quiet -diffdir ''";
    assert_eq!(imposm(&db, line).succeeds().stderr, "");
    assert_eq!(db.value("SELECT ST_SRID(geometry), ST_Area(geometry) FROM a.my_parks"), "4326|4");
    assert_eq!(ids(&db, "a.my_places"), "1");
    assert_eq!(entries(&db, "cache", ""), ["osmgres-cache.json"], "neither a copy nor a state");

    std::os::unix::fs::symlink(BINARY, db.path("imposm")).unwrap();
    let linked = |arguments: &[&str]| run(Command::new(db.path("imposm")).args(arguments).current_dir(db.path("")));
    let unprefixed = format!("{} prefix=NONE", connection(&db));
    let flags = ["-dbschema-import", "x", "-dbschema-import", "-b", "-limitto", "NONE", "-connection", &unprefixed];
    linked(&[&["import", "-config=config.json", "-write", "-optimize"][..], &flags].concat()).succeeds();
    assert_eq!(ids(&db, r#""-b".places"#), "1 2");
    let clustered =
        "SELECT relname FROM pg_index JOIN pg_class c ON c.oid = indexrelid WHERE indisclustered ORDER BY 1";
    assert_eq!(db.rows(clustered), ["parks_gen_geom_geohash", "parks_geom_geohash", "places_geom_geohash"]);
    assert!(linked(&["version"]).succeeds().stdout.contains("osmgres"));
    linked(&["query-cache", "-node", "1"]).fails(2, "osmium getid");

    for (line, message) in [
        ("import -write -srid 25832", "3857 or 4326"),
        ("import -write=yes", "true or false"),
        ("import -write -revertdeploy", "a run of their own"),
        ("import -removebackup -dbschema-backup public", "three schemas"),
        ("import -diff-state-before 5", "1h30m"),
        ("diff -connection mysql://me:secret@host/db", "postgis://"),
        ("run -config limit.json", "-mapping"),
        ("run -config mapping.yml", "mapping.yml: it is not a JSON object"),
    ] {
        assert!(!imposm(&db, line).fails(2, message).stderr.contains("secret"));
    }
}

#[test]
fn tls_is_off_unless_it_is_asked_for() {
    const TLS_REQUEST: [u8; 8] = [0, 0, 0, 8, 4, 210, 22, 47];
    let db = set_up();
    for (query, variable, asks) in [("", "", false), ("?sslmode=require", "", true), ("", "require", true)] {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let line = format!("diff -connection postgis://me@{}/gis{query}", listener.local_addr().unwrap());
        let child = command(&db, &line).env("PGSSLMODE", variable).spawn().unwrap();
        let mut greeting = [0; 8];
        listener.accept().unwrap().0.read_exact(&mut greeting).unwrap();
        drop(listener);
        finish(child).fails(1, "cannot connect");
        assert_eq!(greeting == TLS_REQUEST, asks, "{query} {variable}");
    }
}

#[test]
fn reading_and_writing_can_be_separate_runs_and_spare_what_is_not_the_cache() {
    let db = set_up();
    let [first, _, third] = [1, 2, 3].map(|id| place_file(&db, id));
    imposm(&db, "import -write").fails(1, "nothing has been read");
    db.write("cache/coords/CURRENT", "MANIFEST-000004\n");
    db.write("cache/ways/holiday.txt", "mine");
    for line in ["import -read 1.osm.pbf -write", "import -read 1.osm.pbf -appendcache", "import -write", "diff"] {
        imposm(&db, line).fails(1, "LevelDB cache of imposm");
    }
    imposm(&db, "import -read config.json -overwritecache -write").fails(1, "cannot read config.json");
    assert_eq!(entries(&db, "cache", ""), ["coords", "ways"]);

    imposm(&db, "import -read 1.osm.pbf -overwritecache").succeeds();
    std::fs::remove_file(first).unwrap();
    imposm(&db, "import -read 2.osm.pbf").fails(1, "-appendcache");
    imposm(&db, "import -read 2.osm.pbf -appendcache").succeeds();
    imposm(&db, "import -write -diff").succeeds();
    assert_eq!(ids(&db, "import.osm_places"), "1 2");
    imposm(&db, "diff").fails(1, "-deployproduction");

    // The state of tables that someone has dropped goes with the cache that it was made of.
    db.rows("DROP SCHEMA import CASCADE");
    imposm(&db, "import -read 3.osm.pbf -overwritecache -write -deployproduction").succeeds();
    assert_eq!(ids(&db, "osm_places"), "3");
    assert_eq!(entries(&db, "cache", ""), ["last.state.txt", "osmgres-cache.json", "ways"]);
    imposm(&db, "diff").fails(1, "made without -diff");
    std::fs::remove_file(third).unwrap();
    imposm(&db, "import -write").fails(1, "3.osm.pbf has changed or gone");
    // As after a deploy by imposm, which knows nothing of the record.
    db.rows("DROP TABLE osm_places, osm_parks, osm_parks_gen; CREATE TABLE osm_places ()");
    imposm(&db, "diff").fails(1, "those of imposm cannot be updated");
    deploy(&db, 4);
    for table in ["osm_places", "osm_parks", "osm_parks_gen"] {
        db.rows(&format!("ALTER TABLE {table} SET SCHEMA import"));
    }
    imposm(&db, "import -deployproduction").succeeds();
    assert!(imposm(&db, "diff -srid 4326").succeeds().stderr.contains("not that of the import"));
}

#[test]
fn the_record_and_the_state_follow_the_tables_through_the_schemas() {
    let db = set_up();
    (7..=9).for_each(|day| publish(&db, day));
    // Another import has the usual names of osmgres's own tables, and imposm has made the production tables.
    db.import_opl("n50 Tshop=kiosk x1 y1", "tables: {shops: {geometry: point}}", &[]);
    db.rows("CREATE TABLE osm_places (id bigserial PRIMARY KEY, osm_id bigint); INSERT INTO osm_places VALUES (1, 99)");
    deploy(&db, 100);
    assert_eq!([ids(&db, "osm_places"), ids(&db, "backup.osm_places")], ["100", "99"]);
    db.assert_none("SELECT relname FROM pg_class WHERE relnamespace = 'import'::regnamespace");
    imposm(&db, "import -revertdeploy").succeeds();
    imposm(&db, &format!("diff {}", day(7))).fails(1, "those of imposm cannot be updated");
    imposm(&db, "import -deployproduction").succeeds();
    imposm(&db, &format!("diff {}", day(7))).succeeds();
    imposm(&db, "import -write").fails(1, "would lose those changes");

    deploy(&db, 200);
    db.osmgres(&["update", "--import", "osm_places", &day(8)]).succeeds();
    assert_eq!([ids(&db, "osm_places"), ids(&db, "backup.osm_places")], ["8 200", "7 100"]);
    imposm(&db, "import -revertdeploy").succeeds();
    assert!(last_state(&db).contains("sequenceNumber=1007"));
    imposm(&db, &format!("diff {} {}", day(8), day(9))).succeeds();
    assert_eq!([ids(&db, "osm_places"), ids(&db, "import.osm_places")], ["7 8 9 100", "8 200"]);
    assert_eq!(db.osmgres(&["status", "--import", "osm_places", "--json"]).json()["sequence"], 1009);
    assert!(imposm(&db, "import -revertdeploy").succeeds().stderr.contains("nothing was moved"));

    // A view stays with its table, and keeps that from being dropped.
    db.rows("CREATE VIEW towns AS SELECT osm_id FROM osm_places");
    deploy(&db, 300);
    assert_eq!(entries(&db, "cache", "import-").len(), 2);
    imposm(&db, "import -write -deployproduction").fails(1, "view towns");
    assert_eq!([ids(&db, "osm_places"), ids(&db, "towns")], ["300", "7 8 9 100"]);
    db.rows("DROP VIEW towns");
    imposm(&db, "import -removebackup").succeeds();
    assert!(db.tables("backup").is_empty());
    assert_eq!(entries(&db, "cache", "import-").len(), 1);
    assert_eq!(ids(&db, "shops"), "50");
    db.osmgres(&["drop", "--import", "osm_places", "--yes"]).succeeds();
    assert_eq!(db.tables("public"), ["osmgres_problems", "shops"]);
}

#[test]
fn diff_skips_what_the_data_has_and_lists_expired_tiles() {
    let db = set_up();
    (3..=9).for_each(|day| publish(&db, day));
    let url = serve_folder(&db);
    configure(&db, json!({"replication_url": url, "diff_state_before": "24h", "expiretiles_dir": "tiles"}));
    deploy(&db, 100);
    let expected = format!("timestamp=2024-01-04T12\\:00\\:00Z\nsequenceNumber=1004\nreplicationUrl={url}/\n");
    assert!(last_state(&db).ends_with(&expected), "{}", last_state(&db));

    let commits = "SELECT count(DISTINCT xmin::text) FROM osm_places";
    let run = imposm(&db, &format!("diff -expiretiles-zoom 6 {} {} {}", day(4), day(5), day(6))).succeeds();
    assert!(run.stderr.contains("Skipping server/000/001/004"), "{}", run.stderr);
    assert_eq!([ids(&db, "osm_places"), db.value(commits)], ["5 6 100", "3"]);
    let mut lists = Vec::new();
    for date in entries(&db, "tiles", "") {
        lists.extend(entries(&db, &format!("tiles/{date}"), "").iter().map(|name| format!("tiles/{date}/{name}")));
    }
    assert_eq!(lists.len(), 2);
    let layout = regex::Regex::new(r"^tiles/\d{8}/\d{6}\.\d{3}\.tiles$").unwrap();
    for list in lists {
        assert!(layout.is_match(&list), "{list}");
        assert_eq!(std::fs::read_to_string(db.path(&list)).unwrap(), "6/32/31\n");
    }

    imposm(&db, &format!("diff -force -commit-latest {} {}", day(3), day(7))).succeeds();
    assert_eq!([ids(&db, "osm_places"), db.value(commits)], ["3 5 6 7 100", "4"]);
    imposm(&db, &format!("diff {} missing.osc.gz", day(8))).fails(1, "missing.osc.gz");
    assert!(last_state(&db).contains("sequenceNumber=1008"));
}

#[test]
fn run_goes_on_from_an_edited_last_state_and_gives_way_to_a_deploy() {
    let db = set_up();
    (3..=9).for_each(|day| publish(&db, day));
    configure(&db, json!({"replication_url": serve_folder(&db), "replication_interval": "24h"}));
    deploy(&db, 100);
    db.write("cache/last.state.txt", last_state(&db).replace("sequenceNumber=1005", "sequenceNumber=1007"));
    let mut follower = Daemon::start(command(&db, "run"), &db);
    follower.wait_until(|| last_state(&db).contains("sequenceNumber=1009"));
    assert_eq!(
        db.value("SELECT string_agg(osm_id::text, ' ' ORDER BY osm_id), count(DISTINCT xmin::text) FROM osm_places"),
        "8 9 100|3"
    );

    // The follower tells imports apart by the second in which they were made.
    wait_until(|| {
        db.value("SELECT now() > (details ->> 'imported_at')::timestamptz + '1s' FROM osmgres_imports") == "t"
    });
    deploy(&db, 200);
    follower.finish().fails(1, "the import was replaced");
    assert_eq!(ids(&db, "osm_places"), "200");
}

#[test]
fn updates_and_deploys_work_on_tables_that_users_have_altered() {
    let db = set_up();
    let corners = "n1 v1 x0 y0\nn2 v1 x1 y0\nn3 v1 x1 y1";
    let parks = "w1 v1 Tleisure=park,name=a Nn1,n2,n3,n1\nw2 v1 Tleisure=park,name=unwanted Nn1,n2,n3,n1";
    db.osm("in.osm.pbf", &format!("{corners}\n{parks}"));
    let import = "import -read in.osm.pbf -overwritecache -write -diff -deployproduction";
    imposm(&db, import).succeeds();
    db.rows(
        "CREATE TABLE events (number serial, event text);
         ALTER TABLE osm_parks ADD rank int;
         CREATE UNIQUE INDEX ON osm_parks (osm_id);
         CREATE FUNCTION tidy() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
             DELETE FROM osm_parks WHERE name = 'unwanted';
             UPDATE osm_parks SET rank = 1, name = upper(name), geometry = ST_Centroid(geometry) WHERE rank IS NULL;
         END $$;
         SELECT tidy();
         DELETE FROM osm_parks_gen;
         CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
             INSERT INTO events (event) VALUES (TG_NAME || ' ' || TG_OP);
             IF TG_NAME = 'at_commit' THEN PERFORM tidy(); END IF;
             RETURN NULL;
         END $$;
         CREATE TRIGGER each_row AFTER INSERT OR DELETE ON osm_parks FOR EACH ROW EXECUTE FUNCTION note();
         CREATE TRIGGER statement AFTER INSERT ON osm_parks EXECUTE FUNCTION note();
         CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT ON osm_parks INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION note()",
    );
    db.osm("1.osc.gz", "n3 v2 x1 y2\nw2 v2 Tleisure=park,name=b Nn1,n2,n3,n1");
    assert_eq!(imposm(&db, "diff 1.osc.gz").succeeds().stderr, "");
    let parks = "SELECT osm_id, name, rank, GeometryType(geometry) FROM osm_parks ORDER BY 1";
    assert_eq!(db.rows(parks), ["1|A|1|POINT", "2|B|1|POINT"]);
    assert_eq!(ids(&db, "osm_parks_gen"), "1 2");
    assert_eq!(
        db.rows("SELECT event FROM events ORDER BY number"),
        [
            "each_row DELETE",
            "each_row INSERT",
            "each_row INSERT",
            "statement INSERT",
            "at_commit INSERT",
            "at_commit INSERT"
        ]
    );

    // Nothing of that reaches new tables, be it from the production schema or from the import schema.
    let additions = "SELECT count(*) FROM pg_trigger WHERE tgrelid = 'osm_parks'::regclass";
    imposm(&db, import).succeeds();
    assert_eq!(db.value(additions), "0");
    imposm(&db, "import -revertdeploy").succeeds();
    assert_eq!(db.rows(parks), ["1|A|1|POINT", "2|B|1|POINT"]);
    db.rows("CREATE TRIGGER statement AFTER INSERT ON import.osm_parks EXECUTE FUNCTION note()");
    imposm(&db, import).succeeds();
    assert_eq!(db.value(additions), "0");
}

#[test]
fn restyle_keeps_the_prefix_and_the_srid() {
    let db = set_up();
    configure(&db, json!({"connection": format!("{} prefix=my", connection(&db)), "srid": 4326}));
    deploy(&db, 1);
    db.write("mapping.yml", MAPPING.replace("type: string, key: name", "type: mapping_value"));
    db.osmgres(&["restyle"]).succeeds();
    assert_eq!(db.value("SELECT name, ST_SRID(geometry) FROM my_places"), "town|4326");

    db.write("mine.yaml", "extends: mapping.yml\ntables: {my_places: {columns: {kind: place}}}");
    db.osmgres(&["restyle", "-S", "mine.yaml"]).succeeds();
    assert_eq!(db.value("SELECT kind, ST_SRID(geometry) FROM my_places"), "town|4326");

    db.osmgres(&["restyle", "-S", "mapping.yml"]).succeeds();
    db.osm("change.osc.gz", "n2 v1 Tplace=city x1 y1");
    assert!(!imposm(&db, "diff change.osc.gz").succeeds().stderr.contains("Warning"));
    assert_eq!(ids(&db, "my_places"), "1 2");
}
