//! The style language.

use crate::support::opl::Sketch;
use crate::support::{Db, Folder, TOWN};

#[test]
fn the_built_in_styles_and_the_examples_in_the_docs_pass_their_tests() {
    let folder = Folder::new();
    for line in folder.osmgres(&["style", "list"]).succeeds().stdout.lines() {
        let name = line.split_whitespace().next().unwrap();
        let copy = folder.write("copy.yaml", folder.osmgres(&["style", "show", name]).succeeds().stdout);
        folder.osmgres(&["style", "check", &copy]).succeeds();
    }
    let db = Db::new();
    let examples = crate::support::examples(include_str!("../../docs/style.md"), "yaml");
    assert!(examples.len() > 5);
    for (number, example) in examples.into_iter().enumerate() {
        let style = db.write("example.yaml", example);
        db.osmgres(&["style", "check", &style]).succeeds();
        db.import(&[TOWN, "-S", &style, "--schema", &format!("example{number}")]);
    }
    db.assert_all_valid();
}

#[test]
fn conditions() {
    let cases = [
        ("{v: 1.10}", "1"),
        ("{v: [no, 01, true, null]}", "2 3 4 7"),
        ("{v: '*', w: {absent: true}}", "1 2 3 4 6 7"),
        ("{v: {not: [1.10, no, 01, true, null]}}", "5 6 8"),
        ("{v: {glob: 'St?t*'}}", "6"),
        ("{v: {regex: '^(?i)sta'}}", "6"),
        ("{v: {gt: 1, lte: 1.1}}", "1 5"),
        ("[{v: no}, {w: x}]", "2 5"),
        ("{any: [{v: no}, {w: x}], not: {v: 1.1}}", "2"),
        ("{all: [{v: {gte: 1}}, {v: {lt: 1.05}}]}", "3"),
        ("{'name:*': '*'}", "8"),
        ("{any_key: [w, any]}", "5 8"),
        ("{=any: thing, osm_type: node}", "8"),
    ];
    let tables: String = cases
        .iter()
        .zip(0..)
        .map(|((filter, _), n)| format!("  t{n}: {{geometry: point, where: {filter}}}\n"))
        .collect();
    let tags = ["v=1.10", "v=no", "v=01", "v=true", "v=1.1,w=x", "v=Station", "v=null", "name:de=x,any=thing"];
    let db = Db::new();
    db.import_opl(
        &tags.iter().zip(1..).map(|(tags, id)| format!("n{id} T{tags} x0 y0\n")).collect::<String>(),
        &format!("tables:\n{tables}"),
        &[],
    );
    for ((filter, expected), n) in cases.into_iter().zip(0..) {
        assert_eq!(db.rows(&format!("SELECT osm_id FROM t{n} ORDER BY 1")).join(" "), expected, "{filter}");
    }
}

#[test]
fn values() {
    let cases = [
        ("{tag: [absent, name]}", "Main"),
        ("{value: matched_key}", "highway"),
        ("{value: matched_value}", "primary"),
        ("{constant: 7, type: smallint}", "7"),
        ("{tag: absent, default: none}", "none"),
        ("{case: [{where: {lanes: 1}, then: narrow}, {where: {lanes: 3}, then: {tag: name}}, {then: wide}]}", "Main"),
        ("{tag: highway, lookup: {primary: 5}, type: integer}", "5"),
        ("{sum: [lanes, absent, {tag: lanes, times: 10}, {constant: 0.5}]}", "33.5"),
        ("{tag: lanes, type: integer, range: [1, 2], default: -1}", "-1"),
        ("{tag: ref, split: ';'}", "{A1,\"B 2\"}"),
        ("{max: {tag: widths, split: ';'}}", "10"),
        ("{tag: ref, replace: {' ': '', ';': '/', '/B': '-'}}", "A1-2"),
        ("{tag: widths, replace: {';': .}, type: real}", "9.1"),
        ("{constant: '1,5', replace: {',': .}, type: real}", "1.5"),
        ("{tag: ref, replace: {' ': ';'}, split: ';'}", "{A1,B,2}"),
        ("{tag: ref, parent: {route: road}, replace: {E: ''}, type: list}", "{9,10}"),
        ("{tag: ref, split: ';', count: items}", "2"),
        ("{tag: name, count: items}", "1"),
        ("{tag: absent, split: ';', count: items}", "~"),
        ("{constant: Müß, count: characters}", "3"),
        ("{tag: ref, split: ';', count: characters}", "{2,3}"),
        ("{max: {tag: ref, split: ';', count: characters}}", "3"),
        ("{tags: all, prefix: 'name:', rename_prefix: name_, add: {name_de: x}}", "{\"name_de\": \"Haupt\"}"),
        ("{tags: all, prefix: 'name:'}", "{\"de\": \"Haupt\"}"),
        (
            "{tags: all, only: 'name*', except: name, add: {n: {tag: lanes}}, type: hstore}",
            "\"n\"=>\"3\", \"name:de\"=>\"Haupt\"",
        ),
        ("{tag: maxspeed, type: kmh}", "48.28032"),
        ("{value: length, digits: 4}", "111300"),
        ("{value: version}", "4"),
        ("{value: timestamp, type: text}", "2020-01-02T03:04:05Z"),
        ("{value: changeset}", "77"),
        ("{value: user}", "mapper"),
        ("{tag: ref, parent: {route: road}}", "E9;E10"),
        ("{tag: ref, parent: {type: route}, type: list}", "{7,E9,E10}"),
        ("{tag: lanes, cast: 'numeric(3,1)'}", "3.0"),
    ];
    let columns: String = cases.iter().zip(0..).map(|((value, _), n)| format!("      c{n}: {value}\n")).collect();
    let style = format!(
        "tables:\n  t:\n    geometry: line\n    where: [{{railway: '*'}}, {{highway: '*'}}]\n    columns:\n      at: {{value: timestamp}}\n{columns}"
    );
    let opl = "n1 x0 y0\nn2 x1 y0
        w1 v4 c77 t2020-01-02T03:04:05Z i5 umapper Tname=Main,name:de=Haupt,highway=primary,lanes=3,ref=A1;%20%B%20%2,widths=9;10,maxspeed=30%20%mph Nn1,n2
        r1 Ttype=route,route=road,ref=E10 Mw1@\nr2 Ttype=route,route=road,ref=E9 Mw1@,w1@\nr3 Ttype=route,route=bus,ref=7 Mw1@";
    let db = Db::new();
    db.import_opl(opl, &style, &[]);
    for ((value, expected), n) in cases.into_iter().zip(0..) {
        assert_eq!(db.value(&format!("SELECT c{n} FROM t")), expected, "{value}");
    }
    assert_eq!(db.value("SELECT at = '2020-01-02 03:04:05Z' FROM t"), "t");
}

#[test]
fn keep_tags_makes_exceptions_to_drop_tags() {
    let db = Db::new();
    let style = "
drop_tags: 'name:*'
keep_tags: ['name:de', 'name:sr*']
tables: {t: {geometry: point, columns: {german: 'name:de', tags: {tags: other}}}}";
    db.import_opl("n1 Tname=A,name:de=B,name:fr=C,name:sr-Latn=D x0 y0\nn2 Tname:fr=E x0 y0", style, &[]);
    assert_eq!(db.value("SELECT german, tags FROM t"), r#"B|{"name": "A", "name:sr-Latn": "D"}"#);
}

#[test]
fn geometry_agrees_with_postgis() {
    let style = "
tables:
  t:
    geometry: any
    min_area: 1000
    min_length: 100
    columns:
      centre: {geom: centroid}
      label: {geom: label_point}
      rough: {geom: {simplify: 3000}}
      degrees: {geom: {srid: 4326}}
      area: {value: area}
      length: {value: length}
      area_m2: {value: area_m2}
      length_m: {value: length_m}
  pieces: {geometry: line, from: [relations], merge_lines: false, row_per_part: true}";
    let db = Db::new();
    for step in [1e-4, 1e-2] {
        let horseshoe = [(0, 0), (300, 20), (310, 300), (250, 300), (250, 50), (50, 55), (50, 300), (0, 290), (0, 0)];
        let sketch = Sketch::scaled(step, (10.0, 60.0))
            .way(1, "landuse=forest", &horseshoe)
            .way(2, "highway=path", &horseshoe[..4])
            .way(3, "", &horseshoe[3..6]);
        let tiny = "n1 x0 y0\nn2 x0.0001 y0\nn3 x0 y0.0001\nw8 Tbuilding=yes Nn1,n2,n3,n1\nw9 Thighway=path Nn1,n2\nr1 Ttype=route Mw2@,w3@";
        db.import_opl(&sketch.line(tiny).opl(), style, &[]);
        let checks = db.rows(
            "SELECT osm_id, centre <-> ST_Centroid(geom) < 1e-3, label <-> geom < 1e-6, ST_HausdorffDistance(rough, geom) <= 3000,
                    abs(area / ST_Area(geom) - 1) < 1e-9, abs(area_m2 / ST_Area(degrees::geography) - 1) < 1e-6,
                    abs(length / (ST_Length(geom) + ST_Perimeter(geom)) - 1) < 1e-9,
                    abs(length_m / (ST_Length(degrees::geography) + ST_Perimeter(degrees::geography)) - 1) < 1e-9
             FROM t ORDER BY 1",
        );
        assert_eq!(checks, ["1|t|t|t|t|t|t|t", "2|t|t|t|~|~|t|t"]);
        assert_eq!(db.rows("SELECT GeometryType(geom) FROM pieces"), ["LINESTRING"; 2]);
        db.assert_all_valid();
    }
}

#[test]
fn common_projections_agree_with_st_transform() {
    // Where the datum is not WGS 84, PROJ picks among several published shifts, which differ by metres.
    let cases = [
        (3857, 9.5, 47.1, 1e-6),
        (3395, 9.5, 47.1, 1e-3),
        (25832, 9.5, 47.1, 1e-3),
        (32718, -75.0, -12.0, 1e-3),
        (3035, 9.5, 47.1, 1e-3),
        (2154, 2.3, 48.8, 1e-3),
        (3067, 25.0, 60.2, 1e-3),
        (3031, 166.0, -77.0, 1e-3),
        (3413, -45.0, 70.0, 1e-3),
        (3577, 151.0, -33.0, 1e-3),
        (5070, -77.0, 39.0, 2.0),
        (2263, -74.0, 40.7, 6.0),
        (2193, 174.8, -41.3, 1e-3),
        (6933, 9.5, 47.1, 1e-3),
        (4258, 9.5, 47.1, 1e-8),
        (2056, 8.5, 47.4, 0.01),
        (21781, 8.5, 47.4, 0.01),
        (27700, -0.1, 51.5, 3.0),
        (28992, 4.9, 52.4, 1.0),
        (31467, 9.2, 48.8, 3.0),
        (31370, 4.4, 50.8, 1.0),
        (5514, 14.4, 50.1, 15.0),
    ];
    let tables: String = cases
        .iter()
        .map(|(srid, ..)| format!("  t{srid}: {{geometry: point, srid: {srid}, where: {{srid: {srid}}}}}\n"))
        .collect();
    let db = Db::new();
    db.import_opl(
        &cases.iter().map(|(srid, x, y, _)| format!("n{srid} Tsrid={srid} x{x} y{y}\n")).collect::<String>(),
        &format!("tables:\n{tables}"),
        &[],
    );
    let off = |&(srid, x, y, tolerance): &(u32, f64, f64, f64)| {
        let distance: f64 = db
            .value(&format!("SELECT geom <-> ST_Transform(ST_Point({x}, {y}, 4326), {srid}) FROM t{srid}"))
            .parse()
            .unwrap();
        (distance > tolerance).then_some((srid, distance))
    };
    assert_eq!(cases.iter().filter_map(off).collect::<Vec<_>>(), []);
}

#[test]
fn table_options_reach_the_database() {
    let db = Db::new();
    db.write("styles/base.yaml", "extends: default\ntables: {pois: ~}");
    let style = "
extends: base.yaml
before_publish: CREATE OR REPLACE VIEW ways AS SELECT way_id FROM roads
tables:
  roads:
    id: {name: way_id, type_name: kind_of_id}
    geom: {name: shape, index: false}
    comment: It's ours
    tablespace: pg_default
    columns: {lit: {tag: lit, comment: At night}, surface: ~}
    indexes: [tags, {columns: [kind, name], where: ref IS NOT NULL}, {expression: lower(name)}]
    sql: DELETE FROM {table} WHERE kind = 'footway'";
    db.import(&[TOWN, "-S", &db.write("styles/mine.yaml", style)]);
    let indexes = db.rows(
        "SELECT indexname, split_part(indexdef, 'USING ', 2) FROM pg_indexes WHERE tablename = 'roads' ORDER BY 1",
    );
    assert_eq!(
        indexes,
        [
            "roads_expr_idx|btree (lower(name))",
            "roads_kind_name_idx|btree (kind, name) WHERE (ref IS NOT NULL)",
            "roads_tags_idx|gin (tags)"
        ]
    );
    assert_eq!(
        db.value("SELECT count(*), obj_description('roads'::regclass), to_regclass('pois') FROM ways"),
        "3|It's ours|~"
    );
    let columns = db.value("SELECT string_agg(attname, ' ' ORDER BY attnum) FROM pg_attribute WHERE attrelid = 'roads'::regclass AND attnum > 0");
    assert_eq!(
        columns,
        "kind_of_id way_id name kind ref oneway lanes maxspeed layer bridge tunnel tags name_latin lit shape"
    );
}

#[test]
fn mistakes_are_shown_with_their_line() {
    let folder = Folder::new();
    folder.write("other.yaml", "extends: style.yaml");
    let table = |rest: &str| format!("tables:\n  t:\n    geometry: point\n    {rest}\n");
    let bomb: String = (1..30).map(|n| format!("  a{n}: &a{n} [*a{0}, *a{0}, *a{0}]\n", n - 1)).collect();
    let cases = [
        (table("colums: {}"), "style.yaml:4:5: unknown key `colums`. Did you mean `columns`?"),
        (table("columns: {a: {tag: a, type: integr}}"), ":4:33: unknown word `integr`. Did you mean `integer`?"),
        (table("where: {a: {nto: b}}"), "Did you mean `not`?"),
        (table("geometry: line"), ":4:5: duplicate key `geometry`"),
        (table("where: {a: *}"), "needs quotes"),
        (table("where: {a: }"), "a value is missing"),
        (table("where: {a: {regex: '('}}"), ":4:24: this is not a valid regular expression"),
        (table("columns: {a: {tag: a, value: area}}"), "cannot be combined"),
        (table("columns: {a: {value: area}}"), "no areas"),
        (table("columns: {a: {tag: a, of: member}}"), "`from: [members]`"),
        (table("columns: {a: {tag: a, type: integer, default: x}}"), "does not fit the type integer"),
        (table("columns: {a: {tag: a, replace: {'': b}}}"), "`replace` needs the text to look for"),
        (table("columns: {a: {tag: a, count: words}}"), "unknown word `words`"),
        (table("columns: {a: {tags: all, count: items}}"), "`count` cannot be combined with `tags`"),
        (table("columns: {a: {tags: all, rename_prefix: b}}"), "needs the `prefix`"),
        (table("\nkeep_tags: name"), ":5:12: `keep_tags` makes exceptions to `drop_tags`"),
        (table("columns: {geom: a}"), "already has a column `geom`"),
        (table("min_area: 5"), ":4:15: this has no effect"),
        (table("indexes: [nmae]"), "no column `nmae`"),
        (table("srid: 999999"), "EPSG:999999"),
        ("tables:\n\tt: {geometry: point}".into(), ":2:1: this line is indented with a tab"),
        ("version: 2\ntables: {t: {geometry: point}}".into(), "version 1"),
        ("extends: other.yaml".into(), "cycle"),
        (format!("define:\n  a0: &a0 x\n{bomb}"), "style.yaml:"),
        ("tables: ".to_owned() + &"[".repeat(100_000), "too deeply"),
        (String::new(), "empty"),
        (
            table("\ntests: [{name: mine, object: way, tags: {a: b}, rows: {t: {}}}]"),
            "mine: t has no row: it takes no ways",
        ),
    ];
    for (style, message) in cases {
        folder.write("style.yaml", style);
        folder.osmgres(&["style", "check", "style.yaml"]).fails(2, message);
    }
}

#[test]
fn explain_gives_rows_and_reasons_and_the_schema_names_the_keys() {
    let folder = Folder::new();
    let text = folder
        .osmgres(&["style", "explain", "--object", "closed_way", "building=no", "landuse=forest", "railway=rail"])
        .succeeds()
        .stdout;
    for part in [
        "a row in landuse, because `where` matches landuse=forest",
        "buildings: `unless` matches building=no",
        "railways: a closed way with these tags is an area",
    ] {
        assert!(text.contains(part), "{text}");
    }
    let schema = folder.osmgres(&["style", "schema"]).json();
    assert!(schema["definitions"]["TableSpec"]["properties"]["where"].is_object());
}
