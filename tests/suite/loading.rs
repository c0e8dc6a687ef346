//! Tables so large or wide that they are loaded in a way of their own.

use std::collections::BTreeSet;

use serde_json::json;

use crate::support::kill::kill;
use crate::support::{Db, wait_until};

const CENSUS: &str = "SELECT count(*), count(DISTINCT osm_id) FROM t";

/// The arguments that import a table of 36 MB, which has these further keys.
fn large_import(db: &Db, keys: &str, jobs: &str) -> Vec<String> {
    let padding = "x".repeat(1000);
    let nodes: String = (1..=9000).map(|id| format!("n{id} Ta={padding} x{} y1\n", id % 100)).collect();
    let style = format!("tables: {{t: {{geometry: point, columns: {{a: a, b: a, c: a, d: a}}, {keys}}}}}");
    let (input, style) = (db.osm("input.osm.pbf", &nodes), db.write("style.yaml", style));
    ["import", &input, "-S", &style, "--jobs", jobs].map(String::from).into()
}

fn words(arguments: &[String]) -> Vec<&str> {
    arguments.iter().map(String::as_str).collect()
}

#[test]
fn a_large_table_is_the_same_over_any_number_of_connections() {
    let keys = "indexes: [osm_id, {expression: length(a)}], sql: 'ALTER TABLE {table} ADD CHECK (osm_id > 0)'";
    for (jobs, is_filled_together) in [("1", "f"), ("2", "f"), ("8", "t")] {
        let db = Db::new();
        db.osmgres(&words(&large_import(&db, keys, jobs))).succeeds();
        assert_eq!(db.value(CENSUS), "9000|9000");
        assert_eq!(db.value("SELECT count(DISTINCT xmin::text) > 1 FROM t"), is_filled_together);
        assert_eq!(db.tables("public"), ["osmgres_problems", "t"]);
        assert_eq!(
            db.rows("SELECT indexname FROM pg_indexes WHERE tablename = 't' ORDER BY 1"),
            ["t_expr_idx", "t_geom_idx", "t_osm_id_idx"]
        );
        assert_eq!(
            db.value("SELECT count(DISTINCT tablename) FROM pg_stats WHERE tablename IN ('t', 't_expr_idx')"),
            "2"
        );
        let check = db.value("SELECT conname FROM pg_constraint WHERE conrelid = 't'::regclass");
        assert!(!check.contains("unfinished"), "{check}");
    }
}

#[test]
fn the_critical_path_runs_through_the_slowest_index() {
    let db = Db::new();
    // ANALYZE calls it too, and must not be as slow.
    db.rows(
        "CREATE FUNCTION slow(id bigint) RETURNS bigint IMMUTABLE LANGUAGE plpgsql
         AS $$ BEGIN PERFORM pg_sleep(1.5) WHERE id = 1 AND current_query() ~ 'INDEX'; RETURN id; END $$",
    );
    let import = large_import(&db, "indexes: [osm_id, {expression: slow(osm_id)}]", "2");
    let summary = db.osmgres(&[&words(&import)[..], &["--json"]].concat()).json();

    let slowest = "index t (slow(osm_id))";
    let path = ["start", "prepare", "nodes", "ways", "relations", "copy t", slowest, "analyze t", "publish"];
    assert_eq!(summary["critical_path"], json!(path));
    let steps = summary["steps"].as_array().unwrap();
    let named = |name: &str| steps.iter().find(|step| step["name"] == name).unwrap();
    let earlier = |name: &str| {
        let places = named(name)["after"].as_array().unwrap().iter().map(|place| place.as_u64().unwrap() as usize);
        places.map(|place| steps[place]["name"].as_str().unwrap()).collect::<BTreeSet<_>>()
    };
    assert_eq!(earlier("analyze t"), ["copy t", "index t (geom)", "index t (osm_id)", slowest].into());
    assert_eq!(earlier("publish"), ["analyze t", "load osmgres_problems"].into());
    assert!(named(slowest)["serial_seconds"].as_f64().unwrap() >= 1.5);
    assert!(named("nodes")["cpu_seconds"].as_f64().unwrap() > 0.0);
}

#[test]
fn too_little_memory_for_all_threads_is_named() {
    let db = Db::new();
    let input = db.osm("input.osm.pbf", "n1 Tamenity=cafe x1 y1");
    let log = |memory| db.osmgres(&["import", &input, "--jobs", "16", "--memory", memory]).succeeds().stderr;
    assert!(log("128MB").contains("enough for 2 of 16 threads"));
    assert!(!log("1GB").contains("threads"));
}

#[test]
fn a_large_table_with_an_index_that_fails_is_not_published() {
    let db = Db::new();
    let import = large_import(&db, "indexes: [{expression: 1 / (osm_id - 5)}, osm_id]", "2");
    db.osmgres(&words(&import)).fails(1, "division by zero");
    assert_eq!(db.rows("SELECT tablename FROM pg_tables WHERE tablename ~ '^(t$|osmgres_new)'"), [""; 0]);
}

#[test]
fn its_indexes_are_built_side_by_side_and_a_kill_then_leaves_none_out() {
    let db = Db::new();
    db.rows(
        "CREATE FUNCTION gate(id bigint) RETURNS bigint IMMUTABLE LANGUAGE plpgsql
         AS 'BEGIN PERFORM pg_advisory_xact_lock_shared(7); RETURN id; END';
         SELECT pg_advisory_lock(7)",
    );
    let import = large_import(&db, "indexes: [{expression: gate(osm_id)}, {expression: -gate(osm_id)}]", "2");
    let importer = db.command(&words(&import)).spawn().unwrap();
    let waiting =
        "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'advisory' AND datname = current_database()";
    wait_until(|| db.value(waiting) == "2");
    kill(importer);
    db.rows("SELECT pg_advisory_unlock(7)");

    // The first checkpoints did not count the uses of columns.
    let checkpoint = db.work_files()[0].join("checkpoint.json");
    let mut saved: serde_json::Value = serde_json::from_slice(&std::fs::read(&checkpoint).unwrap()).unwrap();
    saved.as_object_mut().unwrap().remove("uses").unwrap();
    std::fs::write(checkpoint, saved.to_string()).unwrap();

    assert!(db.osmgres(&words(&import)).succeeds().stderr.contains("both passes are already done"));
    assert_eq!(db.value(CENSUS), "9000|9000");
    assert_eq!(db.value("SELECT count(*), min(length(d)) FROM t WHERE geom IS NOT NULL"), "9000|1000");
    assert_eq!(db.value("SELECT count(*) FROM pg_indexes WHERE tablename = 't'"), "3");
    assert_eq!(db.tables("public"), ["osmgres_problems", "t"]);
}

#[test]
fn rows_with_rare_columns_come_last_and_whole() {
    let db = Db::new();
    let columns: String = (0..300).map(|number| format!("k{number}: k{number}, ")).collect();
    let rare = |id: u32| if id.is_multiple_of(100) { format!(",k{}=rare", id / 100 - 1) } else { String::new() };
    let nodes: String = (1..=30_000).map(|id| format!("n{id} Tname={id}{} x{} y1\n", rare(id), id % 97)).collect();
    db.import_opl(&nodes, &format!("tables: {{t: {{geometry: point, columns: {{{columns}name: name}}}}}}"), &[]);
    assert_eq!(db.value(CENSUS), "30000|30000");
    db.assert_none(
        "SELECT osm_id FROM t WHERE ST_X(ST_Transform(geom, 4326))::int <> osm_id % 97 OR
         jsonb_strip_nulls(to_jsonb(t)) - '{osm_type, osm_id, geom}'::text[] <> jsonb_build_object('name', osm_id::text) ||
         CASE WHEN osm_id % 100 = 0 THEN jsonb_build_object('k' || osm_id / 100 - 1, 'rare') ELSE '{}' END",
    );
    assert_eq!(
        db.value("SELECT bool_and(osm_id % 100 = 0) FROM (SELECT * FROM t ORDER BY ctid DESC LIMIT 300) t"),
        "t"
    );
}

#[test]
fn the_styles_own_sql_has_the_memory_of_an_index() {
    let nodes: String = (1..=20_480).map(|id| format!("n{id} Ta=b x1 y1\n")).collect();
    let sql = "CREATE TABLE seen AS SELECT current_setting('maintenance_work_mem') FROM {table} LIMIT 1";
    let db = Db::new();
    db.rows(&format!("ALTER DATABASE {} SET maintenance_work_mem = '1MB'", db.name));
    db.import_opl(&nodes, &format!("tables: {{t: {{geometry: point, sql: \"{sql}\"}}}}"), &[]);
    assert_eq!(db.value("SELECT * FROM seen"), "2000kB");
}
