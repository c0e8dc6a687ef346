//! The two exact questions that all topology here rests on, for locations and projected points.

use std::cmp::Ordering;

use geo::Coord;

use crate::osm::Location;

/// A point that can be compared exactly: a location, or a projected point.
pub trait Vertex: Copy + PartialEq {
    /// Orders points from west to east, and at equal `x` from south to north.
    fn order(self, other: Self) -> Ordering;

    /// `Greater` if this lies to the left of the line from `a` through `b`, `Equal` if on it.
    fn side_of(self, a: Self, b: Self) -> Ordering;

    /// Its coordinates, for sums that need not be exact.
    fn xy(self) -> [f64; 2];

    /// A vertex next to these coordinates.
    fn near(xy: [f64; 2]) -> Self;
}

/// Whether both points lie on one side of a line, and neither on it.
#[inline]
pub fn on_same_side<P: Vertex>([p, q]: [P; 2], [a, b]: [P; 2]) -> bool {
    let side = p.side_of(a, b);
    side.is_ne() && q.side_of(a, b) == side
}

/// Whether the points lie on different sides of a line, and neither on it.
#[inline]
pub fn on_opposite_sides<P: Vertex>([p, q]: [P; 2], [a, b]: [P; 2]) -> bool {
    let side = p.side_of(a, b);
    side.is_ne() && q.side_of(a, b) == side.reverse()
}

impl Vertex for Location {
    #[inline]
    fn order(self, other: Self) -> Ordering {
        self.cmp(&other)
    }

    /// Each product is at most 3.6e9 × 1.8e9, which fits. Their difference might not.
    #[inline]
    fn side_of(self, a: Self, b: Self) -> Ordering {
        let step = |from: i32, to: i32| i64::from(to) - i64::from(from);
        (step(a.x, b.x) * step(a.y, self.y)).cmp(&(step(a.y, b.y) * step(a.x, self.x)))
    }

    #[inline]
    fn xy(self) -> [f64; 2] {
        [self.x.into(), self.y.into()]
    }

    #[inline]
    fn near([x, y]: [f64; 2]) -> Self {
        Location { x: x as i32, y: y as i32 }
    }
}

/// Projection lets only finite coordinates through.
impl Vertex for Coord {
    #[inline]
    fn order(self, other: Self) -> Ordering {
        (self.x, self.y).partial_cmp(&(other.x, other.y)).unwrap_or(Ordering::Equal)
    }

    #[inline]
    fn side_of(self, a: Self, b: Self) -> Ordering {
        let [a, b, c] = [a, b, self].map(|Coord { x, y }| robust::Coord { x, y });
        robust::orient2d(a, b, c).partial_cmp(&0.0).unwrap_or(Ordering::Equal)
    }

    #[inline]
    fn xy(self) -> [f64; 2] {
        [self.x, self.y]
    }

    #[inline]
    fn near([x, y]: [f64; 2]) -> Self {
        Coord { x, y }
    }
}
