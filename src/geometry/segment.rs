//! Whether and where two straight segments meet.

use super::shape::Bounds;
use super::vertex::{Vertex, on_opposite_sides, on_same_side};
use crate::osm::Location;

/// The start and the end of a straight line.
pub type Segment = [Location; 2];

/// Whether two segments have a point in common. The answer is exact.
pub fn meet(one: Segment, other: Segment) -> bool {
    Bounds::of(one).overlaps(Bounds::of(other)) && !on_same_side(one, other) && !on_same_side(other, one)
}

/// Whether two segments have one point in common, and it is an end of neither.
pub fn cross(one: Segment, other: Segment) -> bool {
    on_opposite_sides(one, other) && on_opposite_sides(other, one)
}

/// Where the line through `other` crosses `segment`: 0 at its start, 1 at its end. Not finite if they are parallel.
pub fn crossing_fraction(segment: Segment, other: Segment) -> f64 {
    let [[ax, ay], [bx, by]] = segment.map(Vertex::xy);
    let [[cx, cy], [dx, dy]] = other.map(Vertex::xy);
    ((cx - ax) * (dy - cy) - (cy - ay) * (dx - cx)) / ((bx - ax) * (dy - cy) - (by - ay) * (dx - cx))
}

/// The nearest location to the point at a fraction of a segment's length.
pub fn point_at(segment: Segment, fraction: f64) -> Location {
    let [[ax, ay], [bx, by]] = segment.map(Vertex::xy);
    let x = ax + fraction * (bx - ax);
    let y = ay + fraction * (by - ay);
    Location { x: x.round() as i32, y: y.round() as i32 }
}
