//! The function `osmgres_tiles`, with GDAL as the reader of its tiles.

mod keys;
mod merged;
mod pieces;
mod places;

pub use pieces::jagged_ring;

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::opl::Sketch;
use crate::support::{Db, TOWN, real_data, tool};
use crate::updates::{UPDATABLE, assert_as_fresh, osc};

/// The tile that holds a place.
pub fn tile_at(zoom: u8, (lon, lat): (f64, f64)) -> [i32; 3] {
    let (size, y) = (f64::from(1 << zoom), lat.to_radians().tan().asinh() / std::f64::consts::PI);
    [zoom.into(), ((lon + 180.0) / 360.0 * size) as i32, ((1.0 - y) / 2.0 * size) as i32]
}

fn tile(db: &Db, schema: &str, [z, x, y]: [i32; 3]) -> Vec<u8> {
    let sql = format!("SELECT {schema}.osmgres_tiles($1, $2, $3)");
    db.client.borrow_mut().query_one(&sql, &[&z, &x, &y]).unwrap().get(0)
}

/// Each feature as its layer and its values.
pub fn decode(db: &Db, tile: &[u8]) -> Vec<String> {
    if tile.is_empty() {
        return Vec::new();
    }
    let text = tool("ogrinfo", &["-al", "-q", "-geom=NO", &format!("MVT:{}", db.write("tile.mvt", tile))]);
    let feature = |block: &str| {
        let values = block.lines().filter_map(|line| line.trim().split_once(" = "));
        let values = values.map(|(field, value)| format!(" {}={value}", field.split(" (").next().unwrap()));
        block.split(')').next().unwrap().to_owned() + &values.collect::<String>()
    };
    text.split("OGRFeature(").skip(1).map(feature).collect()
}

/// The geometry of each feature, as WKT in the tile's own units.
pub fn geometries(db: &Db, place: [i32; 3]) -> Vec<String> {
    let tile = tile(db, "public", place);
    if tile.is_empty() {
        return Vec::new();
    }
    let text = tool("ogrinfo", &["-al", "-q", "-oo", "CLIP=NO", &format!("MVT:{}", db.write("tile.mvt", tile))]);
    let is_geometry = |line: &&str| ["POINT", "LINESTRING", "POLYGON"].iter().any(|kind| line.contains(kind));
    text.lines().filter(is_geometry).map(|line| line.trim().to_owned()).collect()
}

const HERE: (f64, f64) = (9.001, 47.001);

fn features(db: &Db, zoom: u8) -> Vec<String> {
    decode(db, &tile(db, "public", tile_at(zoom, HERE)))
}

fn village() -> String {
    Sketch::scaled(1e-4, (9.0, 47.0))
        .way(1, "highway=primary,name=High,ref=7;8", &[(0, 0), (10, 10)])
        .way(2, "highway=primary,name=High,ref=7;8", &[(10, 10), (20, 10)])
        .way(3, "highway=path,name=Low", &[(5, 15), (15, 15)])
        .rectangle(4, "landuse=meadow", (9, 9), (4, 4))
        .rectangle(5, "landuse=forest", (-100, -100), (200, 200))
        .line("n6 Tplace=village,name=Au,population=70 x9.001 y47.001")
        .opl()
}

const RULES: &str = "
tables:
  roads:
    geometry: line
    where: {highway: '*'}
    columns: {name: {tag: name, cast: varchar}, refs: {tag: ref, split: ';'}, tags: {tags: all}}
    tiles:
      - {min_zoom: 9, where: {highway: primary}, columns: refs}
      - {min_zoom: 13, where: {highway: primary}, columns: name}
      - {min_zoom: 15}
  land: {geometry: polygon, id: {signed: true}, columns: {x: landuse}, tiles: {min_zoom: 2}}
  places:
    geometry: point
    columns: {name: name, people: {tag: population, type: integer}}
    tiles: {min_zoom: 6, max_zoom: 12}
  unseen: {geometry: any}
";

#[test]
fn rules_choose_rows_and_columns_in_any_projection() {
    for srid in [3857, 4326, 32632] {
        let db = Db::new();
        db.import_opl(&village(), &format!("srid: {srid}{RULES}"), &[]);
        db.assert_all_valid();
        let (forest, meadow) = ("land mvt_id=52 x=forest", "land mvt_id=42 x=meadow");
        let place = "places mvt_id=61 name=Au people=70";
        let high = ["roads mvt_id=12 name=High refs=7;8", "roads mvt_id=22 name=High refs=7;8"];
        assert_eq!(features(&db, 3), [""; 0], "even the forest is too small");
        assert_eq!(features(&db, 8), [forest, place]);
        assert_eq!(features(&db, 9), ["roads refs=7;8", forest, place], "lines are merged");
        assert_eq!(features(&db, 12), ["roads mvt_id=12 refs=7;8", "roads mvt_id=22 refs=7;8", forest, place]);
        assert_eq!(features(&db, 13), [high[0], high[1], forest, meadow]);
        assert_eq!(features(&db, 14), [high[0], high[1], forest, meadow]);
        assert_eq!(features(&db, 15), [high[0], high[1], "roads mvt_id=32 name=Low", forest, meadow]);
        assert!(tile(&db, "public", [14, 0, 0]).is_empty());
    }
}

#[test]
fn a_crowded_tile_keeps_its_largest_areas_until_the_last_zoom() {
    let db = Db::new();
    let house =
        |sketch: Sketch, id: i64| sketch.rectangle(id, "building=yes", (id / 80 * 3, id % 80 * 3), (1, 1 + id % 2));
    let opl = (1..=6400).fold(Sketch::scaled(1e-5, (HERE.0, HERE.1 - 0.002)), house).opl();
    db.import_opl(&opl, "tables: {houses: {geometry: polygon, tiles: [{min_zoom: 14}, {min_zoom: 15}]}}", &[]);
    let crowded = features(&db, 14);
    assert_eq!([crowded.len(), features(&db, 15).len()], [6000, 6400]);
    assert!((1..=6400).step_by(2).all(|id| crowded[..3200].contains(&format!("houses mvt_id={id}2"))));

    db.import_opl(&opl, "tables: {houses: {geometry: polygon, tiles: {min_zoom: 14}}}", &[]);
    assert_eq!(features(&db, 14).len(), 6400, "maps enlarge this zoom");
}

#[test]
fn tile_servers_can_discover_it() {
    let db = Db::new();
    db.import_opl(&village(), RULES, &[]);
    let comment = db.value(
        "SELECT obj_description(oid) FROM pg_proc WHERE pg_get_function_arguments(oid) = 'z integer, x integer, y integer'
         AND prorettype = 'bytea'::regtype",
    );
    let tilejson: Value = serde_json::from_str(&comment).unwrap();
    assert_eq!([&tilejson["minzoom"], &tilejson["maxzoom"]], [2, 15]);
    assert!(tilejson["attribution"].as_str().unwrap().contains("OpenStreetMap contributors"));
    let fields = json!({"name": "String", "people": "Number"});
    let places = json!({"id": "places", "description": "", "minzoom": 6, "maxzoom": 12, "fields": fields});
    assert_eq!(tilejson["vector_layers"].as_array().unwrap()[2..], [places]);
}

#[test]
fn each_zoom_reads_only_its_own_indexes() {
    let db = Db::new();
    db.import_opl(&village(), "tables: {land: {geometry: polygon, tiles: {}}}", &[]);
    for (zoom, band) in [(8, "8"), (9, "8"), (13, "12"), (14, "14 ~")] {
        let [z, x, y] = tile_at(zoom, HERE);
        let scanned = crate::support::rows(
            &mut crate::support::connect(&db.name),
            &format!(
                "BEGIN; SET enable_seqscan = off; SELECT FROM osmgres_tiles({z}, {x}, {y}) t WHERE t IS NULL;
                 SELECT substring(pg_get_expr(indpred, indrelid) FROM '>= (\\d+)') FROM pg_index
                 WHERE indrelid::regclass::text LIKE '%land' AND pg_stat_get_xact_numscans(indexrelid) > 0 ORDER BY 1"
            ),
        );
        assert_eq!(scanned.join(" "), band);
    }
}

#[test]
fn the_function_and_the_copies_follow_imports_and_rollbacks() {
    let db = Db::new();
    let summary = db.import_opl(&village(), RULES, &[]);
    assert_eq!(summary["tables"].as_object().unwrap().len(), 5, "the copies are not listed");
    let before = features(&db, 9);
    db.rows("REVOKE ALL ON FUNCTION osmgres_tiles FROM PUBLIC; CREATE VIEW world AS SELECT osmgres_tiles(0, 0, 0)");
    db.import_opl(&village(), RULES, &[]);
    assert_eq!(db.value("SELECT has_function_privilege('public', 'osmgres_tiles(int, int, int)', 'EXECUTE')"), "f");

    db.import_opl(&village(), "tables: {others: {geometry: line}}", &["--import", "roads"]);
    assert_eq!(features(&db, 9), before, "tables that stay keep their tiles");
    db.import_opl(&village(), RULES, &[]);

    let plain = db.write("plain.yaml", "tables: {roads: {geometry: line}}");
    let refusal = db.osmgres(&["import", TOWN, "-S", &plain]).fails(1, "view world depends");
    assert!(!refusal.stderr.contains("nodes:"), "it is refused before the input is read");
    db.rows("DROP VIEW world");
    let summary = db.import(&[TOWN, "-S", &plain, "--keep-previous"]);
    assert_eq!(summary["left_over_tables"], json!(["land", "others", "places", "unseen"]));
    db.assert_none("SELECT proname FROM pg_proc WHERE proname = 'osmgres_tiles'");
    db.assert_none("SELECT relname FROM pg_class WHERE starts_with(relname, 'osmgres_tiles')");
    db.osmgres(&["rollback"]).succeeds();
    assert_eq!(features(&db, 9), before);
}

#[test]
fn new_copies_and_functions_take_after_the_tables() {
    let db = Db::new();
    let [owner, reader] = ["owner", "reader"].map(|role| format!("{}_{role}", db.name));
    db.rows(&format!("CREATE ROLE {owner} LOGIN; CREATE ROLE {reader}; GRANT CREATE ON SCHEMA public TO {owner}"));
    let as_owner = ["-d", &format!("user={owner}")];
    db.import_opl(
        &village(),
        "tables: {roads: {geometry: line}, land: {geometry: polygon}, places: {geometry: point}}",
        &as_owner,
    );
    db.rows(&format!("GRANT SELECT ON roads, land, places TO {reader}; ALTER TABLE land ENABLE ROW LEVEL SECURITY"));
    db.import_opl(&village(), &RULES.replace("unseen", "#"), &[]);
    let may_read =
        |table| db.value(&format!("SELECT has_table_privilege('{reader}', 'osmgres_tiles_{table}', 'SELECT')"));
    assert_eq!(["roads", "places", "land"].map(may_read), ["t", "t", "f"]);
    let again = db.osmgres(&[&["import", TOWN, "-S", "style.yaml"][..], &as_owner].concat()).succeeds();
    assert!(!again.stderr.contains("Warning"), "{}", again.stderr);
}

#[test]
fn names_stay_text() {
    let db = Db::new();
    let (schema, long) = (r#"$$ @postgis@ "x'\"#, "é".repeat(31));
    let style = format!("tables: {{{long}: {{geometry: line, columns: {{'$$\"@t''': name, z: ref}}, tiles: {{}}}}}}");
    db.import_opl(&village(), &style, &["--schema", schema]);
    let schema = format!("\"{}\"", schema.replace('"', "\"\""));
    let found = decode(&db, &tile(&db, &schema, tile_at(10, HERE)));
    assert_eq!(found, [format!("{long} $$\"@t'=High z=7;8"), format!("{long} mvt_id=32 $$\"@t'=Low")]);
    assert_eq!(db.value(&format!("SELECT {schema}.within_circle('SRID=4326;POINT(1 2)', 2, 1, 5)")), "t");
}

#[test]
fn inherited_tiles_give_way_to_what_a_style_changes() {
    let db = Db::new();
    let style = "
extends: default
tables:
  roads: {columns: {kind: ~, name: {tags: all, prefix: 'name:'}}}
  landuse: {sql: 'ALTER TABLE {table} DROP kind'}
  water: {geometry: none, columns: {area_m2: ~}}
  pois: {columns: ~}
  places: {columns: {osmgres_id: name, population: {tag: population, type: bigint, cast: money}}}";
    db.import_opl(&village(), &style.replace("roads: {", "roads: {geom: label_point, "), &[]);
    assert_eq!(features(&db, 10)[..2], ["roads mvt_id=12 ref=7;8 tunnel=0", "roads mvt_id=22 ref=7;8 tunnel=0"]);
    db.import_opl(&village(), style, &[]);
    assert_eq!(
        features(&db, 10),
        ["roads ref=7;8 tunnel=0", "places mvt_id=61 name=Au kind=village population=$70.00"]
    );
    db.write("shown.yaml", db.osmgres(&["style", "show", "style.yaml"]).succeeds().stdout);
    db.osmgres(&["style", "check", "shown.yaml"]).succeeds();
}

#[test]
fn rules_that_cannot_work_are_refused() {
    let db = Db::new();
    for (table, message) in [
        ("geometry: line, tiles: {columns: nmae}, columns: {name: name}", "no column `nmae`. Did you mean `name`?"),
        ("geometry: line, tiles: {}, tile_layer: {order: tags}, columns: {tags: {tags: all}}", "single value"),
        ("geometry: line, tiles: {}, tile_layer: {order: nmae}, columns: {name: name}", "Did you mean `name`?"),
        ("geometry: line, tiles: {}, tile_layer: {name: u}}, u: {geometry: line, tiles: {}", "has this name too"),
        ("geometry: line, tiles: {add_columns: osm_id}", "needs another rule"),
        ("geometry: line, tiles: [{}, {add_columns: osm_id, columns: osm_type}]", "takes no rows"),
        ("geometry: line, tiles: {min_area: 5}", "must hold areas"),
        ("geometry: line, tiles: {min_length: 0}", "greater than 0"),
        ("geometry: line, tiles: {merge: true}", "`geometry: polygon`"),
        ("geometry: polygon, tiles: {min_zoom: 14, merge: true}", "no effect"),
        ("geometry: line, tiles: {columns: geom}", "one geometry"),
        ("geometry: line, tiles: {min_zoom: 9, max_zoom: 8}", "zooms run from"),
        ("geometry: line, tiles: {max_zoom: 25}", "zooms run from"),
        ("geometry: line, tiles: {}, sql: SELECT", "`sql`"),
        ("geometry: none, tiles: {}", "cannot be in tiles"),
    ] {
        db.osmgres(&["import", TOWN, "-S", &db.write("bad.yaml", format!("tables: {{t: {{{table}}}}}"))])
            .fails(2, message);
    }
}

#[test]
fn a_tag_that_no_column_holds_still_updates_and_expires_tiles() {
    let db = Db::new();
    db.import_opl(&village(), &RULES.replace(", tags: {tags: all}", "").replace("unseen", "#"), &UPDATABLE);
    let all = || (0..=16).map(|zoom| tile(&db, "public", tile_at(zoom, HERE))).collect::<Vec<_>>();
    let before = all();
    let way = "<modify><way id='3'><nd ref='1003'/><nd ref='1004'/><tag k='highway' v='primary'/><tag k='name' v='Low'/></way></modify>";
    let update = ["update", &osc(&db, way), "--expire-zoom", "0-16", "--expire-output", "expired", "--json"];
    assert_eq!(db.osmgres(&update).json()["tables"], json!({}));

    let changed: Vec<u8> =
        (0..).zip(all()).filter(|(zoom, after)| *after != before[usize::from(*zoom)]).map(|it| it.0).collect();
    assert_eq!(changed, [9, 10, 11, 12, 13, 14]);
    let expired = std::fs::read_to_string(db.path("expired")).unwrap();
    let zooms: BTreeSet<u8> = expired.lines().map(|line| line.split('/').next().unwrap().parse().unwrap()).collect();
    assert_eq!(Vec::from_iter(zooms), changed);
    for [z, x, y] in changed.into_iter().map(|zoom| tile_at(zoom, HERE)) {
        assert!(expired.lines().any(|line| line == format!("{z}/{x}/{y}")));
    }
    let after = db.osm("after.osm.pbf", &village().replace("highway=path", "highway=primary"));
    assert_as_fresh(&db, &after, &["-S", "style.yaml"]);
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn liechtenstein_is_generalised_faithfully() {
    let data = real_data();
    let db = Db::new();
    db.import(&[&format!("{data}/extracts/liechtenstein-2022.osm.pbf")]);
    db.assert_all_valid();
    let pixel = "(40075016.686 / 512 / 2 ^ osmgres_max_zoom)";
    for table in ["roads", "landuse", "water", "boundaries"] {
        let pairs = format!("osmgres_tiles_{table} JOIN {table} USING (osm_type, osm_id)");
        db.assert_none(&format!(
            "SELECT osm_id FROM {pairs} WHERE osm_id % 5 = 0 AND osmgres_cell = 1 AND (ST_NPoints(osmgres_geom) > ST_NPoints(geom)
             OR EXISTS (SELECT FROM ST_DumpPoints(osmgres_geom) p WHERE NOT ST_DWithin(p.geom, {table}.geom, {pixel})))"
        ));
        let kept = format!(
            "SELECT sum(ST_NPoints(osmgres_geom)) < sum(ST_NPoints(geom)) / 2 FROM {pairs} WHERE osmgres_max_zoom = 11"
        );
        assert_eq!(db.value(&kept), "t", "{table}");
    }
    let in_vaduz = |zoom| decode(&db, &tile(&db, "public", tile_at(zoom, (9.5227, 47.139))));
    let has =
        |zoom, words: [&str; 2]| in_vaduz(zoom).iter().any(|it| it.starts_with(words[0]) && it.contains(words[1]));
    assert!(has(5, ["boundaries", "name=Liechtenstein"]) && has(8, ["places", "name=Vaduz"]));
    assert!(
        has(10, ["roads", "kind=primary"]) && !has(10, ["roads", "kind=residential"]) && !has(13, ["buildings", ""])
    );
    assert!(has(14, ["buildings", "name=Schloss Vaduz"]) && has(16, ["addresses", "housenumber="]));
}
