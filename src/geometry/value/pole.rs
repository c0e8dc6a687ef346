//! The point of a polygon that is farthest from its outline, by Agafonkin's Polylabel (2016).
//!
//! Square cells cover the polygon. The cell that could hold the best point is quartered, until none could do much better.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::f64::consts::SQRT_2;

use geo::{Centroid, Coord, Geometry as Shape, Point, Polygon, Rect};

use super::geometry::Geometry;
use super::lines::squared_distance_to_segment;
use crate::geometry::polygon::rings_of;

/// The search ends within this share of the longer side of the polygon's box.
const PRECISION: f64 = 1e-3;
/// Only a sliver or an absurd stretch needs more cells.
const MAX_FIRST_CELLS: f64 = 1e4;
const MAX_CELLS: usize = 1_000_000;

impl Geometry {
    /// Null unless this is a single polygon. During the search, `y` is multiplied by `stretch`, which is positive.
    pub fn pole_of_inaccessibility(&self, stretch: f64) -> Geometry {
        let pole = match (self.shape(), self.bounds()) {
            (Some(Shape::Polygon(polygon)), Some(bounds)) if self.is_finite() => {
                Some(Search::new(polygon, stretch).run(bounds))
            }
            _ => None,
        };
        self.with_shape_or_plain_null(pole.map(|at| Shape::Point(Point(at))))
    }
}

struct Search<'a> {
    polygon: &'a Polygon,
    stretch: f64,
    /// All edges, stretched.
    edges: Vec<[Coord; 2]>,
}

/// A square, in stretched coordinates.
#[derive(Clone, Copy)]
struct Cell {
    centre: Coord,
    half_side: f64,
    /// From the centre to the outline. It is negative outside.
    distance: f64,
    /// No point of the cell is farther from the outline than this.
    potential: f64,
}

impl<'a> Search<'a> {
    fn new(polygon: &'a Polygon, stretch: f64) -> Self {
        let mut search = Search { polygon, stretch, edges: Vec::new() };
        let edges = rings_of(polygon).flat_map(|ring| ring.0.array_windows());
        search.edges = edges.map(|&[a, b]| [search.stretched(a), search.stretched(b)]).collect();
        search
    }

    fn run(&self, bounds: Rect) -> Coord {
        if bounds.width() == 0.0 || bounds.height() == 0.0 {
            return bounds.min();
        }
        let precision = bounds.width().max(bounds.height()) * PRECISION;
        let mut cells = self.first_cells(Rect::new(self.stretched(bounds.min()), self.stretched(bounds.max())));
        let centroid = self.polygon.centroid().map_or(bounds.center(), |point| point.0);
        let mut best = self.cell(self.stretched(centroid), 0.0);
        let middle = self.cell(self.stretched(bounds.center()), 0.0);
        if middle.distance > best.distance {
            best = middle;
        }
        for _ in 0..MAX_CELLS {
            let Some(cell) = cells.pop() else { break };
            if cell.distance > best.distance {
                best = cell;
            }
            if cell.potential - best.distance > precision {
                let half = cell.half_side / 2.0;
                // A rectangle has many equally good points. What is queued, and in which order, decides among them.
                for (x, y) in [(-half, -half), (half, -half), (-half, half), (half, half)] {
                    let quarter = self.cell(cell.centre + Coord { x, y }, half);
                    if quarter.potential > best.distance {
                        cells.push(quarter);
                    }
                }
            }
        }
        Coord { x: best.centre.x, y: best.centre.y / self.stretch }
    }

    /// A row or a column of cells.
    fn first_cells(&self, bounds: Rect) -> BinaryHeap<Cell> {
        let longer = bounds.width().max(bounds.height());
        let side = bounds.width().min(bounds.height()).max(longer / MAX_FIRST_CELLS);
        let step = if bounds.width() < bounds.height() { Coord { x: 0.0, y: side } } else { Coord { x: side, y: 0.0 } };
        let mut cells = BinaryHeap::new();
        let mut corner = bounds.min();
        for _ in 0..(longer / side).ceil() as u32 {
            cells.push(self.cell(corner + Coord { x: side / 2.0, y: side / 2.0 }, side / 2.0));
            corner = corner + step;
        }
        cells
    }

    fn stretched(&self, at: Coord) -> Coord {
        Coord { x: at.x, y: at.y * self.stretch }
    }

    fn cell(&self, centre: Coord, half_side: f64) -> Cell {
        let mut is_inside = false;
        let mut least = f64::INFINITY;
        for &[a, b] in &self.edges {
            let spans_height = (a.y > centre.y) != (b.y > centre.y);
            if spans_height && centre.x < (b.x - a.x) * (centre.y - a.y) / (b.y - a.y) + a.x {
                is_inside = !is_inside;
            }
            let squared_distance = squared_distance_to_segment(centre, a, b);
            if squared_distance < least {
                least = squared_distance;
            }
        }
        let distance = if is_inside { least.sqrt() } else { -least.sqrt() };
        Cell { centre, half_side, distance, potential: distance + half_side * SQRT_2 }
    }
}

impl Ord for Cell {
    fn cmp(&self, other: &Cell) -> Ordering {
        self.potential.total_cmp(&other.potential)
    }
}

impl PartialOrd for Cell {
    fn partial_cmp(&self, other: &Cell) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Cell {
    fn eq(&self, other: &Cell) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Cell {}
