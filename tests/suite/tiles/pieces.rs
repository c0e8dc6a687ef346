//! Lines and areas with many points, which tiles read in pieces.

use std::f64::consts::TAU;
use std::fmt::Write;

use fastrand::Rng;

use super::{geometries, tile, tile_at};
use crate::support::Db;
use crate::updates::{UPDATABLE, assert_as_fresh};

const CENTRE: (f64, f64) = (9.0, 47.0);
const NODES: usize = 6000;
const STYLE: &str = "
tables:
  areas: {geometry: polygon, where: {landuse: '*'}, tiles: {min_zoom: 8}}
  lines: {geometry: line, where: {highway: '*'}, tiles: {min_zoom: 12}}";

fn place_on_ring(index: usize, radius: f64) -> (f64, f64) {
    let angle = TAU * index as f64 / NODES as f64;
    let radius = radius * (1.0 + 0.2 * (9.0 * angle).sin() + 0.02 * Rng::with_seed(index as u64).f64());
    (CENTRE.0 + radius * angle.cos(), CENTRE.1 + radius * angle.sin())
}

/// A closed way of 6,000 nodes around 9° E 47° N, which simplifying leaves large. Its nodes' ids follow its own.
pub fn jagged_ring(id: usize, tags: &str, radius: f64) -> String {
    let mut opl = String::new();
    for index in 0..NODES {
        let (lon, lat) = place_on_ring(index, radius);
        writeln!(opl, "n{} v1 x{lon:.7} y{lat:.7}", id + index).unwrap();
    }
    let nodes: Vec<_> = (0..=NODES).map(|index| format!("n{}", id + index % NODES)).collect();
    opl + &format!("w{id} v1 T{tags} N{}\n", nodes.join(","))
}

/// A forest with a hole, along whose edge a path runs, and a smaller meadow that covers a part of the forest.
fn landscape() -> String {
    jagged_ring(10_000, "highway=path", 0.5)
        + &jagged_ring(20_000, "", 0.1)
        + "r1 v1 Ttype=multipolygon,landuse=forest Mw10000@outer,w20000@inner
           n1 v1 x9.2 y46.8\nn2 v1 x9.7 y46.8\nn3 v1 x9.7 y47.2\nn4 v1 x9.2 y47.2
           w1 v1 Tlanduse=meadow Nn1,n2,n3,n4,n1"
}

#[test]
fn a_tile_draws_from_pieces_what_it_would_from_whole_shapes() {
    let db = Db::new();
    db.import_opl(&landscape(), STYLE, &[]);
    db.assert_all_valid();
    assert_eq!(db.rows("SELECT ST_NPoints(geom) FROM areas ORDER BY 1"), ["5", "12002"]);
    for table in ["areas", "lines"] {
        let of_detail = format!("FROM osmgres_tiles_{table} WHERE osmgres_min_zoom = 14");
        assert_eq!(db.value(&format!("SELECT count(*) > 8, max(ST_NPoints(osmgres_geom)) < 1100 {of_detail}")), "t|t");
    }

    let on_edges = (0..NODES).step_by(1500).flat_map(|index| [0.5, 0.1].map(|radius| place_on_ring(index, radius)));
    // The last is at a corner of large cells.
    for (zoom, place) in [14, 16, 12].into_iter().cycle().zip(on_edges.chain([(9.3, 47.0), (9.1407, 46.8)])) {
        let [z, x, y] = tile_at(zoom, place);
        let drawn = geometries(&db, [z, x, y]);
        let whole = db.rows(&format!(
            "SELECT ST_AsText(ST_Affine(shape, 1, 0, 0, -1, 0, 4096))
             FROM (SELECT 1 AS layer, geom FROM areas UNION ALL SELECT 2, geom FROM lines) t,
                 ST_AsMVTGeom(geom, ST_TileEnvelope({z}, {x}, {y}), 4096, 64) shape
             WHERE shape IS NOT NULL ORDER BY layer, ST_Area(geom) DESC"
        ));
        assert!(!whole.is_empty() && drawn.len() == whole.len(), "{z}/{x}/{y} has {} features", drawn.len());
        // Below zoom 14 they are simplified.
        let tolerance = if zoom < 14 { 6 } else { 2 };
        for (drawn, whole) in drawn.iter().zip(&whole) {
            let distance = db.value(&format!("SELECT ST_HausdorffDistance('{drawn}', '{whole}')"));
            assert!(distance.parse::<f64>().unwrap() <= tolerance.into(), "{z}/{x}/{y} is {distance} units off");
        }
    }
    assert!(tile(&db, "public", tile_at(14, CENTRE)).is_empty(), "the hole");
}

#[test]
fn a_tile_does_not_fetch_a_large_shape_that_it_lies_in() {
    let db = Db::new();
    db.import_opl(&landscape(), STYLE, &[]);
    let [z, x, y] = tile_at(14, (8.75, 47.0));
    let chunks = crate::support::rows(
        &mut crate::support::connect(&db.name),
        &format!(
            "BEGIN; SELECT FROM osmgres_tiles({z}, {x}, {y}) t WHERE t = '';
             SELECT pg_stat_get_xact_tuples_fetched(indexrelid) FROM pg_index JOIN pg_class c ON indrelid = reltoastrelid
             WHERE c.relname = 'areas'"
        ),
    );
    assert!(chunks[0].parse::<u32>().unwrap() < 10, "{chunks:?} of about 100");
}

#[test]
fn an_update_rewrites_only_the_pieces_that_differ() {
    let db = Db::new();
    db.import_opl(&landscape(), STYLE, &UPDATABLE);
    let (lon, lat) = place_on_ring(700, 0.5);
    let node = |version, shift: f64| format!("n10700 v{version} x{:.7} y{:.7}", lon + shift, lat + shift);
    let change = db.osm("change.osc", &node(2, 0.0001));
    db.osmgres(&["update", &change, "--expire-zoom", "14", "--expire-output", "expired"]).succeeds();

    let rewritten = db.value(
        "SELECT count(*) FROM osmgres_tiles_areas
         WHERE osmgres_min_zoom = 14 AND xmin = (SELECT xmin FROM areas WHERE osm_type = 'R')",
    );
    assert!(["1", "2"].contains(&rewritten.as_str()), "{rewritten}");
    let expired = std::fs::read_to_string(db.path("expired")).unwrap();
    assert!((1..12).contains(&expired.lines().count()), "{expired}");
    let after = db.osm("after.osm.pbf", &landscape().replace(&node(1, 0.0), &node(2, 0.0001)));
    assert_as_fresh(&db, &after, &["-S", "style.yaml"]);
}
