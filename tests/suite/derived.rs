//! Tables that are made of other tables.

use crate::living::restyle::{actions, assert_like_fresh_import};
use crate::support::opl::Sketch;
use crate::support::{Db, Folder, TOWN, real_data, suburb};
use crate::updates::{UPDATABLE, osc};

/// The chain is written from its end, and the sources come last.
const STYLE: &str = "
tables:
  coarse: {source: medium, simplify: 200, sql_filter: 'ST_Length(medium.geom) > 300 -- as simplified'}
  medium: {source: roads, simplify: 30, sql_filter: \"kind <> 'path'\", indexes: [kind], comment: Fewer roads}
  outlines: {source: areas, simplify: 40, columns: [geom, osm_id], geom: {type: untyped, index: false}}
  named: {source: spots, simplify: 10, sql_filter: name IS NOT NULL}
  routes: {source: members, simplify: 0, columns: [relation_id, role]}
  roads: {geometry: line, where: {highway: '*'}, columns: {kind: {tag: highway, cast: varchar(40)}}}
  areas: {geometry: polygon}
  spots: {geometry: point, columns: {name: name}}
  members: {geometry: none, from: members}
";

#[track_caller]
fn assert_rows(db: &Db, table: &str, query: &str) {
    let expected = db.rows(query);
    assert!(!expected.is_empty(), "{query}");
    assert_eq!(db.rows(&format!("TABLE {table}")), expected, "{table}");
}

#[test]
fn rows_are_those_of_plain_sql_in_the_order_of_the_source() {
    let db = Db::new();
    let summary = db.import(&[TOWN, "-S", &db.write("style.yaml", STYLE)]);
    let simplified = |tolerance| format!("ST_SimplifyPreserveTopology(geom, {tolerance})");
    let lines = |tolerance| format!("SELECT osm_type, osm_id, kind, ST_Multi({})", simplified(tolerance));
    assert_rows(&db, "medium", &format!("{} FROM roads WHERE kind <> 'path'", lines(30)));
    assert_rows(&db, "coarse", &format!("{} FROM medium WHERE ST_Length(geom) > 300", lines(200)));
    assert_rows(&db, "outlines", &format!("SELECT {}, osm_id FROM areas", simplified(40)));
    assert_rows(&db, "named", "SELECT * FROM spots WHERE name IS NOT NULL");
    assert_rows(&db, "routes", "SELECT relation_id, role FROM members");
    assert_eq!(summary["tables"]["coarse"].to_string(), db.value("SELECT count(*) FROM coarse"));
    assert_eq!(
        db.rows(
            "SELECT format_type(atttypid, atttypmod) FROM pg_attribute
             WHERE attrelid IN ('coarse'::regclass, 'outlines'::regclass) AND attname IN ('geom', 'kind') ORDER BY 1"
        ),
        ["character varying(40)", "geometry", "geometry(MultiLineString,3857)"]
    );
    assert_eq!(
        db.rows("SELECT indexname FROM pg_indexes WHERE tablename IN ('medium', 'outlines') ORDER BY 1"),
        ["medium_geom_idx", "medium_kind_idx"]
    );
    assert!(db.osmgres(&["style", "check", "style.yaml"]).succeeds().stdout.contains("geom, osm_id"));
    assert!(db.osmgres(&["export", "outlines", "--format", "geojson"]).succeeds().stdout.contains("Polygon"));
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn the_shortcuts_change_no_geometry_of_an_extract() {
    let db = Db::new();
    let style = "
tables:
  shapes: {geometry: any, unless: {building: '*'}}
  fine: {source: shapes, simplify: 19}
  coarse: {source: fine, simplify: 300}";
    let extract = format!("{}/extracts/liechtenstein-2013.osm.pbf", real_data());
    db.import(&[&extract, "-S", &db.write("style.yaml", style)]);
    db.assert_all_valid();
    for (table, source, tolerance) in [("fine", "shapes", 19), ("coarse", "fine", 300)] {
        db.assert_none(&format!(
            "SELECT osm_type, osm_id FROM {source} s LEFT JOIN {table} t USING (osm_type, osm_id),
                 ST_SimplifyPreserveTopology(s.geom, {tolerance}) AS expected
             WHERE ST_IsValid(expected) AND ST_Multi(expected) IS DISTINCT FROM ST_Multi(t.geom)"
        ));
    }
}

#[test]
fn it_is_left_out_with_an_optional_source_whose_name_is_taken() {
    let db = Db::new();
    db.rows("CREATE TABLE b (mine int)");
    let style = "tables: {a: {geometry: point}, b: {geometry: line, optional: true}, d: {source: c}, c: {source: b}}";
    db.import_opl("n1 x0 y0 Tname=a", style, &[]);
    assert_eq!(db.tables("public"), ["a", "b", "osmgres_problems"]);
}

#[test]
fn what_simplifying_breaks_is_repaired() {
    let db = Db::new();
    let data = Sketch::scaled(0.1, (0.0, 0.0))
        .way(1, "", &[(0, 0), (100, 0), (100, 100), (50, 110), (0, 100), (0, 0)])
        .rectangle(2, "", (48, 102), (4, 4))
        .line("r1 Ttype=multipolygon,natural=wood Mw1@outer,w2@inner")
        .rectangle(3, "highway=path", (200, 0), (1, 1));
    let style = "
srid: 4326
tables:
  areas: {geometry: polygon, row_per_part: true}
  lines: {geometry: line, where: {highway: path}}
  simple_areas: {source: areas, simplify: 2}
  simple_lines: {source: lines, simplify: 2}";
    db.import_opl(&data.opl(), style, &[]);
    db.assert_all_valid();
    assert_eq!(db.value("SELECT ST_Area(geom) >= 100, (SELECT count(*) FROM simple_lines) FROM simple_areas"), "t|1");
}

#[test]
fn updates_and_added_files_give_the_tables_of_a_fresh_import() {
    let db = Db::new();
    let style = db.write("style.yaml", STYLE);
    let street = |sketch: Sketch, id, tags, length| sketch.way(id, tags, &[(0, id), (5, id + 1), (length, id)]);
    let town = |version: &str, kinds: [&'static str; 3], length| {
        let sketch =
            (1..).zip(kinds).fold(Sketch::scaled(1e-4, (0.0, 0.0)), |it, (id, tags)| street(it, id, tags, length));
        let sketch = sketch.rectangle(4, "building=yes", (0, 20), (length, 9));
        // The node and the way 4 both have a row in `spots`, and only the node changes.
        let sketch =
            sketch.line(&format!("n4 Tname={version} x1 y1")).rectangle(5, "building=yes,name=a", (0, 40), (3, 3));
        sketch.line(&format!("n5 T{version}=a x1 y1\nr1 Ttype=route Mw1@{version},w2@")).opl()
    };
    let old = town("name", ["highway=primary", "highway=path", "highway=primary"], 20);
    let new = town("other", ["highway=path", "highway=primary", "note=gone"], 90);
    db.import(&[&[&db.osm("old.osm.pbf", &old), "-S", &style], &UPDATABLE[..]].concat());
    let summary = db.osmgres(&["update", "--json", &db.osm("new.osc", &new)]).json();
    assert_eq!(summary["tables"]["coarse"], serde_json::json!({"deleted": 0, "inserted": 1}));
    let new = db.osm("new.osm.pbf", &new);
    assert_like_fresh_import(&db, &[&new, "-S", &style]);

    let more = db.osm("more.osm.pbf", "n70 x3 y3\nn71 x3.1 y3 Tname=b\nw70 Thighway=trunk Nn70,n71");
    assert_eq!(db.osmgres(&["add", "--json", &more]).json()["method"], "in_place");
    assert_like_fresh_import(&db, &[&new, &more, "-S", &style]);
}

#[test]
fn updates_go_on_in_tables_that_users_have_changed() {
    let db = Db::new();
    let data = "n1 x0 y0\nn2 x1 y0\nw1 Thighway=primary Nn1,n2\nw2 Thighway=primary Nn1,n2\nw3 Thighway=path Nn1,n2";
    db.import_opl(data, STYLE, &UPDATABLE);
    db.rows(
        "ALTER TABLE roads ADD mine int; ALTER TABLE coarse ADD mine int DEFAULT 7; CREATE UNIQUE INDEX ON coarse (osm_id);
         DELETE FROM medium WHERE osm_id = 2;
         CREATE TABLE statements (kind text);
         CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS
         $$ BEGIN INSERT INTO statements VALUES (TG_OP); RETURN NULL; END $$;
         CREATE TRIGGER note AFTER INSERT OR UPDATE OR DELETE ON coarse EXECUTE FUNCTION note()",
    );
    let update = |change: &str| db.osmgres(&["update", &osc(&db, change)]).succeeds();
    update("<delete><way id='3'/></delete>");
    db.assert_none("TABLE statements");
    update("<modify><way id='1'><nd ref='1'/><nd ref='2'/><tag k='highway' v='trunk'/></way></modify>");
    assert_eq!(db.rows("TABLE statements"), ["DELETE", "INSERT"]);
    update("<delete><way id='2'/></delete>");
    assert_eq!(db.rows("SELECT osm_id, kind, mine FROM coarse"), ["1|trunk|7"]);
}

#[test]
fn a_row_on_which_the_filter_fails_is_left_out_with_a_warning() {
    let db = Db::new();
    let style = "
tables:
  spots: {geometry: point, columns: {ele: ele}}
  high: {source: spots, sql_filter: 'ele::int > 10'}";
    let input = db.osm("input.osm.pbf", "n1 x0 y0 Tele=20\nn2 x0 y0 Tele=tall\nn3 x0 y0 Tele=5");
    let import = [&["import", &input, "-S", "style.yaml"][..], &UPDATABLE].concat();
    db.write("style.yaml", style);
    let log = db.osmgres(&import).succeeds().stderr;
    assert!(
        log.contains("of high fails on 1 of the rows of spots (ids such as 2)") && log.contains("\"tall\""),
        "{log}"
    );
    assert_eq!(db.rows("SELECT osm_id FROM high"), ["1"]);
    let log = db.osmgres(&["update", &db.osm("c.osc", "n1 x0 y0 Tele=low\nn3 x0 y0 Tele=50")]).succeeds().stderr;
    assert!(log.contains("(ids such as 1)"), "{log}");
    assert_eq!(db.rows("SELECT osm_id FROM high"), ["3"]);
}

#[test]
fn a_resumed_import_counts_the_rows_and_a_published_table_has_its_sources_key() {
    let db = Db::new();
    db.rows("CREATE PUBLICATION osm FOR ALL TABLES");
    let style = "
tables:
  roads: {geometry: line, columns: {name: name}}
  whole: {source: roads}
  bare: {source: whole, columns: [osm_id]}";
    db.import_opl(&suburb(1, "a"), style, &UPDATABLE);
    let identities = "SELECT relreplident FROM pg_class WHERE relname IN ('bare', 'whole') ORDER BY relname";
    assert_eq!(db.rows(identities), ["f", "i"]);
    db.rows("CREATE UNIQUE INDEX one_name ON whole (name)");
    let import = ["import", &db.osm("two.osm.pbf", &suburb(2, "a")), "-S", "style.yaml", "--json"];
    db.osmgres(&import).fails(1, "one_name");
    db.rows("DROP INDEX one_name");
    let resumed = db.osmgres(&import);
    assert!(resumed.stderr.contains("4 of 4 tables are already loaded"), "{}", resumed.stderr);
    assert_eq!(resumed.json()["tables"]["bare"], 2);
}

#[test]
fn a_restyle_rebuilds_a_table_when_its_definition_or_its_source_changes() {
    let db = Db::new();
    db.import(&[&[TOWN, "-S", &db.write("base.yaml", STYLE)], &UPDATABLE[..]].concat());
    let restyle = |tables: &str| {
        let style = db.write("style.yaml", format!("extends: base.yaml\ntables: {{{tables}}}"));
        db.osmgres(&["restyle", "-S", &style, "--json"])
    };
    let changes = "medium: {simplify: 152.8740565703525}, named: {indexes: name}, routes: ~, copy: {source: outlines}";
    assert_eq!(
        actions(&restyle(changes).json()),
        "rebuild medium, rebuild coarse, alter named, create copy, drop routes"
    );
    assert_like_fresh_import(&db, &[TOWN, "-S", "style.yaml"]);
    let changes = format!("{changes}, areas: {{min_area: 900}}");
    assert_eq!(
        actions(&restyle(&changes).json()),
        "rebuild areas, rebuild osmgres_problems, rebuild outlines, rebuild copy"
    );
    restyle("named: {sql_filter: nmae = ''}").fails(2, "style.yaml:2:");

    // A mapped and a derived table change places.
    let swapped = "tables: {named: {geometry: point}, spots: {source: named}}";
    db.osmgres(&["restyle", "-S", &db.write("style.yaml", swapped)]).succeeds();
    assert_like_fresh_import(&db, &[TOWN, "-S", "style.yaml"]);
}

#[test]
fn the_server_refuses_a_bad_filter_before_the_input_is_read() {
    let db = Db::new();
    let input = db.write("damaged.osm.pbf", "no PBF");
    for (filter, reason) in [("nmae = ''", "does not exist"), ("osm_id", "must be type boolean"), ("a b", "syntax")] {
        let style = format!(
            "tables:\n  a: {{geometry: line}}\n  b: {{source: a}}\n  c:\n    source: b\n    sql_filter: {filter}"
        );
        let run = db.osmgres(&["import", &input, "-S", &db.write("style.yaml", style)]);
        let message =
            format!("style.yaml:6:17: the server refuses the `sql_filter` of the table \"c\", which is `{filter}`");
        run.fails(2, &message).fails(2, reason);
    }
}

#[test]
fn mistakes_are_refused_with_their_line() {
    let folder = Folder::new();
    let style = |tables: &str| {
        let sources = "roads: {geometry: line}\n  bare: {geometry: none}\n  sea: {geometry: polygon, from: coastline}";
        folder.write("style.yaml", format!("tables:\n  {sources}\n  {tables}"))
    };
    for (tables, line, message) in [
        ("a: {source: raods}", 5, "there is no table `raods`. Did you mean `roads`?"),
        ("a: {source: a}", 5, "cycle: a is made of a"),
        ("a: {source: b}\n  b: {source: c}\n  c: {source: b}", 7, "cycle: b is made of c is made of b"),
        ("a: {source: sea}", 5, "the sea cannot be a source"),
        ("a: {source: roads,\n    where: {highway: path}}", 6, "unknown key `where`"),
        ("a: {source: roads, columns: [\n    gemo]}", 6, "there is no column `gemo`"),
        ("a: {source: roads, columns: [geom, geom]}", 5, "twice"),
        ("a: {source: roads, columns: []}", 5, "at least one column"),
        ("a: {source: roads, columns: geom, indexes: osm_id}", 5, "there is no column `osm_id`"),
        ("a: {source: roads, simplify: -1}", 5, "less than 0"),
        ("a: {source: roads, sql_filter: ' '}", 5, "this is empty"),
        ("a: {source: bare, simplify: 5}", 5, "no effect"),
        ("osmgres_a: {source: roads}", 5, "are kept for"),
        ("a: {source: roads}\ntests: [{name: t, object: way, tags: {}, rows: {a: {}}}]", 6, "Test its source"),
    ] {
        folder.osmgres(&["style", "check", &style(tables)]).fails(2, &format!("style.yaml:{line}:")).fails(2, message);
    }
    let style = style("a: {source: roads, columns: geom}");
    folder
        .osmgres(&["import", TOWN, "-S", &style, "--updatable", "--state-dir", "state"])
        .fails(2, "of the table a by `osm_id`. Add that");
}
