//! How the sea gets into a database: by a style, a flag or a restyle.

use super::{COAST, STYLE, framed, square};
use crate::living::restyle::assert_like_fresh_import;
use crate::support::Db;
use crate::tiles::{geometries, tile_at};
use crate::updates::UPDATABLE;

fn island(db: &Db) -> String {
    db.osm("island.osm.pbf", &framed().way(1, COAST, &square((2, 2), 10)).line("n3 Tamenity=cafe x5 y5").opl())
}

#[test]
fn a_flag_adds_the_tables_of_carto_to_any_style() {
    let db = Db::new();
    let file = island(&db);
    let script = db.write(
        "style.lua",
        "local t = osm2pgsql.define_node_table('planet_osm_point', {}) function osm2pgsql.process_node() t:insert({}) end",
    );
    for flags in [&[][..], &["-O", "flex", "-S", &script]] {
        db.osmgres(&[&["osm2pgsql", "--slim", "--water-polygons", &file], flags].concat()).succeeds();
        db.osmgres(&["osm2pgsql", "--append", &db.osm("change.osc", "n1002 x18 y18")]).succeeds();
        for table in ["water_polygons", "simplified_water_polygons"] {
            let query = format!(
                "SELECT ST_Area(ST_Transform(ST_Union(way), 4326))::int, sum(ST_Area(way)) > 1.0001 * ST_Area(ST_Union(way))
                 FROM {table}"
            );
            assert_eq!(db.value(&query), "240|t", "{table}");
        }
    }
    let reversed = "n5 x14 y2\nn6 x19 y2\nn7 x19 y5\nw5 Tnatural=coastline Nn5,n6\nw6 Tnatural=coastline Nn6,n7\nw7 Tnatural=coastline Nn5,n7";
    for edit in [reversed, "w7 Tnatural=coastline,name=a Nn5,n7"] {
        db.osmgres(&["osm2pgsql", "--append", &db.osm("change.osc", edit)]).succeeds();
        assert!(db.problems().contains(&"W7|reversed_coast|held".into()), "{edit}");
    }
    db.osmgres(&["import", &file, "-S", "shortbread", "--water-polygons"]).fails(2, "leave out --water-polygons");
    db.osmgres(&["drop", "--yes"]).succeeds();
    assert_eq!(db.tables("public"), [""; 0]);
}

#[test]
fn the_sea_of_a_built_in_style_gives_way_to_a_users_table() {
    let db = Db::new();
    let file = island(&db);
    db.rows("CREATE TABLE sea AS SELECT 'mine' AS owner");
    let imported = db.osmgres(&[&["import", &file, "--overwrite"], &UPDATABLE[..]].concat()).succeeds();
    assert!(imported.stderr.contains("you have a table sea"), "{}", imported.stderr);
    db.osmgres(&["update", &db.osm("change.osc", "n1002 x13 y13")]).succeeds();
    db.osmgres(&["restyle"]).succeeds();
    assert_eq!(db.value("SELECT * FROM sea"), "mine");
    db.rows("ALTER TABLE sea RENAME TO my_sea");
    db.osmgres(&["restyle"]).succeeds();
    assert_ne!(db.value("SELECT count(*) FROM sea"), "0");

    let own = db.write("own.yaml", "extends: default\ntables: {sea: {geometry: point, where: {amenity: cafe}}}");
    db.import(&[&file, "-S", &own]);
    assert_eq!(db.value("SELECT osm_id FROM sea"), "3");
    assert!(!db.tables("public").contains(&"osmgres_coast".into()));
}

#[test]
fn a_restyle_brings_changes_and_removes_the_sea() {
    let db = Db::new();
    let file = island(&db);
    let without = "srid: 4326\ntables: {things: {geometry: point}}";
    db.import(&[&[&*file, "-S", &db.write("style.yaml", without)], &UPDATABLE[..]].concat());
    let simplified = STYLE.replace("from: coastline", "from: coastline, srid: 3857, geom: {name: way, simplify: 500}");
    for text in [STYLE, &STYLE.replace("min_zoom: 0", "min_zoom: 7"), &simplified, without] {
        let style = db.write("style.yaml", text);
        assert_eq!(db.osmgres(&["restyle", "--json"]).json()["tables"]["things"]["action"], "keep");
        assert_like_fresh_import(&db, &[&file, "-S", &style]);
    }
}

#[test]
fn a_table_of_the_sea_takes_no_tags() {
    let db = Db::new();
    for key in ["columns: {name: name}", "where: {a: b}", "tiles: {where: {a: b}}", "min_area: 5"] {
        let style = db.write("style.yaml", format!("tables: {{sea: {{geometry: polygon, from: coastline, {key}}}}}"));
        assert!(db.osmgres(&["style", "check", &style]).stderr.contains("have no tags"), "{key}");
    }
}

#[test]
fn the_pieces_are_one_feature_in_a_tile() {
    let db = Db::new();
    db.import(&[&island(&db)]);
    // The first lies on the corner of four cells, and the second has the island in it.
    for (zoom, place, rings) in [(14, (13.421_772_8, 13.421_772_8), 1), (4, (5.0, 5.0), 2)] {
        let shapes = geometries(&db, tile_at(zoom, place));
        let [shape] = &shapes[..] else { panic!("{shapes:?}") };
        let query =
            format!("SELECT ST_NumGeometries(g), ST_NRings(g), ST_IsValid(g) FROM ST_GeomFromText('{shape}') g");
        assert_eq!(db.value(&query), format!("1|{rings}|t"));
    }
}
