//! Pairs the loose ends of open rings.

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

/// Joins sorted loose ends, of which there is always an even number, shortest gap first.
pub fn bridges(mut ends: Vec<Location>) -> Vec<Edge<Location>> {
    let mut bridges = Vec::new();
    while ends.len() > 1 {
        let mut pairs: Vec<(f64, usize, usize)> = (0..ends.len())
            .flat_map(|i| (i + 1..ends.len()).take(CANDIDATES).map(move |j| (i, j)))
            .map(|(i, j)| (distance(ends[i], ends[j]), i, j))
            .collect();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, i, j) in pairs {
            if !ends[i].is_missing() && !ends[j].is_missing() {
                bridges.extend(Edge::new(ends[i], ends[j], INVENTED));
                (ends[i], ends[j]) = (Location::MISSING, Location::MISSING);
            }
        }
        ends.retain(|end| !end.is_missing());
    }
    bridges
}

/// In metres, closely enough to compare gaps and to tell a mapper how large one is.
pub fn distance(a: Location, b: Location) -> f64 {
    const METRES_PER_DEGREE: f64 = 111_195.0;
    let east = (b.lon() - a.lon()) * a.lat().midpoint(b.lat()).to_radians().cos();
    east.hypot(b.lat() - a.lat()) * METRES_PER_DEGREE
}

pub fn total_length(edges: &[Edge<Location>]) -> f64 {
    edges.iter().map(|edge| distance(edge.a, edge.b)).sum()
}
