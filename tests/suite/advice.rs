//! Warnings for what a style's author probably did not mean, and errors that name their cause.

use std::fs;

use crate::support::{Db, Folder, TOWN, examples};

/// A style with a table for each body, on lines 3, 4 and so on.
fn tables_of(bodies: impl Iterator<Item = String>) -> String {
    let tables: String = bodies.zip(0..).map(|(body, n)| format!("  t{n}: {{geometry: any, {body}}}\n")).collect();
    format!("drop_tags: ['note*', source]\ntables:\n{tables}")
}

#[track_caller]
fn assert_no_warning(folder: &Folder, style: &str) {
    let run = folder.osmgres(&["style", "check", "--strict", style]).succeeds();
    assert_eq!(run.stderr, "", "{style}");
}

/// Each case is a mistake, a part of its warning, and how to write it if it was no mistake. `around` makes a table's body.
#[track_caller]
fn assert_advice(around: impl Fn(&str) -> String, cases: &[(&str, &str, &str)]) {
    let folder = Folder::new();
    let style = folder.write("mistaken.yaml", tables_of(cases.iter().map(|case| around(case.0))));
    let log = folder.osmgres(&["style", "check", &style]).succeeds().stderr;
    for ((written, advice, _), line) in cases.iter().zip(3..) {
        let place = format!("Warning: {style}:{line}:");
        assert!(log.lines().any(|it| it.starts_with(&place) && it.contains(advice)), "{written}: {advice}\n{log}");
    }
    assert_no_warning(&folder, &folder.write("meant.yaml", tables_of(cases.iter().map(|case| around(case.2)))));
}

#[test]
fn a_word_that_is_read_as_a_key() {
    let cases = [
        ("{first: [name, unnamed]}", "{constant: unnamed}", "{first: [name, {tag: unnamed}]}"),
        ("{first: [name, No name]}", "{constant: \"No name\"}", "{first: [name, ref, species]}"),
        ("{first: [lanes, 2]}", "{constant: 2}", "{first: [lanes, {constant: 2}], type: integer}"),
        ("{tag: [name, unknown]}", "`default: unknown`", "{tag: name, default: unknown}"),
        ("all", "{tags: all}", "{tag: all}"),
        ("other", "{tags: other}", "{tags: other}"),
        ("timestamp", "{value: timestamp}", "{tag: timestamp}"),
        ("area", "{value: area}", "{tag: area}"),
        ("{max: [length, width]}", "{value: length}", "{max: [{tag: length}, width]}"),
        ("osm_id", "{id: plain}", "{tag: osm_id}"),
        ("centroid", "{geom: centroid}", "role"),
        ("integer", "{tag: c, type: integer}", "direction"),
        ("Name", "as `name`", "{tag: [Name]}"),
        ("{tag: heigth, type: metres}", "as `height`", "{tag: weight, type: real}"),
        ("housenumber", "as `addr:housenumber`", "{tag: [housenumber]}"),
        ("{tags: all, prefix: 'addr:*'}", "no wildcards", "{tags: all, prefix: 'addr:'}"),
        ("addr_street", "as `addr:street`", "'ref:INSEE'"),
        ("'name:*'", "{tags: all, only: \"name:*\"}", "{tag: ['name:*']}"),
        ("'name, ref'", "[name, ref]", "{tag: [name, ref]}"),
        ("{tag: 'name:en', default: name}", "{tag: name}", "{tag: 'name:en', default: {constant: name}}"),
        ("{tag: shop, lookup: {'*': x}}", "`default`", "{tag: shop, lookup: {a: b}, default: x}"),
        ("{tag: lit, lookup: {true: x}}", "Write yes", "{tag: lit, lookup: {true: x, yes: x}}"),
        ("{case: [{then: a}, {where: {a: b}, then: c}]}", "last", "{case: [{where: {a: b}, then: c}, {then: a}]}"),
        ("{tags: all, except: 'name, ref'}", "[name, ref]", "{tags: all, except: [name, 'ref*']}"),
    ];
    assert_advice(|value| format!("columns: {{c: {value}}}"), &cases);
}

#[test]
fn numbers_in_a_column_of_text() {
    let heights = "first: [{tag: height, type: metres}, {tag: 'building:levels', type: real, times: 3}]";
    let cases = [
        (heights, "Add `type: real`", &*format!("{heights}, type: real")),
        ("tag: highway, lookup: {a: 1, b: ~}", "Add `type: integer`", "tag: highway, lookup: {a: 1}, type: text"),
        ("case: [{where: {a: b}, then: 0.5}], default: 1", "`type: real`", "case: [{then: 1}], default: none"),
        ("first: [{tag: height, type: metres}, ele]", "`type: real`", "first: [height, ele]"),
        ("constant: 7", "`type: integer`", "constant: 007"),
    ];
    assert_advice(|value| format!("columns: {{c: {{{value}}}}}"), &cases);
}

#[test]
fn a_value_that_matches_nothing() {
    let cases = [
        ("highway: 'prim*'", "{glob: \"prim*\"}", "highway: {glob: 'prim*'}"),
        ("highway: {not: [a, '%_link']}", "{glob: \"*_link\"}", "incline: 10%"),
        ("amenity: 'cafe, bar'", "[cafe, bar]", "operator: 'Smith, Jones'"),
        ("amenity: cafe|bar", "[cafe, bar]", "'turn:lanes': left|through"),
        ("cuisine: pizza;pasta", "[pizza, pasta]", "cuisine: {equals: pizza;pasta}"),
        ("amenity: cafe or bar", "[cafe, bar]", "name: Now or Never"),
        ("lanes: '>2'", "{gt: 2}", "lanes: {gt: 2}"),
        ("lanes: '<= 2'", "{lte: 2}", "layer: -1"),
        ("admin_level: 2-4", "{gte: 2, lte: 4}", "'addr:housenumber': 2-4"),
        ("access: '!private'", "{not: private}", "access: {not: private}"),
        ("ref: '^A[0-9]+$'", "{regex: \"^A[0-9]+$\"}", "ref: A1"),
        ("ref: {regex: '/^A/'}", "slashes", "ref: {regex: '^A/'}"),
        ("ref: {glob: 'A[0-9]'}", "only * and ?", "name: {glob: 'St.*'}"),
        ("building: true", "Write yes", "building: [yes, true]"),
        ("oneway: False", "Write no", "oneway: {equals: False}"),
        ("building: any", "write \"*\"", "building: '*'"),
        ("name: null", "{absent: true}", "name: {absent: true}"),
        ("highway: Primary", "Write primary", "network: US:I"),
        ("amenity: fast food", "fast_food", "name: Main Street"),
        ("amenity: 'cafe '", "a space", "amenity: {equals: 'cafe '}"),
        ("amenity: cafe\u{a0}", "a no-break space (U+00A0)", "name: می\u{200c}خانه"),
        ("name: Café\u{a0}Süd", "a no-break space", "name: Café Süd"),
        ("name: Cafe\u{301}", "Write \"Caf\u{e9}\"", "name: Caf\u{e9}"),
        ("building: “*”", "Write \"*\"", "name: McDonald’s"),
        ("amenity=cafe: '*'", "`amenity: cafe`", "=amenity=cafe: '*'"),
        ("Highway: '*'", "as `highway`", "=Highway: '*'"),
        ("ame\u{200b}nity: '*'", "U+200B", "'name:*': '*'"),
        ("area: {gt: 100}", "`min_area`", "area: yes"),
        ("'!name': '*'", "{absent: true}", "name: {not: ''}"),
        ("elevation: {gt: 2000}", "as `ele`", "=elevation: {gt: 2000}"),
        ("route: cycling", "{route: bicycle}", "route: [bicycle, cycling]"),
        ("amenity: hotel", "{tourism: hotel}", "amenity: {equals: hotel}"),
        ("name: yes", "write \"*\"", "fixme: yes"),
        ("landuse: forest, natural: wood", "[{landuse: forest}, {natural: wood}]", "highway: footway, place: square"),
        ("type: way", "`osm_type`", "type: route"),
        ("amenity: '*', shop: '*'", "For either", "all: [{amenity: '*'}, {shop: '*'}]"),
        ("any: [{source: survey}]", "`drop_tags` removes `source`", "'source:date': '*'"),
    ];
    assert_advice(|entries| format!("where: {{{entries}}}"), &cases);
}

#[test]
fn conditions_and_tile_rules_that_cannot_hold() {
    let cases = [
        ("where: {all: [{a: x}, {a: y}]}", "`a` contradict", "where: {all: [{a: [x, y]}, {a: y}]}"),
        ("where: {a: {gt: 5, lt: 2}}", "`a` contradict", "where: {a: {gt: 2, lt: 2.001}}"),
        ("where: {a: x}, unless: {a: '*'}", "`a` contradict", "where: {a: x}, unless: {a: '*', b: y}"),
        ("where: {a: xy, not: {a: {glob: 'x*'}}}", "`a` contradict", "where: {a: {glob: 'x*', not: xy}}"),
        ("where: [{a: x}, {a: y}], unless: {a: '*'}", "`a` contradict", "where: [{a: x}, {b: y}], unless: {a: x}"),
        ("columns: {kind: shop}, unless: {kind: no}", "Test `shop`", "columns: {kind: shop}, unless: {shop: no}"),
        ("where: {a: x}, rules: [{where: {a: y}}]", "this rule", "where: [{a: x}, {b: x}], rules: [{where: {a: y}}]"),
        ("where: {a: x}, tiles: {where: {a: y}}", "tiles show nothing", "where: {a: '*'}, tiles: {where: {a: y}}"),
        (
            "columns: {kind: highway}, tiles: {where: {kind: trunk}}",
            "Test `highway`",
            "columns: {kind: highway}, tiles: {where: {=kind: trunk}}",
        ),
        (
            "columns: {a: a}, tiles: [{min_zoom: 9}, {max_zoom: 8, add_columns: a}]",
            "adds to nothing",
            "columns: {a: a}, tiles: [{min_zoom: 9}, {max_zoom: 9, add_columns: a}]",
        ),
    ];
    assert_advice(str::to_owned, &cases);
}

#[test]
fn a_kind_of_object_that_the_table_does_not_take() {
    let folder = Folder::new();
    let style = |more| {
        folder.write("style.yaml", format!("tables: {{t: {{geometry: point, where: {{osm_type: way}}{more}}}}}"))
    };
    folder.osmgres(&["style", "check", "--strict", &style("")]).fails(2, "add `from: [ways, relations]`");
    assert_no_warning(&folder, &style(", from: ways"));
}

#[test]
fn map_units_that_are_taken_for_metres() {
    let cases = [
        ("srid: 4326, min_area: 500", "are degrees", "srid: 4326, min_area: 500.0"),
        ("geom: {srid: 4326, simplify: 10}", "are degrees", "srid: 4326, geom: {srid: 3857, simplify: 10}"),
        ("columns: {km: {value: length}}", "`length_m`", "srid: 25832, columns: {km: {value: length}}"),
        ("srid: 4326, columns: {area_ha: {value: area}}", "`area_m2`", "columns: {way_area: {value: area}}"),
    ];
    assert_advice(str::to_owned, &cases);
}

#[test]
fn relations_that_are_asked_for_in_the_wrong_way() {
    let cases = [
        ("relation_types: bus", "{route: bus}", "relation_types: route, where: {route: bus}"),
        ("where: [{type: route}, {route: bus}]", "every route", "where: [{=type: route}, {route: ferry}]"),
    ];
    assert_advice(str::to_owned, &cases);

    let folder = Folder::new();
    let style = |key| {
        let columns = "{town: {tag: name, parent: {boundary: administrative}}}";
        folder.write(
            "style.yaml",
            format!("tables: {{t: {{geometry: point, where: {{{key}: '*'}}, columns: {columns}}}}}"),
        )
    };
    folder.osmgres(&["style", "check", "--strict", &style("shop")]).fails(2, "Use `regions`");
    assert_no_warning(&folder, &style("place"));
}

#[test]
fn a_trial_names_the_tables_that_tiles_leave_out() {
    let folder = Folder::new();
    let style = folder.write("style.yaml", "tables: {a: {geometry: point, tiles: {}}, b: {geometry: point}}");
    let run = folder.osmgres(&["style", "check", &style, "--against", TOWN]).succeeds();
    assert!(run.stdout.contains("as they have no `tiles`: b\n"), "{}", run.stdout);
}

#[test]
fn a_region_in_another_format_is_named() {
    let folder = Folder::new();
    let files = [("a.kml", "<?xml version='1.0'?><kml/>", "KML"), ("a.gpkg", "SQLite format 3\0\x10", "a GeoPackage")];
    for (name, content, format) in files {
        let path = folder.write(name, content);
        let style = folder.write("style.yaml", format!("regions: {{a: {name}}}\ntables: {{t: {{geometry: point}}}}"));
        let advice = format!("it is {format}, not GeoJSON. Convert it: ogr2ogr -t_srs EPSG:4326 region.geojson {path}");
        folder.osmgres(&["style", "check", &style]).fails(2, ":1:14: ").fails(2, &advice);
    }
}

#[test]
fn a_warning_stops_only_a_strict_check_and_equals_takes_a_value_as_it_is() {
    let db = Db::new();
    let style = db.write("style.yaml", "tables:\n  t:\n    geometry: any\n    where:\n      amenity: cafe, bar");
    let warning = format!("Warning: {style}:5:16: `cafe, bar` is read as one value");
    db.osmgres(&["style", "check", "--strict", &style]).fails(2, &warning).fails(2, "has 1 warning");
    assert!(db.osmgres(&["import", TOWN, "-S", &style]).succeeds().stderr.contains(&warning));

    let style = "tables: {t: {geometry: any, where: {a: {equals: ['*', x;y]}}}}";
    db.import_opl("n1 Ta=* x0 y0\nn2 Ta=x x0 y0\nn3 Ta=x;y x0 y0", style, &[]);
    assert_eq!(db.rows("SELECT osm_id FROM t ORDER BY 1"), ["1", "3"]);
}

#[test]
fn what_osmgres_offers_or_writes_draws_no_warning() {
    let folder = Folder::new();
    for line in folder.osmgres(&["style", "list"]).succeeds().stdout.lines() {
        assert_no_warning(&folder, line.split_whitespace().next().unwrap());
    }
    let root = env!("CARGO_MANIFEST_DIR");
    let pages = fs::read_dir(format!("{root}/docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    let mut count = 0;
    for page in pages.chain([format!("{root}/README.md").into()]) {
        let page = fs::read_to_string(page).unwrap();
        let is_for_martin = |example: &&str| example.contains("\npostgres:");
        for example in examples(&page, "yaml").into_iter().filter(|example| !is_for_martin(example)) {
            assert_no_warning(&folder, &folder.write("example.yaml", example));
            count += 1;
        }
    }
    assert!(count > 15);

    let mapping = "
tables:
  roads:
    type: polygon
    mapping: {highway: [__any__], sport: ['soccer;tennis', 'Golf'], oneway: ['true']}
    columns: [{name: area, key: area, type: string}, {name: edited, key: timestamp, type: string}]";
    let classic = "node,way area text\nnode,way name text linear\nnode,way version text\nnode,way Name text";
    for foreign in [folder.write("mapping.yaml", mapping), folder.write("my.style", classic)] {
        let converted = folder.osmgres(&["style", "convert", &foreign]).succeeds();
        assert_eq!(converted.stderr, "");
        assert_no_warning(&folder, &folder.write("converted.yaml", converted.stdout));
    }
    assert_no_warning(&folder, &folder.path("mapping.yaml"));
}

#[test]
fn errors_name_their_cause() {
    let folder = Folder::new();
    let cases = [
        ("extends: default\ntables:\n  road:\n    columns: {lit: lit}", ":3:3: ", "Did you mean `roads`?"),
        ("extends: default\ntables:\n  building: ~", ":3:3: ", "Did you mean `buildings`?"),
        ("tables:\n  t:\n    geometry:\u{a0}line\n    where: {a: b}", ":3:14: ", "a no-break space"),
        ("tables:\n  t:\n    geometry\u{a0}: line", ":3:13: ", "a no-break space"),
        ("tables:\u{a0}\n  t:\n    geometry: line", ":1:8: ", "a no-break space"),
        ("tables:\n\u{a0}\u{a0}t:\n\u{a0}\u{a0}\u{a0}\u{a0}geometry: line", ":2:1: ", "a no-break space"),
        ("```yaml\ntables: {t: {geometry: line}}\n```", ":1:1: ", "Markdown"),
        ("tables: {t: {geometry: line}}\n```\n", ":2:1: ", "Markdown"),
        ("tables:\n  t:\n    geometry: “line”", ":3:15: ", "typographic quote"),
        ("tables:\n  t:\n    comment: It’s “good”\n    geometry: lines", ":4:15: ", "Did you mean `line`?"),
        ("tables: {t: {geometry: line, where: {lanes: >2}}}", ":1:45: ", "{gt: 2}"),
        ("tables:\n  t:\n    geometry: line\n    where:\n      access: !private", ":5:", "{not: VALUE}"),
        ("extends: default\ntables:\n  buildings: false", ":3:14: ", "write ~ to remove"),
        ("tables: {t: {geometry: line, tiles: true}}", ":1:", "{} for the defaults"),
        ("tables: {t: {geometry: line, columns: {c: {value: length_km}}}}", ":1:", "times: 0.001"),
        ("tables: {t: {geometry: line, columns: {c: {tag: a, divide: 2}}}}", ":1:", "Use `times`"),
        ("tables: {t: {geometry: line, columns: {c: {tag: [a, b], join: x}}}}", ":1:", "in a view"),
        ("tables: {t: {geometry: line, where: {or: [{a: b}]}}}", ":1:", "`any` for or"),
        ("tables: {t: {geometry: line, where: {amenity: cafe, bar}}}", ":1:", "several values as [a, b]"),
    ];
    for (style, place, cause) in cases {
        folder.osmgres(&["style", "check", &folder.write("style.yaml", style)]).fails(2, place).fails(2, cause);
    }
}

#[test]
fn a_condition_that_replaces_an_inherited_one() {
    let folder = Folder::new();
    folder.write("base.yaml", "tables:\n  cafes: {geometry: point, where: {amenity: cafe}}\n");
    let extending = |condition: &str| format!("extends: base.yaml\ntables:\n  cafes:\n    where: {condition}\n");

    let narrower = folder.write("narrower.yaml", extending("{wheelchair: yes}"));
    let log = folder.osmgres(&["style", "check", "--strict", &narrower]).succeeds().stderr;
    assert!(log.starts_with(&format!("Note: {narrower}:4:12: this `where` replaces")), "{log}");
    assert!(log.contains(r#"repeat that one here: {"amenity":"cafe"}"#), "{log}");

    for condition in [r#"{"amenity":"cafe", wheelchair: yes}"#, "{amenity: bar}"] {
        assert_no_warning(&folder, &folder.write("meant.yaml", extending(condition)));
    }
}
