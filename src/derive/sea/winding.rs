//! How often the coast winds round a place, exactly.
//!
//! Each place that is asked about is taken to lie a hair further west, and a far smaller hair further south. So it
//! never lies on a segment, or level with a node.

use crate::geometry::{Bounds, Segment};
use crate::osm::Location;

/// A place, in halves of a location's units.
#[derive(Clone, Copy)]
pub struct Spot {
    x: i64,
    y: i64,
}

impl Spot {
    #[inline]
    pub fn at(location: Location) -> Spot {
        Spot::amid([location, location])
    }

    /// The middle of a segment.
    #[inline]
    pub fn amid([a, b]: Segment) -> Spot {
        Spot { x: i64::from(a.x) + i64::from(b.x), y: i64::from(a.y) + i64::from(b.y) }
    }

    /// Whether it lies to the left of the line through a segment.
    pub fn is_left_of(self, segment: Segment) -> bool {
        let [a, b] = segment.map(Spot::at);
        let side = i128::from(b.x - a.x) * i128::from(self.y - a.y) - i128::from(b.y - a.y) * i128::from(self.x - a.x);
        (side, b.y - a.y, a.x - b.x) > (0, 0, 0)
    }

    /// A box around the line from here to the west. Only what crosses that line counts.
    pub fn ray(self) -> Bounds {
        let at = Location { x: self.x.div_euclid(2) as i32, y: self.y.div_euclid(2) as i32 };
        Bounds { min: Location { x: i32::MIN, y: at.y }, max: at }.grown(1)
    }

    /// Whether all within a box lies to its west.
    pub fn is_east_of(self, bounds: Bounds) -> bool {
        Spot::at(bounds.max).x < self.x
    }

    /// What a path adds to the winding here. Summed over closed paths, an anticlockwise ring gives 1.
    pub fn winding(self, mut points: impl Iterator<Item = Location>) -> i32 {
        let is_north = |point: Location| Spot::at(point).y >= self.y;
        let Some(mut from) = points.next() else { return 0 };
        let mut winding = 0;
        for to in points {
            match (is_north(from), is_north(to)) {
                (true, false) if self.is_left_of([from, to]) => winding += 1,
                (false, true) if !self.is_left_of([from, to]) => winding -= 1,
                _ => {}
            }
            from = to;
        }
        winding
    }
}
