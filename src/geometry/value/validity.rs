//! Whether a value would pass `ST_IsValid`.

use geo::orient::Direction;
use geo::{Geometry as Shape, LineString, Orient, Polygon, RemoveRepeatedPoints};

use super::geometry::Geometry;
use crate::geometry::area;

/// Why a value is not valid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    /// Its projection does not reach all of it.
    NotFinite,
    /// A line has shrunk to one point.
    Collapsed,
    /// Rings cross, overlap or have collapsed.
    BrokenRings,
}

impl Geometry {
    /// `None` if it is valid or null.
    pub fn flaw(&self) -> Option<Flaw> {
        if self.is_finite() { flaw(self.shape()?) } else { Some(Flaw::NotFinite) }
    }
}

fn flaw(shape: &Shape) -> Option<Flaw> {
    match shape {
        Shape::LineString(line) => flaw_of_line(line),
        Shape::MultiLineString(lines) => lines.iter().find_map(flaw_of_line),
        Shape::Polygon(polygon) => flaw_of_polygons(std::slice::from_ref(polygon)),
        Shape::MultiPolygon(polygons) => flaw_of_polygons(&polygons.0),
        Shape::GeometryCollection(parts) => parts.iter().find_map(flaw),
        _ => None,
    }
}

fn flaw_of_line(line: &LineString) -> Option<Flaw> {
    line.0.array_windows().all(|[a, b]| a == b).then_some(Flaw::Collapsed)
}

fn flaw_of_polygons(polygons: &[Polygon]) -> Option<Flaw> {
    if area::is_valid(polygons) {
        return None;
    }
    // GEOS minds neither the direction of a ring nor a repeated point.
    let tidy = |polygon: &Polygon| polygon.remove_repeated_points().orient(Direction::Default);
    let tidied: Vec<Polygon> = polygons.iter().map(tidy).collect();
    (tidied == polygons || !area::is_valid(&tidied)).then_some(Flaw::BrokenRings)
}
