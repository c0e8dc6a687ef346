//! Areas whose segments say by their direction which side is inside: the left.

use foldhash::HashMap;
use i_overlay::core::fill_rule::FillRule;

use super::edges::{self, Edge};
use super::{overlay, rings, sweep};
use crate::geometry::{Polygon, Ring, Segment};
use crate::osm::Location;

/// The polygons to the left of the segments. `None` unless they form rings that do not cross, and that agree on what is
/// inside. Two that run against each other cancel.
pub fn left_of(segments: impl IntoIterator<Item = Segment>) -> Option<Vec<Polygon<Location>>> {
    let mut all_edges: Vec<_> = segments.into_iter().filter_map(|[from, to]| Edge::new(from, to, 0)).collect();
    edges::sort(&mut all_edges);
    let mut remaining = Vec::with_capacity(all_edges.len());
    for alike in all_edges.chunk_by(Edge::coincides_with) {
        match alike.iter().map(|edge| if edge.eastward { 1 } else { -1 }).sum() {
            0 => {}
            net @ (1 | -1) => remaining.push(Edge { eastward: net == 1, ..alike[0] }),
            _ => return None,
        }
    }
    let findings = sweep::sweep(&remaining);
    let is_as_directed = remaining.iter().zip(&findings.links).all(|(edge, link)| link.inside_above == edge.eastward);
    (findings.is_clean() && is_as_directed).then(|| rings::trace(&remaining, &findings).polygons)
}

/// The part of `outline`, an anticlockwise ring, that some segments do not wind round. They must not leave it, and may cross.
pub fn outside_of(segments: impl IntoIterator<Item = Segment>, outline: &Ring<Location>) -> Vec<Polygon<Location>> {
    overlay::difference(std::slice::from_ref(outline), &closed_walks(segments), FillRule::NonZero)
}

/// As many segments leave each point as reach it, so each walk comes back.
fn closed_walks(segments: impl IntoIterator<Item = Segment>) -> Vec<Vec<Location>> {
    let mut starts = Vec::new();
    let mut onwards: HashMap<Location, Vec<Location>> = HashMap::default();
    for [from, to] in segments {
        starts.push(from);
        onwards.entry(from).or_default().push(to);
    }
    let mut walks = Vec::new();
    for start in starts {
        let walk: Vec<Location> = std::iter::successors(Some(start), |at| onwards.get_mut(at)?.pop()).collect();
        if walk.len() > 1 {
            walks.push(walk);
        }
    }
    walks
}
