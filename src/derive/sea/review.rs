//! Decides which edits of the coast are taken. One that breaks it is held back, so the sea there stays as it was.

use std::cell::LazyCell;
use std::collections::BTreeSet;

use anyhow::Result;

use super::coast::{Coast, CoastIndex, encode_all};
use super::edit_group::{Group, WayEdit, group, loose_ends};
use super::faults::Fault;
use super::frames::Frames;
use super::landmarks::Landmarks;
use super::strand::{Strand, Usage};
use crate::geometry::Bounds;

/// So many strands are asked whether a frame's background is still right.
const SAMPLES: usize = 9;

/// The edits of one update, together with those that earlier ones have held back.
pub struct Review {
    pub taken: Vec<WayEdit>,
    pub held: Vec<i64>,
    /// Why they are.
    pub faults: Vec<Fault>,
    /// Whether what is taken bears on how the coast has been mended.
    pub needs_mending: bool,
}

/// Finds the faults of a group, given the coast with its edits.
type Check<'a> = dyn Fn(&Group, &dyn CoastIndex) -> Result<Vec<Fault>> + 'a;

impl Review {
    /// `coast` is as the sea was made from it, and `irregular` are its strands that are not just as mapped.
    /// `landmarks` is called only for an edit that moves much of the coast.
    pub fn of(
        edits: Vec<WayEdit>,
        coast: &dyn CoastIndex,
        irregular: &[Strand],
        frames: &Frames,
        landmarks: &dyn Fn() -> Landmarks,
    ) -> Result<Review> {
        let mut groups = group(edits);
        let loose_ends = loose_ends(irregular);
        for group in &mut groups {
            group.faults = group.broken_ends(&loose_ends, coast, frames)?;
        }
        while check_each(&mut groups, coast, &Group::crossings)? {}

        let mut needs_mending = sound(&groups).any(Group::is_irregular);
        for &frame in &frames.all {
            let gets_coast = sound(&groups).flat_map(Group::new_strands).any(|strand| strand.bounds().overlaps(frame));
            needs_mending = needs_mending || (gets_coast && has_guessed_background(coast, irregular, frame)?);
        }
        // Windings mean something only while the coast is closed.
        if !needs_mending {
            let landmarks = LazyCell::new(landmarks);
            let check = |group: &Group, edited: &dyn CoastIndex| {
                let faults = group.wrong_sides(edited)?;
                if faults.is_empty() { group.flood(edited, &landmarks) } else { Ok(faults) }
            };
            while check_each(&mut groups, coast, &check)? {}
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

/// Looks for faults in the groups that have none yet, as if all those were taken. Returns whether it found any.
fn check_each(groups: &mut [Group], coast: &dyn CoastIndex, check: &Check) -> Result<bool> {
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
        if is_mostly_wrong(&edited, frame)? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether a frame is land for want of a coast that says otherwise. An edit may then be what it has lacked.
fn has_guessed_background(coast: &dyn CoastIndex, irregular: &[Strand], frame: Bounds) -> Result<bool> {
    let invented = irregular.iter().filter(|it| it.usage == Usage::Invented && it.bounds().overlaps(frame));
    let (rings, others): (Vec<&Strand>, Vec<&Strand>) = invented.partition(|it| it.first() == it.last());
    if rings.is_empty() {
        return Ok(samples(coast, frame)?.is_empty());
    }
    Ok(others.is_empty() || is_mostly_wrong(coast, frame)?)
}

/// Whether half of a frame's coast has the sea on the wrong side, or it has none.
fn is_mostly_wrong(coast: &dyn CoastIndex, frame: Bounds) -> Result<bool> {
    let samples = samples(coast, frame)?;
    let mut wrong = 0;
    for sample in &samples {
        wrong += usize::from(coast.winding_beside(sample)? != 0);
    }
    Ok(2 * wrong >= samples.len())
}

/// Some mapped strands that reach into a frame.
fn samples(coast: &dyn CoastIndex, frame: Bounds) -> Result<Vec<Strand>> {
    let mut samples = Vec::new();
    coast.search(frame, &mut |strand| {
        if strand.usage != Usage::Invented && strand.segments().any(|ends| Bounds::of(ends).overlaps(frame)) {
            samples.push(strand);
        }
        samples.len() >= SAMPLES
    })?;
    Ok(samples)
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
