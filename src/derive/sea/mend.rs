//! Makes a closed coast of whatever is mapped, as far as its meaning is clear.

use std::cmp::Reverse;

use anyhow::Result;
use foldhash::HashMap;

use super::closing::{self, Chain, distance};
use super::coast::{Coast, CoastIndex, Entry};
use super::faults::Fault;
use super::frames::Frames;
use super::landmarks::{FEW_LANDMARKS, Landmarks};
use super::strand::Usage;
use super::winding::Spot;
use crate::osm::{Action, Code, Location, Problem};

/// The problems that [`mend`] reports.
pub const CODES_OF_MENDING: [Code; 3] = [Code::OpenCoast, Code::ReversedCoast, Code::DoubledCoast];
/// So many of a frame's longest chains say whether it is sea that lies around them.
const VOTERS: usize = 101;
/// A frame is all land if its sea would cover more than one in so many landmarks, unless those are only a few.
const MOST_FLOODED: usize = 3;
/// So many of its landmarks are enough to tell.
const ASKED_LANDMARKS: usize = 256;

/// Settles the usage of each strand, and invents those that close the coast.
pub fn mend(coast: &mut Coast, frames: &Frames, landmarks: &Landmarks) -> Result<Vec<Fault>> {
    let mut faults = Vec::new();
    if coast.is_empty() {
        return Ok(faults);
    }
    leave_out_doubles(coast, &mut faults);
    let chains = link(coast, &mut faults);
    closing::close(coast, frames, &chains, &mut faults)?;
    settle_backgrounds(coast, frames, chains)?;
    for &frame in &frames.all {
        if floods(coast, landmarks.within(frame).take(ASKED_LANDMARKS).collect())? {
            coast.invent(frame.grown(1).ring());
        }
    }
    Ok(faults)
}

/// A pond that is tagged as an island would, and so can an extract that lacks whole ways of its coast.
fn floods(coast: &Coast, dry_places: Vec<Location>) -> Result<bool> {
    let mut flooded = 0;
    for &place in &dry_places {
        flooded += usize::from(coast.winding(Spot::at(place))? == 0);
    }
    Ok(flooded >= FEW_LANDMARKS && flooded > dry_places.len() / MOST_FLOODED)
}

fn leave_out_doubles(coast: &mut Coast, faults: &mut Vec<Fault>) {
    let entries = coast.entries();
    let likeness = |&number: &usize| (entries[number].bounds.min, entries[number].bounds.max);
    let mut numbers: Vec<usize> = (0..entries.len()).collect();
    numbers.sort_by_key(likeness);
    let mut doubles = Vec::new();
    for alike in numbers.chunk_by(|a, b| likeness(a) == likeness(b)).filter(|alike| alike.len() > 1) {
        let mut originals: HashMap<Vec<[Location; 2]>, i64> = HashMap::default();
        for &number in alike {
            let strand = entries[number].strand();
            // The two may start at different nodes, or run against each other.
            let mut segments: Vec<_> = strand.segments().map(|[a, b]| [a.min(b), a.max(b)]).collect();
            segments.sort_unstable();
            if let Some(original) = originals.get(&segments) {
                let problem = Problem::new(Code::DoubledCoast, Action::Dropped, format!("it repeats way {original}"));
                faults.push(Fault { way: strand.way, problem: problem.at([strand.first()]) });
                doubles.push(number);
            } else {
                originals.insert(segments, strand.way);
            }
        }
    }
    doubles.into_iter().for_each(|number| coast.set_usage(number, Usage::Unused));
}

/// A strand within a chain, and whether the chain runs along it.
#[derive(Clone, Copy)]
struct Link {
    number: usize,
    is_forward: bool,
}

/// Joins strands end to end whatever their directions, and turns those that run against the greater part of their chain.
fn link(coast: &mut Coast, faults: &mut Vec<Fault>) -> Vec<Chain> {
    let mut chains = Vec::new();
    for mut links in undirected_chains(coast.entries()) {
        let length_of = |link: &Link| length(&coast.entries()[link.number]);
        let forward: f64 = links.iter().filter(|link| link.is_forward).map(length_of).sum();
        let backward: f64 = links.iter().filter(|link| !link.is_forward).map(length_of).sum();
        let is_forward = forward >= backward;
        if !is_forward {
            links.reverse();
        }
        for link in links.iter().filter(|link| link.is_forward != is_forward) {
            coast.set_usage(link.number, Usage::Turned);
            let entry = &coast.entries()[link.number];
            let detail = "it runs against the ways that it joins. The land must be on the left";
            let problem = Problem::new(Code::ReversedCoast, Action::Repaired, detail).at([entry.encoded.ends()[0]]);
            faults.push(Fault { way: entry.encoded.way, problem });
        }
        chains.push(Chain { strands: links.iter().map(|link| link.number).collect(), length: forward + backward });
    }
    chains
}

fn length(entry: &Entry) -> f64 {
    let points = entry.encoded.points();
    points.clone().zip(points.skip(1)).map(|(from, to)| distance(from, to)).sum()
}

/// A chain goes on only where exactly two ends meet.
fn undirected_chains(entries: &[Entry]) -> Vec<Vec<Link>> {
    let in_use = || (0..entries.len()).filter(|&number| entries[number].usage != Usage::Unused);
    let mut ends: Vec<(Location, usize)> = Vec::new();
    for number in in_use().filter(|&number| entries[number].ends()[0] != entries[number].ends()[1]) {
        ends.extend(entries[number].ends().map(|end| (end, number)));
    }
    ends.sort_unstable();
    let neighbour = |number: usize, at: Location| {
        let here = &ends[ends.partition_point(|&(end, _)| end < at)..ends.partition_point(|&(end, _)| end <= at)];
        match *here {
            [(_, one), (_, other)] if one == number => Some(other),
            [(_, one), (_, other)] if other == number => Some(one),
            _ => None,
        }
    };

    let mut is_linked = vec![false; entries.len()];
    let mut chains = Vec::new();
    for start in in_use() {
        if std::mem::replace(&mut is_linked[start], true) {
            continue;
        }
        let mut walk = |end: usize| {
            let mut links = Vec::new();
            let mut number = start;
            let mut at = entries[start].ends()[end];
            while let Some(next) = neighbour(number, at).filter(|&next| !is_linked[next]) {
                is_linked[next] = true;
                let [first, last] = entries[next].ends();
                links.push(Link { number: next, is_forward: (first == at) == (end == 1) });
                at = if first == at { last } else { first };
                number = next;
            }
            links
        };
        let onwards = walk(1);
        let backwards = walk(0);
        let own = Link { number: start, is_forward: true };
        chains.push(backwards.into_iter().rev().chain([own]).chain(onwards).collect());
    }
    chains
}

/// Closing leaves the winding in a frame off by a constant. Rings round the frame put that right, so that most chains
/// have the sea on their right. An enclosed sea then lies in land, and so does a frame with no coast.
fn settle_backgrounds(coast: &mut Coast, frames: &Frames, mut chains: Vec<Chain>) -> Result<()> {
    chains.sort_by(|a, b| b.length.total_cmp(&a.length));
    for &frame in &frames.all {
        let mut votes: HashMap<i32, usize> = HashMap::default();
        let mut voters = 0;
        for chain in &chains {
            let Some(sample) = chain.sample_within(coast, frame) else { continue };
            *votes.entry(coast.winding_beside(&sample)?).or_default() += 1;
            voters += 1;
            if voters == VOTERS {
                break;
            }
        }
        let winner = votes.into_iter().max_by_key(|&(winding, count)| (count, Reverse(winding.abs()), winding));
        let excess = match winner {
            Some((winding_at_sea, _)) => winding_at_sea,
            None => coast.winding(Spot::at(frame.min))? - 1,
        };
        let mut ring = frame.grown(1).ring();
        if excess > 0 {
            ring.reverse();
        }
        (0..excess.abs()).for_each(|_| coast.invent(ring.clone()));
    }
    Ok(())
}
