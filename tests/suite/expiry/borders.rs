//! One node of a border of 500,000 moves by 20 m.

use std::f64::consts::TAU;
use std::fmt::Write;

use super::{expired, update};
use crate::support::Db;
use crate::tiles::tile_at;
use crate::updates::UPDATABLE;

const NODES: usize = 500_000;
const NODES_PER_WAY: usize = 2000;
const CENTRE: (f64, f64) = (10.0, 45.0);
const METRES_PER_DEGREE: f64 = 111_320.0;

/// Longitudes and latitudes. The first node is the westernmost, where the ring of its area starts.
struct Border(Vec<(f64, f64)>);

impl Border {
    /// Every vertex is as good as its neighbour, so simplification is at its least stable.
    fn smooth() -> Border {
        Border::around_centre(|_| 0.0)
    }

    /// Bends of all sizes, from 100 km down to the distance between nodes.
    fn wiggly() -> Border {
        let mut random = fastrand::Rng::with_seed(1);
        let waves: Vec<_> = (2..17).map(|octave| (f64::from((1 << octave) + 1), random.f64() * TAU)).collect();
        Border::around_centre(|angle| {
            let height: f64 = waves.iter().map(|(count, phase)| (count * angle + phase).sin() * 2.0 / count).sum();
            height + random.f64() * 1e-4
        })
    }

    fn around_centre(mut bulge: impl FnMut(f64) -> f64) -> Border {
        let place = |index: usize| {
            let angle = TAU * index as f64 / NODES as f64;
            let radius = 6.0 + bulge(angle);
            (CENTRE.0 + radius * angle.cos(), CENTRE.1 + radius * angle.sin())
        };
        let mut places: Vec<_> = (0..NODES).map(place).collect();
        let westernmost = (0..NODES).min_by(|&a, &b| places[a].0.total_cmp(&places[b].0)).unwrap();
        places.rotate_left(westernmost);
        Border(places)
    }

    /// A country with one small island.
    fn opl(&self) -> String {
        let tags = "boundary=administrative,admin_level=2";
        let mut opl = String::new();
        for (index, (lon, lat)) in self.0.iter().enumerate() {
            writeln!(opl, "n{} x{lon:.7} y{lat:.7}", index + 1).unwrap();
        }
        opl += "n600001 x20 y40\nn600002 x20.1 y40\nn600003 x20 y40.1\nw999 Nn600001,n600002,n600003,n600001\n";
        let mut members = String::from("w999@outer");
        for way in 0..NODES / NODES_PER_WAY {
            let indexes = way * NODES_PER_WAY..=(way + 1) * NODES_PER_WAY;
            let nodes: Vec<_> = indexes.map(|index| format!("n{}", index % NODES + 1)).collect();
            writeln!(opl, "w{} T{tags} N{}", way + 1, nodes.join(",")).unwrap();
            write!(members, ",w{}@outer", way + 1).unwrap();
        }
        opl + &format!("r1 Ttype=boundary,{tags},name=Large M{members}")
    }

    /// Moves each of these nodes in an update of its own. Straight away from the centre, the ring stays valid.
    fn assert_few_tiles(&self, db: &Db, indexes: &[usize]) {
        for &index in indexes {
            let (lon, lat) = self.0[index];
            let degrees = ((lon - CENTRE.0) * lat.to_radians().cos()).hypot(lat - CENTRE.1);
            let stretch = 1.0 + 20.0 / (degrees * METRES_PER_DEGREE);
            let lon = CENTRE.0 + (lon - CENTRE.0) * stretch;
            let lat = CENTRE.1 + (lat - CENTRE.1) * stretch;
            update(db, &format!("n{} x{lon:.7} y{lat:.7}", index + 1), &[]);
            let tiles = expired(db);
            println!("node {index}: {} tiles", tiles.len());
            assert!(tiles.len() <= 100, "node {index} expires {} tiles", tiles.len());
            for [z, x, y] in (12..=15).map(|zoom| tile_at(zoom, (lon, lat))) {
                assert!(tiles.contains(&format!("{z}/{x}/{y}")), "node {index}");
            }
        }
    }
}

fn assert_with_style(border: &Border, style: &str, indexes: &[usize]) {
    let db = Db::new();
    db.import_opl(&border.opl(), style, &UPDATABLE);
    border.assert_few_tiles(&db, indexes);
}

fn assert_with_osm2pgsql(border: &Border, flag: &str, indexes: &[usize]) {
    let db = Db::new();
    db.osmgres(&["osm2pgsql", "--slim", flag, &db.osm("border.osm.pbf", &border.opl())]).succeeds();
    border.assert_few_tiles(&db, indexes);
}

#[test]
fn smooth_in_the_default_style() {
    // Simplification first splits the ring opposite its start.
    assert_with_style(&Border::smooth(), "default", &[0, NODES / 2, 1234]);
}

#[test]
fn wiggly_in_the_default_style() {
    assert_with_style(&Border::wiggly(), "default", &[0, NODES_PER_WAY]);
}

#[test]
fn wiggly_in_carto() {
    assert_with_style(&Border::wiggly(), "carto", &[0, 1234]);
}

#[test]
fn smooth_with_a_row_for_each_polygon() {
    assert_with_osm2pgsql(&Border::smooth(), "--hstore", &[0, NODES_PER_WAY]);
}

#[test]
fn wiggly_with_one_row_for_all_polygons() {
    assert_with_osm2pgsql(&Border::wiggly(), "-G", &[NODES_PER_WAY]);
}
