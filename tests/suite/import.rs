//! What an import stores, and what it refuses.

use crate::support::opl::Sketch;
use crate::support::{Db, EVERYTHING, TOWN, run};

#[test]
fn the_town_fills_every_table_and_says_so() {
    let db = Db::new();
    let run = db.osmgres(&["import", TOWN]).succeeds();
    assert!(run.stderr.contains("ways: done in") && run.stdout.contains("Try next"), "{}{}", run.stderr, run.stdout);
    let may_be_empty = ["sea", "osmgres_coast", "aeroways", "ferries", "piers", "osmgres_tiles_"];
    for table in db.tables("public").iter().filter(|table| !may_be_empty.iter().any(|name| table.contains(name))) {
        assert_ne!(db.value(&format!("SELECT count(*) FROM {table}")), "0", "{table}");
    }
    let indexed = "SELECT relpersistence, reltuples, reloptions, indexdef ~ 'gist' FROM pg_class JOIN pg_indexes ON tablename = relname WHERE relname = 'roads'";
    assert_eq!(db.value(indexed), "p|4|~|t");
    assert_eq!(
        db.value("SELECT type, srid FROM geometry_columns WHERE f_table_name = 'buildings'"),
        "MULTIPOLYGON|3857"
    );
    assert_eq!(db.work_files().len(), 0);
}

#[test]
fn rows_are_stored_near_their_neighbours() {
    let (db, mut rng) = (Db::new(), fastrand::Rng::with_seed(5));
    let nodes: String = (1..5000).map(|id| format!("n{id} Ta=b x{:.5} y{:.5}\n", rng.f64(), rng.f64())).collect();
    db.import_opl(&nodes, EVERYTHING, &["--memory", "32KB"]);
    // In the order of the file, the mean step would be 0.52.
    assert_eq!(
        db.value(
            "SELECT avg(step) < 0.03 FROM (SELECT geom <-> lag(geom) OVER (ORDER BY ctid) AS step FROM points) steps"
        ),
        "t"
    );
}

#[test]
fn the_pieces_of_a_route_are_stored_where_each_lies() {
    let db = Db::new();
    let ways = [(1, "", -60), (2, "", 60), (3, "highway=path", -60), (4, "highway=path", 60)];
    let sketch = ways
        .into_iter()
        .fold(Sketch::scaled(0.1, (20.0, 20.0)), |sketch, (id, tags, x)| sketch.way(id, tags, &[(x, 0), (x, 1)]));
    db.import_opl(&sketch.line("r1 Ttype=route,route=bus Mw1@,w2@").opl(), "osm2pgsql", &[]);
    let steps = "SELECT count(*) FROM (SELECT way <-> lag(way) OVER (ORDER BY ctid) AS step FROM planet_osm_line) t WHERE step > 0";
    assert_eq!(db.value(steps), "1");
}

#[test]
fn values_that_do_not_fit_are_null_and_counted() {
    let db = Db::new();
    let style = "tables: {t: {geometry: point, columns: {
        i: {tag: v, type: integer}, b: {tag: v, type: bigint}, r: {tag: v, type: real}, y: {tag: v, type: boolean},
        d: {tag: v, type: direction}, m: {tag: v, type: metres}}}}";
    let values = ["99999999999", "-", "2.75", "covered", "-1", "yes", "10%20%ft", "1e99", "nan"];
    let opl: String = values.iter().zip(1..).map(|(value, id)| format!("n{id} Tv={value} x0 y0\n")).collect();
    let summary = db.import_opl(&opl, style, &[]);
    let nulls = "~|~|~|~|~|~";
    let expected = [
        "~|99999999999|1e+11|~|~|1e+11",
        nulls,
        "~|~|2.75|~|~|2.75",
        nulls,
        "-1|-1|-1|~|-1|-1",
        "~|~|~|t|1|~",
        "~|~|~|~|~|3.048",
        nulls,
        nulls,
    ];
    assert_eq!(db.rows("SELECT i, b, r, y, d, m FROM t ORDER BY osm_id"), expected);
    assert_eq!((&summary["misfits"][0]["column"], &summary["misfits"][0]["count"]), (&"i".into(), &8.into()));
}

#[test]
fn awkward_text_and_names_come_back_exactly() {
    let db = Db::new();
    let long = "t".repeat(62);
    let style = format!(
        r#"tables:
  'Odd "table"; --': {{geometry: point, columns: {{natural: k, order: k, "addr:street": k, 'a"b': k, j: {{tags: all}}, h: {{tags: all, type: hstore}}}}}}
  {long}a: {{geometry: point, indexes: [osm_id]}}
  {long}b: {{geometry: point, indexes: [osm_id]}}"#
    );
    let (escaped, text) = ("%5c%%9%%a%%22%'%e9%%1f600%", "\\\t\n\"'é😀");
    for _ in 0..2 {
        db.import_opl(&format!("n1 Tk={escaped},{escaped}=v x0 y0"), &style, &["--schema", "DEU $path"]);
    }
    let found = db.value(r#"SELECT "natural", "order", "addr:street", "a""b", j ->> 'k', h -> 'k', j ->> "order", h -> "order" FROM "DEU $path"."Odd ""table""; --" "#);
    assert_eq!(found, [[text; 6].join("|").as_str(), "v", "v"].join("|"));
    assert_eq!(db.value("SELECT count(*) FROM pg_indexes WHERE indexname LIKE 'ttt%'"), "4");
    db.osmgres(&["import", TOWN, "-S", &db.write("long.yaml", format!("tables: {{{long}xy: {{geometry: point}}}}"))])
        .fails(2, "allows 63");
}

#[test]
fn negative_and_huge_ids_take_no_more_room() {
    let db = Db::new();
    let opl = "n-5 x0 y0\nn4503599627370496 x1 y0\nn4503599627370499 x1 y1\nn9000000000000000000 x0 y1
               w-1 Tbuilding=yes Nn-5,n4503599627370496,n4503599627370499,n-5\nw1 Nn-5,n9000000000000000000,n4503599627370499,n-5
               r1 Ttype=multipolygon,building=yes Mw1@outer";
    let summary = db.import_opl(opl, "default", &[]);
    assert_eq!(db.rows("SELECT osm_type, osm_id FROM buildings ORDER BY 1"), ["R|1", "W|-1"]);
    assert!(summary["node_file_bytes"].as_u64().unwrap() < 200);
}

#[test]
fn bad_input_is_named_and_changes_nothing() {
    let db = Db::new();
    let file = db.osm("good.osm.pbf", &Sketch::new().way(1, "highway=path", &[(0, 0), (1, 1)]).opl());
    db.import(&[&file]);
    let (bytes, tables) = (std::fs::read(&file).unwrap(), db.tables("public"));
    let header_end = bytes.windows(7).position(|name| name == b"OSMData").unwrap() - 6;
    let mut corrupt = bytes.clone();
    corrupt[bytes.len() - 8] ^= 0xff;
    let cases = [
        (db.path("absent.osm.pbf"), "No such file"),
        (db.path(""), "a folder"),
        (db.write("empty.osm.pbf", ""), "is empty"),
        (db.write("text.osm.pbf", "Not Found, sorry about that"), "not OpenStreetMap data"),
        (db.write("page.osm.pbf", "<!DOCTYPE html><html></html>"), "web page"),
        (db.write("cut.osm.pbf", &bytes[..bytes.len() - 5]), "truncated"),
        (db.write("cut-in-prefix.osm.pbf", &bytes[..header_end + 2]), "truncated"),
        (db.write("corrupt.osm.pbf", corrupt), "damaged"),
    ];
    for (file, cause) in cases {
        assert!(db.osmgres(&["import", &file]).fails(1, cause).stderr.contains(&file));
    }
    db.osmgres(&["import", &db.write("header.osm.pbf", &bytes[..header_end])]).fails(1, "no objects");
    db.osmgres(&["import", &file, "-S", "defualt"]).fails(2, "Did you mean `default`?");
    db.osmgres(&["import", &file, "--memory", "lots"]).fails(2, "512MB");
    db.osmgres(&["import", &file, "-d", &format!("host={} password=hunter2", db.path("nowhere"))])
        .fails(1, "cannot connect");
    assert_eq!(
        (db.value("SELECT count(*) FROM roads"), db.tables("public"), db.work_files()),
        ("1".into(), tables, Vec::new())
    );

    db.import(&[&db.path("header.osm.pbf"), "--overwrite"]);
    assert_eq!(db.value("SELECT count(*) FROM roads"), "0");
}

#[test]
fn postgis_is_created_or_else_asked_for_before_any_input_is_read() {
    let db = Db::from_template("template0");
    db.rows(&format!("CREATE ROLE {0} LOGIN; GRANT ALL ON SCHEMA public TO {0}", db.name));
    run(db.command(&["import", &db.write("junk", "junk")]).env("PGUSER", &db.name))
        .fails(1, "CREATE EXTENSION postgis");
    db.import(&[TOWN, "-S", "carto"]);
    assert_eq!(db.rows("SELECT extname FROM pg_extension ORDER BY 1"), ["hstore", "plpgsql", "postgis"]);
}

#[test]
fn a_table_that_osmgres_did_not_make_needs_overwrite() {
    let db = Db::new();
    db.import(&[TOWN]);
    db.rows("DROP TABLE roads; CREATE TABLE roads AS SELECT 'mine' AS name");
    db.osmgres(&["import", TOWN]).fails(1, "--overwrite");
    assert_eq!(db.value("SELECT name FROM roads"), "mine");
    db.import(&[TOWN, "--overwrite"]);
    assert_eq!(db.value("SELECT count(*) FROM roads"), "4");

    // Another style leaves the tables that it does not have, and they still count as ours.
    assert_eq!(db.import(&[TOWN, "-S", "osm2pgsql", "--import", "buildings"])["left_over_tables"][0], "addresses");
    db.import(&[TOWN]);
}
