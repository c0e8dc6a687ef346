//! The tables that a script defines: how they are made, loaded and published.

use std::process::Command;

use serde_json::json;

use crate::preview::Preview;
use crate::replication::{publish, serve_folder, time};
use crate::support::{Db, run, tool};
use crate::tiles::{decode, tile_at};
use crate::updates::UPDATABLE;

/// The first name has all that COPY, hstore, JSON or SQL could take for its own.
const HAMLET: &str = "
    n1 v1 t2020-01-02T03:04:05Z x9.0003 y47 Tname=a%9%b%a%c%d%\\N%22%%3d%>%2c%');--,width=2.5
    n2 v1 x9.0001 y47 Tname=Inn,width=3
    n3 v1 x9.0002 y47.0001 Tname=Well,width=wide
    w4 v1 Nn1,n2,n3 Tname=Lane
    r5 v1 Mw4@ Tname=Route";

const COLUMNS: &str = "
    SELECT attrelid::regclass::text, attname, format_type(atttypid, atttypmod), attnotnull, pg_get_expr(adbin, adrelid)
    FROM pg_attribute JOIN pg_class c ON c.oid = attrelid LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
    WHERE relnamespace = 'osm'::regnamespace AND relkind = 'r' AND attnum > 0 ORDER BY 1, attnum";
const RELATIONS: &str = "
    SELECT relname, pg_get_indexdef(c.oid), reloptions, (SELECT spcname FROM pg_tablespace WHERE oid = reltablespace)
    FROM pg_class c WHERE relnamespace = 'osm'::regnamespace ORDER BY 1";

fn database_with_schema() -> Db {
    let db = Db::new();
    db.rows("CREATE SCHEMA osm");
    db.osm("hamlet.osm.pbf", HAMLET);
    db
}

#[test]
fn columns_indexes_and_rows_are_those_of_osm2pgsql() {
    let script = r#"
        local things = osm2pgsql.define_table{
            name = 'Things', schema = 'osm', data_tablespace = 'spare', cluster = 'no',
            ids = { type = 'any', type_column = 'kind', id_column = 'id', create_index = 'always' },
            columns = {
                { column = 'name', not_null = true }, { column = 'name:de', sql_type = "text DEFAULT 'none'" },
                { column = 'number', sql_type = 'serial UNIQUE', create_only = true },
                { column = 'loud', sql_type = 'text GENERATED ALWAYS AS (upper(name)) STORED', create_only = true },
                { column = 'width', type = 'real' }, { column = 'is_way', type = 'bool' },
                { column = 'nodes', sql_type = 'int8[]' }, { column = 'tags', type = 'hstore' },
                { column = 'json', type = 'json' }, { column = 'jsonb', type = 'jsonb' },
                { column = 'place', type = 'point', projection = 'latlong', sql_type = 'geometry' } },
            indexes = {
                { method = 'btree', column = { 'name', 'id' }, include = 'width', unique = true },
                { method = 'btree', expression = 'lower(name) text_pattern_ops, id', where = 'is_way' },
                { method = 'gin', column = 'jsonb', tablespace = 'spare' },
                { method = 'hash', column = 'name' }, { method = 'brin', column = 'name' } } }
        local points = osm2pgsql.define_node_table('points_with_a_name_so_long_that_it_must_be_cut',
            { { column = 'the_one_and_only_geometry', type = 'point', projection = 4326 }, { column = 'json', type = 'json' } },
            { schema = 'osm', index_tablespace = 'spare' })
        local function add(object, place, nodes)
            local json = { object.tags.name }
            things:insert{ name = object.tags.name, width = object.tags.width, is_way = nodes ~= nil, nodes = nodes,
                           tags = object.tags, json = json, jsonb = object.tags, place = place }
            if place then points:insert{ the_one_and_only_geometry = place, json = json } end
        end
        function osm2pgsql.process_node(node) add(node, node:as_point()) end
        function osm2pgsql.process_way(way) add(way, nil, '{' .. table.concat(way.nodes, ',') .. '}') end"#;
    let [ours, theirs] = [database_with_schema(), database_with_schema()];
    ours.rows("SET allow_in_place_tablespaces = on");
    ours.rows("CREATE TABLESPACE spare LOCATION ''");
    let files = [ours.write("style.lua", script), ours.path("hamlet.osm.pbf")];

    // The second import also shows that nothing of the first is carried over as a user's.
    for flags in [&["--slim"][..], &[]] {
        let arguments = [&["-O", "flex", "-S", &files[0], &files[1]], flags].concat();
        ours.osmgres(&[&["osm2pgsql"], &arguments[..]].concat()).succeeds();
        run(Command::new("osm2pgsql").args(["-d", &theirs.name]).args(arguments)).succeeds();
        let things = r#"SELECT * FROM osm."Things" ORDER BY number"#;
        let points = "SELECT * FROM osm.points_with_a_name_so_long_that_it_must_be_cut ORDER BY 1";
        for query in [COLUMNS, things, points] {
            assert_eq!(ours.rows(query), theirs.rows(query));
        }
        // It leaves autovacuum's setting in a table that it does not cluster.
        let relations = theirs.rows(RELATIONS).join("\n").replace("{autovacuum_enabled=off}", "~");
        assert_eq!(ours.rows(RELATIONS).join("\n"), relations);
    }
}

#[test]
fn what_the_server_rejects_fails_the_import_and_is_named() {
    let db = database_with_schema();
    let import = |column: &str, more: &str, rows: u32| {
        let script = format!(
            "local t = osm2pgsql.define_table{{ name = 't', columns = {{ {{ column = 'width', {column} }} }}, {more} }}
             function osm2pgsql.process_node(node) for _ = 1, {rows} do t:insert{{ width = node.tags.width }} end end"
        );
        db.osmgres(&["import", "hamlet.osm.pbf", "-S", &db.write("style.lua", script)])
    };
    let ids = |index: &str| format!("ids = {{ type = 'node', id_column = 'id', create_index = '{index}' }}");
    import("", &ids("primary_key"), 1).succeeds();
    assert_eq!(db.rows("SELECT conname FROM pg_constraint WHERE conrelid = 't'::regclass"), ["t_pkey"]);

    let rejected = r#"table "t": the server rejects the value of the column "width" for node 3"#;
    import("sql_type = 'numeric'", &ids("auto"), 2).fails(1, rejected).fails(1, "wide");
    import("sql_type = 'text CHECK (width <> $$3$$)'", &ids("auto"), 1).fails(1, "rejects a row for node 2");
    import("", &ids("primary_key"), 2).fails(1, "an object has several rows");
    let index = "indexes = { { method = 'btree', expression = '(width::real)', name = 'by_width' } }";
    import("", index, 1).fails(1, "cannot build the index by_width");
    import("sql_type = 'no_such_type'", "", 1).fails(1, "the server refuses the table");
    assert_eq!(db.rows("SELECT * FROM t ORDER BY id"), ["1|2.5", "2|3", "3|wide"]);
    assert_eq!(db.tables("public"), ["osmgres_problems", "t"]);
}

#[test]
fn a_wrong_definition_is_an_error_that_names_its_place() {
    let db = database_with_schema();
    let script = r#"
        local function try(fields)
            fields.name = fields.name or 't'
            fields.columns = fields.columns or { { column = 'a' } }
            print((tostring(select(2, pcall(osm2pgsql.define_table, fields))):gsub('\n.*', '')))
        end
        try{ name = 'a.b' }
        try{ columns = {} }
        try{ schema = 'missing' }
        try{ index_tablespace = 'missing' }
        try{ ids = { type = 'way', id_column = 'id', cache = true } }
        try{ columns = { { column = 'a', type = 'float' } } }
        try{ columns = { { column = 'a', projection = 4326 } } }
        try{ indexes = { { method = 'bloom', column = 'a' } } }
        try{ indexes = { { method = 'btree', column = 'a', include = { 'b' } } } }
        try{ schema = 'osm' }
        try{}"#;
    let output = db.osmgres(&["import", "hamlet.osm.pbf", "-S", &db.write("style.lua", script)]).succeeds();
    let expected = [
        "cannot have the character .",
        "it has no columns",
        "CREATE SCHEMA",
        "CREATE TABLESPACE",
        "in `ids`: only ids of the type",
        r#"in the column "a": there is no type "float""#,
        "only a geometry or an area",
        r#"in index 1: the database has no index method "bloom""#,
        r#"`include` names "b""#,
        "osm2pgsql.Table[t]",
        "defined twice",
    ];
    assert!(output.stdout.lines().count() > expected.len());
    for (line, expected) in output.stdout.lines().zip(expected) {
        assert!(line.contains(expected), "{line}");
    }
    assert!(output.stderr.contains("has no `ids`"), "{}", output.stderr);
}

#[test]
fn tables_in_another_schema_are_replaced_rolled_back_updated_and_read() {
    let script = |label: &str| {
        format!(
            "local t = osm2pgsql.define_table{{ name = 'places', schema = 'osm',
                 ids = {{ type = 'any', id_column = 'id', create_index = 'primary_key' }},
                 columns = {{ {{ column = 'n', sql_type = 'serial', create_only = true }},
                     {{ column = 'name', not_null = true }}, {{ column = 'geom', type = 'geometry', projection = 25832 }} }} }}
             function osm2pgsql.process_node(node) t:insert{{ name = '{label}', geom = node:as_point() }} end
             function osm2pgsql.process_way(way) t:insert{{ name = '{label}', geom = way:as_linestring() }} end"
        )
    };
    let db = database_with_schema();
    db.rows("ALTER DEFAULT PRIVILEGES IN SCHEMA osm GRANT SELECT ON TABLES TO PUBLIC");
    let import = |name: &str, script: &str, flags: &[&str]| {
        db.import(&[&["hamlet.osm.pbf", "-S", &db.write(name, script)], flags].concat())
    };
    assert_eq!(import("old.lua", &script("old"), &UPDATABLE)["tables"]["osm.places"], 4);
    assert_eq!(db.value("SELECT has_table_privilege('public', 'osm.places', 'SELECT')"), "t");
    assert_eq!(db.value("SELECT string_agg(n::text, '' ORDER BY ctid) FROM osm.places"), "1234");
    assert_eq!(db.value("SELECT count(*) FROM osm.places WHERE within_box(geom, 48, 8, 46, 10)"), "4");
    db.rows(
        "CREATE INDEX mine ON osm.places (name); CREATE VIEW names AS SELECT DISTINCT name FROM osm.places;
         CREATE TABLE public.places (untouched int)",
    );
    let definitions = || [db.rows(COLUMNS), db.rows(RELATIONS)];
    let before = definitions();

    import("new.lua", &script("new"), &[&UPDATABLE[..], &["--keep-previous"]].concat());
    assert_eq!((db.value("TABLE names"), definitions()), ("new".into(), before.clone()));
    db.osmgres(&["rollback"]).succeeds();
    assert_eq!((db.value("TABLE names"), definitions()), ("old".into(), before));
    db.osmgres(&["update", &db.osm("change.osc", "n6 v1 x9 y47 Tname=New\nn2 v2 dD")]).succeeds();
    assert_eq!(db.rows("SELECT id FROM osm.places ORDER BY 1"), ["-4", "1", "3", "6"]);
    assert_eq!(db.osmgres(&["status", "--json"]).json()["tables"]["osm.places"], 4);

    db.rows("DROP TABLE public.places; DROP VIEW names");
    for name in ["places", "osm.places"] {
        let exported = db.osmgres(&["export", name, "--where", "id = 6"]).json();
        assert_eq!(exported["features"][0]["geometry"]["coordinates"], json!([9, 47]));
    }
    let preview = Preview::start(&db, &[]);
    let [z, x, y] = tile_at(15, (9.0002, 47.0001));
    assert!(decode(&db, &preview.get(&format!("tiles/{z}/{x}/{y}")).1).contains(&"places mvt_id=42 name=old".into()));
    assert!(preview.get(&format!("rows/{z}/{x}/{y}?layer=places&id=42")).1.starts_with(br#"[{"id":-4,"#));

    // What came with the table goes with it, even after an import that has left it alone.
    assert_eq!(import("none.lua", "", &["--import", "osm_places"])["left_over_tables"], json!(["osm.places"]));
    let plain =
        script("plain").replace("'serial'", "'int'").replace("not_null = true", "").replace("primary_key", "auto");
    import("plain.lua", &plain, &[]);
    assert_eq!(
        db.rows(RELATIONS).iter().filter_map(|row| row.split('|').next()).collect::<Vec<_>>(),
        ["mine", "places", "places_geom_idx"]
    );
    assert_eq!(db.rows(COLUMNS)[1..3], ["osm.places|n|integer|f|~", "osm.places|name|text|f|~"]);
}

#[test]
fn the_osm2pgsql_command_keeps_its_properties_and_names_what_osm2pgsql_has_left() {
    let db = database_with_schema();
    let script = db.write(
        "style.lua",
        "osm2pgsql.define_node_table('places', { { column = 'name' } })
         print(osm2pgsql.properties.updatable, osm2pgsql.properties.current_timestamp)",
    );
    let server = serve_folder(&db);
    let header = [format!("base_url={server}"), "sequence_number=1001".into(), format!("timestamp={}", time(1))];
    let header = header.map(|entry| format!("--output-header=osmosis_replication_{entry}"));
    let input = db.path("base.osm.pbf");
    tool("osmium", &["cat", &db.path("hamlet.osm.pbf"), "-o", &input, &header[0], &header[1], &header[2]]);
    db.rows(
        "CREATE TABLE planet_osm_ways (id int8, nodes int8[]); CREATE TABLE planet_osm_rels (id int8);
         CREATE TABLE other_ways (id int8, nodes int8[]); CREATE SCHEMA postgres; CREATE TABLE postgres.places ()",
    );

    let summary = db.osmgres(&["osm2pgsql", "-O", "flex", "-S", &script, "--slim", &input]).succeeds().stdout;
    assert!(summary.contains("DROP TABLE public.planet_osm_rels, public.planet_osm_ways\n"), "{summary}");
    assert!(summary.contains("postgres.places  instead of public.places"), "{summary}");
    let property = |name: &str| db.value(&format!("SELECT value FROM osm2pgsql_properties WHERE property = '{name}'"));
    let names = ["db_format", "output", "style", "import_timestamp", "replication_sequence_number"];
    assert_eq!(names.map(property), ["0", "flex", &script, "2020-01-02T03:04:05Z", "1001"]);

    (1..=2).for_each(|day| publish(&db, day));
    db.osmgres(&["update", "--server", &server]).succeeds();
    assert_eq!(["replication_sequence_number", "current_timestamp"].map(property), ["1002".into(), time(2)]);
    let change = db.osm("change.osc", "n9 v1 t2026-01-01T00:00:00Z x9 y47");
    let printed = db.osmgres(&["osm2pgsql", "--append", &change]).succeeds().stdout;
    assert!(printed.starts_with(&format!("true\t{}\n", time(2))), "{printed}");
    assert_eq!(property("current_timestamp"), "2026-01-01T00:00:00Z");
}
