//! `merge: true`: many small areas show as the large one that they form.

use std::collections::BTreeMap;
use std::fmt::Write;

use fastrand::Rng;

use super::{decode, geometries, tile, tile_at};
use crate::support::Db;
use crate::updates::{UPDATABLE, assert_as_fresh};

const SIDE: usize = 30;
/// In degrees. A parcel has less than a square pixel at zoom 8.
const STEP: f64 = 0.002;
/// The parcels lie on both sides of the meridian, and so in two tiles of every zoom.
const CORNER: (f64, f64) = (-0.03, 47.1);
const MIDDLE: (f64, f64) = (0.001, 47.13);
const STYLE: &str = "
tables:
  land:
    geometry: polygon
    columns: {kind: {tag: landuse, cast: varchar}, name: name}
    tiles: [{min_zoom: 7, columns: kind, merge: true}, {min_zoom: 13, add_columns: name}]";

/// The version and the use of each, row by row.
struct Parcels(Vec<(u32, &'static str)>);

impl Parcels {
    fn forest() -> Parcels {
        Parcels(vec![(1, "forest"); SIDE * SIDE])
    }

    fn opl(&self, is_wanted: impl Fn(usize) -> bool) -> String {
        let mut opl = String::new();
        let node = |x: usize, y: usize| y * (SIDE + 1) + x + 1;
        for (x, y) in (0..=SIDE).flat_map(|y| (0..=SIDE).map(move |x| (x, y))) {
            let (lon, lat) = (CORNER.0 + STEP * x as f64, CORNER.1 + STEP * y as f64);
            writeln!(opl, "n{} v1 x{lon:.7} y{lat:.7}", node(x, y)).unwrap();
        }
        for (index, (version, kind)) in self.0.iter().enumerate().filter(|&(index, _)| is_wanted(index)) {
            let (x, y) = (index % SIDE, index / SIDE);
            let ring =
                [(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1), (x, y)].map(|(x, y)| format!("n{}", node(x, y)));
            let tags = if kind.is_empty() { String::new() } else { format!("landuse={kind},name=P{}", index % 2) };
            writeln!(opl, "w{} v{version} T{tags} N{}", index + 1, ring.join(",")).unwrap();
        }
        opl
    }
}

fn features(db: &Db, zoom: u8) -> Vec<String> {
    decode(db, &tile(db, "public", tile_at(zoom, MIDDLE)))
}

#[test]
fn a_forest_of_small_parcels_stays_a_forest() {
    let db = Db::new();
    let opl = Parcels::forest().opl(|_| true);
    db.import_opl(&opl, &STYLE.replace(", merge: true", ""), &UPDATABLE);
    assert_eq!(features(&db, 8), [""; 0]);
    db.osmgres(&["restyle", "-S", &db.write("style.yaml", STYLE)]).succeeds();
    db.assert_all_valid();
    let restyled = [7, 8, 12, 13].map(|zoom| tile(&db, "public", tile_at(zoom, MIDDLE)));

    db.import_opl(&opl, STYLE, &[]);
    assert_eq!(restyled, [7, 8, 12, 13].map(|zoom| tile(&db, "public", tile_at(zoom, MIDDLE))));
    db.assert_none("SELECT osm_id FROM osmgres_tiles_land WHERE osm_id IS NOT NULL AND osmgres_min_zoom < 14");
    assert_eq!(features(&db, 6), [""; 0]);
    for zoom in 7..=12 {
        assert_eq!(features(&db, zoom), ["land kind=forest"], "{zoom}");
        let [z, x, y] = tile_at(zoom, MIDDLE);
        let drawn = &geometries(&db, [z, x, y])[0];
        let distance = db.value(&format!(
            "SELECT ST_HausdorffDistance('{drawn}', ST_Affine(
                ST_AsMVTGeom(ST_Union(geom), ST_TileEnvelope({z}, {x}, {y}), 4096, 64), 1, 0, 0, -1, 0, 4096)) FROM land"
        ));
        assert!(distance.parse::<f64>().unwrap() < 8.0, "zoom {zoom} is more than a pixel off: {drawn}");
    }
    assert_eq!(features(&db, 13), ["land kind=forest name=P0", "land kind=forest name=P1"]);
    assert!(features(&db, 14).len() > 50 && features(&db, 14)[0].contains("mvt_id"));
}

/// The tiles of the parcels and around them.
fn all_tiles(db: &Db) -> BTreeMap<String, Vec<u8>> {
    let mut tiles = BTreeMap::new();
    for zoom in 7..=13 {
        let [z, west, north] = tile_at(zoom, (-0.05, 47.18));
        let [_, east, south] = tile_at(zoom, (0.05, 47.08));
        for (x, y) in (west..=east).flat_map(|x| (north..=south).map(move |y| (x, y))) {
            tiles.insert(format!("{z}/{x}/{y}"), tile(db, "public", [z, x, y]));
        }
    }
    tiles
}

#[test]
fn updates_and_added_regions_keep_unions_current() {
    let db = Db::new();
    let mut random = Rng::with_seed(1);
    let mut parcels = Parcels::forest();
    db.import_opl(&parcels.opl(|index| index < 800), STYLE, &UPDATABLE);
    db.osmgres(&["add", &db.osm("north.osm.pbf", &parcels.opl(|index| index >= 800))]).succeeds();
    assert_as_fresh(
        &db,
        &db.osm("all.osm.pbf", &parcels.opl(|_| true)),
        &[&["-S", "style.yaml"], &UPDATABLE[..]].concat(),
    );

    for (round, kind) in (2..).zip(["meadow", "", "meadow", "forest", ""]) {
        let before = all_tiles(&db);
        let start = random.usize(..SIDE * SIDE);
        let edited = start..(start + random.usize(1..300)).min(SIDE * SIDE);
        parcels.0[edited.clone()].fill((round, kind));
        db.write("expired", "");
        let change = db.osm("change.osc", &parcels.opl(|index| edited.contains(&index)));
        db.osmgres(&["update", &change, "--expire-zoom", "7-13", "--expire-output", "expired"]).succeeds();

        let expired = std::fs::read_to_string(db.path("expired")).unwrap();
        let after = all_tiles(&db);
        assert!(after != before);
        for name in after.keys().filter(|&name| after[name] != before[name]) {
            assert!(expired.lines().any(|line| line == name), "round {round} misses {name}");
        }
    }
    db.assert_all_valid();
    assert_as_fresh(
        &db,
        &db.osm("all.osm.pbf", &parcels.opl(|_| true)),
        &[&["-S", "style.yaml"], &UPDATABLE[..]].concat(),
    );
}
