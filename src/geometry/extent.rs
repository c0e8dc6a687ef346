//! Where the nodes of a file lie, for a file that does not say.

use foldhash::HashMap;

use super::Bounds;
use crate::osm::Location;

/// Nodes are counted in squares of 2^25 units, or 3.4°.
const SQUARE_BITS: u32 = 25;
/// A group of squares with this many nodes is a region, and not just the far end of a ferry.
const NODES_OF_A_REGION: u64 = 10_000;

/// The places that some nodes cover.
#[derive(Clone, Default)]
pub struct Extent(HashMap<[i32; 2], Patch>);

#[derive(Clone, Copy)]
struct Patch {
    bounds: Bounds,
    nodes: u64,
}

impl Patch {
    fn with(self, other: Patch) -> Patch {
        Patch { bounds: self.bounds.with(other.bounds), nodes: self.nodes + other.nodes }
    }
}

fn square_of(location: &Location) -> [i32; 2] {
    [location.x >> SQUARE_BITS, location.y >> SQUARE_BITS]
}

impl FromIterator<Extent> for Extent {
    fn from_iter<I: IntoIterator<Item = Extent>>(parts: I) -> Extent {
        let mut whole = Extent::default();
        parts.into_iter().for_each(|part| whole.add_all(part));
        whole
    }
}

impl Extent {
    /// Passes over those that are missing.
    pub fn add(&mut self, locations: &[Location]) {
        for run in locations.chunk_by(|a, b| square_of(a) == square_of(b)).filter(|run| !run[0].is_missing()) {
            let patch = Patch { bounds: Bounds::of(run.iter().copied()), nodes: run.len() as u64 };
            self.add_patch(square_of(&run[0]), patch);
        }
    }

    /// Takes in another.
    pub fn add_all(&mut self, other: Extent) {
        other.0.into_iter().for_each(|(square, patch)| self.add_patch(square, patch));
    }

    fn add_patch(&mut self, square: [i32; 2], patch: Patch) {
        self.0.entry(square).and_modify(|known| *known = known.with(patch)).or_insert(patch);
    }

    /// One box around all nodes. If the file has been merged from regions that lie far apart, one around each.
    pub fn into_boxes(mut self) -> Vec<Bounds> {
        let mut groups = Vec::new();
        while let Some(&square) = self.0.keys().next() {
            groups.push(self.take_group(square));
        }
        if groups.iter().filter(|group| group.nodes >= NODES_OF_A_REGION).count() < 2 {
            groups = groups.into_iter().reduce(Patch::with).into_iter().collect();
        }
        groups.sort_by_key(|group| group.bounds.min);
        groups.into_iter().map(|group| group.bounds).collect()
    }

    /// Removes a square, and all that it is joined to by its neighbours.
    fn take_group(&mut self, start: [i32; 2]) -> Patch {
        let mut group = Patch { bounds: Bounds::EMPTY, nodes: 0 };
        let mut pending = vec![start];
        while let Some([x, y]) = pending.pop() {
            if let Some(patch) = self.0.remove(&[x, y]) {
                group = group.with(patch);
                pending.extend(itertools::iproduct!(x - 1..=x + 1, y - 1..=y + 1).map(<[i32; 2]>::from));
            }
        }
        group
    }
}
