//! One pass from west to east over the sorted edges, after Shamos and Hoey (1976).
//!
//! Edges that cross are neighbours on the sweep line just before they do, so only neighbours are
//! compared. The same order tells which side of an edge is inside: it alternates from the bottom up.

use std::cmp::Ordering;

use super::edges::Edge;
use super::status::Status;
use crate::geometry::vertex::Vertex;

pub const NONE: u32 = u32::MAX;

/// How an edge sits among the others. Meaningful only if the sweep [`is_clean`](Swept::is_clean).
#[derive(Clone, Copy)]
pub struct Link {
    /// With the inside on its left, such an edge runs from `a` to `b`.
    pub inside_above: bool,
    /// The nearest edge below its western end.
    pub below: u32,
    /// The edge that continues it round the same face.
    pub next: u32,
    /// A number for the point where it meets `next`, if more edges meet there.
    pub junction: u32,
}

pub struct Swept<P> {
    pub links: Vec<Link>,
    pub junctions: u32,
    /// Pairs of edges that cross. Each edge is in one pair at most, so there may be more.
    pub crossings: Vec<[u32; 2]>,
    /// Edges with a vertex of another in their interior, and that vertex.
    pub touches: Vec<(u32, P)>,
    /// Points where an odd number of edges end.
    pub loose_ends: Vec<P>,
}

impl<P> Swept<P> {
    pub fn is_clean(&self) -> bool {
        self.crossings.is_empty() && self.touches.is_empty() && self.loose_ends.is_empty()
    }
}

/// Sweeps over edges that are sorted and of which no two coincide.
pub fn sweep<P: Vertex>(edges: &[Edge<P>]) -> Swept<P> {
    let unlinked = Link { inside_above: false, below: NONE, next: NONE, junction: NONE };
    let links = vec![unlinked; edges.len()];
    let mut sweep = Sweep {
        edges,
        status: Status::default(),
        arriving: Vec::new(),
        leaving: Vec::new(),
        found: Swept { links, junctions: 0, crossings: Vec::new(), touches: Vec::new(), loose_ends: Vec::new() },
    };
    let mut ends: Vec<P> = edges.iter().map(|edge| edge.b).collect();
    ends.sort_unstable_by(|a, b| a.order(*b));
    let (mut started, mut ended) = (0, 0);
    while let Some(&end) = ends.get(ended) {
        let at = edges.get(started).map(|edge| edge.a).filter(|start| start.order(end).is_lt()).unwrap_or(end);
        let starting = edges[started..].iter().take_while(|edge| edge.a == at).count();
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
    status: Status,
    /// The edges to the west and to the east of the current point, each from the bottom up.
    arriving: Vec<u32>,
    leaving: Vec<u32>,
    found: Swept<P>,
}

impl<P: Vertex> Sweep<'_, P> {
    fn visit(&mut self, at: P, starting: std::ops::Range<u32>) {
        let edges = self.edges;
        let side = |edge: u32| {
            let Edge { a, b, .. } = edges[edge as usize];
            if b == at { Ordering::Equal } else { at.side_of(a, b) }
        };
        let gap = self.status.find(|edge| side(edge).is_gt());
        self.arriving.clear();
        self.arriving.extend(self.status.after(gap).take_while(|&edge| side(edge).is_eq()));
        self.leaving.clear();
        self.leaving.extend(starting);

        let below = self.status.before(gap).map(|(_, edge)| edge);
        let above = self.status.after(gap).nth(self.arriving.len());
        if self.arriving.iter().all(|&edge| edges[edge as usize].b == at) {
            self.link(below);
        } else {
            self.pass_through(at);
        }
        self.status.replace(gap, self.arriving.len(), &self.leaving);

        let new_neighbours = match *self.leaving {
            [] => [below.zip(above), None],
            [first, ..] => [below.zip(Some(first)), self.leaving.last().copied().zip(above)],
        };
        if new_neighbours.into_iter().flatten().any(|(lower, upper)| self.cross(lower, upper)) {
            while self.remove_crossing_near(at) {}
        }
    }

    /// Sets the sides of the edges that start here, and joins each to its neighbour across the inside.
    fn link(&mut self, mut below: Option<u32>) {
        let links = &mut self.found.links;
        for &edge in &self.leaving {
            links[edge as usize].inside_above = !below.is_some_and(|below| links[below as usize].inside_above);
            links[edge as usize].below = below.replace(edge).unwrap_or(NONE);
        }
        let junction = if self.leaving.len() + self.arriving.len() > 2 { self.found.junctions } else { NONE };
        self.found.junctions += u32::from(junction != NONE);

        let Some(&(mut previous)) = self.arriving.first().or(self.leaving.last()) else { return };
        let leaving = self.leaving.iter().map(|&edge| (edge, false));
        let anticlockwise = leaving.chain(self.arriving.iter().rev().map(|&edge| (edge, true)));
        for (edge, from_the_west) in anticlockwise {
            let link = &mut links[edge as usize];
            if link.inside_above == from_the_west {
                (link.next, link.junction) = (previous, junction);
            }
            previous = edge;
        }
    }

    /// Deals with a point in the interior of an edge: a touch, unless a ring changes sides there.
    fn pass_through(&mut self, at: P) {
        let edges = self.edges;
        let far_end = |edge: u32| edges[edge as usize].b;
        let (passing, mut meeting): (Vec<u32>, Vec<u32>) = self.arriving.iter().partition(|&&edge| far_end(edge) != at);
        meeting.extend(&self.leaving);
        if let Some(&pair) = passing.array_windows().find(|&&[lower, upper]| self.cross(lower, upper)) {
            self.found.crossings.push(pair);
        } else if let [through] = *passing {
            let Edge { a, b, .. } = edges[through as usize];
            let on_side = |side: Ordering| {
                let other_end = |edge: &Edge<P>| if edge.a == at { edge.b } else { edge.a };
                meeting.iter().filter(|&&edge| other_end(&edges[edge as usize]).side_of(a, b) == side).count()
            };
            if on_side(Ordering::Equal) == 0 && on_side(Ordering::Less) % 2 == 1 && on_side(Ordering::Greater) % 2 == 1
            {
                self.found.crossings.push([through, meeting[0]]);
            }
        }
        self.found.touches.extend(passing.iter().map(|&edge| (edge, at)));
        self.leaving.extend(passing);
        self.leaving.sort_by(|&e, &f| far_end(e).side_of(at, far_end(f)));
    }

    /// Takes a crossing pair next to `at` off the line, which keeps its order true for the rest.
    fn remove_crossing_near(&mut self, at: P) -> bool {
        let edges = self.edges;
        let side = |edge: u32| at.side_of(edges[edge as usize].a, edges[edge as usize].b);
        let gaps = [self.status.find(|edge| side(edge).is_gt()), self.status.find(|edge| side(edge).is_ge())];
        let crossing = gaps.into_iter().find_map(|gap| {
            let ((start, lower), upper) = self.status.before(gap).zip(self.status.after(gap).next())?;
            self.cross(lower, upper).then_some((start, [lower, upper]))
        });
        let Some((start, pair)) = crossing else { return false };
        self.found.crossings.push(pair);
        self.status.replace(start, 2, &[]);
        true
    }

    /// Whether two edges meet in one point that is interior to both.
    #[inline]
    fn cross(&self, e: u32, f: u32) -> bool {
        let straddles = |e: &Edge<P>, f: &Edge<P>| e.a.side_of(f.a, f.b) as i8 * (e.b.side_of(f.a, f.b) as i8) < 0;
        let (e, f) = (&self.edges[e as usize], &self.edges[f as usize]);
        e.a != f.a && e.b != f.b && straddles(e, f) && straddles(f, e)
    }
}
