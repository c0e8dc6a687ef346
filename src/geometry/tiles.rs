//! The map tiles under segments in Web Mercator, as runs along the rows of each zoom level.
//!
//! An area costs as many runs as it has rows, however many tiles it covers.

use std::ops::RangeInclusive;

use geo::{Coord, Line};

/// The width of the Web Mercator square, in metres.
pub const WORLD_WIDTH: f64 = 2.0 * std::f64::consts::PI * 6_378_137.0;

/// A tile also draws what lies this near to it, in tiles: the ends of wide lines, and symbols.
const MARGIN: f64 = 0.1;

/// The width of a tile, in Web Mercator metres.
pub fn tile_width(zoom: u8) -> f64 {
    WORLD_WIDTH / f64::from(1_u32 << zoom)
}

/// Neighbouring tiles in one row, with both ends included.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Run {
    pub zoom: u8,
    pub y: u32,
    pub west: u32,
    pub east: u32,
}

/// A set of tiles.
#[derive(Clone, Default)]
pub struct TileCover {
    runs: Vec<Run>,
    /// How many there were when they were last merged.
    merged: usize,
}

/// Where a segment crosses the middle of a row of tiles.
struct Crossing {
    row: u32,
    x: f64,
}

impl TileCover {
    /// Adds the tiles on or near segments. A point is a segment without length.
    pub fn add_outline(&mut self, segments: &[Line], zoom: u8) {
        self.add_outline_within(segments, zoom, MARGIN);
    }

    /// The same, with another margin, in tiles.
    pub fn add_outline_within(&mut self, segments: &[Line], zoom: u8, margin: f64) {
        for &segment in segments {
            for run in runs_within(segment, zoom, margin) {
                self.push(run);
            }
        }
    }

    /// Adds the tiles of lower zooms, down to this one, that hold any of its tiles.
    pub fn add_ancestors(&mut self, min_zoom: u8) {
        self.merge();
        for Run { zoom, y, west, east } in self.runs.clone() {
            for up in 1..=zoom.saturating_sub(min_zoom) {
                self.push(Run { zoom: zoom - up, y: y >> up, west: west >> up, east: east >> up });
            }
        }
    }

    /// Adds what an odd number of rings surround. Their segments may come in any order.
    ///
    /// Only the middle of each row is looked at, as any other tile of the area is on its outline.
    pub fn add_inside(&mut self, segments: &[Line], zoom: u8) {
        let mut crossings = Vec::new();
        for &segment in segments {
            let [north, south] = ends_in_tiles(segment, zoom);
            for y in cells(north.y, south.y, zoom) {
                let middle = f64::from(y) + 0.5;
                if (north.y..south.y).contains(&middle) {
                    crossings.push(Crossing { row: y, x: x_at_height(north, south, middle) });
                }
            }
        }
        crossings.sort_by(|a, b| a.row.cmp(&b.row).then(a.x.total_cmp(&b.x)));
        let (pairs, _) = crossings.as_chunks();
        for [west, east] in pairs {
            if let Some(run) = run_between(west.x, east.x, west.row, zoom) {
                self.push(run);
            }
        }
    }

    /// Adds all tiles of another set.
    pub fn add_all(&mut self, other: TileCover) {
        for run in other.runs {
            self.push(run);
        }
    }

    /// How many runs it holds in memory.
    pub fn runs(&self) -> usize {
        self.runs.len()
    }

    /// Counts the tiles, without visiting each.
    pub fn count(&mut self) -> u64 {
        self.merge();
        self.runs.iter().map(|run| u64::from(run.east - run.west) + 1).sum()
    }

    /// Takes all runs out, in order and with no tile twice.
    pub fn drain(&mut self) -> Vec<Run> {
        self.merge();
        std::mem::take(self).runs
    }

    fn push(&mut self, run: Run) {
        if self.runs.last() != Some(&run) {
            self.runs.push(run);
        }
        if self.runs.len() > 2 * self.merged + 4096 {
            self.merge();
        }
    }

    /// Sorts the runs, and joins those that touch or overlap.
    fn merge(&mut self) {
        self.runs.sort_unstable();
        self.runs.dedup_by(|next, run| {
            let joins = next.zoom == run.zoom && next.y == run.y && next.west <= run.east + 1;
            if joins {
                run.east = run.east.max(next.east);
            }
            joins
        });
        self.merged = self.runs.len();
    }
}

/// The tiles on a segment, or within the margin of it.
pub(super) fn runs_along(segment: Line, zoom: u8) -> impl Iterator<Item = Run> {
    runs_within(segment, zoom, MARGIN)
}

fn runs_within(segment: Line, zoom: u8, margin: f64) -> impl Iterator<Item = Run> {
    let [north, south] = ends_in_tiles(segment, zoom);
    cells(north.y - margin, south.y + margin, zoom).filter_map(move |y| {
        let is_level = north.y == south.y;
        let from = if is_level { north.x } else { x_at_height(north, south, f64::from(y) - margin) };
        let to = if is_level { south.x } else { x_at_height(north, south, f64::from(y) + 1.0 + margin) };
        run_between(from.min(to) - margin, from.max(to) + margin, y, zoom)
    })
}

/// A place in units of tiles, from the north-western corner of the map.
pub(super) fn in_tiles(at: Coord, zoom: u8) -> Coord {
    Coord { x: 0.5 + at.x / WORLD_WIDTH, y: 0.5 - at.y / WORLD_WIDTH } * f64::from(1_u32 << zoom)
}

/// The northern end comes first.
fn ends_in_tiles(segment: Line, zoom: u8) -> [Coord; 2] {
    let start = in_tiles(segment.start, zoom);
    let end = in_tiles(segment.end, zoom);
    if start.y <= end.y { [start, end] } else { [end, start] }
}

fn x_at_height(north: Coord, south: Coord, height: f64) -> f64 {
    north.x + (south.x - north.x) * ((height - north.y) / (south.y - north.y)).clamp(0.0, 1.0)
}

fn run_between(west: f64, east: f64, y: u32, zoom: u8) -> Option<Run> {
    let columns = cells(west, east, zoom);
    (!columns.is_empty()).then(|| Run { zoom, y, west: *columns.start(), east: *columns.end() })
}

/// The rows or columns that an interval touches. Empty if it is off the map.
fn cells(from: f64, to: f64, zoom: u8) -> RangeInclusive<u32> {
    let first = if to < 0.0 { 1 } else { from as u32 };
    first..=(to as u32).min((1 << zoom) - 1)
}
