//! The difference between two closed coasts. It is closed too, and the sea changes only along it and within it.

use anyhow::Result;
use foldhash::HashMap;
use geo::Line;

use super::coast::{Coast, CoastIndex, encode_all};
use super::grid::Cell;
use super::strand::{Strand, Usage};
use super::winding::Spot;
use crate::geometry::{Bounds, Segment, web_mercator};
use crate::osm::Location;

/// The segments that have come, and reversed, those that have gone.
pub struct Shift {
    segments: Vec<Segment>,
    /// The same as encoded strands.
    bytes: Vec<u8>,
}

impl Shift {
    /// From the strands that are replaced, and those that replace them.
    pub fn between(removed: &[Strand], added: &[Strand]) -> Shift {
        let mut surplus: HashMap<Segment, i32> = HashMap::default();
        for (strands, sign) in [(removed, -1), (added, 1)] {
            for segment in strands.iter().filter(|strand| strand.usage != Usage::Unused).flat_map(Strand::segments) {
                *surplus.entry(segment).or_default() += sign;
            }
        }
        let mut segments = Vec::new();
        for ([from, to], count) in surplus {
            let segment = if count > 0 { [from, to] } else { [to, from] };
            segments.extend(std::iter::repeat_n(segment, count.unsigned_abs() as usize));
        }
        let strands: Vec<Strand> = segments.iter().filter_map(|segment| Strand::invented(segment.to_vec())).collect();
        Shift { bytes: encode_all(&strands), segments }
    }

    /// That of a box in which all has changed.
    pub fn around(bounds: Bounds) -> Shift {
        Shift::between(&[], Strand::invented(bounds.ring()).as_slice())
    }

    pub fn is_empty(&self) -> bool {
        self.segments.is_empty()
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.segments.iter().flatten().copied())
    }

    /// How much more land it takes than it gives, in square units.
    pub fn lost_area(&self) -> f64 {
        let doubled = |[a, b]: &Segment| i128::from(b.x) * i128::from(a.y) - i128::from(a.x) * i128::from(b.y);
        self.segments.iter().map(doubled).sum::<i128>() as f64 / 2.0
    }

    /// Those of some places that it takes from the land.
    pub fn lost_among(&self, places: impl Iterator<Item = Location>) -> Result<Vec<Location>> {
        let difference = Coast::new([&self.bytes[..]])?;
        let mut lost = Vec::new();
        for place in places {
            if difference.winding(Spot::at(place))? < 0 {
                lost.push(place);
            }
        }
        Ok(lost)
    }

    /// In Web Mercator.
    pub fn outline(&self) -> Vec<Line> {
        self.segments.iter().map(|&[from, to]| Line::new(web_mercator(from), web_mercator(to))).collect()
    }

    /// Gives a test of whether the sea may have changed in a cell, or as near it as `overlap`.
    pub fn test_of_cells(&self, overlap: i32) -> Result<impl Fn(Cell) -> Result<bool>> {
        let difference = Coast::new([&self.bytes[..]])?;
        Ok(move |cell: Cell| {
            let bounds: Bounds = cell.bounds().grown(overlap);
            Ok(difference.search(bounds, &mut |_| true)? || difference.winding(Spot::at(bounds.min))? != 0)
        })
    }
}
