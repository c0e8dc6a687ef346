//! The map tiles under a geometry, as runs along the rows of each zoom level.
//!
//! An area costs as many runs as it has rows, however many tiles it covers.

use std::ops::RangeInclusive;

use geo::{Coord, Geometry, LineString};

use super::planar::rings;

/// The width of the Web Mercator square, in metres.
pub const WORLD_WIDTH: f64 = 2.0 * std::f64::consts::PI * 6_378_137.0;

/// A tile also draws what lies this near to it, in tiles: the ends of wide lines, and symbols.
const MARGIN: f64 = 0.1;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Run {
    zoom: u8,
    y: u32,
    west: u32,
    east: u32,
}

#[derive(Default)]
pub struct TileCover {
    runs: Vec<Run>,
    /// How many there were when they were last merged.
    merged: usize,
}

impl TileCover {
    /// Adds a geometry in Web Mercator.
    pub fn add(&mut self, geometry: &Geometry, zoom: u8) {
        match geometry {
            Geometry::Point(point) => self.add_line(&LineString(vec![point.0; 2]), zoom),
            Geometry::MultiPoint(points) => points.iter().for_each(|&point| self.add(&point.into(), zoom)),
            Geometry::LineString(line) => self.add_line(line, zoom),
            Geometry::MultiLineString(lines) => lines.iter().for_each(|line| self.add_line(line, zoom)),
            Geometry::Polygon(polygon) => self.add_polygon(polygon, zoom),
            Geometry::MultiPolygon(polygons) => polygons.iter().for_each(|polygon| self.add_polygon(polygon, zoom)),
            _ => {}
        }
    }

    pub fn runs(&self) -> usize {
        self.runs.len()
    }

    /// Each zoom, range of `x`, and `y`, with no tile twice.
    pub fn drain(&mut self) -> impl Iterator<Item = (u8, RangeInclusive<u32>, u32)> + use<> {
        self.merge();
        std::mem::take(self).runs.into_iter().map(|run| (run.zoom, run.west..=run.east, run.y))
    }

    fn add_line(&mut self, line: &LineString, zoom: u8) {
        for [a, b] in segments(line, zoom) {
            for y in cells(a.y - MARGIN, b.y + MARGIN, zoom) {
                let x_at = |height: f64| a.x + (b.x - a.x) * ((height - a.y) / (b.y - a.y)).clamp(0.0, 1.0);
                let (from, to) = if a.y == b.y {
                    (a.x, b.x)
                } else {
                    (x_at(f64::from(y) - MARGIN), x_at(f64::from(y) + 1.0 + MARGIN))
                };
                self.push(zoom, y, cells(from.min(to) - MARGIN, from.max(to) + MARGIN, zoom));
            }
        }
    }

    /// The outline, and between its crossings of the middle of each row, the inside.
    fn add_polygon(&mut self, polygon: &geo::Polygon, zoom: u8) {
        let mut crossings = Vec::new();
        for ring in rings(polygon) {
            self.add_line(ring, zoom);
            for [a, b] in segments(ring, zoom) {
                let rows = cells(a.y, b.y, zoom)
                    .map(|y| (y, f64::from(y) + 0.5))
                    .filter(|(_, middle)| (a.y..b.y).contains(middle));
                crossings.extend(rows.map(|(y, middle)| (y, a.x + (b.x - a.x) * (middle - a.y) / (b.y - a.y))));
            }
        }
        crossings.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        crossings.as_chunks().0.iter().for_each(|&[(y, west), (_, east)]| self.push(zoom, y, cells(west, east, zoom)));
    }

    fn push(&mut self, zoom: u8, y: u32, columns: RangeInclusive<u32>) {
        let run = Run { zoom, y, west: *columns.start(), east: *columns.end() };
        if !columns.is_empty() && self.runs.last() != Some(&run) {
            self.runs.push(run);
        }
        if self.runs.len() > 2 * self.merged + 4096 {
            self.merge();
        }
    }

    fn merge(&mut self) {
        self.runs.sort_unstable();
        self.runs.dedup_by(|next, run| {
            let joins = (next.zoom, next.y) == (run.zoom, run.y) && next.west <= run.east + 1;
            run.east = if joins { run.east.max(next.east) } else { run.east };
            joins
        });
        self.merged = self.runs.len();
    }
}

/// Each segment in units of tiles, with its northern end first.
fn segments(line: &LineString, zoom: u8) -> impl Iterator<Item = [Coord; 2]> {
    let size = f64::from(1_u32 << zoom);
    line.0.array_windows().map(move |&ends: &[Coord; 2]| {
        let [a, b] = ends.map(|at| Coord { x: 0.5 + at.x / WORLD_WIDTH, y: 0.5 - at.y / WORLD_WIDTH } * size);
        if a.y <= b.y { [a, b] } else { [b, a] }
    })
}

/// The rows or columns that an interval touches. Empty if it is off the map.
fn cells(from: f64, to: f64, zoom: u8) -> RangeInclusive<u32> {
    let first = if to < 0.0 { 1 } else { from as u32 };
    first..=(to as u32).min((1 << zoom) - 1)
}
