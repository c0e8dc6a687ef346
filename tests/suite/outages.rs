//! Imports and updates outlast a database that goes away, and never keep it from vacuuming.

use std::io::Write;
use std::process::Stdio;

use crate::faults::{AT_THE_GATE, CENSUS, NEW, inputs};
use crate::replication::{import_base, places, publish, serve_folder, time};
use crate::support::server::Cluster;
use crate::support::{Daemon, Db, Folder, TOWN, connect, rows, run, wait_until};
use crate::updates::{UPDATABLE, osc};

const OUR_SESSIONS: &str = "FROM pg_stat_activity WHERE application_name = 'osmgres' AND datname = current_database()";

fn start_follower(db: &Db) -> Daemon {
    (1..=2).for_each(|day| publish(db, day));
    import_base(db, &[("base_url", &serve_folder(db)), ("sequence_number", "1001"), ("timestamp", &time(1))]);
    let mut follower = Daemon::start(db.command(&["update", "--follow"]), db);
    follower.wait_for_log("At sequence 1002");
    follower
}

/// Whether osmgres waits with its lock, and yet holds no row back from being vacuumed.
fn is_at_rest(db: &Db) -> bool {
    let sessions = "bool_or(state = 'idle in transaction') AND bool_and(state <> 'active' AND backend_xmin IS NULL AND backend_xid IS NULL)";
    db.value(&format!("SELECT coalesce({sessions}, false) {OUR_SESSIONS}")) == "t"
}

#[test]
fn a_follower_that_waits_holds_no_snapshot() {
    let db = Db::new();
    let mut follower = start_follower(&db);
    follower.wait_until(|| is_at_rest(&db));
    db.rows("SET lock_timeout = '30s'");
    db.rows("CREATE INDEX CONCURRENTLY ON places (name)");
    follower.terminate().succeeds();
}

#[test]
fn an_import_that_reads_holds_no_snapshot_and_outlasts_the_idle_timeout() {
    let db = Db::new();
    db.rows(&format!(
        "ALTER DATABASE {0} SET idle_session_timeout = 500; ALTER DATABASE {0} SET idle_in_transaction_session_timeout = 500",
        db.name
    ));
    let mut command = db.command(&["import", "-"]);
    command.stdin(Stdio::piped());
    let mut importer = Daemon::start(command, &db);
    importer.wait_until(|| !db.work_files().is_empty());
    importer.wait_until(|| is_at_rest(&db) && db.value(&format!("SELECT count(*) {OUR_SESSIONS}")) == "1");
    importer.child.stdin.take().unwrap().write_all(&std::fs::read(TOWN).unwrap()).unwrap();
    assert!(!importer.finish().succeeds().stderr.contains("Warning"));
    assert_eq!(db.value("SELECT count(*) FROM roads"), "4");
}

#[test]
fn a_follower_outlasts_the_idle_timeout_and_takes_its_lock_again() {
    let db = Db::new();
    db.rows(&format!("ALTER DATABASE {} SET idle_session_timeout = 500", db.name));
    let mut follower = start_follower(&db);
    follower.wait_until(|| db.value(&format!("SELECT count(*) {OUR_SESSIONS}")) == "1");
    publish(&db, 3);
    follower.wait_until(|| places(&db) == "2 3");
    assert!(!follower.log().contains("Warning"), "{}", follower.log());

    db.rows(&format!("SELECT pg_terminate_backend(pid) {OUR_SESSIONS}"));
    follower.wait_for_log("Connected again");
    db.osmgres(&["update"]).fails(1, "another osmgres");
    publish(&db, 4);
    follower.wait_until(|| places(&db) == "2 3 4");
    follower.terminate().succeeds();
}

#[test]
fn a_follower_ends_when_a_person_must_act() {
    let db = Db::new();
    let follower = start_follower(&db);
    db.rows("ALTER TABLE places DROP name");
    publish(&db, 3);
    follower.finish().fails(1, "the column places.name is gone");
    assert_eq!((places(&db), &db.osmgres(&["status", "--json"]).json()["sequence"]), ("2".into(), &1002.into()));

    let db = Db::new();
    let follower = start_follower(&db);
    rows(&mut connect("postgres"), &format!("DROP DATABASE {} WITH (FORCE)", db.name));
    follower.finish().fails(1, "does not exist");
}

#[test]
fn an_import_goes_on_after_the_server_has_restarted() {
    let (cluster, folder) = (Cluster::new(), Folder::new());
    let [old, new, style] = inputs(&folder);
    cluster.start("");
    let import = |file: &str| folder.command(&["import", file, "-S", &style, "-d", &cluster.conninfo()]);
    for mode in ["fast", "immediate"] {
        run(&mut import(&old)).succeeds();
        let mut gate = cluster.connect();
        rows(&mut gate, "SELECT pg_advisory_lock(7)");
        let mut importer = Daemon::start(import(&new), &folder);
        importer.wait_until(|| !rows(&mut gate, AT_THE_GATE).is_empty());
        cluster.stop(mode);
        importer.wait_for_log("Waiting for the database");
        cluster.start("");
        importer.finish().succeeds();
        assert_eq!((rows(&mut cluster.connect(), CENSUS), folder.work_files()), (vec![NEW.to_owned()], Vec::new()));
    }
}

/// Ends the session of osmgres that next waits for the advisory lock 7, which `db` holds.
fn cut_off_at_gate(db: &Db, arguments: &[&str]) -> String {
    db.rows("SELECT pg_advisory_lock(7)");
    let mut job = Daemon::start(db.command(arguments), db);
    job.wait_until(|| !db.rows(AT_THE_GATE).is_empty());
    db.rows(&format!("SELECT pg_terminate_backend(pid) {OUR_SESSIONS} AND wait_event = 'advisory'"));
    wait_until(|| job.log().contains("Connecting again"));
    db.rows("SELECT pg_advisory_unlock(7)");
    job.finish().succeeds().stderr
}

#[test]
fn a_connection_that_is_lost_in_the_commit_loses_nothing() {
    let db = Db::new();
    let import = [&["import", TOWN, "--keep-previous"][..], &UPDATABLE].concat();
    db.import_opl("n1 v1 Tplace=town x1 y1", "default", &[]);
    db.rows(
        "CREATE FUNCTION gate() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_advisory_xact_lock_shared(7); RETURN NULL; END $$;
         CREATE CONSTRAINT TRIGGER gate AFTER INSERT OR UPDATE ON osmgres_imports INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION gate()",
    );
    cut_off_at_gate(&db, &import);
    assert_eq!(db.osmgres(&["status", "--json"]).json()["previous"]["nodes"], 1);
    assert_eq!(std::fs::read_dir(db.path("state")).unwrap().count(), 1);
    cut_off_at_gate(&db, &["update", &osc(&db, "<delete><way id='1'/></delete>")]);
    assert_eq!(db.value("SELECT count(*) FROM roads"), "3");
}
