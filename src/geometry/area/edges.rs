//! Cuts ways into edges.

use std::cmp::Ordering;

use foldhash::{HashMap, HashMapExt, HashSet, HashSetExt};

use super::Outline;
use crate::geometry::vertex::Vertex;
use crate::osm::{Action, Code, Location, Problem, is_anonymous};

/// A segment between two distinct points. Of an upright one, the southern end counts as the western.
#[derive(Clone, Copy, Debug)]
pub struct Edge<P> {
    pub west: P,
    pub east: P,
    /// The outline or ring that it comes from.
    pub source: u32,
    /// Whether the source runs from west to east.
    pub eastward: bool,
}

/// The source of an edge that closes a gap.
pub const INVENTED: u32 = u32::MAX;

impl<P: Vertex> Edge<P> {
    /// The edge between two points. `None` if they are one.
    #[inline]
    pub fn new(from: P, to: P, source: u32) -> Option<Self> {
        match from.order(to) {
            Ordering::Less => Some(Edge { west: from, east: to, source, eastward: true }),
            Ordering::Equal => None,
            Ordering::Greater => Some(Edge { west: to, east: from, source, eastward: false }),
        }
    }

    /// Its western and its eastern end.
    #[inline]
    pub fn ends(&self) -> [P; 2] {
        [self.west, self.east]
    }

    /// The end that is not `end`.
    pub fn other_end(&self, end: P) -> P {
        if self.west == end { self.east } else { self.west }
    }

    /// Whether two edges have the same ends.
    pub fn coincides_with(&self, other: &Self) -> bool {
        self.west == other.west && self.east == other.east
    }
}

/// A point that lies in the interior of an edge.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Touch<P> {
    /// The edge's index.
    pub edge: u32,
    pub at: P,
}

/// The edges between successive points.
pub fn along<P: Vertex>(points: &[P], source: u32) -> impl Iterator<Item = Edge<P>> {
    points.array_windows().filter_map(move |&[from, to]| Edge::new(from, to, source))
}

/// Puts edges in the order of the sweep: by western end, and from one point, from the lowest edge to the highest.
pub fn sort<P: Vertex>(edges: &mut [Edge<P>]) {
    edges.sort_unstable_by(|one, other| {
        one.west
            .order(other.west)
            .then_with(|| one.east.side_of(other.west, other.east))
            .then_with(|| one.east.order(other.east))
            .then(one.source.cmp(&other.source))
    });
}

/// The edges of all outlines, repeats included.
pub fn of_outlines(outlines: &[Outline]) -> Vec<Edge<Location>> {
    outlines.iter().enumerate().flat_map(|(index, outline)| of_outline(outline, index)).collect()
}

/// The edges of an outline, which run straight past missing nodes.
fn of_outline(outline: &Outline, source: usize) -> impl Iterator<Item = Edge<Location>> {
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
        let mut repeat = None;
        if !listed.insert(outline.way) {
            repeat = Some(format!("way {} is listed more than once", outline.way));
        }
        if outlines.len() > 1 && outline.path.is_closed() && edges.len() > start {
            let mut ring: Vec<_> = edges[start..].iter().map(Edge::ends).collect();
            ring.sort_unstable();
            if let Some(twin) = rings.insert(ring, outline.way) {
                edges.truncate(start);
                repeat.get_or_insert_with(|| format!("way {} is the same ring as way {twin}", outline.way));
            }
        }
        if let Some(detail) = repeat {
            problems.push(Problem::new(Code::DuplicateMember, Action::Repaired, detail).at(outline.first_location()));
        }
    }
    edges
}

/// Reports different nodes at one place. Edges meet by location, which mends that in passing.
pub fn report_shared_locations(outlines: &[Outline], problems: &mut Vec<Problem>) {
    let mut nodes: Vec<(Location, i64)> = Vec::new();
    for outline in outlines {
        for (&at, &id) in outline.path.locations.iter().zip(outline.path.nodes.iter()) {
            if !at.is_missing() && !is_anonymous(id) {
                nodes.push((at, id));
            }
        }
    }
    nodes.sort_unstable();
    for &[(at, first), (next_at, second)] in nodes.array_windows() {
        if at == next_at && first != second {
            let detail = format!("nodes {first} and {second} are at the same place");
            problems.push(Problem::new(Code::DuplicateNode, Action::Repaired, detail).at([at]));
        }
    }
}

/// Cuts edges at points that lie on them.
pub fn split(edges: &mut Vec<Edge<Location>>, mut cuts: Vec<Touch<Location>>) {
    cuts.sort_unstable();
    for Touch { edge: index, at } in cuts {
        let edge = &mut edges[index as usize];
        let western_part = Edge { east: at, ..*edge };
        edge.west = at;
        edges.push(western_part);
    }
}
