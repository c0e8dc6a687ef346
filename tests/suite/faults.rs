//! Crashes, lost connections and full disks. Readers see old or new, and a rerun mends all.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::support::kill::{Killer, kill};
use crate::support::{BINARY, Db, Folder, Run, connect, finish, rows, run, signal, suburb, wait_until};
use crate::updates::{UPDATABLE, assert_as_fresh, osc};

pub const CENSUS: &str = "SELECT (SELECT min(name) || max(name) || count(*) FROM roads), (SELECT min(name) || max(name) || count(*) FROM buildings)";
const OLD: &str = "oldold5|oldold5";
pub const NEW: &str = "newnew20000|newnew20000";

/// While a session holds the advisory lock 7, the import of `roads` waits after its COPY.
const GATED: &str =
    "extends: default\ntables: {roads: {sql: 'SELECT pg_advisory_xact_lock_shared(7) FROM {table} LIMIT 1'}}";
pub const AT_THE_GATE: &str =
    "SELECT FROM pg_stat_activity WHERE wait_event = 'advisory' AND datname = current_database()";

pub fn inputs(folder: &Folder) -> [String; 3] {
    [
        folder.osm("old.osm.pbf", &suburb(5, "old")),
        folder.osm("new.osm.pbf", &suburb(20_000, "new")),
        folder.write("gated.yaml", GATED),
    ]
}

fn with_reader(db: &Db, test: impl FnOnce()) {
    let (is_done, mut reader) = (AtomicBool::new(false), connect(&db.name));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Ordering::Relaxed) {
                let seen = rows(&mut reader, CENSUS);
                assert!(seen == [OLD] || seen == [NEW], "a reader saw {seen:?}");
                std::thread::sleep(std::time::Duration::from_millis(5));
            }
        });
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(test));
        is_done.store(true, Ordering::Relaxed);
        outcome.unwrap();
    });
}

fn start_at_gate(db: &Db, arguments: &[&str]) -> Child {
    db.rows("SELECT pg_advisory_lock(7)");
    let importer = db.command(arguments).spawn().unwrap();
    wait_until(|| !db.rows(AT_THE_GATE).is_empty());
    importer
}

#[test]
fn killed_at_twenty_points() {
    let db = Db::new();
    let [old, new, _] = inputs(&db);
    let start = Instant::now();
    db.import(&[&new, "--schema", "clean"]);
    let mut killer = Killer { whole_run: start.elapsed() };
    db.import(&[&old]);
    with_reader(&db, || {
        for point in 1..=20 {
            killer.kill_at(f64::from(point) / 20.0, || {
                db.import(&[&old]);
                db.command(&["import", &new])
            });
            db.import(&[&new]);
            db.assert_same_rows("public", "clean");
            assert_eq!(db.work_files().len(), 0);
        }
    });
}

#[test]
fn a_rerun_skips_finished_passes_and_tables_unless_the_input_has_changed() {
    let db = Db::new();
    let [old, new, style] = inputs(&db);
    let expected = db.import(&[&new, "-S", &style, "--schema", "clean"]);
    db.import(&[&old]);
    for changes_input in [false, true] {
        let importer = start_at_gate(&db, &["import", &new, "-S", &style]);
        wait_until(|| db.tables("public").iter().any(|table| table.starts_with("osmgres_new_")));
        kill(importer);
        db.rows("SELECT pg_advisory_unlock(7)");
        if changes_input {
            std::fs::write(&new, std::fs::read(&new).unwrap()).unwrap();
        }
        let rerun = db.osmgres(&["import", &new, "-S", &style, "--json"]);
        assert_eq!(rerun.stderr.contains("already loaded"), !changes_input, "{}", rerun.stderr);
        let summary = rerun.json();
        assert_eq!(summary["stage_seconds"]["ways"].is_null(), !changes_input);
        assert_eq!((&summary["tables"], &summary["ways"]), (&expected["tables"], &expected["ways"]));
        db.assert_same_rows("public", "clean");
    }
}

#[test]
fn a_resumed_import_can_be_updated() {
    let db = Db::new();
    // An updatable table takes no `sql`, so this gate is before the first index of the load.
    db.rows(
        "CREATE FUNCTION gate() RETURNS event_trigger LANGUAGE plpgsql AS
         $$ BEGIN PERFORM pg_advisory_xact_lock_shared(7) WHERE current_query() !~ 'rehearsal'; END $$;
         CREATE EVENT TRIGGER gate ON ddl_command_start WHEN TAG IN ('CREATE INDEX') EXECUTE FUNCTION gate()",
    );
    let street = |x| db.osm("street.osm.pbf", &format!("n1 x{x} y1\nn2 x2 y2\nw1 Thighway=path Nn1,n2"));
    let file = street(1);
    let import = [&["import", &file][..], &UPDATABLE].concat();
    let importer = start_at_gate(&db, &import);
    kill(importer);
    db.rows("SELECT pg_advisory_unlock(7)");
    // A run that was killed just after publishing leaves its state linked to its work files.
    let work = std::fs::read_dir(db.path("state")).unwrap().next().unwrap().unwrap().path();
    let (published, index) = (db.write("published", "in use"), work.join("ways-of-nodes"));
    let _ = std::fs::remove_file(&index);
    std::fs::hard_link(&published, index).unwrap();
    assert!(db.osmgres(&import).succeeds().stderr.contains("both passes are already done"));
    assert_eq!(std::fs::read_to_string(published).unwrap(), "in use");
    let plain_indexes = "SELECT count(*) > 0, bool_and(indexdef !~ 'WITH') FROM pg_indexes WHERE indexname ~ 'osm_id'";
    assert_eq!(db.value(plain_indexes), "t|t");
    db.osmgres(&["update", &osc(&db, "<modify><node id='1' lat='1' lon='3'/></modify>")]).succeeds();
    assert_as_fresh(&db, &street(3), &[]);
}

#[test]
fn ctrl_c_cancels_its_queries_and_leaves_nothing() {
    let db = Db::new();
    let [old, new, style] = inputs(&db);
    db.import(&[&old]);
    let tables = db.tables("public");
    let importer = start_at_gate(&db, &["import", &new, "-S", &style]);
    signal(&importer, "INT");
    finish(importer).fails(1, "interrupted");
    assert_eq!(
        (db.rows(AT_THE_GATE).len(), db.tables("public"), db.work_files(), db.value(CENSUS)),
        (0, tables, Vec::new(), OLD.into())
    );
}

#[test]
fn lost_connections_are_named_and_made_again() {
    let db = Db::new();
    let [old, new, style] = inputs(&db);
    db.import(&[&new, "-S", &style, "--schema", "clean"]);
    db.import(&[&old]);
    let terminate = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'osmgres' AND datname = current_database()";
    with_reader(&db, || {
        db.rows("SELECT pg_advisory_lock(7)");
        // The importer is held still, so that its connections die in the middle of the load.
        let mut importer = db.command(&["import", &new, "-S", &style]).spawn().unwrap();
        let mut log = BufReader::new(importer.stderr.take().unwrap()).lines().map(Result::unwrap);
        wait_until(|| {
            !db.rows(&format!(
                "{AT_THE_GATE} UNION ALL SELECT FROM pg_stat_progress_copy WHERE datname = current_database()"
            ))
            .is_empty()
        });
        signal(&importer, "STOP");
        assert!(!db.rows(terminate).is_empty());
        signal(&importer, "CONT");
        let warning = log.find(|line| line.starts_with("Warning")).unwrap();
        assert!(warning.contains("connection"), "{warning}");
        assert_eq!(db.value(CENSUS), OLD);
        db.rows("SELECT pg_advisory_unlock(7)");
        assert_eq!(importer.wait().unwrap().code(), Some(0), "{:?}", log.collect::<Vec<_>>());
        db.assert_same_rows("public", "clean");
    });
}

#[test]
fn a_checkpoint_without_its_rows_is_not_believed() {
    let db = Db::new();
    let [_, new, style] = inputs(&db);
    let importer = start_at_gate(&db, &["import", &new, "-S", &style]);
    kill(importer);
    db.rows("SELECT pg_advisory_unlock(7)");
    std::fs::remove_file(db.work_files()[0].join("rows-2")).unwrap();
    db.import(&[&new, "-S", &style]);
    assert_eq!(db.value(CENSUS), NEW);
}

#[test]
fn the_rows_of_a_loaded_table_are_freed_and_made_again_if_the_table_is_lost() {
    let db = Db::new();
    let [_, new, style] = inputs(&db);
    let import = ["import", &new, "-S", &style, "--jobs", "2"];
    let importer = start_at_gate(&db, &import);
    let rows_of_buildings = db.work_files()[0].join("rows-0");
    wait_until(|| std::fs::metadata(&rows_of_buildings).unwrap().len() == 0);
    kill(importer);
    db.rows("SELECT pg_advisory_unlock(7)");

    let staged = db.value("SELECT tablename FROM pg_tables WHERE tablename ~ '^osmgres_new_.*_0$'");
    assert_eq!(db.value(&format!("SELECT count(*) FROM {staged}")), "20000");
    db.rows(&format!("DROP TABLE {staged}"));
    assert!(!db.osmgres(&import).succeeds().stderr.contains("Resuming"));
    assert_eq!(db.value(CENSUS), NEW);
}

/// Runs a command whose `--work-dir` has hardly any room. Also returns whether it could see that beforehand.
fn fail_on_full_disk(db: &Db, arguments: &[&str]) -> (Run, bool) {
    std::fs::create_dir_all(db.path("small")).unwrap();
    // A mount namespace gives a tiny disk without touching the machine. Where there are none, a file size limit stands in.
    let flags = if nix::unistd::Uid::effective().is_root() { "-m" } else { "-rm" };
    let can_mount =
        run(Command::new("unshare").args([flags, "mount", "-t", "tmpfs", "none", &db.path("small")])).code == Some(0);
    let (wrapper, set_up, cause) = match can_mount {
        true => (&["unshare", flags, "sh"][..], "mount -t tmpfs -o size=40k none small", "No space left"),
        false => (&["sh"][..], "trap '' XFSZ; ulimit -f 40", "File too large"),
    };
    let script = format!("{set_up}; \"$@\"; status=$?; ls small; exit $status");
    let mut command = Command::new(wrapper[0]);
    command.args(&wrapper[1..]).args(["-c", &script, "sh", BINARY]).args(arguments);
    let failure = run(command.args(["-d", &db.name, "--work-dir", "small"]).current_dir(db.path(""))).fails(1, cause);
    assert!(failure.stderr.contains("--work-dir") && failure.stdout.is_empty(), "{}", failure.stdout);
    (failure, can_mount)
}

#[test]
fn a_full_disk_is_named() {
    let db = Db::new();
    let [old, new, _] = inputs(&db);
    db.import(&[&old]);
    with_reader(&db, || {
        let (failure, can_foresee) = fail_on_full_disk(&db, &["import", &new]);
        assert_eq!(failure.stderr.contains("Warning: this import needs"), can_foresee);
        db.import(&[&new, "--updatable", "--state-dir", "state"]);
        fail_on_full_disk(&db, &["restyle", "-S", "carto"]);
    });
    assert_eq!(db.value(CENSUS), NEW);
    db.osmgres(&["update", &db.osm("more.osc", "n1 v1 x1 y1")]).succeeds();
}
