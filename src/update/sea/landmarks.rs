//! Draws landmarks from a state, without reading all of a large one.

use crate::derive::sea::Landmarks;
use crate::osm::{Body, Kind};
use crate::state::{PlainNodes, Scan, Snapshot};

/// They come from so many ranges of ways, of some thousands each.
const SAMPLED_RANGES: usize = 32;

pub fn of(snapshot: &Snapshot) -> Landmarks {
    let scan = Scan::new(snapshot, Kind::Way, PlainNodes::None);
    let ranges = (0..scan.range_count()).step_by(scan.range_count().div_ceil(SAMPLED_RANGES).max(1));
    let mut landmarks = Landmarks::default();
    for mut way in ranges.flat_map(|range| scan.objects(range)) {
        if let Body::Way(path) = &mut way.body
            && landmarks.wants(way.id.number, way.tags.iter().map(|&(key, _)| key))
        {
            snapshot.locate(path);
            landmarks.add(way.id.number, &path.locations);
        }
    }
    landmarks
}
