//! Finds where the coast crosses itself, or has the sea on the wrong side.

use anyhow::Result;
use rstar::RTree;

use super::coast::{CoastIndex, Numbered, envelope, numbered};
use super::strand::{Strand, Usage};
use crate::geometry::{Bounds, Segment, segment};
use crate::osm::{Action, Code, Location, Problem};

/// The problems that [`within`] reports.
pub const CODES_OF_CELLS: [Code; 2] = [Code::CrossingCoast, Code::InvertedCoast];

/// What is wrong with one way of the coast.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fault {
    pub way: i64,
    pub problem: Problem,
}

/// Those whose places are in a box. `strands` are all of the coast that touch it.
pub fn within(bounds: Bounds, strands: &[Strand], coast: &dyn CoastIndex) -> Result<Vec<Fault>> {
    let segments = WaySegments::new(strands, bounds);
    let mut faults = Vec::new();
    for (number, &(way, own)) in segments.all.iter().enumerate() {
        let clashes = segments.clashes(own).filter(|clash| clash.number != number && bounds.holds(clash.at));
        faults.extend(clashes.map(|clash| Fault { way, problem: clash.problem(way, Action::Repaired) }));
    }
    let crossed_ways: Vec<i64> = faults.iter().map(|fault| fault.way).collect();
    for strand in strands.iter().filter(|strand| strand.usage != Usage::Invented && bounds.holds(strand.first())) {
        if !crossed_ways.contains(&strand.way) {
            faults.extend(wrong_side(strand, coast, Action::Repaired)?);
        }
    }
    Ok(faults)
}

/// `None` if a strand of the coast has the sea on its right.
pub fn wrong_side(strand: &Strand, coast: &dyn CoastIndex, action: Action) -> Result<Option<Fault>> {
    let detail = match coast.winding_beside(strand)? {
        0 => return Ok(None),
        ..0 => "its ring lies in the sea and runs clockwise. The land must be on the left",
        _ => "it lies within land, or among buildings and roads that it would flood. A lake is natural=water",
    };
    Ok(Some(Fault { way: strand.way, problem: Problem::new(Code::InvertedCoast, action, detail).at([strand.first()]) }))
}

/// The segments that are mapped near a place, each with its way.
pub struct WaySegments {
    pub all: Vec<(i64, Segment)>,
    tree: RTree<Numbered>,
}

/// A segment that crosses another, or is the same.
pub struct Clash {
    /// Its place in [`WaySegments::all`].
    pub number: usize,
    pub way: i64,
    pub at: Location,
    pub is_same: bool,
}

impl WaySegments {
    /// Those of some strands that touch a box.
    pub fn new(strands: &[Strand], bounds: Bounds) -> WaySegments {
        let mut all = Vec::new();
        for strand in strands.iter().filter(|strand| strand.usage != Usage::Invented) {
            all.extend(
                strand.segments().filter(|&ends| Bounds::of(ends).overlaps(bounds)).map(|ends| (strand.way, ends)),
            );
        }
        let boxes = all.iter().enumerate().map(|(number, &(_, ends))| numbered(Bounds::of(ends), number));
        WaySegments { tree: RTree::bulk_load(boxes.collect()), all }
    }

    /// Those that clash with a segment. If it is among them, it clashes with itself.
    pub fn clashes(&self, own: Segment) -> impl Iterator<Item = Clash> {
        self.tree.locate_in_envelope_intersecting(envelope(Bounds::of(own))).filter_map(move |boxed| {
            let (way, other) = self.all[boxed.data];
            let at = if other == own {
                own[0]
            } else if segment::cross(own, other) {
                // Both ways must name the same place.
                let [one, another] = [own.min(other), own.max(other)];
                segment::point_at(one, segment::crossing_fraction(one, another).clamp(0.0, 1.0))
            } else {
                return None;
            };
            Some(Clash { number: boxed.data, way, at, is_same: other == own })
        })
    }
}

impl Clash {
    /// As the problem of the way that it clashes with.
    pub fn problem(&self, way: i64, action: Action) -> Problem {
        let verb = if self.is_same { "runs along" } else { "crosses" };
        let other = if self.way == way { "itself".into() } else { format!("way {}", self.way) };
        Problem::new(Code::CrossingCoast, action, format!("it {verb} {other}")).at([self.at])
    }
}
