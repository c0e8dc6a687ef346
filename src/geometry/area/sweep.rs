//! One pass from west to east over the sorted edges, after Shamos and Hoey (1976).
//!
//! Edges that cross are neighbours on the sweep line just before they do, so only neighbours are
//! compared. The same order tells which side of an edge is inside: it alternates from the bottom up.

use std::cmp::Ordering;

use itertools::Itertools;

use super::active_edges::ActiveEdges;
use super::edges::{Edge, Touch};
use crate::geometry::vertex::{Vertex, on_opposite_sides};

/// In place of the index of an edge or a junction, where there is none.
pub const NONE: u32 = u32::MAX;

/// How an edge sits among the others. Meaningful only if the sweep [`is_clean`](Findings::is_clean).
#[derive(Clone, Copy)]
pub struct Link {
    /// With the inside on its left, such an edge runs from west to east.
    pub inside_above: bool,
    /// The nearest edge below its western end.
    pub below: u32,
    /// The edge that continues it round the same face.
    pub next: u32,
    /// A number for the point where it meets `next`, if more edges meet there.
    pub junction: u32,
}

/// What a sweep has found out about a set of edges.
pub struct Findings<P> {
    /// One for each edge.
    pub links: Vec<Link>,
    /// The number of points where more than two edges meet.
    pub junctions: u32,
    /// Pairs of edges that cross. Each edge is in one pair at most, so there may be more.
    pub crossings: Vec<[u32; 2]>,
    /// Vertices that lie in the interior of another edge.
    pub touches: Vec<Touch<P>>,
    /// Points where an odd number of edges end.
    pub loose_ends: Vec<P>,
}

impl<P> Findings<P> {
    /// Whether the edges form closed rings that meet only at shared vertices.
    pub fn is_clean(&self) -> bool {
        self.crossings.is_empty() && self.touches.is_empty() && self.loose_ends.is_empty()
    }
}

/// Sweeps over edges that are sorted and of which no two coincide.
pub fn sweep<P: Vertex>(edges: &[Edge<P>]) -> Findings<P> {
    let unlinked = Link { inside_above: false, below: NONE, next: NONE, junction: NONE };
    let links = vec![unlinked; edges.len()];
    let mut sweep = Sweep {
        edges,
        active: ActiveEdges::default(),
        arriving: Vec::new(),
        leaving: Vec::new(),
        found: Findings { links, junctions: 0, crossings: Vec::new(), touches: Vec::new(), loose_ends: Vec::new() },
    };
    let mut ends: Vec<P> = edges.iter().map(|edge| edge.east).collect();
    ends.sort_unstable_by(|a, b| a.order(*b));
    let mut started = 0;
    let mut ended = 0;
    while let Some(&end) = ends.get(ended) {
        let at = match edges.get(started) {
            Some(next) if next.west.order(end).is_lt() => next.west,
            _ => end,
        };
        let starting = edges[started..].iter().take_while(|edge| edge.west == at).count();
        let ending = ends[ended..].iter().take_while(|&&end| end == at).count();
        if (starting + ending) % 2 == 1 {
            sweep.found.loose_ends.push(at);
        }
        sweep.visit(at, started as u32..(started + starting) as u32);
        started += starting;
        ended += ending;
    }
    sweep.found
}

struct Sweep<'a, P> {
    edges: &'a [Edge<P>],
    active: ActiveEdges,
    /// The edges to the west and to the east of the current point, each from the bottom up.
    arriving: Vec<u32>,
    leaving: Vec<u32>,
    found: Findings<P>,
}

impl<P: Vertex> Sweep<'_, P> {
    /// Moves the sweep line past a point: the edges that end there make way for those that start there.
    fn visit(&mut self, at: P, starting: std::ops::Range<u32>) {
        let edges = self.edges;
        let side = |edge: u32| {
            let Edge { west, east, .. } = edges[edge as usize];
            if east == at { Ordering::Equal } else { at.side_of(west, east) }
        };
        let position = self.active.find(|edge| side(edge).is_gt());
        self.arriving.clear();
        self.arriving.extend(self.active.after(position).take_while(|&edge| side(edge).is_eq()));
        self.leaving.clear();
        self.leaving.extend(starting);

        let below = self.active.before(position);
        let above = self.active.after(position).nth(self.arriving.len());
        if self.arriving.iter().all(|&edge| edges[edge as usize].east == at) {
            self.link(below);
        } else {
            self.pass_through(at);
        }
        self.active.replace(position, self.arriving.len(), &self.leaving);

        let new_neighbours_cross = match self.leaving.first() {
            None => self.neighbours_cross(below, above),
            Some(&lowest) => {
                self.neighbours_cross(below, Some(lowest)) || self.neighbours_cross(self.leaving.last().copied(), above)
            }
        };
        if new_neighbours_cross {
            while self.remove_crossing_near(at) {}
        }
    }

    /// Sets the sides of the edges that start here, and joins each to its neighbour across the inside.
    fn link(&mut self, mut below: Option<u32>) {
        let links = &mut self.found.links;
        for &edge in &self.leaving {
            let is_inside_below = below.is_some_and(|below| links[below as usize].inside_above);
            let link = &mut links[edge as usize];
            link.inside_above = !is_inside_below;
            link.below = below.unwrap_or(NONE);
            below = Some(edge);
        }
        let mut junction = NONE;
        if self.leaving.len() + self.arriving.len() > 2 {
            junction = self.found.junctions;
            self.found.junctions += 1;
        }

        let Some(mut previous) = self.arriving.first().or(self.leaving.last()).copied() else { return };
        let leaving = self.leaving.iter().map(|&edge| (edge, false));
        let anticlockwise = leaving.chain(self.arriving.iter().rev().map(|&edge| (edge, true)));
        for (edge, from_the_west) in anticlockwise {
            let link = &mut links[edge as usize];
            let runs_towards_here = link.inside_above == from_the_west;
            if runs_towards_here {
                link.next = previous;
                link.junction = junction;
            }
            previous = edge;
        }
    }

    /// Deals with a point in the interior of an edge: a touch, unless a ring changes sides there.
    fn pass_through(&mut self, at: P) {
        let edges = self.edges;
        let far_end = |edge: u32| edges[edge as usize].east;
        let (passing, mut meeting): (Vec<u32>, Vec<u32>) = self.arriving.iter().partition(|&&edge| far_end(edge) != at);
        meeting.extend(&self.leaving);
        if let Some(&pair) = passing.array_windows().find(|&&[lower, upper]| self.cross(lower, upper)) {
            self.found.crossings.push(pair);
        } else if let [through] = *passing
            && self.changes_sides(at, &meeting, through)
        {
            self.found.crossings.push([through, meeting[0]]);
        }
        self.found.touches.extend(passing.iter().map(|&edge| Touch { edge, at }));
        self.leaving.extend(passing);
        self.leaving.sort_by(|&e, &f| far_end(e).side_of(at, far_end(f)));
    }

    /// Whether the edges that meet at a point of the edge `through` take a ring from one side of it to the other.
    fn changes_sides(&self, at: P, meeting: &[u32], through: u32) -> bool {
        let Edge { west, east, .. } = self.edges[through as usize];
        let count_on = |side: Ordering| {
            let far_ends = meeting.iter().map(|&edge| self.edges[edge as usize].other_end(at));
            far_ends.filter(|end| end.side_of(west, east) == side).count()
        };
        count_on(Ordering::Equal) == 0 && count_on(Ordering::Less) % 2 == 1 && count_on(Ordering::Greater) % 2 == 1
    }

    /// Takes a crossing pair next to `at` off the line, which keeps its order true for the rest.
    /// Returns false if there is none.
    fn remove_crossing_near(&mut self, at: P) -> bool {
        let edges = self.edges;
        let side = |edge: u32| at.side_of(edges[edge as usize].west, edges[edge as usize].east);
        let just_below = self.active.find(|edge| side(edge).is_gt());
        let just_above = self.active.find(|edge| side(edge).is_ge());
        for position in [just_below, just_above] {
            let Some(start) = self.active.step_back(position) else { continue };
            let Some((lower, upper)) = self.active.after(start).next_tuple() else { continue };
            if self.cross(lower, upper) {
                self.found.crossings.push([lower, upper]);
                self.active.replace(start, 2, &[]);
                return true;
            }
        }
        false
    }

    #[inline]
    fn neighbours_cross(&self, lower: Option<u32>, upper: Option<u32>) -> bool {
        lower.zip(upper).is_some_and(|(lower, upper)| self.cross(lower, upper))
    }

    /// Whether two edges meet in one point that is interior to both.
    #[inline]
    fn cross(&self, one: u32, other: u32) -> bool {
        let one = &self.edges[one as usize];
        let other = &self.edges[other as usize];
        one.west != other.west
            && one.east != other.east
            && on_opposite_sides(one.ends(), other.ends())
            && on_opposite_sides(other.ends(), one.ends())
    }
}
