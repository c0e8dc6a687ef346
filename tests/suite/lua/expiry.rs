//! The tiles that an update makes stale, if the style is a script.

use std::collections::BTreeSet;

use crate::expiry::tiles_under;
use crate::support::Db;
use crate::support::opl::Sketch;

const SCRIPT: &str = r#"
local function file(name, fields)
    fields = fields or {}
    fields.filename, fields.maxzoom = name, 14
    return osm2pgsql.define_expire_output(fields)
end
local shapes = osm2pgsql.define_way_table('shapes', {
    { column = 'geom', type = 'geometry', expire = {
        { output = osm2pgsql.define_expire_output{ table = 'tiles', minzoom = 12, maxzoom = 14 } },
        { output = file('rings'), mode = 'boundary-only', buffer = 0.7 },
        { output = file('hybrid'), mode = 'hybrid', full_area_limit = 15000 },
        { output = file('difference'), diff_expire = true },
        { output = file('limited', { max_tiles_geometry = 100 }) },
        { output = file('full', { max_tiles_overall = 100 }) },
    } },
})
local labels = osm2pgsql.define_node_table('labels', {
    { column = 'in_degrees', type = 'point', projection = 4326 },
    { column = 'geom', type = 'point', expire = file('labels') },
})
function osm2pgsql.process_node(node)
    labels:insert{ in_degrees = node:as_point(), geom = node:as_point() }
end
function osm2pgsql.process_way(way)
    shapes:insert{ geom = way.is_closed and way:as_polygon() or way:as_linestring() }
end
"#;

/// Way 1 is an area of 11 km, way 2 one of 33 km, and way 3 a line.
fn import() -> Db {
    let db = Db::new();
    let sketch = Sketch::scaled(0.01, (9.0, 1.0))
        .rectangle(1, "landuse=forest", (0, 0), (10, 10))
        .rectangle(2, "landuse=forest", (20, 0), (30, 30))
        .way(3, "highway=path", &[(0, 40), (30, 47), (31, 60)]);
    let (script, input) = (db.write("style.lua", SCRIPT), db.osm("in.osm", &sketch.opl()));
    db.osmgres(&["osm2pgsql", "--slim", "-O", "flex", "-S", &script, &input]).succeeds();
    db.rows("CREATE TABLE before AS TABLE shapes; CREATE VIEW either AS TABLE before UNION ALL TABLE shapes");
    db
}

/// The lines of a file, in which none may repeat.
fn listed(db: &Db, file: &str) -> BTreeSet<String> {
    let text = std::fs::read_to_string(db.path(file)).unwrap();
    let tiles: BTreeSet<String> = text.lines().map(str::to_owned).collect();
    assert_eq!(tiles.len(), text.lines().count());
    tiles
}

/// Moves a node of each way.
const MOVES: &str = "n1002 v2 x9.113 y1.107\nn1006 v2 x9.53 y1.35\nn1010 v2 x9.4 y1.6";
const WHOLE: &str = "SELECT geom FROM either";
const SMALL: &str = "SELECT geom FROM either WHERE way_id <> 2";
const HYBRID: &str = "SELECT CASE way_id WHEN 2 THEN ST_Boundary(geom) ELSE geom END geom FROM either";

#[test]
fn a_script_s_outputs_take_the_tiles_of_old_and_new_rows() {
    let db = import();
    assert_eq!(db.value("SELECT count(*) FROM tiles"), "0");
    let change = db.osm("moves.osc", MOVES);
    let log = db.osmgres(&["update", &change]).succeeds().stderr;

    let in_table = |zoom| db.rows(&format!("SELECT concat_ws('/', zoom, x, y) FROM tiles WHERE zoom = {zoom}"));
    assert_eq!(BTreeSet::from_iter(in_table(14)), tiles_under(&db, WHOLE, 14, 0.1));
    assert_eq!(BTreeSet::from_iter(in_table(12)), tiles_under(&db, WHOLE, 12, 0.025));
    let rings = "SELECT CASE way_id WHEN 3 THEN geom ELSE ST_Boundary(geom) END geom FROM either";
    assert_eq!(listed(&db, "rings"), tiles_under(&db, rings, 14, 0.7));
    assert_eq!(listed(&db, "hybrid"), tiles_under(&db, HYBRID, 14, 0.1));
    let difference = "SELECT ST_SymDifference(old.geom, new.geom) geom FROM before old JOIN shapes new USING (way_id)";
    assert_eq!(listed(&db, "difference"), tiles_under(&db, difference, 14, 0.1));
    assert_eq!(listed(&db, "limited"), tiles_under(&db, SMALL, 14, 0.1));
    assert_eq!(listed(&db, "full"), tiles_under(&db, "SELECT geom FROM before WHERE way_id = 1", 14, 0.1));
    assert!(log.contains("way 2 makes") && log.contains("full has reached `max_tiles_overall`"), "{log}");
    assert!(!std::fs::exists(db.path("labels")).unwrap());

    // A file that cannot be written fails the update before its commit.
    std::fs::create_dir(db.path("labels")).unwrap();
    let label = db.osm("label.osc", "n1 v1 x0.01 y0.01 Tname=new\nw3 v2 dD");
    let under_line = tiles_under(&db, "SELECT geom FROM shapes WHERE way_id = 3", 14, 0.1);
    db.rows("UPDATE tiles SET first = '2000-01-01', last = '2000-01-01'");
    db.osmgres(&["update", &label]).fails(1, "cannot write the expired tiles to labels");
    assert_eq!(db.value("SELECT count(*) FROM shapes"), "3");

    // One that fails after the commit gets its tiles from the next run.
    std::fs::remove_dir(db.path("labels")).unwrap();
    std::os::unix::fs::symlink("/dev/full", db.path("labels")).unwrap();
    db.osmgres(&["update", &label]).fails(1, "No space left");
    assert_eq!(db.value("SELECT count(*) FROM shapes"), "2");
    std::fs::remove_file(db.path("labels")).unwrap();
    db.osmgres(&["update", &db.osm("nothing.osc", "n2 v1 x0 y0")]).succeeds();
    assert_eq!(listed(&db, "labels"), BTreeSet::from(["14/8192/8191".to_owned()]));
    let repeated = db.rows("SELECT concat_ws('/', zoom, x, y) FROM tiles WHERE zoom = 14 AND last > first");
    assert_eq!(BTreeSet::from_iter(repeated), under_line);
}

#[test]
fn the_commands_flags_list_tiles_too() {
    let db = import();
    let change = db.osm("moves.osc", &format!("n1 v1 x0.01 y0.01 Tname=new\n{MOVES}"));
    db.osmgres(&["osm2pgsql", "--slim", "-a", "-e14", &change]).succeeds();
    assert_eq!(listed(&db, "dirty_tiles"), tiles_under(&db, HYBRID, 14, 0.1));

    db.osmgres(&["update", &change, "--expire-zoom", "14", "--expire-output", "all"]).succeeds();
    assert_eq!(listed(&db, "all"), tiles_under(&db, "SELECT geom FROM shapes UNION SELECT geom FROM labels", 14, 0.1));
}
