//! Another style for an import, without its input.

use serde_json::Value;

use crate::replication::{places, publish, start_follower};
use crate::support::{Db, TOWN, real_data};
use crate::updates::{DEMANDING, UPDATABLE, World, osc};

/// Marks the ways of routes, and so has a second stage.
pub const SCRIPT: &str = "
local nodes = osm2pgsql.define_node_table('nodes', {{column = 'name'}, {column = 'geom', type = 'point'}})
local ways = osm2pgsql.define_way_table('roads', {{column = 'routes', type = 'int'}, {column = 'geom', type = 'linestring'}})
local areas = osm2pgsql.define_area_table('areas', {{column = 'geom', type = 'geometry', not_null = true}})
local routes = {}
function osm2pgsql.process_node(node) nodes:insert({name = node.tags.name, geom = node:as_point()}) end
osm2pgsql.process_untagged_node = osm2pgsql.process_node
function osm2pgsql.process_way(way)
    local count = 0
    for _ in pairs(routes[way.id] or {}) do count = count + 1 end
    ways:insert({routes = count, geom = way:as_linestring()})
end
function osm2pgsql.select_relation_members(relation)
    if relation.tags.type == 'route' then return {ways = osm2pgsql.way_member_ids(relation)} end
end
function osm2pgsql.process_relation(relation)
    if relation.tags.type ~= 'route' then return areas:insert({geom = relation:as_multipolygon()}) end
    for _, id in ipairs(osm2pgsql.way_member_ids(relation)) do
        routes[id] = routes[id] or {}
        routes[id][relation.id] = true
    end
end";

/// Rows, columns, indexes, comments and the tile function must all be those of a fresh import.
#[track_caller]
pub fn assert_like_fresh_import(db: &Db, arguments: &[&str]) {
    db.rows("SET client_min_messages = warning; DROP SCHEMA IF EXISTS fresh CASCADE");
    db.import(&[arguments, &["--schema", "fresh", "--updatable", "--state-dir", "fresh", "--overwrite"]].concat());
    let is_live = |table: &String| !table.starts_with("osmgres_old_") && !table.starts_with("osmgres_new_");
    let tables: Vec<String> = db.tables("public").into_iter().filter(is_live).collect();
    assert_eq!(tables, db.tables("fresh"));
    let describe = |schema: &str| {
        let mut lines = Vec::new();
        for table in &tables {
            lines.extend(db.rows(&format!(
                "SELECT '{table}: ' || t::text FROM {schema}.{table} t
                 UNION ALL SELECT replace(indexdef, '{schema}.', '') FROM pg_indexes
                           WHERE schemaname = '{schema}' AND tablename = '{table}'
                 UNION ALL SELECT concat_ws(' ', '{table}', attnum, attname, format_type(atttypid, atttypmod))
                           FROM pg_attribute WHERE attrelid = '{schema}.{table}'::regclass
                 UNION ALL SELECT obj_description('{schema}.{table}'::regclass, 'pg_class')
                 ORDER BY 1"
            )));
        }
        lines.extend(db.rows(&format!(
            "SELECT prosrc FROM pg_proc WHERE proname = 'osmgres_draw_tile' AND pronamespace = '{schema}'::regnamespace"
        )));
        lines
    };
    let (live, fresh) = (describe("public"), describe("fresh"));
    let only_in =
        |one: &[String], other: &[String]| one.iter().filter(|line| !other.contains(line)).cloned().collect::<Vec<_>>();
    assert!(live == fresh, "live: {:#?}\nfresh: {:#?}", only_in(&live, &fresh), only_in(&fresh, &live));
}

/// Each table that the restyle does anything to, and what.
pub fn actions(report: &Value) -> String {
    let tables = report["tables"].as_object().unwrap().iter().filter(|(_, table)| table["action"] != "keep");
    tables.map(|(name, table)| format!("{} {name}", table["action"].as_str().unwrap())).collect::<Vec<_>>().join(", ")
}

fn restyle(db: &Db, style: &str) -> Value {
    db.osmgres(&["restyle", "-S", style, "--json"]).json()
}

fn file_nodes(db: &Db) -> Vec<String> {
    db.rows("SELECT relname, relfilenode FROM pg_class WHERE relnamespace = 'public'::regnamespace AND relkind = 'r' ORDER BY 1")
}

#[test]
fn only_the_tables_that_change_are_rebuilt() {
    let db = Db::new();
    let style = db.write("style.yaml", "extends: default");
    db.import(&[&[TOWN, "-S", &style][..], &UPDATABLE].concat());
    db.rows(
        "CREATE INDEX mine ON pois (name); CREATE VIEW cafes AS SELECT name FROM pois; GRANT SELECT ON roads TO PUBLIC",
    );
    assert!(db.osmgres(&["restyle"]).succeeds().stdout.contains("already"));

    let cases = [
        ("pois: {columns: {cuisine: cuisine}}", "rebuild pois, rebuild osmgres_tiles_pois", true),
        ("roads: {indexes: [name, {expression: lower(name)}], comment: Streets}", "alter roads", false),
        ("roads: {indexes: [{expression: upper(name)}, {expression: lower(name)}]}", "alter roads", false),
        ("addresses: {tiles: {min_zoom: 15, columns: street}}", "", false),
        ("buildings: {tile_layer: {name: houses}}", "", false),
        ("buildings: {tiles: {min_zoom: 15, columns: name}}", "rebuild osmgres_tiles_buildings", true),
        ("water: {tiles: {min_zoom: 5, columns: kind}}", "rebuild osmgres_tiles_water", true),
        ("trees: {geometry: point, where: {natural: tree}}", "create trees, rebuild osmgres_problems", true),
        ("railways: ~", "rebuild osmgres_problems, drop railways, drop osmgres_tiles_railways", true),
    ];
    let mut text = "extends: default".to_owned();
    for (number, (change, expected, maps_objects)) in cases.into_iter().enumerate() {
        text = format!("extends: {}\ntables: {{{change}}}", db.write(&format!("{number}.yaml"), text));
        db.write("style.yaml", &text);
        let before = file_nodes(&db);
        let plan = db.osmgres(&["restyle", "--dry-run", "--json"]).json();
        assert_eq!(file_nodes(&db), before);
        let report = db.osmgres(&["restyle", "--json"]).json();
        assert_eq!([actions(&plan), actions(&report)], [expected; 2], "{change}");
        assert_eq!(report["maps_objects"], maps_objects, "{change}");
        let after = file_nodes(&db);
        for replaced in before.iter().filter(|table| !after.contains(table)) {
            assert!(expected.contains(replaced.split('|').next().unwrap()), "{change} has replaced {replaced}");
        }
        db.rows("DROP INDEX mine");
        assert_like_fresh_import(&db, &[TOWN, "-S", &style]);
        db.rows("CREATE INDEX mine ON pois (name)");
    }
    assert_ne!(db.value("SELECT count(*) FROM cafes"), "0");
    assert_eq!(db.value("SELECT has_table_privilege('public', 'roads', 'SELECT')"), "t");

    db.rows("DROP TABLE water");
    assert_eq!(actions(&restyle(&db, &style)), "rebuild water, rebuild osmgres_tiles_water");
}

#[test]
fn a_table_is_rebuilt_if_another_takes_its_broken_ring_or_a_new_index_rejects_a_value() {
    let db = Db::new();
    let opl = "n1 x0 y0\nn2 x1 y0\nn3 x1 y1\nn4 x0 y1\nn5 x3 y3 Tele=high\nw1 Tlanduse=forest Nn1,n2,n3,n4";
    let areas = "areas: {geometry: polygon, where: {landuse: '*'}}";
    let points = "points: {geometry: point, columns: {ele: ele}";
    db.import_opl(opl, &format!("tables: {{{areas}, {points}}}}}"), &[&UPDATABLE[..], &["--repair", "all"]].concat());
    assert_eq!(db.value("SELECT count(*) FROM areas"), "1");

    let indexed = "indexes: [{expression: 'ele::int'}]";
    let style = db.write("new.yaml", format!("tables: {{{areas}, {points}, {indexed}}}, lines: {{geometry: line}}}}"));
    assert_eq!(actions(&restyle(&db, &style)), "rebuild areas, rebuild points, create lines, rebuild osmgres_problems");
    assert_like_fresh_import(&db, &["input.osm.pbf", "-S", &style, "--repair", "all"]);
    assert_eq!(db.value("SELECT count(*) FROM areas"), "0");
}

#[test]
fn any_kind_of_style_can_follow_any_other_and_be_rolled_back() {
    let db = Db::new();
    let mut world = World::new(7);
    let demanding = db.write("demanding.yaml", DEMANDING);
    let script = db.write("script.lua", SCRIPT);
    let classic = db.write("names.style", "node,way name text linear\nnode,way building text polygon\n");
    let clip = ["--bbox", "0.0005,0.0005,0.0045,0.0045"];
    db.import(&[&[&*db.osm("now.osm.pbf", &world.opl()), "-S", &demanding], &clip[..], &UPDATABLE].concat());
    let assert_has = |style: &str| assert_like_fresh_import(&db, &["now.osm.pbf", "-S", style, clip[0], clip[1]]);
    let mut update = || {
        db.osmgres(&["update", &db.osm("step.osc", &(0..4).map(|_| world.step()).collect::<String>())]).succeeds();
        db.osm("now.osm.pbf", &world.opl());
    };

    for style in ["carto", "default", &script] {
        update();
        restyle(&db, style);
        assert_has(style);
    }
    // A former YAML style comes back with the data as it is now.
    update();
    db.osmgres(&["rollback"]).succeeds();
    assert_has("default");
    assert_eq!(db.osmgres(&["status", "--json"]).json()["previous"]["style"], *script);

    restyle(&db, &script);
    db.write("script.lua", SCRIPT.replace("routes = count", "routes = count + 1"));
    db.osmgres(&["restyle"]).succeeds();
    assert_has(&script);
    db.write("script.lua", SCRIPT);
    db.osmgres(&["rollback"]).succeeds();
    assert_has(&script);

    restyle(&db, &classic);
    assert_eq!(
        db.rows("SELECT attname FROM pg_attribute WHERE attrelid = 'planet_osm_point'::regclass AND attnum > 0").len(),
        4
    );
    // The state has gone on keeping the versions, which only the first style reads.
    update();
    restyle(&db, &demanding);
    assert_has(&demanding);
    assert_eq!(std::fs::read_dir(db.path("state")).unwrap().count(), 1);
}

#[test]
fn a_classic_import_keeps_its_flags() {
    let db = Db::new();
    let style = db.write("my.style", "node,way name text linear\n");
    db.osmgres(&["osm2pgsql", "-d", &db.name, "--slim", "-l", "-p", "town", "-S", &style, TOWN]).succeeds();
    db.rows("INSERT INTO osm2pgsql_properties VALUES ('replication_sequence_number', '7')");
    db.write("my.style", "node,way name text linear\nnode amenity text linear\n");
    assert_eq!(db.osmgres(&["restyle", "--json"]).json()["tables"]["town_point"]["action"], "rebuild");
    assert_eq!(db.value("SELECT DISTINCT ST_SRID(way) FROM town_point WHERE amenity IS NOT NULL"), "4326");
    assert_eq!(db.value("SELECT value FROM osm2pgsql_properties WHERE property = 'replication_sequence_number'"), "7");
}

#[test]
fn a_style_that_cannot_work_changes_nothing() {
    let db = Db::new();
    db.import(&[TOWN]);
    db.osmgres(&["restyle", "-S", "carto"]).fails(1, "--updatable");
    db.import(&[&[TOWN][..], &UPDATABLE].concat());
    db.rows("CREATE VIEW named AS SELECT name FROM pois; CREATE TABLE mine ()");
    let before = (file_nodes(&db), db.value("SELECT details FROM osmgres_imports"));

    let refuses = |tables: &str, code, message| {
        let style = db.write("new.yaml", format!("extends: default\ntables: {{{tables}}}"));
        db.osmgres(&["restyle", "-S", &style, "--dry-run"]).fails(code, message);
        db.osmgres(&["restyle", "-S", &style]).fails(code, message);
    };
    refuses("pois: {geometry: cube}", 2, "new.yaml:2");
    refuses("pois: {columns: {name: ~}, tiles: []}", 1, "the view public.named would not work");
    refuses("pois: ~", 1, "these views read: public.named");
    refuses("pois: {columns: {version: {value: version}}}", 1, "Import again with this style");
    refuses("pois: {sql: ['SELECT 1']}", 2, "an update cannot repeat");
    refuses("pois: {indexes: [{expression: nonsense(name)}]}", 1, "the server refuses the table \"pois\"");
    refuses("mine: {geometry: point}", 1, "osmgres did not make it");

    db.rows("DROP VIEW named");
    let reads_time = db.write("time.lua", SCRIPT.replace("node.tags.name", "node.timestamp"));
    db.osmgres(&["restyle", "-S", &reads_time]).fails(1, "object.timestamp is not in the state");
    let late = db.write("late.yaml", "extends: default\nbefore_publish: ['SELECT 1 / 0']");
    db.osmgres(&["restyle", "-S", &late]).fails(1, "division by zero");
    assert_eq!((file_nodes(&db), db.value("SELECT details FROM osmgres_imports")), before);
    db.osmgres(&["update", &osc(&db, "<delete><way id='1'/></delete>")]).succeeds();
}

#[test]
fn a_follower_gives_way_and_goes_on_under_the_new_style() {
    let db = Db::new();
    let mut follower = start_follower(&db);

    publish(&db, 8);
    restyle(&db, &db.write("new.yaml", "extends: default\ntables: {places: {columns: {what: place}}}"));
    follower.wait_for_log("Going on.");
    publish(&db, 9);
    follower.wait_until(|| places(&db) == "7 8 9");
    assert_eq!(db.rows("SELECT DISTINCT what FROM places"), ["town"]);

    db.osmgres(&["rollback"]).succeeds();
    publish(&db, 10);
    follower.wait_until(|| places(&db) == "7 8 9 10");
    follower.terminate().succeeds();
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn an_extract_after_three_years_of_updates() {
    let db = Db::new();
    let data = real_data();
    let base = format!("{data}/replication/liechtenstein-2019/base.osm.pbf");
    db.import(&[&[&*base, "-S", "osm2pgsql"][..], &UPDATABLE].concat());
    db.osmgres(&["update", &format!("{data}/replication/liechtenstein-2019-to-2022.osc.gz")]).succeeds();
    restyle(&db, "default");
    db.import(&[&format!("{data}/extracts/liechtenstein-2022.osm.pbf"), "--schema", "fresh"]);
    db.assert_same_rows("public", "fresh");
}
