//! Nothing that a mapper can type stops an import or an update.

use crate::support::Db;
use crate::updates::{UPDATABLE, assert_as_fresh};

/// Text that no compression makes short enough for an index.
fn noise(seed: u64) -> String {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..4000).map(|_| rng.alphanumeric()).collect()
}

/// osmium refuses such long values, so this is written by hand.
fn nodes(version: u32, tags: &[&[(&str, &str)]]) -> String {
    let node = |(index, tags): (usize, &&[(&str, &str)])| {
        let tags: String = tags.iter().map(|(key, value)| format!("<tag k='{key}' v='{value}'/>")).collect();
        format!("<node id='{}' version='{version}' lat='1' lon='1'>{tags}</node>", index + 1)
    };
    tags.iter().enumerate().map(node).collect()
}

/// Imports harmless nodes, runs `sql`, and changes them to `tags`. Returns the update's summary, and the new data.
fn update(db: &Db, style: &str, sql: &str, tags: &[&[(&str, &str)]]) -> (serde_json::Value, String) {
    let harmless = vec![&[("name", "a")][..]; tags.len()];
    let old = db.write("old.osm", format!("<osm version='0.6'>{}</osm>", nodes(1, &harmless)));
    db.import(&[&[&*old, "-S", &db.write("style.yaml", style)][..], &UPDATABLE].concat());
    db.rows(sql);
    let change = db.write("c.osc", format!("<osmChange version='0.6'><modify>{}</modify></osmChange>", nodes(2, tags)));
    let summary = db.osmgres(&["update", &change, "--json"]).json();
    (summary, db.write("new.osm", format!("<osm version='0.6'>{}</osm>", nodes(2, tags))))
}

fn misfits(summary: &serde_json::Value) -> Vec<String> {
    let describe = |misfit: &serde_json::Value| {
        let text = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
        format!("{} {} {}", text(&misfit["column"]), misfit["count"], text(&misfit["examples"][0]["object"]))
    };
    let mut misfits: Vec<_> = summary["misfits"].as_array().unwrap().iter().map(describe).collect();
    misfits.sort();
    misfits
}

#[test]
fn what_a_cast_rejects_is_null_and_counted() {
    let db = Db::new();
    db.rows("CREATE TYPE side AS ENUM ('left', 'right'); CREATE DOMAIN small AS int CHECK (VALUE < 10)");
    let style = "
tables:
  p:
    geometry: point
    tiles: {min_zoom: 10}
    columns:
      name: name
      n: {tag: capacity, cast: 'numeric(3)'}
      side: {tag: side, cast: side}
      small: {tag: levels, type: integer, cast: small}
      shape: {tag: shape, cast: geometry}";
    let tags: [&[_]; 4] = [
        &[("name", "b"), ("capacity", "lots"), ("side", "left")],
        &[("capacity", "4"), ("side", "both"), ("levels", "9")],
        &[("capacity", "1000"), ("levels", "10"), ("shape", "round")],
        &[("capacity", "); DROP TABLE p; --")],
    ];
    let (summary, new) = update(&db, style, "", &tags);
    assert_eq!(
        db.rows("SELECT name, n, side, small, shape FROM p ORDER BY osm_id"),
        ["b|~|left|~|~", "~|4|~|9|~", "~|~|~|~|~", "~|~|~|~|~"]
    );
    let expected = ["n 3 node 4", "shape 1 node 3", "side 1 node 2", "small 1 node 3"];
    assert_eq!(misfits(&summary), expected);
    assert_as_fresh(&db, &new, &["-S", "style.yaml"]);
    assert_eq!(misfits(&db.import(&[&new, "-S", "style.yaml"])), expected);
}

#[test]
fn what_an_index_rejects_is_left_out_and_counted_and_no_more() {
    let indexes = [
        "(name)",
        "(ref, note)",
        "((capacity::int)) WHERE capacity <> 'many'",
        "(((tags ->> 'ele')::numeric)) WHERE tags ? 'natural'",
        "USING gin (extra)",
    ];
    let columns = "{name: name, ref: ref, note: note, capacity: capacity, tags: {tags: all, only: [ele, natural]},
        extra: {tags: all, prefix: 'x:', type: hstore}}";
    let in_style = "[name, {columns: [ref, note]}, {expression: 'capacity::int', where: capacity <> 'many'},
        {expression: (tags ->> 'ele')::numeric, where: \"tags ? 'natural'\"}, extra]";
    let by_user: String = indexes.iter().map(|index| format!("CREATE INDEX ON p {index};")).collect();
    let (long, repetitive) = (noise(1), "ab".repeat(5000));
    let tags: [&[(&str, &str)]; 6] = [
        &[("name", &long), ("ref", "A1"), ("capacity", "many")],
        &[("name", &repetitive), ("ref", "A2"), ("note", &long)],
        &[("capacity", "lots"), ("natural", "peak"), ("ele", "high")],
        &[("capacity", "3"), ("ele", "high")],
        &[("x:a", &long), ("x:b", "short")],
        &[("ref", &long), ("note", &long)],
    ];
    let expected_rows = [
        "~|A1|~|many|{}|~",
        "10000|A2|~|~|{}|~",
        r#"~|~|~|~|{"natural": "peak"}|~"#,
        r#"~|~|~|3|{"ele": "high"}|~"#,
        r#"~|~|~|~|{}|"b"=>"short""#,
        "~|~|~|~|{}|~",
    ];
    let expected_misfits = [
        "capacity 1 node 3",
        "extra 1 node 5",
        "name 1 node 1",
        "note 1 node 2",
        "ref, note 1 node 6",
        "tags 1 node 3",
    ];
    for (indexes, sql) in [(in_style, ""), ("[]", &by_user)] {
        let db = Db::new();
        let style = format!("tables: {{p: {{geometry: point, columns: {columns}, indexes: {indexes}}}}}");
        let query = "SELECT length(name), ref, note, capacity, tags, extra FROM p ORDER BY osm_id";
        let (summary, new) = update(&db, &style, sql, &tags);
        assert_eq!(db.rows(query), expected_rows);
        assert_eq!(misfits(&summary), expected_misfits);
        assert_eq!(misfits(&db.import(&[&new, "-S", "style.yaml"])), expected_misfits);
        assert_eq!(db.rows(query), expected_rows);
        assert_eq!(db.value("SELECT count(*) FROM pg_indexes WHERE tablename = 'p'"), "6");
    }
}

#[test]
fn a_generated_column_is_a_cast_too() {
    let db = Db::new();
    let style = "tables: {p: {geometry: point, columns: {tags: {tags: all}}}}";
    let column = "ALTER TABLE p ADD ele int GENERATED ALWAYS AS ((tags ->> 'ele')::int) STORED";
    let (_, new) = update(&db, style, column, &[&[("ele", "high"), ("name", "b")], &[("ele", "7")]]);
    let expected = [r#"{"name": "b"}|~"#, r#"{"ele": "7"}|7"#];
    assert_eq!(db.rows("SELECT tags, ele FROM p ORDER BY osm_id"), expected);
    db.import(&[&new, "-S", "style.yaml"]);
    assert_eq!(db.rows("SELECT tags, ele FROM p ORDER BY osm_id"), expected);
}

#[test]
fn a_rule_of_the_users_own_is_for_them_to_settle() {
    let db = Db::new();
    db.import_opl("n1 v1 Tamenity=cafe,name=a x1 y1\nn2 v1 Tamenity=cafe,name=b x1 y1", "default", &UPDATABLE);
    let change = db.osm("c.osc", "n2 v2 Tamenity=cafe,name=a x1 y1");
    for rule in ["UNIQUE (name)", "CHECK (osm_id = 1 OR name = 'b')"] {
        db.rows(&format!("ALTER TABLE pois ADD CONSTRAINT mine {rule}"));
        db.osmgres(&["update", &change]).fails(1, "\"mine\"");
        assert_eq!(db.rows("SELECT name FROM pois ORDER BY 1"), ["a", "b"]);
        db.rows("ALTER TABLE pois DROP CONSTRAINT mine");
    }
    db.osmgres(&["update", &change]).succeeds();
    assert_eq!(db.rows("SELECT name FROM pois"), ["a", "a"]);
}

#[test]
fn the_value_that_is_to_blame_goes_and_not_one_that_selects_its_row() {
    let db = Db::new();
    let style = "tables: {p: {geometry: point, columns: {kind: kind, size: size, name: name, ref: ref, note: note}}}";
    let additions = "CREATE INDEX ON p (kind, (size::int)) WHERE kind = 'bar';
        ALTER TABLE p ALTER name TYPE varchar(3), ADD CHECK (ref::int > 0), ADD short varchar(3) GENERATED ALWAYS AS (note) STORED";
    let tags = [("kind", "bar"), ("size", "many"), ("name", "long"), ("ref", "x"), ("note", "long")];
    update(&db, style, additions, &[&tags]);
    assert_eq!(db.value("SELECT kind, size, name, ref, note FROM p"), "bar|~|~|~|~");
}

#[test]
fn a_broken_function_is_not_taken_for_bad_values() {
    let db = Db::new();
    db.import_opl("n1 v1 Tamenity=cafe,name=a x1 y1", "default", &UPDATABLE);
    db.rows(
        "CREATE FUNCTION helper(text) RETURNS text IMMUTABLE RETURN lower($1);
         CREATE FUNCTION norm(text) RETURNS text IMMUTABLE STRICT LANGUAGE plpgsql AS 'BEGIN RETURN helper($1); END';
         CREATE INDEX ON pois (norm(name)); DROP FUNCTION helper",
    );
    db.osmgres(&["update", &db.osm("c.osc", "n1 v2 Tamenity=cafe,name=b x1 y1")]).fails(1, "helper(text)");
    db.osmgres(&["import", "input.osm.pbf"]).fails(1, "helper(text)");
    assert_eq!(db.value("SELECT name FROM pois"), "a");
}
