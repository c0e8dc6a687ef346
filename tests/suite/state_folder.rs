//! A state folder belongs to one database, whatever is copied, renamed or restored.

use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::support::server::{Cluster, contents};
use crate::support::{BINARY, Daemon, Db, Folder, connect, rows, server_folder, tool, wait_until};
use crate::updates::UPDATABLE;

/// A street whose end can be moved, which only works with the right state.
fn street(end: u32) -> String {
    format!("n1 v{end} x{end} y1\nn2 v1 x0 y2\nw1 v1 Thighway=path Nn1,n2")
}

const END: &str = "SELECT round(ST_XMax(ST_Transform(geom, 4326))) FROM roads";

fn move_end(folder: &Folder, database: &str, end: u32, flags: &[&str]) -> String {
    let change = folder.osm("c.osc", &format!("n1 v{end} x{end} y1"));
    folder.osmgres(&[&["update", &change, "-d", database], flags].concat()).succeeds().stderr
}

fn subfolders(folder: &Folder) -> usize {
    std::fs::read_dir(folder.path("state")).unwrap().count()
}

fn copy_by_template(db: &Db) -> Db {
    db.client.replace(connect("postgres"));
    let copy = Db::from_template(&db.name);
    db.client.replace(connect(&db.name));
    copy
}

fn restore_dump(db: &Db) -> Db {
    let copy = Db::from_template("template0");
    tool("pg_dump", &["-Fc", "-f", &db.path("dump"), &db.name]);
    tool("pg_restore", &["--exit-on-error", "-d", &copy.name, &db.path("dump")]);
    copy
}

#[test]
fn a_copy_of_the_database_and_its_original_go_their_own_ways() {
    for make_copy in [copy_by_template, restore_dump] {
        let db = Db::new();
        db.import_opl(&street(1), "default", &UPDATABLE);
        let [updated, reimported] = [make_copy(&db), make_copy(&db)];
        assert!(move_end(&db, &updated.name, 2, &[]).contains("gets its own state"));
        // More updates than the folder keeps old layers for.
        (3..22).for_each(|end| assert_eq!(move_end(&db, &updated.name, end, &[]), ""));
        let log = db.folder.osmgres(&["import", "input.osm.pbf", "-d", &reimported.name]).succeeds().stderr;
        assert!(log.contains("another database, so it stays"), "{log}");

        assert_eq!(move_end(&db, &db.name, 50, &[]), "");
        assert_eq!([db.value(END), updated.value(END)], ["50", "21"]);
        db.import(&["input.osm.pbf"]);
        move_end(&db, &updated.name, 30, &[]);
        assert_eq!((updated.value(END), subfolders(&db)), ("30".into(), 1));
    }
}

#[test]
fn a_copy_that_takes_the_originals_name_is_still_a_copy() {
    let db = Db::new();
    db.import_opl(&street(1), "default", &UPDATABLE);
    let copy = copy_by_template(&db);
    db.client.replace(connect("postgres"));
    copy.client.replace(connect("postgres"));
    let (name, other) = (&db.name, &copy.name);
    let rename = |from: &str, to: &str| db.rows(&format!("ALTER DATABASE {from} RENAME TO {to}"));
    rename(name, &format!("{name}_aside"));
    rename(other, name);
    rename(&format!("{name}_aside"), other);
    db.import(&[&["input.osm.pbf"][..], &UPDATABLE].concat());
    assert_eq!(move_end(&db, other, 2, &[]), "", "a renamed database keeps its own state");
    assert_eq!(rows(&mut connect(other), END), ["2"]);
    db.folder.osmgres(&[&["import", "input.osm.pbf", "-d", other][..], &UPDATABLE].concat()).succeeds();
    assert_eq!(subfolders(&db), 2);
}

#[test]
fn a_template_copy_cannot_claim_a_state_that_names_no_owner_by_its_name() {
    let db = Db::new();
    db.import_opl(&street(1), "default", &UPDATABLE);
    let copy = copy_by_template(&db);
    let manifest = std::fs::read_dir(db.path("state")).unwrap().next().unwrap().unwrap().path().join("state.json");
    let target = format!("host={} port=5432 user=postgres dbname={} schema=public", server_folder(), copy.name);
    std::fs::write(manifest, serde_json::json!({"format": 1, "target": target}).to_string()).unwrap();
    db.folder.osmgres(&["import", "input.osm.pbf", "-d", &copy.name]).succeeds();
    move_end(&db, &db.name, 2, &[]);
    assert_eq!(db.value(END), "2");
}

#[test]
fn a_database_and_a_folder_that_are_restored_together_work() {
    let db = Db::new();
    db.import_opl(&street(1), "default", &UPDATABLE);
    move_end(&db, &db.name, 2, &[]);
    let restored = restore_dump(&db);
    tool("cp", &["-a", &db.path("state"), &restored.path("state")]);
    (3..22).for_each(|end| drop(move_end(&db, &db.name, end, &[])));
    restored.osmgres(&["update", &db.path("c.osc")]).fails(1, "older or newer than the database");
    move_end(&restored, &restored.name, 40, &["--state-dir", "state"]);
    move_end(&restored, &restored.name, 41, &[]);
    assert_eq!([restored.value(END), db.value(END)], ["41", "21"]);
}

#[test]
fn a_follower_fails_over_to_a_replica_that_lags() {
    let (primary, db) = (Cluster::new(), Db::new());
    primary.start("");
    let server = crate::replication::serve_folder(&db);
    (1..=2).for_each(|day| crate::replication::publish(&db, day));
    let base = db.osm("base.osm.pbf", "n100 v1 t2024-01-01T12:00:00Z x0 y0");
    db.osmgres(&[&["import", &base, "-d", &primary.conninfo()][..], &UPDATABLE].concat()).succeeds();
    let replica = primary.replica();
    let both = format!(
        "host={},{} port={},{} user=postgres dbname=postgres",
        primary.folder.path(""),
        replica.folder.path(""),
        primary.port,
        replica.port
    );
    let mut follower = Daemon::start(db.command(&["update", "--follow", "--server", &server, "-d", &both]), &db);
    follower.wait_for_log("At sequence 1002");
    crate::replication::publish(&db, 3);
    follower.wait_for_log("At sequence 1003");
    let expected = contents(&mut primary.connect(), "public");

    primary.stop("immediate");
    replica.start("");
    follower.wait_for_log("standby");
    replica.run("pg_ctl", &["promote", "-D", "data"]);
    follower.wait_until(|| contents(&mut replica.connect(), "public") == expected);
    follower.terminate().succeeds();
}

#[test]
fn slim_works_for_a_user_without_a_home() {
    let (cluster, folder) = (Cluster::new(), Folder::new());
    cluster.start("");
    let database = format!("host=127.0.0.1 port={} user=postgres", cluster.port);
    let file = folder.osm("a.osm.pbf", &street(1));
    let change = folder.osm("a.osc", "n1 v2 x2 y1");
    // The checkout may be closed to other users.
    let binary = folder.path("osm2pgsql");
    std::fs::copy(BINARY, &binary).unwrap();
    std::fs::set_permissions(folder.path(""), std::fs::Permissions::from_mode(0o755)).unwrap();
    let osm2pgsql = |arguments: &[&str]| {
        let mut command = Command::new(&binary);
        command.args(["-d", &database, "--slim"]).args(arguments).current_dir("/").env("HOME", "/nonexistent");
        command.env_remove("XDG_DATA_HOME").env_remove("XDG_CACHE_HOME").env_remove("TMPDIR");
        if nix::unistd::Uid::effective().is_root() {
            command.uid(65534).gid(65534);
        }
        // Another thread's child may still hold the fresh copy open for writing.
        let mut output = None;
        wait_until(|| output.insert(command.output()).is_ok());
        crate::support::Run::from(output.unwrap().unwrap())
    };
    let log = osm2pgsql(&[&file]).succeeds().stderr;
    let state = folder.osmgres(&["status", "--json", "-d", &database]).json()["state_dir"].as_str().unwrap().to_owned();
    assert!(state.starts_with("/var/lib/") || log.contains(&state), "{log}");
    osm2pgsql(&["--append", &change]).succeeds();
    assert_eq!(
        rows(&mut cluster.connect(), "SELECT round(max(ST_XMax(ST_Transform(way, 4326)))) FROM planet_osm_line"),
        ["2"]
    );

    let advice = osm2pgsql(&[&file, "--flat-nodes", "/nonexistent/nodes"]).fails(1, "--flat-nodes").stderr;
    assert!(!advice.contains("--state-dir"), "{advice}");
    assert!(osm2pgsql(&[&file, "--drop"]).succeeds().stderr.contains("--slim, without --drop"));
    let _ = std::fs::remove_dir(state);
    osm2pgsql(&["--append", &change]).fails(1, "--slim");
}

#[test]
fn a_damaged_layer_is_named_and_changes_no_row() {
    let db = Db::new();
    db.import_opl(&street(1), "default", &UPDATABLE);
    let subfolder = std::fs::read_dir(db.path("state")).unwrap().next().unwrap().unwrap().path();
    let change = db.osm("c.osc", "n1 v2 x2 y1");
    // The count of a segment, and the lengths of a chunk of nodes and of a way.
    for (name, position) in [("ways-of-nodes", 3), ("locations", 16), ("ways", 16)] {
        let path = subfolder.join("0").join(name);
        let good = std::fs::read(&path).unwrap();
        let mut damaged = good.clone();
        damaged[position] = 0x7f;
        std::fs::write(&path, damaged).unwrap();
        db.osmgres(&["update", &change]).fails(1, &format!("0/{name} is damaged"));
        assert_eq!(db.value(END), "1");
        std::fs::write(&path, good).unwrap();
    }
    db.osmgres(&["update", &change]).succeeds();
    assert_eq!(db.value(END), "2");
}
