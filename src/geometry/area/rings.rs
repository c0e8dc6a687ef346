//! Follows linked edges into rings, and sorts the rings into polygons.
//!
//! Each polygon is one connected face of the inside, and no ring visits a point twice. That is
//! the only valid way to write down a given area.

use super::edges::Edge;
use super::sweep::{Findings, NONE};
use crate::geometry::vertex::Vertex;
use crate::geometry::{Polygon, Ring};

/// The polygons that some edges form, and where each edge has gone.
pub struct Traced<P> {
    pub polygons: Vec<Polygon<P>>,
    pub rings: Vec<RingPlace>,
    /// For each edge, an index into `rings`.
    pub ring_of: Vec<u32>,
}

/// Which polygon a ring belongs to, and as what.
#[derive(Clone, Copy)]
pub struct RingPlace {
    pub polygon: usize,
    pub is_shell: bool,
    /// Whether it is a shell that lies in no hole.
    is_outermost: bool,
}

impl<P> Traced<P> {
    /// The shells that lie in no hole.
    pub fn outermost_shells(&self) -> impl Iterator<Item = &Ring<P>> {
        self.rings.iter().filter(|ring| ring.is_outermost).map(|ring| &self.polygons[ring.polygon][0])
    }
}

/// Builds the polygons of a clean sweep.
pub fn trace<P: Vertex>(edges: &[Edge<P>], findings: &Findings<P>) -> Traced<P> {
    let mut loops = loops(findings);
    // A ring's first edge is the lower one at its western tip, so what lies below that came earlier.
    let first_edge = |edges: &Vec<u32>| edges.iter().copied().min().unwrap_or(NONE);
    loops.sort_by_cached_key(first_edge);

    let mut traced = Traced { polygons: Vec::new(), rings: Vec::new(), ring_of: vec![NONE; edges.len()] };
    for ring_edges in loops {
        let first = findings.links[first_edge(&ring_edges) as usize];
        let below = traced.ring_of.get(first.below as usize).map(|&ring| traced.rings[ring as usize]);
        let place = match below {
            Some(below) if !first.inside_above => RingPlace { is_shell: false, is_outermost: false, ..below },
            _ => {
                traced.polygons.push(Vec::new());
                let is_outermost = below.is_none_or(|below| below.is_outermost);
                RingPlace { polygon: traced.polygons.len() - 1, is_shell: true, is_outermost }
            }
        };
        let mut ring = Vec::with_capacity(ring_edges.len() + 1);
        for index in ring_edges {
            let edge = &edges[index as usize];
            ring.push(if findings.links[index as usize].inside_above { edge.west } else { edge.east });
            traced.ring_of[index as usize] = traced.rings.len() as u32;
        }
        ring.push(ring[0]);
        traced.polygons[place.polygon].push(ring);
        traced.rings.push(place);
    }
    traced
}

/// Walks round each face, and pinches off a loop whenever the walk comes back to a junction.
fn loops<P>(findings: &Findings<P>) -> Vec<Vec<u32>> {
    let mut loops = Vec::new();
    let mut walked = vec![false; findings.links.len()];
    // For each junction on the current walk, the length of the walk when it got there.
    let mut reached_at = vec![None; findings.junctions as usize];
    for start in 0..findings.links.len() as u32 {
        let mut walk = Vec::new();
        let mut edge = start;
        while !walked[edge as usize] {
            walked[edge as usize] = true;
            walk.push(edge);
            let link = findings.links[edge as usize];
            if link.junction != NONE {
                if let Some(length) = reached_at[link.junction as usize] {
                    let pinched_off = walk.split_off(length);
                    forget_junctions(&pinched_off, findings, &mut reached_at);
                    loops.push(pinched_off);
                }
                reached_at[link.junction as usize] = Some(walk.len());
            }
            edge = link.next;
        }
        if !walk.is_empty() {
            forget_junctions(&walk, findings, &mut reached_at);
            loops.push(walk);
        }
    }
    loops
}

/// The junctions of a finished loop are no longer on the current walk.
fn forget_junctions<P>(edges: &[u32], findings: &Findings<P>, reached_at: &mut [Option<usize>]) {
    for &edge in edges {
        let junction = findings.links[edge as usize].junction;
        if junction != NONE {
            reached_at[junction as usize] = None;
        }
    }
}
