//! What a style leaves empty or passes over: in an import's summary, and in `style check --against`.

use serde_json::json;

use crate::support::opl::Sketch;
use crate::support::{Db, Folder, TOWN};

const STYLE: &str = "
tables:
  routes: {geometry: line, where: {route: bicycle}}
  parking:
    geometry: point
    where: {amenity: parking}
    columns: {name: name, operator: operator, spaces: {tag: capacity, type: integer}}
  paths:
    geometry: any
    rules: [{geometry: line, where: {highway: path}}, {geometry: polygon, where: {highway: path}}]
  far: {geometry: polygon, where: {shop: '*'}}
";

fn data() -> String {
    Sketch::new()
        .line("n1 Tamenity=parking,name=Quay,capacity=12 x1 y1")
        .line("n2 Tamenity=parking,capacity=many x1 y1\nn3 Tamenity=parking,capacity=few x1 y1")
        .line("n4 Tamenity=parking,capacity=many x1 y1\nn5 Tshop=books x50 y50")
        .rectangle(1, "amenity=parking", (0, 0), (2, 2))
        .rectangle(2, "", (3, 3), (1, 1))
        .way(3, "highway=path", &[(5, 5), (6, 6)])
        .line("r1 Ttype=multipolygon,amenity=parking Mw2@outer\nr2 Ttype=route,route=bicycle Mw3@")
        .opl()
}

#[test]
fn the_summary_flags_empty_tables_and_columns_and_counts_matches_of_another_geometry() {
    let db = Db::new();
    let summary = db.import_opl(&data(), STYLE, &["--bbox", "-1,-1,9,9"]);
    assert_eq!(summary["empty_tables"], json!(["routes", "far"]));
    assert_eq!(summary["null_columns"], json!({"parking": ["operator"]}));
    let expected = json!({
        "routes": {"nodes": 0, "open_ways": 0, "closed_ways": 0, "area_relations": 0, "other_relations": 1},
        "parking": {"nodes": 0, "open_ways": 0, "closed_ways": 1, "area_relations": 1, "other_relations": 0},
    });
    assert_eq!(summary["other_geometry"], expected);

    let file = db.osm("data.osm.pbf", &data());
    let printed = db.osmgres(&["import", &file, "-S", &db.write("style.yaml", STYLE)]).succeeds().stdout;
    for line in ["Tables with no rows: routes, far", "parking  operator", "parking: 2 beside its 4 rows"] {
        assert!(printed.contains(line), "{printed}");
    }

    // Each remedy that it names does take them.
    let mended = STYLE
        .replace("geometry: line, where: {route", "geometry: line, from: [ways, relations], where: {route")
        .replace("geometry: point", "geometry: point\n    from: [nodes, ways, relations]")
        .replace("far: {geometry: polygon", "far: {geometry: any");
    assert!(printed.contains("`from: [ways, relations]`") && printed.contains("`from: [nodes, ways, relations]`"));
    let summary = db.import_opl(&data(), &mended, &[]);
    assert_eq!((&summary["empty_tables"], &summary["other_geometry"]), (&json!([]), &json!({})));
    assert_eq!(summary["tables"]["parking"], 6);
}

#[test]
fn what_a_built_in_style_passes_over_is_not_blamed_on_one_that_extends_it() {
    let style = "extends: default\ntables: {roads: {columns: {lit: lit}}, railways: {where: {railway: '*'}}}";
    let data = "n1 Thighway=primary x1 y1\nn2 Trailway=halt x1 y1";
    let summary = Db::new().import_opl(data, style, &[]);
    assert_eq!(summary["other_geometry"].as_object().unwrap().keys().collect::<Vec<_>>(), ["railways"]);
}

#[test]
fn a_style_is_tried_on_a_file_without_a_database() {
    let folder = Folder::new();
    let file = folder.osm("data.osm", &data());
    let printed = folder.osmgres(&["style", "check", &folder.write("style.yaml", STYLE), "--against", &file]);
    let printed = printed.succeeds().stdout;
    let lines: Vec<String> =
        printed.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    for line in [
        "routes: 0 rows",
        "parking: 4 rows",
        "name text 25% Quay NULL NULL",
        "operator text 0% NULL NULL NULL",
        "spaces integer 25% 12 NULL NULL",
        r#"spaces cannot read 3 values, which become NULL. The commonest: "many" (2), "few" (1)"#,
        "Tables with no rows: routes, far",
        "far: 1 beside its 0 rows",
    ] {
        assert!(lines.iter().any(|found| found == line), "{line}: {printed}");
    }
    assert!(folder.work_files().is_empty());
    folder.osmgres(&["style", "check", "default", "--against", "lost.osm.pbf"]).fails(1, "lost.osm.pbf");
}

#[test]
fn a_trial_shows_the_real_tags_that_an_empty_table_has_missed() {
    let folder = Folder::new();
    let file = folder.osm("data.osm", "n1 Tnatural=peak,ele=2100 x1 y1");
    let style = "tables:
  high: {geometry: point, where: {natural: peak, height: {gt: 2000}}}
  summits: {geometry: point, where: {peak: '*'}}";
    let printed = folder.osmgres(&["style", "check", &folder.write("style.yaml", style), "--against", &file]);
    let printed = printed.succeeds().stdout;
    let lines = printed.lines().skip_while(|line| !line.starts_with("What each part")).skip(1);
    let expected = [
        r#"summits {peak: "*"} 0 objects"#,
        r#"summits (as a value) {"*": peak} 1 object, such as {"natural":"peak","ele":"2100"}"#,
        r#"high {natural: peak} 1 object, such as {"natural":"peak","ele":"2100"}"#,
        "high {height: {gt: 2000}} 0 objects",
    ];
    assert_eq!(lines.map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect::<Vec<_>>(), expected);
}

#[test]
fn a_trial_has_the_rows_of_an_import_also_with_a_script() {
    let script = "local t = osm2pgsql.define_node_table('spots', {{column = 'name'}, {column = 'never'}})
        function osm2pgsql.process_node(object) t:insert({name = object.tags.name}) end";
    for style in ["default".to_owned(), "spots.lua".to_owned()] {
        let db = Db::new();
        db.write("spots.lua", script);
        let folder: &Folder = &db;
        let printed = folder.osmgres(&["style", "check", &style, "--against", TOWN]).succeeds().stdout;
        let summary = db.import(&[TOWN, "-S", &style]);
        let tables = summary["tables"].as_object().unwrap();
        assert!(tables.values().any(|rows| rows != 0));
        for (table, rows) in tables.iter().filter(|(table, _)| *table != "osmgres_problems") {
            assert!(printed.contains(&format!("\n{table}: {rows} row")), "{table}: {printed}");
        }
    }
}
