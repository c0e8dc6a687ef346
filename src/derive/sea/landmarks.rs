//! A sample of places that must be dry. A coast that would put most of them under water is not believed.

use std::collections::BTreeMap;

use crate::geometry::Bounds;
use crate::osm::Location;

/// Enough for a small region beside a large one to have some.
const SAMPLE_SIZE: usize = 8192;
/// Fewer than this may be piers, or huts on stilts.
pub(super) const FEW_LANDMARKS: usize = 10;

/// The first nodes of some buildings and roads. Which ones does not depend on the order in which they are offered.
#[derive(Default, serde::Serialize, serde::Deserialize)]
pub struct Landmarks(BTreeMap<u64, Location>);

fn lot_of(way: i64) -> u64 {
    (way as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Landmarks {
    /// Whether a way is to be added. The keys are read only for one in many.
    #[inline]
    pub fn wants<'k>(&self, way: i64, mut keys: impl Iterator<Item = &'k str>) -> bool {
        let is_drawn =
            self.0.len() < SAMPLE_SIZE || self.0.last_key_value().is_some_and(|(&last, _)| lot_of(way) < last);
        is_drawn && keys.any(|key| key == "building" || key == "highway")
    }

    /// Takes a way, by its locations.
    pub fn add(&mut self, way: i64, locations: &[Location]) {
        self.0.extend(locations.iter().find(|at| !at.is_missing()).map(|&at| (lot_of(way), at)));
        self.trim();
    }

    /// Takes in another sample.
    pub fn add_all(&mut self, other: Landmarks) {
        self.0.extend(other.0);
        self.trim();
    }

    fn trim(&mut self) {
        while self.0.len() > SAMPLE_SIZE {
            self.0.pop_last();
        }
    }

    pub(super) fn within(&self, bounds: Bounds) -> impl Iterator<Item = Location> {
        self.0.values().copied().filter(move |&at| bounds.holds(at))
    }
}
