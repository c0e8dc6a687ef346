//! Closes the chains that have loose ends: across a gap if that is short, and else round the frame.

use anyhow::Result;
use foldhash::HashMap;
use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::coast::{Coast, CoastIndex};
use super::faults::Fault;
use super::frames::{Frames, clamp};
use super::strand::{Strand, Usage};
use crate::geometry::{Bounds, segment};
use crate::osm::{Action, Code, Location, Problem};

/// A chain closes on itself only if it is this many times as long as its gap. Otherwise it may be a cape, and making an
/// island of that would flood the land behind it.
const LENGTH_PER_GAP: f64 = 10.0;
/// A chain is not taken to the frame if that adds this many times its length.
const MAX_EXTENSION: f64 = 10.0;
/// How many of the nearest starts an end considers.
const CANDIDATES: usize = 4;
const METRES_PER_UNIT: f64 = 0.011_132;

/// Strands that follow each other, by their numbers.
pub struct Chain {
    pub strands: Vec<usize>,
    /// In metres.
    pub length: f64,
}

impl Chain {
    /// One of its segments that lies in a frame, from as near its middle as can be.
    pub fn sample_within(&self, coast: &Coast, frame: Bounds) -> Option<Strand> {
        let (before, after) = self.strands.split_at(self.strands.len() / 2);
        let entries = after.iter().chain(before.iter().rev()).map(|&number| &coast.entries()[number]);
        entries.filter(|entry| entry.usage != Usage::Unused && entry.bounds.overlaps(frame)).find_map(|entry| {
            let strand = entry.strand();
            let inside: Vec<_> = strand.segments().filter(|&ends| Bounds::of(ends).overlaps(frame.grown(-1))).collect();
            Some(Strand { points: inside.get(inside.len() / 2)?.to_vec(), ..strand })
        })
    }
}

/// In metres, roughly.
pub fn distance(a: Location, b: Location) -> f64 {
    let width = f64::from(a.x.abs_diff(b.x)) * a.lat().to_radians().cos();
    width.hypot(f64::from(a.y.abs_diff(b.y))) * METRES_PER_UNIT
}

/// Where a chain starts or stops.
#[derive(Clone, Copy)]
struct End {
    at: Location,
    way: i64,
}

/// A chain that is open, or several that have been joined.
struct Open {
    start: End,
    stop: End,
    length: f64,
    chains: Vec<usize>,
    /// From where one stops to where the next starts.
    bridges: Vec<[End; 2]>,
    is_closed: bool,
}

/// Invents the strands that close all chains, or leaves a chain out.
pub fn close(coast: &mut Coast, frames: &Frames, chains: &[Chain], faults: &mut Vec<Fault>) -> Result<()> {
    let end_of = |strand: usize, end: usize| {
        let entry = &coast.entries()[strand];
        End { at: entry.ends()[end], way: entry.encoded.way }
    };
    let mut all_open = Vec::new();
    for (number, Chain { strands, length }) in chains.iter().enumerate() {
        let start = end_of(strands[0], 0);
        let stop = end_of(strands[strands.len() - 1], 1);
        if start.at != stop.at {
            let chains = vec![number];
            all_open.push(Open { start, stop, length: *length, chains, bridges: Vec::new(), is_closed: false });
        }
    }
    let mut closer = Closer { coast, frames, faults };
    for open in join(all_open, frames) {
        if !open.is_closed && !closer.go_round_frame(&open)? {
            for &strand in open.chains.iter().flat_map(|&chain| &chains[chain].strands) {
                closer.coast.set_usage(strand, Usage::Unused);
            }
            continue;
        }
        open.bridges.iter().for_each(|&bridge| closer.bridge(bridge));
    }
    Ok(())
}

/// Bridges the shortest gaps first, if each is shorter than the way from its two ends to the frame.
fn join(all_open: Vec<Open>, frames: &Frames) -> Vec<Open> {
    let point = |at: Location| [f64::from(at.x), f64::from(at.y)];
    let starts = all_open.iter().enumerate().map(|(number, open)| GeomWithData::new(point(open.start.at), number));
    let starts = RTree::bulk_load(starts.collect());
    let to_frame = |at: Location| frames.nearest(at).map_or(f64::INFINITY, |frame| distance(at, feet(at, frame)[0]));
    let mut gaps = Vec::new();
    for (from, open) in all_open.iter().enumerate() {
        for to in starts.nearest_neighbor_iter(point(open.stop.at)).take(CANDIDATES).map(|start| start.data) {
            let ends = [open.stop.at, all_open[to].start.at];
            let gap = distance(ends[0], ends[1]);
            if gap <= ends.into_iter().filter(|&end| frames.surround(end)).map(to_frame).sum() {
                gaps.push((gap, from, to));
            }
        }
    }
    gaps.sort_by(|a, b| a.0.total_cmp(&b.0).then((a.1, a.2).cmp(&(b.1, b.2))));

    // Each is kept under the number of the chain that it starts with.
    let mut joined: Vec<Option<Open>> = all_open.into_iter().map(Some).collect();
    let mut head_by_tail: HashMap<usize, usize> = (0..joined.len()).map(|number| (number, number)).collect();
    let mut tail_by_head = head_by_tail.clone();
    for (gap, from, to) in gaps {
        let (Some(&head), Some(&tail)) = (head_by_tail.get(&from), tail_by_head.get(&to)) else { continue };
        let next = if head == to { None } else { joined[to].take() };
        let Some(open) = &mut joined[head] else { continue };
        match next {
            Some(next) => {
                open.append(next);
                head_by_tail.insert(tail, head);
                tail_by_head.insert(head, tail);
            }
            None if gap * LENGTH_PER_GAP <= open.length => {
                open.bridges.push([open.stop, open.start]);
                open.is_closed = true;
            }
            None => continue,
        }
        head_by_tail.remove(&from);
        tail_by_head.remove(&to);
    }
    joined.into_iter().flatten().collect()
}

impl Open {
    fn append(&mut self, mut next: Open) {
        self.bridges.push([self.stop, next.start]);
        self.bridges.append(&mut next.bridges);
        self.chains.append(&mut next.chains);
        self.length += next.length;
        self.stop = next.stop;
    }
}

/// The places just outside a frame that can be reached from a place in a straight line, nearest first.
fn feet(at: Location, frame: Bounds) -> Vec<Location> {
    let outside = frame.grown(1);
    if !frame.holds(at) {
        return vec![feet_within(clamp(at, outside), outside)[0]];
    }
    feet_within(at, outside)
}

fn feet_within(at: Location, Bounds { min, max }: Bounds) -> Vec<Location> {
    let Location { x, y } = at;
    let mut feet =
        vec![Location { x, y: min.y }, Location { x: max.x, y }, Location { x, y: max.y }, Location { x: min.x, y }];
    feet.sort_by(|&a, &b| distance(at, a).total_cmp(&distance(at, b)));
    feet
}

/// The corners that lie between two places on a box's outline, anticlockwise.
fn corners_between(from: Location, to: Location, bounds: Bounds) -> Vec<Location> {
    let Bounds { min, max } = bounds;
    let side_of = |at: Location| [at.y == min.y, at.x == max.x, at.y == max.y].iter().position(|&is| is).unwrap_or(3);
    let steps = (side_of(to) + 4 - side_of(from)) % 4;
    (1..=steps).map(|step| bounds.corners()[(side_of(from) + step) % 4]).collect()
}

struct Closer<'a, 'c> {
    coast: &'a mut Coast<'c>,
    frames: &'a Frames,
    faults: &'a mut Vec<Fault>,
}

impl Closer<'_, '_> {
    fn bridge(&mut self, [from, to]: [End; 2]) {
        if from.at == to.at {
            return;
        }
        self.coast.invent(vec![from.at, to.at]);
        let gap = distance(from.at, to.at);
        let detail = format!("the coast has a gap of {gap:.1} m, from way {} to way {}", from.way, to.way);
        for way in [from.way, to.way] {
            let problem = Problem::new(Code::OpenCoast, Action::Repaired, detail.clone()).at([from.at, to.at]);
            self.faults.push(Fault { way, problem });
        }
    }

    /// Returns false if the chain is too short for that.
    fn go_round_frame(&mut self, open: &Open) -> Result<bool> {
        let Open { start, stop, .. } = *open;
        let Some(frame) = self.frames.nearest(stop.at) else { return Ok(false) };
        let leaving = self.foot(stop.at, frame)?;
        let arriving = self.foot(start.at, frame)?;
        let mut extensions = vec![(stop, leaving), (start, arriving)];
        extensions.retain(|(end, _)| self.frames.surround(end.at));
        let added: f64 = extensions.iter().map(|&(end, foot)| distance(end.at, foot)).sum();
        let is_clear = added <= open.length * MAX_EXTENSION;
        for (end, foot) in extensions {
            let problem = if is_clear {
                let detail = "the coast ends here, and is continued to the edge of the data";
                Problem::new(Code::OpenCoast, Action::Repaired, detail).at([end.at, clamp(foot, frame)])
            } else {
                let detail = "this piece of coast ends here, and joins no other";
                Problem::new(Code::OpenCoast, Action::Dropped, detail).at([end.at])
            };
            self.faults.push(Fault { way: end.way, problem });
        }
        if is_clear {
            let corners = corners_between(leaving, arriving, frame.grown(1));
            self.coast.invent([&[stop.at, leaving][..], &corners, &[arriving, start.at]].concat());
        }
        Ok(is_clear)
    }

    /// The nearest that is reached without crossing the coast, or else the nearest.
    fn foot(&self, at: Location, frame: Bounds) -> Result<Location> {
        let feet = feet(at, frame);
        for &foot in &feet {
            let is_in_the_way = |own: [Location; 2]| !own.contains(&at) && segment::meet(own, [at, foot]);
            let mut blocks = |strand: Strand| strand.usage != Usage::Invented && strand.segments().any(is_in_the_way);
            if !self.coast.search(Bounds::of([at, foot]), &mut blocks)? {
                return Ok(foot);
            }
        }
        Ok(feet[0])
    }
}
