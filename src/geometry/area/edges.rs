//! Cuts ways into edges.

use std::cmp::Ordering;

use foldhash::{HashMap, HashMapExt, HashSet, HashSetExt};

use super::Outline;
use crate::geometry::vertex::Vertex;
use crate::osm::{Action, Code, Location, Problem, is_anonymous};

/// A segment from its western end `a` to its eastern end `b`.
#[derive(Clone, Copy, Debug)]
pub struct Edge<P> {
    pub a: P,
    pub b: P,
    /// The outline or ring that it comes from.
    pub source: u32,
    /// Whether the source runs from `a` to `b`.
    pub eastward: bool,
}

/// The source of an edge that closes a gap.
pub const INVENTED: u32 = u32::MAX;

impl<P: Vertex> Edge<P> {
    /// `None` if the two points are one.
    #[inline]
    pub fn new(from: P, to: P, source: u32) -> Option<Self> {
        match from.order(to) {
            Ordering::Less => Some(Edge { a: from, b: to, source, eastward: true }),
            Ordering::Equal => None,
            Ordering::Greater => Some(Edge { a: to, b: from, source, eastward: false }),
        }
    }

    pub fn coincides_with(&self, other: &Self) -> bool {
        self.a == other.a && self.b == other.b
    }
}

pub fn along<P: Vertex>(points: &[P], source: u32) -> impl Iterator<Item = Edge<P>> {
    points.array_windows().filter_map(move |&[from, to]| Edge::new(from, to, source))
}

/// The order of the sweep: by western end, and from one point, from the lowest edge to the highest.
pub fn sort<P: Vertex>(edges: &mut [Edge<P>]) {
    edges.sort_unstable_by(|e, f| {
        e.a.order(f.a).then_with(|| e.b.side_of(f.a, f.b)).then_with(|| e.b.order(f.b)).then(e.source.cmp(&f.source))
    });
}

/// The edges of an outline, which run straight past missing nodes.
pub fn of_outline(outline: &Outline, source: usize) -> impl Iterator<Item = Edge<Location>> {
    let steps = outline.path.known_locations().zip(outline.path.known_locations().skip(1));
    steps.filter_map(move |(from, to)| Edge::new(from, to, source as u32))
}

/// The edges of all outlines, with each closed way once, however often it was listed or drawn.
///
/// A repeated open way stays, as it may be the border between two rings. Its edges settle that.
pub fn without_repeated_rings(outlines: &[Outline], problems: &mut Vec<Problem>) -> Vec<Edge<Location>> {
    let mut edges = Vec::with_capacity(outlines.iter().map(|outline| outline.path.nodes.len()).sum());
    let mut listed = HashSet::new();
    let mut rings = HashMap::new();
    for (index, outline) in outlines.iter().enumerate() {
        let start = edges.len();
        edges.extend(of_outline(outline, index));
        let mut repeat = (!listed.insert(outline.way)).then(|| format!("way {} is listed more than once", outline.way));
        if outlines.len() > 1 && outline.path.is_closed() && edges.len() > start {
            let mut ring: Vec<_> = edges[start..].iter().map(|edge| (edge.a, edge.b)).collect();
            ring.sort_unstable();
            if let Some(twin) = rings.insert(ring, outline.way) {
                edges.truncate(start);
                repeat.get_or_insert_with(|| format!("way {} is the same ring as way {twin}", outline.way));
            }
        }
        problems.extend(repeat.map(|detail| {
            Problem::new(Code::DuplicateMember, Action::Repaired, detail).at(outline.path.known_locations().take(1))
        }));
    }
    edges
}

/// Reports different nodes at one place. Edges meet by location, which mends that in passing.
pub fn report_shared_locations(outlines: &[Outline], problems: &mut Vec<Problem>) {
    let nodes = outlines.iter().flat_map(|outline| outline.path.locations.iter().zip(outline.path.nodes.iter()));
    let mut nodes: Vec<(Location, i64)> =
        nodes.filter(|&(at, &id)| !at.is_missing() && !is_anonymous(id)).map(|(&at, &id)| (at, id)).collect();
    nodes.sort_unstable();
    for &[(at, first), (next_at, second)] in nodes.array_windows() {
        if at == next_at && first != second {
            let detail = format!("nodes {first} and {second} are at the same place");
            problems.push(Problem::new(Code::DuplicateNode, Action::Repaired, detail).at([at]));
        }
    }
}

/// Cuts edges at points that lie on them, given as the edge's index and the point.
pub fn split(edges: &mut Vec<Edge<Location>>, mut cuts: Vec<(u32, Location)>) {
    cuts.sort_unstable();
    for (index, at) in cuts {
        let edge = &mut edges[index as usize];
        let western_part = Edge { b: at, ..*edge };
        edge.a = at;
        edges.push(western_part);
    }
}
