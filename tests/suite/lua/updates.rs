//! Updates of an import whose style is a script.

use std::process::Command;

use crate::replication::{publish, serve_folder, time};
use crate::support::{BINARY, Daemon, Db, Folder, run, suburb};
use crate::updates::UPDATABLE;

/// Prints and logs each call: the stage, `+` or `-`, the object and its version.
const STAGES: &str = r#"
local log = osm2pgsql.define_table{ name = 'log', columns = {
    { column = 'n', sql_type = 'serial', create_only = true }, { column = 'entry' } } }
local stops = osm2pgsql.define_table{ name = 'stops', ids = { type = 'node', id_column = 'id', cache = true },
    columns = { { column = 'name' } } }
local roads = osm2pgsql.define_way_table('roads', {
    { column = 'routes' }, { column = 'stops', type = 'int' },
    { column = 'geom', type = 'linestring', projection = 4326 } })
local all = osm2pgsql.define_table{ name = 'all', ids = { type = 'any', type_column = 'kind', id_column = 'id' },
    columns = { { column = 'state' } } }
local routes_of = {}

local function note(object, state)
    local entry = osm2pgsql.stage .. state .. object.type:sub(1, 1) .. object.id .. 'v' .. (object.version or '')
    print(entry)
    log:insert{ entry = entry }
    all:insert{ state = state }
end
local function note_deleted(object) note(object, '-') end
osm2pgsql.process_deleted_node = note_deleted
osm2pgsql.process_deleted_way = note_deleted
osm2pgsql.process_deleted_relation = note_deleted
function osm2pgsql.after_nodes() print('nodes') end
function osm2pgsql.after_relations() print('relations') end

function osm2pgsql.process_node(node)
    note(node, '+')
    stops:insert{ name = node.tags.name }
end
function osm2pgsql.process_way(way)
    note(way, '+')
    local routes = {}
    for ref in pairs(routes_of[way.id] or {}) do routes[#routes + 1] = ref end
    table.sort(routes)
    roads:insert{ routes = table.concat(routes), stops = #stops:in_id_cache(way.nodes), geom = way:as_linestring() }
end
function osm2pgsql.select_relation_members(relation)
    return { ways = osm2pgsql.way_member_ids(relation) }
end
function osm2pgsql.process_relation(relation)
    note(relation, '+')
    for _, id in ipairs(osm2pgsql.way_member_ids(relation)) do
        routes_of[id] = routes_of[id] or {}
        routes_of[id][relation.tags.ref] = true
    end
end
"#;

const ROUTES: &str = "
    n1 v1 x1 y1 Tname=a
    n2 v1 x2 y1
    n3 v1 x3 y1 Tname=c
    n4 v1 x4 y1
    n5 v1 x5 y1
    n6 v1 x6 y1 Tname=f
    w1 v1 Thighway=path Nn1,n2
    w2 v1 Thighway=path Nn2,n3
    w3 v1 Thighway=path Nn3,n4
    w4 v1 Thighway=path Nn4,n5
    r1 v1 Tref=A Mw1@,w2@
    r2 v1 Tref=B Mw2@,w3@
    r3 v1 Tref=C Mw4@
    r4 v1 Tref=D Mr3@
";

#[test]
fn an_update_goes_through_the_stages() {
    let db = Db::new();
    let script = db.write("stages.lua", STAGES);
    db.osmgres(&["osm2pgsql", "-O", "flex", "-S", &script, "--slim", "-x", &db.osm("in.osm", ROUTES)]).succeeds();
    let roads = || db.rows("SELECT way_id, routes, stops, ST_AsText(geom) FROM roads ORDER BY 1");
    let logged = || db.rows("SELECT entry FROM log WHERE n > 15 ORDER BY n").join(" ");

    // Way 4 and then relation 3 depend on node 5, and relation 4 does not. Way 2 is marked as a former member.
    let change = db.osm("1.osc", "n5 v2 x5 y2\nn6 v2 dD\nn7 v1 x7 y1 Tname=g\nr1 v2 Tref=X Mw1@");
    let output = db.osmgres(&["osm2pgsql", "--slim", "--append", &change]).succeeds().stdout;
    let calls = "1-n6v2 1+n7v1 nodes 1+r1v2 relations 1+w4v1 1+r3v1 1+r1v2 1+r2v1 1+r3v1 2+w1v1 2+w2v1 2+w4v1 Applied";
    assert!(output.replace('\n', " ").starts_with(calls), "{output}");
    assert_eq!(logged(), "1-n6v2 1+n7v1 1+r1v2 1+w4v1 1+r3v1 2+w1v1 2+w2v1 2+w4v1");
    assert_eq!(
        roads(),
        [
            "1|X|1|LINESTRING(1 1,2 1)",
            "2|B|1|LINESTRING(2 1,3 1)",
            "3|B|1|LINESTRING(3 1,4 1)",
            "4|C|0|LINESTRING(4 1,5 2)"
        ]
    );

    // Node 7 is as the state has it, and a deleted relation marks its members too.
    let change = db.osm("2.osc", "n7 v1 x7 y1 Tname=g\nw4 v2 dD\nr2 v2 dD");
    let update = db.osmgres(&["update", "--json", &change]);
    let calls = " 1+n7v1 nodes 1-w4v2 1-r2v2 relations 2+w2v1 2+w3v1 ";
    assert!(update.stderr.replace('\n', " ").ends_with(calls), "{}", update.stderr);
    let summary = update.json();
    assert_eq!(summary["changed_objects"], 2);
    assert_eq!(summary["tables"]["roads"], serde_json::json!({"deleted": 3, "inserted": 2}));
    assert_eq!(roads(), ["1|X|1|LINESTRING(1 1,2 1)", "2||1|LINESTRING(2 1,3 1)", "3||1|LINESTRING(3 1,4 1)"]);
    assert_eq!(
        db.rows("SELECT kind || id || state FROM \"all\" ORDER BY kind, id").join(" "),
        "N1+ N3+ N6- N7+ R1+ R2- R3+ R4+ W1+ W2+ W3+ W4-"
    );
}

const PLACES: &str = r#"
local places = osm2pgsql.define_node_table('places', {
    { column = 'place' },
    { column = 'since', sql_type = 'date' },
})
function osm2pgsql.process_node(node)
    assert(not node.tags.fail, 'told to fail')
    places:insert{ place = node.tags.place, since = node.tags.since }
end
"#;

#[test]
fn the_script_is_read_from_its_file_and_a_failure_changes_nothing() {
    let db = Db::new();
    let input = db.osm("in.osm", &format!("n100 v1 t{} x0 y0 Tplace=city", time(6)));
    db.import(&[&[&*input, "-S", &db.write("places.lua", PLACES)][..], &UPDATABLE].concat());
    let places = || db.rows("SELECT node_id, place FROM places ORDER BY 1").join(" ");
    let change = db.osm("change.osc", "n100 v2 x0 y0 Tplace=town");

    std::fs::rename(db.path("places.lua"), db.path("moved.lua")).unwrap();
    db.osmgres(&["update", &change]).fails(1, "places.lua is gone").fails(1, "osmgres update -S FILE");

    let other = PLACES.replace("'date'", "'time'").replace("'place'", "'kind'").replace("node_table", "way_table");
    db.write("other.lua", other + "osm2pgsql.define_node_table('more', {{ column = 'name' }})");
    db.osmgres(&["update", "-S", "other.lua", &change]).fails(
        1,
        "the table places has the ids of ways or areas in way_id, and had the ids of nodes in node_id; \
         the column places.place is gone; the column places.since is time, and was date; \
         the column places.kind is new; the table more is new. Nothing was changed",
    );

    let fails = db.osm("fails.osc", "n100 v2 dD\nn101 v1 x0 y0 Tfail=yes");
    db.osmgres(&["update", "-S", "moved.lua", &fails]).fails(1, "moved.lua:7: told to fail").fails(1, "node 101");
    let rejected = db.osm("rejected.osc", "n100 v2 dD\nn101 v1 x0 y0 Tsince=2020-01-01\nn102 v1 x0 y0 Tsince=long");
    db.osmgres(&["update", &rejected]).fails(1, "places").fails(1, "since").fails(1, "node 102");
    assert_eq!(places(), "100|city");

    // The new path has been recorded. The order of columns does not matter, and the rules may change.
    let reordered = PLACES.replace("    { column = 'place' },\n", "").replace("\n})", "{ column = 'place' } })");
    db.write("moved.lua", reordered.replace("node.tags.place", "node.tags.place:upper()"));
    db.osmgres(&["update", &change]).succeeds();
    (5..=7).for_each(|day| publish(&db, day));
    db.osmgres(&["update", "--server", &serve_folder(&db)]).succeeds();
    assert_eq!(places(), "6|TOWN 7|TOWN 100|TOWN");
}

#[test]
fn appending_needs_no_flags_and_refuses_those_that_contradict_the_import() {
    let db = Db::new();
    let script = db.write("places.lua", PLACES);
    let input = db.osm("in.osm", "n1 v1 t2020-01-01T00:00:00Z x0 y0 Tplace=city");
    db.osmgres(&["osm2pgsql", "-O", "flex", "-S", &script, "--slim", &input]).succeeds();
    let change = db.osm("change.osc", "n1 v2 t2021-01-01T00:00:00Z x0 y0 Tplace=town");
    let append = |flags: &[&str]| db.osmgres(&[&["osm2pgsql", "--slim", "--append", &change], flags].concat());
    append(&["-O", "pgsql"]).fails(2, "-O flex");
    append(&["-p", "other"]).fails(2, "planet_osm");
    append(&["-x"]).fails(2, "without -x");
    append(&["-F", "nodes.bin"]).fails(1, "nodes.bin");
    assert_eq!(db.value("SELECT place FROM places"), "city");

    let moved = db.write("moved.lua", format!("{PLACES} print(osm2pgsql.properties.current_timestamp)"));
    assert!(append(&["-S", &moved]).succeeds().stdout.starts_with("2020-01-01T00:00:00Z\n"));
    assert_eq!(db.value("SELECT place FROM places"), "town");
    let properties = "SELECT value FROM osm2pgsql_properties WHERE property IN ('current_timestamp', 'style')";
    assert_eq!(db.rows(&format!("{properties} ORDER BY property")), ["2021-01-01T00:00:00Z", &moved]);
    assert!(append(&[]).succeeds().stdout.starts_with("2021-01-01T00:00:00Z\n"));
}

/// In an update, it waits after the nodes until the file `go` exists.
const WAITING: &str = r#"
local tiles = osm2pgsql.define_expire_output{ filename = 'tiles', maxzoom = 1 }
local seen = osm2pgsql.define_table{ name = 'seen', columns = {
    { column = 'name' }, { column = 'geom', type = 'point', expire = tiles } } }
function osm2pgsql.process_node(node)
    seen:insert{ name = node.tags.name, geom = node:as_point() }
end
function osm2pgsql.after_nodes()
    io.stderr:write('waiting\n')
    while osm2pgsql.mode == 'append' and not io.open('go') do os.execute('sleep 0.02') end
end
"#;

#[test]
fn an_update_that_is_cut_short_runs_the_script_afresh() {
    let db = Db::new();
    let input = db.osm("in.osm", "n1 v1 x90 y45 Tname=old");
    db.import(&[&[&*input, "-S", &db.write("waiting.lua", WAITING)][..], &UPDATABLE].concat());
    let change = db.osm("change.osc", "n1 v2 x-90 y45 Tname=new");
    let start = || {
        let mut update = Daemon::start(db.command(&["update", &change]), &db);
        update.wait_for_log("waiting");
        update
    };
    let others = "FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()";

    let killed = start();
    db.assert_none(&format!("SELECT query {others} AND backend_xmin IS NOT NULL"));
    drop(killed);

    let cut_off = start();
    db.rows(&format!("SELECT pg_terminate_backend(pid) {others}"));
    assert_eq!(db.rows("SELECT name FROM seen"), ["old"]);
    db.write("go", "");
    assert!(cut_off.finish().succeeds().stderr.contains("Connected again."));
    assert_eq!(db.rows("SELECT name FROM seen ORDER BY 1"), ["new", "old"]);
    assert_eq!(std::fs::read_to_string(db.path("tiles")).unwrap(), "1/0/0\n");
}

/// Uses only what osm2pgsql 1.8 has.
const MAP: &str = r#"
local pois = osm2pgsql.define_table{ name = 'pois', ids = { type = 'any', id_column = 'id' }, columns = {
    { column = 'tags', type = 'jsonb' }, { column = 'geom', type = 'point', not_null = true } } }
local roads = osm2pgsql.define_way_table('roads', {
    { column = 'name' }, { column = 'routes', sql_type = 'int8[]' },
    { column = 'geom', type = 'linestring', not_null = true } })
local areas = osm2pgsql.define_area_table('areas', {
    { column = 'tags', type = 'hstore' }, { column = 'area', type = 'real' },
    { column = 'geom', type = 'geometry', projection = 4326, not_null = true } })
local routes_of = {}

local function add_area(object, geom)
    areas:insert{ tags = object.tags, area = geom:transform(3857):area(), geom = geom }
    pois:insert{ tags = object.tags, geom = geom:centroid() }
end
function osm2pgsql.process_node(node)
    if node.tags.name then pois:insert{ tags = node.tags, geom = node:as_point() } end
end
function osm2pgsql.process_way(way)
    if way.tags.building then return add_area(way, way:as_polygon()) end
    if not way.tags.highway then return end
    local routes = {}
    for id in pairs(routes_of[way.id] or {}) do routes[#routes + 1] = id end
    table.sort(routes)
    roads:insert{ name = way.tags.name, routes = '{' .. table.concat(routes, ',') .. '}', geom = way:as_linestring() }
end
function osm2pgsql.select_relation_members(relation)
    if relation.tags.type == 'route' then return { ways = osm2pgsql.way_member_ids(relation) } end
end
function osm2pgsql.process_relation(relation)
    if relation.tags.type == 'multipolygon' then return add_area(relation, relation:as_multipolygon()) end
    for _, id in ipairs(osm2pgsql.way_member_ids(relation)) do
        routes_of[id] = routes_of[id] or {}
        routes_of[id][relation.id] = true
    end
end
"#;

#[test]
fn changes_give_the_rows_that_osm2pgsql_gives() {
    let folder = Folder::new();
    let relations = "
        r1 Ttype=route Mw2@,w4@,w6@
        r2 Ttype=route Mw4@,w8@
        r3 Ttype=multipolygon,name=two Mw1@,w3@
        r4 Ttype=multipolygon,name=one Mw9@";
    let input = folder.osm("in.osm.pbf", &(suburb(8, "old") + relations));
    let first = "
        n1000 v2 x4.9999 y49.9999 Tname=corner
        n1 v1 x5.01 y50.01 Tname=new
        w4 v2 Thighway=path,name=longer Nn1005,n1009,n1
        w5 v2 dD
        w9 v2 Tbuilding=yes Nn1020,n1021,n1022
        r1 v2 Ttype=route Mw2@,w10@";
    let second = "
        n1 v2 x5.02 y50.02
        w20 v1 Tbuilding=yes Nn1000,n1,n1023,n1000
        r2 v2 dD
        r4 v2 Ttype=multipolygon,name=one Mw20@
        r5 v1 Ttype=route Mw12@,w2@,w99@";
    let mut compare = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/compare-with-osm2pgsql"));
    compare.args(["osm2pgsql", &folder.write("map.lua", MAP), &input, "--osmgres", BINARY, "--append"]);
    let report = run(compare.args([folder.osm("1.osc", first), folder.osm("2.osc", second)])).succeeds().stdout;
    assert!(report.contains("public.roads: 0 of 8 rows differ"), "{report}");
}
