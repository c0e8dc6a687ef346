//! Replacing an import under the feet of its users.

use std::io::{BufRead, BufReader};

use crate::support::{Db, TOWN, connect, finish, rows, suburb};

#[test]
fn views_grants_owners_and_policies_survive() {
    let db = Db::new();
    let role = &db.name;
    db.import_opl(&suburb(2, "old"), "default", &[]);
    db.rows(&format!(
        "CREATE ROLE {role}; CREATE ROLE {role}_owner; CREATE SCHEMA \"My maps\"; GRANT ALL ON SCHEMA \"My maps\" TO {role}_owner;
         CREATE VIEW \"My maps\".named WITH (security_barrier) AS SELECT name, geom FROM roads WHERE name LIKE '%' AND ST_Length(geom) > 0;
         CREATE MATERIALIZED VIEW counted AS SELECT name, count(*) FROM \"My maps\".named JOIN buildings USING (name) GROUP BY name;
         CREATE UNIQUE INDEX counted_name ON counted (name); CREATE VIEW top AS SELECT * FROM counted;
         CREATE MATERIALIZED VIEW later AS SELECT name FROM roads WITH NO DATA;
         COMMENT ON VIEW top IS 'it''s mine'; COMMENT ON COLUMN top.name IS 'too';
         ALTER TABLE roads OWNER TO {role}_owner; ALTER VIEW \"My maps\".named OWNER TO {role}_owner;
         GRANT SELECT ON roads, top TO {role} WITH GRANT OPTION; GRANT SELECT (name) ON buildings TO PUBLIC;
         ALTER TABLE pois ENABLE ROW LEVEL SECURITY; CREATE POLICY open ON pois FOR SELECT USING (kind <> 'bunker');
         ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO {role}"
    ));
    let catalogue = "
        SELECT relname, relkind, relowner::regrole, reloptions, relispopulated, relrowsecurity, obj_description(oid), col_description(oid, 1),
               ARRAY(SELECT a::text FROM unnest(relacl) a WHERE a::text !~ '^(\\w+)=\\w+/\\1$' ORDER BY 1),
               ARRAY(SELECT attacl::text FROM pg_attribute WHERE attrelid = c.oid AND attacl IS NOT NULL),
               ARRAY(SELECT pg_get_expr(polqual, polrelid) FROM pg_policy WHERE polrelid = c.oid)
        FROM pg_class c WHERE relnamespace IN ('public'::regnamespace, '\"My maps\"'::regnamespace) ORDER BY 1";
    let before = db.rows(catalogue);
    db.import_opl(&suburb(3, "new"), "default", &[]);
    assert_eq!(db.rows(catalogue), before);
    assert_eq!(db.value("SELECT * FROM top"), "new|9");
}

#[test]
fn what_cannot_survive_is_named_before_the_input_is_read() {
    let db = Db::new();
    db.import(&[TOWN]);
    db.rows("CREATE VIEW fast AS SELECT name FROM roads WHERE maxspeed > 40");
    let junk = db.write("junk", "junk");
    for change in ["~", "maxspeed"] {
        let style =
            db.write("style.yaml", format!("extends: default\ntables: {{roads: {{columns: {{maxspeed: {change}}}}}}}"));
        db.osmgres(&["import", &junk, "-S", &style]).fails(1, "public.fast");
    }
    db.rows("CREATE FUNCTION all_roads() RETURNS SETOF roads LANGUAGE sql AS 'TABLE roads'");
    db.osmgres(&["import", &junk]).fails(1, "all_roads()");
    let style = db.write("style.yaml", "tables: {t: {geometry: point, indexes: [{expression: 'lowr(osm_type)'}]}}");
    db.osmgres(&["import", &junk, "-S", &style]).fails(1, "lowr");
}

#[test]
fn a_long_reader_delays_publishing_but_no_other_reader_or_importer_gets_stuck() {
    let db = Db::new();
    db.import_opl(&suburb(1, "old"), "default", &[]);
    let mut slow = connect(&db.name);
    rows(&mut slow, "BEGIN; SELECT FROM roads");
    let mut importer = db.command(&["import", &db.osm("new.osm.pbf", &suburb(1, "new"))]).spawn().unwrap();
    let mut log = BufReader::new(importer.stderr.take().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().starts_with("Waiting for the sessions with process id")));

    // Behind a request that waits for good, these would never be answered.
    for _ in 0..20 {
        assert_eq!(
            db.value("SET statement_timeout = '30s'; SELECT name FROM roads JOIN buildings USING (name)"),
            "old"
        );
    }
    db.osmgres(&["import", TOWN]).fails(1, "another osmgres");
    db.import(&[TOWN, "--schema", "elsewhere"]);
    rows(&mut slow, "COMMIT");
    finish(importer).succeeds();
    assert_eq!(db.value("SELECT name FROM roads"), "new");
}

#[test]
fn rollback_swaps_with_the_previous_import() {
    let db = Db::new();
    db.osmgres(&["status"]).fails(1, "imported nothing");
    db.import_opl(&suburb(1, "first"), "default", &[]);
    db.osmgres(&["rollback"]).fails(1, "--keep-previous");
    db.rows("CREATE VIEW names AS SELECT DISTINCT name FROM roads");
    let indexes = "SELECT indexname FROM pg_indexes WHERE tablename = 'roads'";
    let (tables, first_indexes) = (db.tables("public"), db.rows(indexes));

    db.import_opl(&suburb(2, "second"), "extends: default\ntables: {extra: {geometry: line}}", &["--keep-previous"]);
    let status = db.osmgres(&["status", "--json"]).json();
    assert_eq!((&status["tables"]["roads"], &status["previous"]["style"]), (&2.into(), &"default".into()));
    for (name, extra) in [("first", "~"), ("second", "extra"), ("first", "~")] {
        db.osmgres(&["rollback"]).succeeds();
        assert_eq!(db.value("SELECT name, to_regclass('extra') FROM names"), format!("{name}|{extra}"));
        assert_eq!(db.rows(indexes), first_indexes);
    }
    assert!(db.osmgres(&["status"]).succeeds().stdout.contains("input.osm.pbf"));
    db.import(&[TOWN]);
    assert_eq!(db.tables("public"), tables);
}

#[test]
fn a_failure_while_publishing_leaves_the_old_tables_and_the_next_import_clears_up() {
    let db = Db::new();
    db.import_opl(&suburb(1, "old"), "default", &[]);
    let tables = db.tables("public");
    let style = db.write("style.yaml", "extends: default\nbefore_publish: SELECT 1 / (count(*) - 4) FROM roads");
    db.osmgres(&["import", TOWN, "-S", &style]).fails(1, "division by zero");
    assert_eq!(db.value("SELECT name FROM roads"), "old");
    db.import(&[TOWN]);
    assert_eq!((db.tables("public"), db.work_files()), (tables, Vec::new()));
}

#[test]
fn an_import_that_keeps_no_row_does_not_empty_the_tables_unasked() {
    let db = Db::new();
    let file = db.osm("a.osm.pbf", "n1 Tamenity=cafe x10 y50");
    let swapped = ["import", &file, "--bbox", "49,9,51,11"];
    assert!(db.osmgres(&swapped).succeeds().stderr.contains("all tables will be empty"));
    db.import(&[&file]);
    db.osmgres(&swapped).fails(1, "swapped");
    db.osmgres(&["import", &db.osm("b.osm.pbf", "n1 x10 y50")]).fails(1, "takes no object");
    assert_eq!(db.value("SELECT count(*) FROM pois"), "1");
    db.import(&[&swapped[1..], &["--overwrite"]].concat());
    assert_eq!(db.value("SELECT count(*) FROM pois"), "0");
}

#[test]
fn forgetting_updatable_is_pointed_out_before_the_input_is_read() {
    let db = Db::new();
    db.import(&[TOWN, "--updatable", "--state-dir", "state"]);
    let log = db.osmgres(&["import", &db.write("junk", "junk")]).fails(1, "will be deleted").stderr;
    assert!(log.contains(&db.path("state")) && log.contains("--updatable"), "{log}");
    assert_eq!(std::fs::read_dir(db.path("state")).unwrap().count(), 1);
}

#[test]
fn functions_read_the_tables_beside_them_whatever_the_schema_is_called() {
    let db = Db::new();
    let answers = |schema: &str| {
        db.value(&format!(
            "SELECT length({schema}.osmgres_tiles(15, 17294, 11113)) > 0, count(*), current_setting('search_path') FROM {schema}.pois
             WHERE {schema}.within_circle(geom, 50, 10, 5) AND {schema}.within_box(geom, 51, 9, 49, -179)
               AND {schema}.within_polygon(geom, ST_MakeEnvelope(9, 49, 11, 51))"
        ))
    };
    db.import_opl("n1 Tamenity=cafe x-70 y-30", "default", &[]);
    db.import_opl("n1 Tamenity=cafe x10 y50", "default", &["--schema", "staging"]);
    let expected = answers("staging");
    assert_eq!(expected, r#"t|1|"$user", public"#);
    db.rows(r#"ALTER SCHEMA staging RENAME TO "Live, 'now'""#);
    assert_eq!(answers(r#""Live, 'now'""#), expected);
    db.import_opl("n1 Tamenity=cafe x-70 y-30", "default", &["--schema", "staging"]);
    assert_eq!(answers(r#""Live, 'now'""#), expected);
    assert!(answers("staging").starts_with("f|0"));
}

#[test]
fn a_later_format_is_refused() {
    let db = Db::new();
    db.import(&[TOWN]);
    db.rows("UPDATE osmgres_imports SET format = 2");
    db.osmgres(&["status"]).fails(1, "later osmgres");
    db.osmgres(&["import", &db.write("junk", "junk")]).fails(1, "later osmgres");
}
