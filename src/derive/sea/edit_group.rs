//! Edits of the coast that belong together, and the ways in which they can break it.

use std::cell::LazyCell;

use anyhow::Result;
use foldhash::{HashMap, HashSet};
use itertools::Itertools;

use super::coast::CoastIndex;
use super::faults::{self, Fault, WaySegments};
use super::frames::Frames;
use super::landmarks::{FEW_LANDMARKS, Landmarks};
use super::shift::Shift;
use super::strand::{Strand, Usage};
use super::winding::Spot;
use crate::geometry::{Bounds, Segment};
use crate::osm::{Action, Code, Location, Problem};

/// An edit that takes less from the land floods nothing to speak of. In square units, about five hectares.
const SMALL_AREA: f64 = 4e8;

/// A way's strands as the sea was made from them, and as they are mapped now. Either may have none.
pub struct WayEdit {
    pub way: i64,
    pub old: Vec<Strand>,
    pub new: Vec<Strand>,
}

/// Edits that share ends, and so stand or fall together.
pub struct Group {
    pub edits: Vec<WayEdit>,
    /// At each end, how many more strands start there than before, less how many more stop.
    shift: HashMap<Location, i32>,
    /// Empty while it is sound.
    pub faults: Vec<Fault>,
}

/// Sorts edits into groups.
pub fn group(edits: Vec<WayEdit>) -> Vec<Group> {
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
pub fn loose_ends(irregular: &[Strand]) -> HashMap<Location, i32> {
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

impl Group {
    pub fn new_strands(&self) -> impl Iterator<Item = &Strand> {
        self.edits.iter().flat_map(|edit| &edit.new)
    }

    /// Whether it moves a loose end, or edits a strand that was mended.
    pub fn is_irregular(&self) -> bool {
        self.shift.values().any(|&shift| shift != 0) || self.old_strands().any(|strand| strand.usage != Usage::Mapped)
    }

    fn old_strands(&self) -> impl Iterator<Item = &Strand> {
        self.edits.iter().flat_map(|edit| &edit.old)
    }

    /// An extract's coast has loose ends. They may move, but not multiply, retreat by whole ways, or change direction.
    pub fn broken_ends(
        &self,
        loose: &HashMap<Location, i32>,
        coast: &dyn CoastIndex,
        frames: &Frames,
    ) -> Result<Vec<Fault>> {
        let before = |at: &Location| loose.get(at).copied().unwrap_or(0);
        let after = |at: &Location| before(at) + self.shift[at];
        let inner_ends = || self.shift.keys().filter(|&&at| frames.surround(at));
        let have_multiplied = inner_ends().map(|at| after(at).abs() - before(at).abs()).sum::<i32>() > 0;
        let is_own = |at: Location| self.new_strands().any(|strand| strand.first() == at || strand.last() == at);
        let is_new = |at: &&Location| after(at).abs() > before(at).abs() && (have_multiplied || !is_own(**at));
        let mut broken: HashSet<Location> = inner_ends().filter(is_new).copied().collect();

        // A coast that runs from edge to edge has no end within, and yet decides which side is land.
        let is_gone = self.new_strands().next().is_none() && inner_ends().all(|at| self.shift[at] == 0);
        let is_turned = |at: &Location| before(at) * after(at) < 0;
        let outer: Vec<Location> = self
            .shift
            .keys()
            .filter(|at| is_turned(at) || (is_gone && before(at) != 0 && after(at) == 0))
            .copied()
            .collect();
        if !outer.is_empty() && self.was_right(coast)? {
            broken.extend(outer);
        }

        let mut faults = Vec::new();
        for edit in &self.edits {
            for (at, _) in edit.ends().filter(|(at, _)| broken.contains(at)) {
                let (code, detail) = match after(&at).abs() {
                    _ if is_turned(&at) => (Code::ReversedCoast, "the coast that ends here has changed its direction"),
                    0 => (Code::OpenCoast, "the coast that left the data here is gone"),
                    1 => (Code::OpenCoast, "the coast has a loose end here"),
                    _ => (Code::ReversedCoast, "two ways of the coast run against each other here"),
                };
                faults.push(Fault { way: edit.way, problem: Problem::new(code, Action::Held, detail).at([at]) });
            }
        }
        Ok(faults)
    }

    /// Whether its old strands were used as mapped, and had the sea on their right.
    fn was_right(&self, coast: &dyn CoastIndex) -> Result<bool> {
        for strand in self.old_strands() {
            if strand.usage != Usage::Mapped || coast.winding_beside(strand)? != 0 {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A fault for each of its ways if it puts landmarks under water, as when an island loses its tag.
    pub fn flood(
        &self,
        edited: &dyn CoastIndex,
        landmarks: &LazyCell<Landmarks, &dyn Fn() -> Landmarks>,
    ) -> Result<Vec<Fault>> {
        let shift =
            Shift::between(&self.old_strands().cloned().collect_vec(), &self.new_strands().cloned().collect_vec());
        if shift.lost_area() < SMALL_AREA {
            return Ok(Vec::new());
        }
        let mut flooded = Vec::new();
        for place in shift.lost_among(landmarks.within(shift.bounds()))? {
            if flooded.len() < FEW_LANDMARKS && edited.winding(Spot::at(place))? == 0 {
                flooded.push(place);
            }
        }
        if flooded.len() < FEW_LANDMARKS {
            return Ok(Vec::new());
        }
        let problem = Problem::new(Code::InvertedCoast, Action::Held, "it would flood the buildings and roads here");
        Ok(self.edits.iter().map(|edit| Fault { way: edit.way, problem: problem.clone().at([flooded[0]]) }).collect())
    }

    /// Where its new segments clash with any others.
    pub fn crossings(&self, edited: &dyn CoastIndex) -> Result<Vec<Fault>> {
        let old = self.old_strands().map(|strand| strand.clone().into_mapped());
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

    pub fn wrong_sides(&self, edited: &dyn CoastIndex) -> Result<Vec<Fault>> {
        self.new_strands().filter_map(|strand| faults::wrong_side(strand, edited, Action::Held).transpose()).collect()
    }
}
