//! Tiles of real places.

use std::collections::BTreeSet;

use super::FRESH;
use crate::support::mvt::read_tile;
use crate::support::{Db, real_data};
use crate::tiles::tile_at;
use crate::updates::{UPDATABLE, assert_as_fresh};

/// Reads the tiles of the largest places at every zoom, which checks them. Returns the layers that occur.
fn layers_around_places(db: &Db) -> BTreeSet<String> {
    let sql = "SELECT ST_X(point), ST_Y(point) FROM place_labels, ST_Transform(ST_Centroid(geom), 4326) point
               ORDER BY population DESC, osm_id LIMIT 6";
    let places = db.client.borrow_mut().query(sql, &[]).unwrap();
    let tiles_at = |zoom| places.iter().map(move |row| tile_at(zoom, (row.get(0), row.get(1))));
    let tiles: BTreeSet<[i32; 3]> = (0..=14).flat_map(tiles_at).collect();
    tiles.into_iter().flat_map(|tile| read_tile(db, tile).into_keys()).collect()
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn islands_give_valid_tiles() {
    for extract in ["malta-2016", "maldives-2023"] {
        let db = Db::new();
        db.import(&[&format!("{}/extracts/{extract}.osm.pbf", real_data()), "-S", "shortbread"]);
        let layers = layers_around_places(&db);
        for layer in ["ocean", "ferries", "pier_lines", "streets", "buildings", "pois"] {
            assert!(layers.contains(layer), "{extract} has only {layers:?}");
        }
    }
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn three_years_of_updates_give_the_rows_of_a_fresh_import_and_valid_tiles() {
    let data = real_data();
    let db = Db::new();
    let base = format!("{data}/replication/liechtenstein-2019/base.osm.pbf");
    db.import(&[&[&base, "-S", "shortbread"][..], &UPDATABLE].concat());
    db.osmgres(&["update", &format!("{data}/replication/liechtenstein-2019-to-2022.osc.gz")]).succeeds();
    assert_as_fresh(&db, &format!("{data}/extracts/liechtenstein-2022.osm.pbf"), &FRESH);
    let layers = layers_around_places(&db);
    for layer in ["boundaries", "boundary_labels", "land", "water_lines", "street_labels", "addresses"] {
        assert!(layers.contains(layer), "there are only {layers:?}");
    }
    assert!(!layers.contains("ocean"));
}
