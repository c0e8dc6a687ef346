//! What users add to the tables outlives a re-import, and what cannot is named before the input is read.

use std::io::{BufRead, BufReader};

use crate::support::{Db, TOWN, connect, finish, rows, run, suburb};
use crate::updates::{UPDATABLE, osc};

const ADDITIONS: &str = r#"
    CREATE INDEX "Lower name" ON pois (lower(name)) WITH (fillfactor = 50) WHERE name <> 'it''s $$ @ ON public.pois ';
    CREATE INDEX ON roads USING gist (geom) WHERE name IS NOT NULL;
    CREATE INDEX twin ON places USING gist (geom);
    COMMENT ON INDEX twin IS 'mine'; COMMENT ON INDEX roads_geom_idx IS 'theirs';
    ALTER INDEX roads_geom_idx SET (fillfactor = 80); ALTER TABLE roads CLUSTER ON roads_geom_idx;
    ALTER TABLE roads ADD PRIMARY KEY (osm_type, osm_id), ADD CONSTRAINT positive CHECK (osm_id > 0);
    COMMENT ON CONSTRAINT positive ON roads IS 'no drafts';
    ALTER TABLE buildings ALTER osm_id SET NOT NULL, ALTER osm_type SET NOT NULL;
    CREATE UNIQUE INDEX one_each ON buildings (osm_id, osm_type); ALTER TABLE buildings REPLICA IDENTITY USING INDEX one_each;
    ALTER TABLE pois REPLICA IDENTITY FULL, SET (fillfactor = 70, autovacuum_enabled = false, toast.autovacuum_enabled = false);
    ALTER TABLE pois ALTER name SET STATISTICS 7, ALTER name SET STORAGE MAIN, ALTER name SET DEFAULT 'none',
        ALTER kind SET (n_distinct = 9), ALTER geom SET COMPRESSION pglz;
    COMMENT ON TABLE pois IS 'mine'; COMMENT ON COLUMN pois.name IS 'too';
    ALTER TABLE pois ADD shout text COLLATE "C" GENERATED ALWAYS AS (upper(name)) STORED, ADD number serial, ADD note text;
    ALTER TABLE places ADD number bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY;
    CREATE INDEX ON pois (shout); CREATE VIEW shouts AS SELECT shout, note FROM pois;
    CREATE STATISTICS pairs (dependencies) ON name, kind FROM pois;
    CREATE TRIGGER quiet BEFORE UPDATE ON pois FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();
    CREATE TRIGGER off BEFORE UPDATE ON roads FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();
    ALTER TABLE roads DISABLE TRIGGER off; COMMENT ON TRIGGER off ON roads IS 'later';
    CREATE RULE announce AS ON UPDATE TO roads DO ALSO NOTIFY roads;
    CREATE TABLE kinds (letter text PRIMARY KEY); INSERT INTO kinds VALUES ('N'), ('W'), ('R');
    ALTER TABLE buildings ADD FOREIGN KEY (osm_type) REFERENCES kinds;
    CREATE TABLE things (osm_id bigint); ALTER TABLE places INHERIT things;
    CREATE PUBLICATION some_rows FOR TABLE roads (osm_type, osm_id, name) WHERE (osm_id > 1), pois"#;

/// The definitions of all that is in the database, as pg_dump sees them.
fn definitions(db: &Db) -> String {
    let dump = ["--schema-only", "--exclude-table=osmgres_old_*", "-d", &db.name];
    // The sequence of a previous table keeps its name.
    let dump = run(std::process::Command::new("pg_dump").args(dump)).succeeds().stdout;
    dump.lines().filter(|line| !line.starts_with(['-', '\\'])).collect::<Vec<_>>().join("\n").replace("_seq1", "_seq")
}

#[track_caller]
fn assert_same_definitions(db: &Db, expected: &str) {
    let found = definitions(db);
    let only_in = |one: &str, other: &str| -> Vec<String> {
        one.split("\n\n").filter(|statement| !other.contains(statement)).map(str::to_owned).collect()
    };
    assert!(found == expected, "lost: {:#?}\nnew: {:#?}", only_in(expected, &found), only_in(&found, expected));
}

#[test]
fn tables_that_nobody_has_touched_have_nothing_to_carry_over() {
    let db = Db::new();
    db.import(&[TOWN, "-S", "osm2pgsql"]);
    // A sequence counts even in the rehearsal, which is rolled back.
    db.rows(
        "CREATE SEQUENCE carried;
        CREATE FUNCTION count_carried() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN
            PERFORM nextval('carried') WHERE current_query() ~ 'rehearsal|ALTER \"[^\"]+\" SET';
        END $$;
        CREATE EVENT TRIGGER count_carried ON ddl_command_end EXECUTE FUNCTION count_carried()",
    );
    db.import(&[TOWN, "-S", "osm2pgsql"]);
    assert_eq!(db.value("SELECT is_called FROM carried"), "f");

    db.rows("ALTER TABLE planet_osm_point ALTER name SET (n_distinct = 9)");
    db.import(&[TOWN, "-S", "osm2pgsql"]);
    assert_eq!(db.value("SELECT is_called FROM carried"), "t");
}

#[test]
fn additions_of_every_kind_outlive_imports_and_rollbacks() {
    let db = Db::new();
    let import = [&["import", TOWN][..], &UPDATABLE].concat();
    db.osmgres(&import).succeeds();
    db.rows(ADDITIONS);
    let before = definitions(&db);

    let log = db.osmgres(&import).succeeds().stderr;
    assert_same_definitions(&db, &before);
    let first_stage = log.find("done in").unwrap();
    assert!(log[..first_stage].contains("pois.note"), "{log}");
    assert!(!log.contains("pois.shout") && !log.contains("cannot be kept: "), "{log}");
    assert_eq!(db.value("SELECT count(shout) = count(name), count(DISTINCT number) = count(*) FROM pois"), "t|t");
    assert_eq!(db.value("SELECT count(*) FROM pg_stats WHERE tablename = 'Lower name' OR attname = 'shout'"), "2");
    db.osmgres(&["update", &osc(&db, "<delete><way id='1'/></delete>")]).succeeds();

    db.osmgres(&[&import[..], &["--keep-previous"]].concat()).succeeds();
    assert_same_definitions(&db, &before);
    db.rows("CREATE INDEX since ON roads (name)");
    let before = definitions(&db);
    for _ in 0..2 {
        db.osmgres(&["rollback"]).succeeds();
        assert_same_definitions(&db, &before);
    }
    db.osmgres(&import).succeeds();
    assert_same_definitions(&db, &before);
}

#[test]
fn what_a_style_has_made_comes_and_goes_with_it() {
    let db = Db::new();
    let plain = "tables: {t: {geometry: line, columns: {name: name}}}";
    let rich = "
tables:
  t:
    geometry: line
    comment: Streets
    columns: {name: {tag: name, comment: As signed}, ref: ref}
    indexes: [name, ref, {expression: lower(name)}, {columns: name, where: ref IS NULL}]
    sql:
      - CREATE INDEX ON {table} (upper(name))
      - ALTER TABLE {table} ADD COLUMN size int, SET (fillfactor = 60)
before_publish:
  - CREATE INDEX named ON t (size); CREATE INDEX ON t (osm_type)
  - ALTER TABLE t ADD CHECK (osm_id < 99), ADD late text, ADD PRIMARY KEY (osm_id), ADD CONSTRAINT positive CHECK (osm_id > 0)
  - CREATE TRIGGER quiet BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()
";
    db.import_opl(&suburb(2, "a"), plain, &[]);
    db.rows("CREATE INDEX ON t (osm_type)");
    let before = definitions(&db);
    db.import_opl(&suburb(2, "a"), rich, &[]);
    let indexes = db.value("SELECT count(*) FROM pg_indexes WHERE tablename = 't'");
    let again = db.osmgres(&["import", "input.osm.pbf", "-S", "style.yaml"]).succeeds();
    assert!(!again.stderr.contains("Warning"), "{}", again.stderr);
    assert_eq!(db.value("SELECT count(*) FROM pg_indexes WHERE tablename = 't'"), indexes);
    assert_eq!(indexes, "9");
    assert_eq!(db.value("SELECT count(*) FROM pg_constraint WHERE conrelid = 't'::regclass"), "3");
    db.import_opl(&suburb(2, "a"), plain, &[]);
    assert_same_definitions(&db, &before);
}

#[test]
fn a_styles_sql_and_a_users_additions_live_side_by_side() {
    // The first release did not record what a style's SQL had made.
    for record in ["", "UPDATE osmgres_imports SET details = (details::jsonb - 'made_by_sql')::json"] {
        let db = Db::new();
        db.rows("CREATE PROCEDURE add_rank() LANGUAGE plpgsql AS 'BEGIN ALTER TABLE t ADD rank int; END'");
        let style = "
tables: {t: {geometry: line}, u: {geometry: polygon}}
before_publish:
  - CALL add_rank(); ALTER TABLE u ADD label text, ADD PRIMARY KEY (osm_id)
  - CREATE INDEX by_label ON u (label)";
        db.import_opl(&suburb(2, "a"), style, &[]);
        db.rows(
            "ALTER TABLE t ADD PRIMARY KEY (osm_id), ADD label text DEFAULT 'x'; CREATE INDEX mine ON u (lower(label))",
        );
        db.rows(record);
        for round in 0..2 {
            let log = db.osmgres(&["import", "input.osm.pbf", "-S", "style.yaml"]).succeeds().stderr;
            assert_eq!(log.contains("rank"), round == 0 && !record.is_empty(), "{log}");
            assert_eq!(db.rows("SELECT DISTINCT label, rank FROM t"), ["x|~"]);
            assert_eq!(
                db.rows(
                    "SELECT indexname FROM pg_indexes WHERE tablename IN ('t', 'u') AND indexname !~ 'geom' ORDER BY 1"
                ),
                ["by_label", "mine", "t_pkey", "u_pkey"]
            );
        }
    }
}

#[test]
fn an_addition_that_no_longer_fits_is_named_first() {
    let db = Db::new();
    db.import(&[TOWN]);
    let junk = db.write("junk", "junk");
    let style = db.write("style.yaml", "extends: default\ntables: {roads: {columns: {maxspeed: ~}}}");
    let cases = [
        ("CREATE POLICY slow ON roads USING (maxspeed < 50)", "policies of roads", "DROP POLICY slow ON roads"),
        (
            "CREATE TRIGGER limits BEFORE UPDATE OF maxspeed ON roads FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()",
            "the trigger limits",
            "DROP TRIGGER limits ON roads",
        ),
        ("CREATE INDEX speeds ON roads (maxspeed)", "the index speeds", "CREATE INDEX names ON roads (name)"),
    ];
    for (add, message, then) in cases {
        db.rows(add);
        db.osmgres(&["import", &junk, "-S", &style]).fails(1, message);
        db.rows(then);
    }
    assert!(db.osmgres(&["import", TOWN, "-S", &style, "--overwrite"]).succeeds().stderr.contains("the index speeds"));
    assert_eq!(db.value("SELECT to_regclass('speeds'), to_regclass('names')"), "~|names");
}

#[test]
fn what_goes_with_another_tools_table_or_an_altered_type_is_named() {
    let db = Db::new();
    db.rows("CREATE TABLE roads (name text, toll int); CREATE INDEX by_name ON roads (name); CREATE INDEX by_toll ON roads (toll)");
    let log = db.osmgres(&["import", TOWN, "--overwrite"]).succeeds().stderr;
    assert!(log.contains("the column toll") && log.contains("the index by_toll") && !log.contains("by_name"), "{log}");
    assert_eq!(db.value("SELECT to_regclass('by_name')"), "by_name");
    db.rows("ALTER TABLE pois ALTER geom TYPE geometry(Geometry, 4326) USING ST_Transform(geom, 4326)");
    assert!(db.osmgres(&["import", TOWN]).succeeds().stderr.contains("pois.geom is now geometry(Geometry,4326)"));
}

#[test]
fn indexes_are_built_while_readers_read_and_none_is_missed() {
    let db = Db::new();
    db.import_opl(&suburb(2, "old"), "default", &[]);
    db.rows(
        "CREATE FUNCTION gated(text) RETURNS text IMMUTABLE LANGUAGE plpgsql AS
         $$ BEGIN PERFORM pg_advisory_xact_lock_shared(7); RETURN $1; END $$;
         CREATE INDEX slow ON roads (gated(name))",
    );
    let mut gate = connect(&db.name);
    rows(&mut gate, "SELECT pg_advisory_lock(7)");
    let mut importer = db.command(&["import", &db.osm("new.osm.pbf", &suburb(2, "new"))]).spawn().unwrap();
    let mut log = BufReader::new(importer.stderr.take().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().starts_with("index: done")));
    crate::support::wait_until(|| !db.rows(crate::faults::AT_THE_GATE).is_empty());
    assert_eq!(db.value("SET lock_timeout = '30s'; SELECT DISTINCT name FROM roads"), "old");
    db.rows("CREATE INDEX meanwhile ON buildings (name)");
    drop(gate);
    finish(importer).succeeds();
    assert_eq!(
        db.value("SELECT min(name), to_regclass('slow'), to_regclass('meanwhile') FROM roads"),
        "new|slow|meanwhile"
    );
}

#[test]
fn an_owner_who_may_not_create_tables_is_found_first() {
    let db = Db::new();
    let [importer, owner] = ["importer", "owner"].map(|role| format!("{}_{role}", db.name));
    db.rows(&format!(
        "CREATE ROLE {owner}; CREATE ROLE {importer} LOGIN IN ROLE {owner}; CREATE SCHEMA osm AUTHORIZATION {importer}"
    ));
    let import = |file: &str| run(db.command(&["import", file, "--schema", "osm"]).env("PGUSER", &importer));
    let junk = db.write("junk", "junk");
    import(TOWN).succeeds();
    db.rows(&format!("CREATE VIEW osm.names AS SELECT name FROM osm.roads; ALTER VIEW osm.names OWNER TO {owner}"));
    import(&junk).fails(1, "the new view osm.names");
    db.rows(&format!("DROP VIEW osm.names; ALTER TABLE osm.roads OWNER TO {owner}"));
    let remedy = format!("GRANT CREATE ON SCHEMA \"osm\" TO \"{owner}\"");
    import(&junk).fails(1, &remedy);
    db.rows(&remedy);
    import(TOWN).succeeds();
}

#[test]
fn a_failure_at_publishing_keeps_the_work() {
    let db = Db::new();
    db.import_opl(&suburb(1, "old"), "default", &[]);
    db.rows("CREATE UNIQUE INDEX one_name ON roads (name)");
    let import = ["import", &db.osm("new.osm.pbf", &suburb(2, "new"))];
    assert!(db.osmgres(&import).fails(1, "the index one_name").stderr.contains("is kept"));
    assert_eq!(db.value("SELECT name FROM roads"), "old");
    db.rows("DROP INDEX one_name");
    let log = db.osmgres(&import).succeeds().stderr;
    assert!(log.contains("both passes are already done") && log.contains("already loaded"), "{log}");
    assert_eq!(db.value("SELECT count(*) FROM roads"), "2");
}

#[test]
fn a_table_that_other_imports_have_left_alone_keeps_only_what_users_added() {
    const COLUMNS: &str = "SELECT string_agg(attname, ' ' ORDER BY attnum) FROM pg_attribute WHERE attrelid = 'spots'::regclass AND attnum > 0";
    let db = Db::new();
    let import = |table: &str, column: &str| {
        let indexes = format!("[{{columns: [{column}]}}]");
        let style =
            format!("tables: {{{table}: {{geometry: point, columns: {{{column}: name}}, indexes: {indexes}}}}}");
        db.import_opl("n1 v1 x1 y1 Tname=a", &style, &["--import", "only"]);
    };
    import("spots", "old");
    db.rows("ALTER TABLE spots ADD mine int");
    import("others", "name");
    import("more", "name");
    import("spots", "new");
    assert_eq!(db.value(COLUMNS), "osm_type osm_id new geom mine");

    // The first release kept no record of such a table, so its columns cannot be told from a user's.
    import("others", "name");
    db.rows("UPDATE osmgres_imports SET details = (details::jsonb - 'left_over')::json; DROP INDEX spots_new_idx");
    import("spots", "newer");
    assert_eq!(db.value(COLUMNS), "osm_type osm_id newer geom");
}
