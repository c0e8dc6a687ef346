//! Pairs the loose ends of open rings, or removes them.

use foldhash::HashMap;

use super::Outline;
use super::edges::{Edge, INVENTED};
use crate::osm::Location;

/// With more loose ends than this, each looks for its partner among its neighbours in `x` alone.
const CANDIDATES: usize = 64;

/// The places where an odd number of ways end, in order.
pub fn loose_ends(outlines: &[Outline]) -> Vec<Location> {
    let ends = |outline: &Outline| [outline.path.known_locations().next(), outline.path.known_locations().next_back()];
    let mut ends: Vec<Location> = outlines.iter().flat_map(ends).flatten().collect();
    ends.sort_unstable();
    ends.chunk_by(|a, b| a == b).filter(|same| same.len() % 2 == 1).map(|same| same[0]).collect()
}

/// Two loose ends that could be joined, by their indexes.
struct Gap {
    from: usize,
    to: usize,
    metres: f64,
}

/// Joins sorted loose ends, of which there is always an even number, shortest gap first.
pub fn bridges(mut ends: Vec<Location>) -> Vec<Edge<Location>> {
    const JOINED: Location = Location::MISSING;
    let mut bridges = Vec::new();
    while ends.len() > 1 {
        let mut gaps = Vec::new();
        for from in 0..ends.len() {
            for to in (from + 1..ends.len()).take(CANDIDATES) {
                gaps.push(Gap { from, to, metres: distance(ends[from], ends[to]) });
            }
        }
        gaps.sort_by(|one, other| one.metres.total_cmp(&other.metres));
        for Gap { from, to, .. } in gaps {
            if ends[from] != JOINED && ends[to] != JOINED {
                bridges.extend(Edge::new(ends[from], ends[to], INVENTED));
                ends[from] = JOINED;
                ends[to] = JOINED;
            }
        }
        ends.retain(|&end| end != JOINED);
    }
    bridges
}

/// Whether a gap is so small that its two nodes were surely meant as one.
pub fn is_imperceptible(gap: &Edge<Location>) -> bool {
    const METRES: f64 = 0.1;
    distance(gap.west, gap.east) < METRES
}

/// Follows each end that only one edge has, and removes the edges up to the next junction.
pub fn remove_dead_ends(edges: &mut Vec<Edge<Location>>) {
    let mut edges_at: HashMap<Location, Vec<usize>> = HashMap::default();
    for (index, edge) in edges.iter().enumerate() {
        edge.ends().into_iter().for_each(|end| edges_at.entry(end).or_default().push(index));
    }
    let mut is_removed = vec![false; edges.len()];
    let mut ends: Vec<Location> = edges_at.iter().filter(|(_, edges)| edges.len() == 1).map(|(&end, _)| end).collect();
    while let Some(end) = ends.pop() {
        let mut remaining = edges_at[&end].iter().filter(|&&index| !is_removed[index]);
        if let (Some(&only), None) = (remaining.next(), remaining.next()) {
            is_removed[only] = true;
            ends.push(edges[only].other_end(end));
        }
    }
    let mut is_removed = is_removed.into_iter();
    edges.retain(|_| is_removed.next() == Some(false));
}

/// The distance in metres, closely enough to compare gaps and to tell a contributor how large one is.
pub fn distance(a: Location, b: Location) -> f64 {
    const METRES_PER_DEGREE: f64 = 111_195.0;
    let east = (b.lon() - a.lon()) * a.lat().midpoint(b.lat()).to_radians().cos();
    east.hypot(b.lat() - a.lat()) * METRES_PER_DEGREE
}

/// The length of all the edges, in metres.
pub fn total_length(edges: &[Edge<Location>]) -> f64 {
    edges.iter().map(|edge| distance(edge.west, edge.east)).sum()
}
