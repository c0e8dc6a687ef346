//! Tiles at the edges of the map and beyond them, and shapes that shrink to nothing.

use super::{HERE, geometries, tile, tile_at, village};
use crate::support::Db;
use crate::support::opl::Sketch;

#[test]
fn a_tile_that_is_not_on_the_map_is_empty() {
    let db = Db::new();
    db.import_opl(&village(), "tables: {all: {geometry: any, tiles: {}}}", &[]);
    assert!(!tile(&db, "public", [0, 0, 0]).is_empty());
    for place in [[0, 1, 0], [0, 0, 1], [14, -1, 5], [14, 5, 1 << 14], [-1, 0, 0], [25, 0, 0], [32, 0, 0], [99, 9, 9]] {
        assert!(tile(&db, "public", place).is_empty(), "{place:?}");
    }
}

#[test]
fn a_loop_that_shrinks_to_a_point_is_left_out() {
    let db = Db::new();
    let mut sketch = Sketch::scaled(1e-5, HERE).way(99, "highway=primary", &[(0, -900), (900, -900)]);
    for size in 1..40 {
        sketch = sketch.rectangle(size, "highway=primary", (size * 300, 0), (size * 2, size * 2));
    }
    db.import_opl(&sketch.opl(), "tables: {roads: {geometry: line, tiles: {}}}", &[]);
    for zoom in 7..12 {
        let drawn = geometries(&db, tile_at(zoom, HERE)).concat();
        let points: Vec<&str> = drawn.split(['(', ')', ',']).collect();
        assert!(points.len() > 3, "{drawn}");
        assert!(points.array_windows().all(|[a, b]| a != b || a.is_empty()), "a step of (0, 0) at {zoom}: {drawn}");
    }
}

/// Each tile at these places is as from a table in Web Mercator.
fn assert_same_tiles(opl: &str, srids: &[u32], places: &[(f64, f64)]) {
    let db = Db::new();
    let tables =
        "tables: {shapes: {geometry: any, tiles: {}}, labels: {geometry: polygon, geom: label_point, tiles: {}}}";
    db.import_opl(opl, tables, &[]);
    for srid in srids {
        let schema = format!("in_{srid}");
        db.import_opl(opl, &format!("srid: {srid}\n{tables}"), &["--schema", &schema]);
        for &place in places {
            for zoom in [0, 1, 5, 10, 14, 16] {
                let place = tile_at(zoom, place);
                let (found, expected) = (tile(&db, &schema, place), tile(&db, "public", place));
                assert!(!expected.is_empty(), "{place:?}");
                assert!(found == expected, "{place:?} differs in EPSG:{srid}");
            }
        }
    }
}

#[test]
fn projections_agree_beside_the_antimeridian() {
    let sketch = Sketch::scaled(1e-4, (0.0, -17.0))
        .rectangle(1, "landuse=forest", (1_799_980, 0), (20, 20))
        .rectangle(2, "landuse=forest", (-1_800_000, 0), (20, 20))
        .way(3, "highway=path", &[(-1_800_000, 10), (-1_799_990, 10)])
        .line("n4 Tplace=hamlet x180 y-16.999\nn5 Tplace=hamlet x-180 y-16.999");
    assert_same_tiles(&sketch.opl(), &[4326, 3832, 32760], &[(179.999, -16.999), (-179.999, -16.999)]);
}

#[test]
fn projections_agree_near_the_pole() {
    let sketch = Sketch::scaled(1e-4, (0.0, 0.0))
        .way(1, "highway=track", &[(300_000, -840_000), (600_000, -900_000)])
        .way(2, "highway=track", &[(300_000, -850_400), (300_000, -900_000)])
        .line("n3 Tplace=hamlet x30 y-85.05113\nn4 Tplace=hamlet x0 y-90");
    assert_same_tiles(&sketch.opl(), &[4326, 3031], &[(30.0, -85.0511)]);
}
