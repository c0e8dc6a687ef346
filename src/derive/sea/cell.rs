//! The sea within one box.

use super::strand::Strand;
use super::winding::Spot;
use crate::geometry::{Bounds, Polygon, Segment, area};
use crate::osm::Location;

/// Valid polygons.
pub struct Sea {
    pub polygons: Vec<Polygon<Location>>,
    /// False if the coast may be at fault there.
    pub is_clean: bool,
}

/// `strands` are all that touch the box, and `winding` is that at its south-western corner.
pub fn sea_within(bounds: Bounds, strands: &[Strand], winding: i32) -> Sea {
    let mut cut = Cut { bounds, coast: Vec::new(), passages: Vec::new() };
    strands.iter().flat_map(Strand::segments).for_each(|segment| cut.add(segment));
    cut.passages.sort_by_key(|passage| passage.position);

    let with_sea_on_left = cut.coast.iter().map(|&[from, to]| [to, from]);
    if let Some(polygons) = area::left_of(with_sea_on_left.chain(cut.border(winding, |winding| 1 - winding))) {
        return Sea { polygons, is_clean: true };
    }
    let land = cut.coast.iter().copied().chain(cut.border(winding, |winding| winding));
    Sea { polygons: area::outside_of(land, &bounds.ring()), is_clean: false }
}

/// The coast, cut to a box.
struct Cut {
    bounds: Bounds,
    coast: Vec<Segment>,
    passages: Vec<Passage>,
}

/// A place where the coast enters or leaves the box.
struct Passage {
    /// The side, anticlockwise from the south, and how far along it.
    position: (usize, u32),
    at: Location,
    /// What it adds to the winding of someone who walks along the border.
    step: i32,
}

impl Cut {
    /// As for a [`Spot`], the border lies a hair to the west and south.
    #[inline]
    fn add(&mut self, segment: Segment) {
        let Cut { bounds, .. } = *self;
        if segment.iter().all(|&end| bounds.holds(end)) {
            self.coast.push(segment);
        } else if Bounds::of(segment).overlaps(bounds) {
            self.add_crossing(segment);
        }
    }

    fn add_crossing(&mut self, segment: Segment) {
        let Bounds { min, max } = self.bounds;
        let corners = self.bounds.corners();
        let inner_sides = |at: Location| [at.y >= min.y, at.x < max.x, at.y < max.y, at.x >= min.x];
        let [from_sides, to_sides] = segment.map(inner_sides);
        let is_left = corners.map(|corner| Spot::at(corner).is_left_of(segment));
        let mut ends = segment.map(|end| self.bounds.holds(end).then_some(end));
        for side in
            (0..4).filter(|&side| from_sides[side] != to_sides[side] && is_left[side] != is_left[(side + 1) % 4])
        {
            let corner = corners[side];
            let at = if side % 2 == 0 { at_latitude(segment, corner.y) } else { at_longitude(segment, corner.x) };
            let is_leaving = from_sides[side];
            ends[usize::from(is_leaving)] = Some(at);
            let position = (side, at.x.abs_diff(corner.x) + at.y.abs_diff(corner.y));
            self.passages.push(Passage { position, at, step: if is_leaving { 1 } else { -1 } });
        }
        if let [Some(from), Some(to)] = ends {
            self.coast.push([from, to]);
        }
    }

    /// The stretches of the border, each as often as `times` says for the winding along it. If that is negative, they
    /// run clockwise.
    fn border(&self, mut winding: i32, times: impl Fn(i32) -> i32) -> Vec<Segment> {
        let mut stretches = Vec::new();
        let mut from = self.bounds.min;
        for side in 0..4 {
            let passages = self.passages.iter().filter(|passage| passage.position.0 == side);
            let corner = (self.bounds.corners()[(side + 1) % 4], 0);
            for (to, step) in passages.map(|passage| (passage.at, passage.step)).chain([corner]) {
                let stretch = if times(winding) > 0 { [from, to] } else { [to, from] };
                stretches.extend(std::iter::repeat_n(stretch, times(winding).unsigned_abs() as usize));
                winding += step;
                from = to;
            }
        }
        stretches
    }
}

/// The nearest location to where a segment crosses a meridian. Neighbouring cells get the same.
fn at_longitude([a, b]: Segment, x: i32) -> Location {
    let (west, east) = (a.min(b), a.max(b));
    let width = i128::from(east.x.abs_diff(west.x));
    let rise = (i128::from(east.y) - i128::from(west.y)) * i128::from(x.abs_diff(west.x));
    Location { x, y: (i128::from(west.y) + (2 * rise + width).div_euclid(2 * width)) as i32 }
}

fn at_latitude(segment: Segment, y: i32) -> Location {
    let transposed = |at: Location| Location { x: at.y, y: at.x };
    transposed(at_longitude(segment.map(transposed), y))
}
