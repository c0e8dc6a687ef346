//! Decides which edits of the coast are taken. One that breaks it is held back, so the sea there stays as it was.

use std::collections::BTreeSet;

use anyhow::Result;
use foldhash::{HashMap, HashSet};

use super::coast::{Coast, CoastIndex, encode_all};
use super::faults::{self, Fault, WaySegments};
use super::frames::Frames;
use super::strand::{Strand, Usage};
use crate::geometry::{Bounds, Segment};
use crate::osm::{Action, Code, Location, Problem};

/// So many strands are asked whether a frame's background is still right.
const SAMPLES: usize = 9;

/// A way's strands as the sea was made from them, and as they are mapped now. Either may have none.
pub struct WayEdit {
    pub way: i64,
    pub old: Vec<Strand>,
    pub new: Vec<Strand>,
}

/// The edits of one update, together with those that earlier ones have held back.
pub struct Review {
    pub taken: Vec<WayEdit>,
    pub held: Vec<i64>,
    /// Why they are.
    pub faults: Vec<Fault>,
    /// Whether what is taken bears on how the coast has been mended.
    pub needs_mending: bool,
}

/// Edits that share ends, and so stand or fall together.
struct Group {
    edits: Vec<WayEdit>,
    /// At each end, how many more strands start there than before, less how many more stop.
    shift: HashMap<Location, i32>,
    faults: Vec<Fault>,
}

impl Review {
    /// `coast` is as the sea was made from it, and `irregular` are its strands that are not just as mapped.
    pub fn of(edits: Vec<WayEdit>, coast: &dyn CoastIndex, irregular: &[Strand], frames: &Frames) -> Result<Review> {
        let mut groups = group(edits);
        let loose_ends = loose_ends(irregular);
        groups.iter_mut().for_each(|group| group.check_ends(&loose_ends, frames));
        while check_each(&mut groups, coast, Group::crossings)? {}

        let mut needs_mending = sound(&groups).any(Group::is_irregular);
        for &frame in &frames.all {
            let gets_coast = sound(&groups).flat_map(Group::new_strands).any(|strand| strand.bounds().overlaps(frame));
            needs_mending = needs_mending || (gets_coast && samples(coast, frame, 1)?.is_empty());
        }
        // Windings mean something only while the coast is closed.
        if !needs_mending {
            while check_each(&mut groups, coast, Group::wrong_sides)? {}
            needs_mending = upsets_a_background(&groups, coast, frames)?;
        }

        let mut review = Review { taken: Vec::new(), held: Vec::new(), faults: Vec::new(), needs_mending };
        for mut group in groups {
            if group.faults.is_empty() {
                review.taken.append(&mut group.edits);
            } else {
                review.held.extend(group.edits.iter().map(|edit| edit.way));
                review.faults.append(&mut group.faults);
            }
        }
        Ok(review)
    }
}

fn sound(groups: &[Group]) -> impl Iterator<Item = &Group> {
    groups.iter().filter(|group| group.faults.is_empty())
}

fn group(edits: Vec<WayEdit>) -> Vec<Group> {
    let mut at_end: HashMap<Location, Vec<usize>> = HashMap::default();
    for (number, edit) in edits.iter().enumerate() {
        edit.ends().for_each(|(end, _)| at_end.entry(end).or_default().push(number));
    }
    let mut left: Vec<Option<WayEdit>> = edits.into_iter().map(Some).collect();
    let mut groups = Vec::new();
    for start in 0..left.len() {
        let mut group = Group { edits: Vec::new(), shift: HashMap::default(), faults: Vec::new() };
        let mut pending = vec![start];
        while let Some(number) = pending.pop() {
            let Some(edit) = left[number].take() else { continue };
            for (end, step) in edit.ends() {
                *group.shift.entry(end).or_default() += step;
                pending.extend(at_end.remove(&end).unwrap_or_default());
            }
            group.edits.push(edit);
        }
        if !group.edits.is_empty() {
            groups.push(group);
        }
    }
    groups
}

impl WayEdit {
    /// Each end of its old and new strands as mapped, with what it adds to a group's `shift`.
    fn ends(&self) -> impl Iterator<Item = (Location, i32)> {
        let old = self.old.iter().map(|strand| (strand, if strand.usage == Usage::Turned { 1 } else { -1 }));
        let all = old.chain(self.new.iter().map(|strand| (strand, 1)));
        all.flat_map(|(strand, sign)| [(strand.first(), sign), (strand.last(), -sign)])
    }
}

/// Where more strands start than stop, as mapped. Those in use balance, so it follows from the irregular ones.
fn loose_ends(irregular: &[Strand]) -> HashMap<Location, i32> {
    let mut surplus = HashMap::default();
    for strand in irregular {
        let weight = match strand.usage {
            Usage::Mapped => 0,
            Usage::Turned => -2,
            Usage::Invented => -1,
            Usage::Unused => 1,
        };
        *surplus.entry(strand.first()).or_default() += weight;
        *surplus.entry(strand.last()).or_default() -= weight;
    }
    surplus
}

/// Looks for faults in the groups that have none yet, as if all those were taken. Returns whether it found any.
fn check_each(
    groups: &mut [Group],
    coast: &dyn CoastIndex,
    check: fn(&Group, &dyn CoastIndex) -> Result<Vec<Fault>>,
) -> Result<bool> {
    let bytes = encode_all(sound(groups).flat_map(Group::new_strands));
    let edited = Edited::new(coast, groups, &bytes)?;
    let mut has_found = false;
    for group in groups.iter_mut().filter(|group| group.faults.is_empty()) {
        group.faults = check(group, &edited)?;
        has_found |= !group.faults.is_empty();
    }
    Ok(has_found)
}

/// When a ring goes, it may have been a frame's last, or the land round an enclosed sea.
fn upsets_a_background(groups: &[Group], coast: &dyn CoastIndex, frames: &Frames) -> Result<bool> {
    let bytes = encode_all(sound(groups).flat_map(Group::new_strands));
    let edited = Edited::new(coast, groups, &bytes)?;
    let gone: Vec<&Strand> = sound(groups)
        .flat_map(|group| &group.edits)
        .filter(|edit| edit.new.is_empty())
        .flat_map(|edit| &edit.old)
        .collect();
    for &frame in frames.all.iter().filter(|&&frame| gone.iter().any(|strand| strand.bounds().overlaps(frame))) {
        let samples = samples(&edited, frame, SAMPLES)?;
        let mut wrong = 0;
        for sample in &samples {
            wrong += usize::from(edited.winding_beside(sample)? != 0);
        }
        if 2 * wrong >= samples.len() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Up to so many mapped strands that reach into a frame.
fn samples(coast: &dyn CoastIndex, frame: Bounds, count: usize) -> Result<Vec<Strand>> {
    let mut samples = Vec::new();
    coast.search(frame, &mut |strand| {
        if strand.usage != Usage::Invented && strand.segments().any(|ends| Bounds::of(ends).overlaps(frame)) {
            samples.push(strand);
        }
        samples.len() >= count
    })?;
    Ok(samples)
}

impl Group {
    fn new_strands(&self) -> impl Iterator<Item = &Strand> {
        self.edits.iter().flat_map(|edit| &edit.new)
    }

    /// Whether it moves a loose end, or edits a strand that was mended.
    fn is_irregular(&self) -> bool {
        let mut old = self.edits.iter().flat_map(|edit| &edit.old);
        self.shift.values().any(|&shift| shift != 0) || old.any(|strand| strand.usage != Usage::Mapped)
    }

    /// It is at fault if it leaves more loose ends than it found. An extract's coast has some, and they may move.
    fn check_ends(&mut self, loose_ends: &HashMap<Location, i32>, frames: &Frames) {
        let before = |at: &Location| loose_ends.get(at).copied().unwrap_or(0);
        let after = |at: &Location| before(at) + self.shift[at];
        let ends = || self.shift.keys().filter(|&&at| frames.surround(at));
        if ends().map(|at| after(at).abs() - before(at).abs()).sum::<i32>() <= 0 {
            return;
        }
        let broken: HashSet<Location> = ends().filter(|at| after(at).abs() > before(at).abs()).copied().collect();
        let mut faults = Vec::new();
        for edit in &self.edits {
            for (at, _) in edit.ends().filter(|(at, _)| broken.contains(at)) {
                let (code, detail) = match after(&at).abs() {
                    1 => (Code::OpenCoast, "the coast has a loose end here"),
                    _ => (Code::ReversedCoast, "two ways of the coast run against each other here"),
                };
                faults.push(Fault { way: edit.way, problem: Problem::new(code, Action::Held, detail).at([at]) });
            }
        }
        self.faults = faults;
    }

    /// Where its new segments clash with any others.
    fn crossings(&self, edited: &dyn CoastIndex) -> Result<Vec<Fault>> {
        let old = self.edits.iter().flat_map(|edit| &edit.old).map(|strand| strand.clone().into_mapped());
        let old: HashSet<Segment> = old.flat_map(|strand| strand.segments().collect::<Vec<_>>()).collect();
        let mut faults = Vec::new();
        for strand in self.new_strands() {
            let new: Vec<Segment> = strand.segments().filter(|segment| !old.contains(segment)).collect();
            if new.is_empty() {
                continue;
            }
            let bounds = Bounds::of(new.iter().flatten().copied());
            let others = WaySegments::new(&edited.near(bounds)?, bounds);
            for segment in new {
                let mut clashes: Vec<_> = others.clashes(segment).collect();
                let itself = clashes.iter().position(|clash| clash.is_same && clash.way == strand.way);
                itself.map(|index| clashes.swap_remove(index));
                let way = strand.way;
                faults.extend(clashes.iter().map(|clash| Fault { way, problem: clash.problem(way, Action::Held) }));
            }
        }
        Ok(faults)
    }

    fn wrong_sides(&self, edited: &dyn CoastIndex) -> Result<Vec<Fault>> {
        self.new_strands().filter_map(|strand| faults::wrong_side(strand, edited, Action::Held).transpose()).collect()
    }
}

/// A coast with the edits of the sound groups.
struct Edited<'a> {
    coast: &'a dyn CoastIndex,
    replaced: BTreeSet<i64>,
    added: Coast<'a>,
}

impl<'a> Edited<'a> {
    /// `bytes` are the new strands of those groups.
    fn new(coast: &'a dyn CoastIndex, groups: &[Group], bytes: &'a [u8]) -> Result<Edited<'a>> {
        let replaced = sound(groups).flat_map(|group| &group.edits).map(|edit| edit.way).collect();
        Ok(Edited { coast, replaced, added: Coast::new([bytes])? })
    }

    fn stays(&self, strand: &Strand) -> bool {
        strand.usage == Usage::Invented || !self.replaced.contains(&strand.way)
    }
}

impl CoastIndex for Edited<'_> {
    fn search(&self, bounds: Bounds, is_enough: &mut dyn FnMut(Strand) -> bool) -> Result<bool> {
        Ok(self.added.search(bounds, is_enough)?
            || self.coast.search(bounds, &mut |strand| self.stays(&strand) && is_enough(strand))?)
    }

    fn near(&self, bounds: Bounds) -> Result<Vec<Strand>> {
        let mut strands = self.coast.near(bounds)?;
        strands.retain(|strand| self.stays(strand));
        strands.extend(self.added.near(bounds)?);
        Ok(strands)
    }
}
