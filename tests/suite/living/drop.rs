//! Removing what an import has made, and nothing else.

use std::io::Write;
use std::process::{Command, Stdio};
use std::time::Instant;

use super::imports::{CAFES, STOPS, import, rename_stop};
use crate::replication::start_follower;
use crate::support::kill::Killer;
use crate::support::{BINARY, Daemon, Db, Run, connect, finish, rows, tool};
use crate::updates::UPDATABLE;

const DROP: [&str; 2] = ["drop", "--yes"];

/// Each relation and function that is no extension's, and each folder of osmgres.
fn everything(db: &Db) -> Vec<String> {
    let mut all = db.rows(
        "SELECT name FROM (SELECT oid, relnamespace AS schema, oid::regclass::text AS name FROM pg_class WHERE relkind <> 'i'
                           UNION ALL SELECT oid, pronamespace, oid::regproc::text FROM pg_proc) object
         WHERE oid >= 16384 AND schema::regnamespace::text !~ '^pg_'
           AND oid NOT IN (SELECT objid FROM pg_depend WHERE deptype IN ('e', 'i'))",
    );
    let folders = [&*db.path(""), "-name", "import-*", "-o", "-name", "osmgres-work-*"];
    all.extend(tool("find", &folders).lines().map(str::to_owned));
    all.sort();
    all
}

#[track_caller]
fn assert_only(db: &Db, expected: &[&str]) {
    assert_eq!(everything(db), expected);
}

#[test]
fn all_that_an_import_made_goes_and_the_rest_stays() {
    let db = Db::new();
    db.rows("CREATE TABLE mine (); CREATE TABLE osmgres_tiles_of_mine (); CREATE FUNCTION own() RETURNS int RETURN 1");
    let notes = db.write("state/import-notes/state.json", "mine");
    import(&db, STOPS, &[&UPDATABLE[..], &["--schema", "other"]].concat()).succeeds();
    let before = everything(&db);

    import(&db, &format!("{CAFES}, {STOPS}"), &UPDATABLE).succeeds();
    import(&db, CAFES, &[&UPDATABLE[..], &["--keep-previous"]].concat()).succeeds();
    rename_stop(&db, "B", &[]).succeeds();
    db.rows("CREATE INDEX ON cafes (name) WHERE within_box(geom, 2, 0, 0, 2)");
    let made = everything(&db);

    let list = db.osmgres(&["drop"]).fails(2, "Add --yes").stdout;
    assert_eq!(everything(&db), made);
    for name in made.iter().filter(|name| !before.contains(name)) {
        assert!(list.contains(name), "{name} is not in {list}");
    }
    db.rows(&format!("CREATE ROLE {0} LOGIN; GRANT ALL ON ALL TABLES IN SCHEMA public TO {0}", db.name));
    db.osmgres(&["drop", "--yes", "-d", &format!("user={}", db.name)]).fails(1, "Connect as the owner");
    assert_eq!(everything(&db), made);
    db.osmgres(&["drop", "--yes", "--state-dir", "misspelt"]).succeeds();
    assert_eq!(everything(&db), before);
    assert!(std::fs::exists(notes).unwrap());
    assert!(db.osmgres(&DROP).succeeds().stdout.contains("nothing to drop"));
    rename_stop(&db, "B", &["--schema", "other"]).succeeds();
}

#[test]
fn it_asks_on_a_terminal() {
    let db = Db::new();
    import(&db, CAFES, &[]).succeeds();
    let answer = |answer: &str| -> Run {
        let mut script = Command::new("script");
        script.args(["--quiet", "--return", "--command", &format!("'{BINARY}' drop -d {}", db.name), "/dev/null"]);
        let child = script.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        child.stdin.as_ref().unwrap().write_all(answer.as_bytes()).unwrap();
        finish(child)
    };
    let declined = answer("\n");
    assert!(declined.code == Some(1) && declined.stdout.contains("Drop it? [y/N]"), "{}", declined.stdout);
    assert_eq!(db.value("SELECT count(*) FROM cafes"), "2");
    answer("y\n").succeeds();
    assert_only(&db, &[]);
}

#[test]
fn it_refuses_while_anything_depends_on_the_import() {
    let db = Db::new();
    import(&db, CAFES, &UPDATABLE).succeeds();
    db.rows(
        "CREATE VIEW named AS SELECT name FROM cafes; CREATE MATERIALIZED VIEW outer_one AS TABLE named;
         CREATE VIEW world AS SELECT osmgres_tiles(0, 0, 0); CREATE TABLE child () INHERITS (cafes);
         CREATE TABLE mine (geom geometry CONSTRAINT nearby CHECK (within_box(geom, 2, 0, 0, 2)))",
    );
    let before = everything(&db);
    let refusal = db.osmgres(&DROP).fails(1, "Drop them first").stderr;
    let expected = [
        "view public.named",
        "materialized view public.outer_one",
        "table child",
        "constraint nearby on table mine",
        "view world",
    ];
    assert_eq!(refusal.lines().skip(1).map(str::trim).collect::<Vec<_>>(), expected);
    assert_eq!(everything(&db), before);
    rename_stop(&db, "B", &[]).succeeds();
}

#[test]
fn one_of_several_goes_alone() {
    let db = Db::new();
    import(&db, CAFES, &UPDATABLE).succeeds();
    let alone = everything(&db);
    db.osmgres(&["osm2pgsql", "-d", &db.name, "--slim", "-p", "two", "places.osm.pbf"]).succeeds();
    db.osmgres(&DROP).fails(1, "Say which");
    db.osmgres(&["drop", "--yes", "--import", "two"]).succeeds();
    assert_eq!(everything(&db), alone);

    import(&db, STOPS, &UPDATABLE).succeeds();
    db.osmgres(&["drop", "--yes", "--import", "cafes"]).succeeds();
    db.osmgres(&["drop", "--yes", "--import", "cafes"]).fails(1, "has no import \"cafes\"");
    rename_stop(&db, "B", &[]).succeeds();
    let query =
        "SELECT name, length(osmgres_tiles_of_stops(0, 0, 0)) > 0 FROM stops WHERE within_box(geom, 2, 0, 0, 2)";
    assert_eq!(db.value(query), "B|t");
    db.osmgres(&DROP).succeeds();
    assert_only(&db, &[]);
}

#[test]
fn tables_that_are_not_ours_stay_though_the_record_lists_them() {
    let db = Db::new();
    db.rows("CREATE TABLE cafes AS SELECT 'mine' AS name");
    import(&db, CAFES, &["--overwrite", "--keep-previous"]).succeeds();
    assert!(db.osmgres(&["drop"]).stdout.contains("was cafes, and may not be osmgres's"));
    db.osmgres(&["rollback"]).succeeds();
    db.osmgres(&DROP).succeeds();
    assert_only(&db, &["cafes"]);
    assert_eq!(db.value("TABLE cafes"), "mine");

    let script = "osm2pgsql.define_table{name = 'far', schema = 'osm', ids = {type = 'node', id_column = 'id'}, columns = {{column = 'name'}}}
                  osm2pgsql.define_node_table('renamed', {{column = 'name'}})
                  osm2pgsql.define_node_table('remade', {{column = 'name'}})";
    db.rows("CREATE SCHEMA osm");
    db.import(&["places.osm.pbf", "-S", &db.write("script.lua", script)]);
    db.rows("ALTER TABLE renamed RENAME TO keepsake; DROP TABLE remade; CREATE TABLE remade ()");
    db.osmgres(&DROP).succeeds();
    assert_only(&db, &["cafes", "keepsake", "remade"]);
}

#[test]
fn a_copy_of_the_database_leaves_the_state_to_the_original() {
    let db = Db::new();
    import(&db, CAFES, &UPDATABLE).succeeds();
    *db.client.borrow_mut() = connect("postgres");
    let copy = Db::from_template(&db.name);
    assert!(copy.osmgres(&DROP).succeeds().stdout.contains("was made for another database"));
    assert_only(&copy, &[]);
    rename_stop(&db, "B", &[]).succeeds();

    *db.client.borrow_mut() = connect(&db.name);
    std::fs::rename(db.path("state"), db.path("moved")).unwrap();
    assert!(db.osmgres(&["drop"]).stdout.contains("name it with --state-dir"));
    db.osmgres(&["drop", "--yes", "--state-dir", "moved"]).succeeds();
    assert_only(&db, &[]);
}

#[test]
fn an_import_that_never_finished_is_removed() {
    let db = Db::new();
    let crash = |tables: &str| {
        let style = db.write("late.yaml", format!("tables: {{{tables}}}\nbefore_publish: ['SELECT 1 / 0']"));
        let input = db.osm("late.osm.pbf", "n1 v1 x1 y1 Thighway=bus_stop");
        db.osmgres(&[&["import", &input, "-S", &style][..], &UPDATABLE].concat()).fails(1, "The work so far is kept");
    };
    crash(CAFES);
    db.osmgres(&["drop", "--yes", "--state-dir", "state"]).succeeds();
    assert_only(&db, &[]);

    import(&db, CAFES, &UPDATABLE).succeeds();
    let alone = everything(&db);
    crash(STOPS);
    db.osmgres(&DROP).fails(1, "stops: never published");
    db.osmgres(&["drop", "--yes", "--import", "stops", "--state-dir", "state"]).succeeds();
    assert_eq!(everything(&db), alone);

    crash(CAFES);
    db.osmgres(&DROP).succeeds();
    assert_only(&db, &[]);
}

#[test]
fn a_second_drop_finishes_one_that_was_killed() {
    let db = Db::new();
    let prepare = || {
        import(&db, CAFES, &UPDATABLE).succeeds();
        db.command(&DROP)
    };
    // A reader holds it up before the first of its two commits, and then before the second.
    for (table, has_tables) in [("cafes", true), ("osmgres_imports", false)] {
        let command = prepare();
        let mut reader = connect(&db.name);
        rows(&mut reader, &format!("BEGIN; SELECT FROM {table}"));
        let mut dropping = Daemon::start(command, &db);
        dropping.wait_for_log("Waiting for the sessions");
        drop(dropping);
        rows(&mut reader, "COMMIT");
        match has_tables {
            true => rename_stop(&db, "B", &[]).succeeds(),
            false => rename_stop(&db, "B", &[]).fails(1, "was cut short"),
        };
        db.osmgres(&DROP).succeeds();
        assert_only(&db, &[]);
    }

    let mut command = prepare();
    let start = Instant::now();
    finish(command.spawn().unwrap()).succeeds();
    let mut killer = Killer { whole_run: start.elapsed() };
    for share in [0.6, 0.8, 0.95] {
        killer.kill_at(share, prepare);
        db.osmgres(&DROP).succeeds();
        assert_only(&db, &[]);
    }
}

#[test]
fn a_follower_ends_and_a_running_import_is_left_alone() {
    let db = Db::new();
    let follower = start_follower(&db);

    // This one has its lock, and waits for its input.
    let style = db.write("stops.yaml", format!("tables: {{{STOPS}}}"));
    let mut command = db.command(&["import", "-", "-S", &style]);
    command.stdin(Stdio::piped());
    let mut importing = Daemon::start(command, &db);
    importing.wait_until(|| !db.work_files().is_empty());
    db.osmgres(&["drop", "--yes", "--import", "stops"]).fails(1, "another osmgres");

    assert!(db.osmgres(&DROP).succeeds().stdout.contains("`update --follow` will end"));
    follower.finish().fails(1, "the import has been dropped");
    let input = std::fs::read(db.osm("stop.osm.pbf", "n1 v1 x1 y1 Thighway=bus_stop")).unwrap();
    importing.child.stdin.take().unwrap().write_all(&input).unwrap();
    importing.finish().succeeds();
    assert_eq!(db.value("SELECT count(*) FROM stops WHERE within_box(geom, 2, 0, 0, 2)"), "1");
}
