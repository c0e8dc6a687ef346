//! The sea, from coasts that are whole, cut off or broken.

mod coasts;
mod edits;
mod extracts;
mod tables;

use crate::support::Db;
use crate::support::opl::{Point, Sketch};

/// In degrees, so that areas can be read off.
const STYLE: &str = "
srid: 4326
tables:
  sea: {geometry: polygon, from: coastline, tiles: {min_zoom: 0}}
  things: {geometry: point}";
const COAST: &str = "natural=coastline";

/// Two nodes make the data reach from 0 to 20 in both directions.
fn framed() -> Sketch {
    Sketch::new().line("n1 Tcorner=yes x0 y0\nn2 Tcorner=yes x20 y20")
}

/// Anticlockwise.
fn square((x, y): Point, size: i64) -> Vec<Point> {
    vec![(x, y), (x + size, y), (x + size, y + size), (x, y + size), (x, y)]
}

fn reversed(mut points: Vec<Point>) -> Vec<Point> {
    points.reverse();
    points
}

/// In square degrees. It also checks that the pieces are valid, and do not overlap.
#[track_caller]
fn sea_area(db: &Db) -> f64 {
    db.assert_all_valid();
    let areas = db.value(
        "SELECT round(coalesce(sum(ST_Area(geom)), 0)::numeric, 3), round(coalesce(ST_Area(ST_Union(geom)), 0)::numeric, 3) FROM sea",
    );
    let (sum, united) = areas.split_once('|').unwrap();
    assert_eq!(sum, united);
    sum.parse().unwrap()
}

fn is_sea(db: &Db, lon: f64, lat: f64) -> bool {
    let point = format!("ST_Transform(ST_SetSRID(ST_Point({lon}, {lat}), 4326), ST_SRID(geom))");
    db.value(&format!("SELECT count(*) > 0 FROM sea WHERE ST_Intersects(geom, {point})")) == "t"
}
