//! Imports whose record does not say how they read numbers. `promises` has those that the first release really made.

use serde_json::{Value, json};

use super::columns::nodes;
use crate::support::Db;

fn import_as_of_old(db: &Db, opl: &str, style: &str, arguments: &[&str]) {
    db.import_opl(opl, style, arguments);
    assert_eq!(old_tables(db), json!([]));
    db.rows("UPDATE osmgres_imports SET details = (details::jsonb - 'number_reading')::json");
}

fn old_tables(db: &Db) -> Value {
    db.osmgres(&["status", "--json"]).json()["tables_with_old_numbers"].clone()
}

#[test]
fn updates_keep_to_the_old_reading_until_a_restyle() {
    let style = "
tables:
  large: {geometry: point, where: {v: {gt: 1000}}}
  more: {geometry: point, columns: {n: {sum: [v, 1]}}}
  drawn: {geometry: point, tiles: [{min_zoom: 2, where: {v: {gt: 1000}}}, {min_zoom: 14}]}
  others: {geometry: point, columns: {v: v, n: {tag: v, parse: leading}, rank: {tag: v, lookup: {1: 1}, times: 2}}}
  derived: {source: large}";
    let db = Db::new();
    import_as_of_old(&db, "n9 x0 y0", style, &["--updatable", "--state-dir", "state"]);
    assert_eq!(old_tables(&db), json!(["large", "more", "drawn"]));
    let update = |values: &[&str]| db.osmgres(&["update", &db.osm("change.osc", &nodes("v", values))]).succeeds();
    assert!(update(&["2 000", "3000", "4 000"]).stderr.contains("`osmgres restyle`"));
    update(&["2000", "3 000", "4 000"]);
    assert_eq!(db.rows("SELECT osm_id FROM large"), ["1"]);
    assert_eq!(db.rows("SELECT n FROM more ORDER BY osm_id"), ["2000", "~", "~"]);

    let tables = &db.osmgres(&["restyle", "--json"]).json()["tables"];
    let actions = ["large", "more", "drawn", "derived", "others"].map(|table| tables[table]["action"].clone());
    assert_eq!(actions, ["rebuild", "rebuild", "rebuild", "rebuild", "keep"]);
    assert_eq!(old_tables(&db), json!([]));
    let values = ["2 000", "3", "4 000"];
    assert!(!update(&values).stderr.contains("restyle"));
    db.import_opl(&nodes("v", &values), style, &["--schema", "fresh"]);
    db.assert_same_rows("public", "fresh");
}

#[test]
fn the_styles_of_other_tools_keep_their_rules_and_get_no_note() {
    let mapping = "
tables:
  things:
    type: point
    mapping: {place: [__any__]}
    columns: [{name: id, type: id}, {name: geom, type: geometry}, {name: layer, key: layer, type: integer},
              {name: z, type: wayzorder}]";
    for (style, table, layer) in
        [("carto", "planet_osm_point", "~"), ("osm2pgsql", "planet_osm_point", "2.0"), (mapping, "osm_things", "~")]
    {
        let db = Db::new();
        import_as_of_old(&db, "n1 Tplace=town,layer=2.0 x0 y0", style, &[]);
        assert_eq!(db.value(&format!("SELECT layer FROM {table}")), layer);
        assert_eq!(old_tables(&db), json!([]), "{style}");
    }
}

#[test]
fn an_import_without_a_state_is_told_to_import_again() {
    let db = Db::new();
    import_as_of_old(&db, "n1 Tv=1 x0 y0", "tables: {t: {geometry: point, columns: {v: {tag: v, type: real}}}}", &[]);
    assert!(db.osmgres(&["status"]).succeeds().stdout.contains("Import again"));
}
