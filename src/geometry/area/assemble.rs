//! Takes an area through the steps, and decides how much mending the mode allows.

use super::edges::{self, Edge};
use super::sweep::{self, Findings};
use super::{Outline, Repair, doubled, gaps, overlay, quick_build, rings, roles};
use crate::geometry::Polygon;
use crate::geometry::segment::{crossing_fraction, point_at};
use crate::osm::{Action, Code, Location, Problem};

/// Even `--repair all` does not guess more than this share of an outline that the input lacks.
const MAX_GUESSED_SHARE: f64 = 0.25;

/// The polygons that were made of an area, and what was wrong with it.
#[derive(Default)]
pub struct Assembly {
    /// Empty if the area was dropped.
    pub polygons: Vec<Polygon<Location>>,
    /// For each outline, whether it turned out to run along a shell. Empty if that is not known.
    pub is_outer: Vec<bool>,
    pub problems: Vec<Problem>,
}

/// Builds the area within `outlines`. The input lacks the member ways in `missing_ways`.
pub fn assemble(outlines: &[Outline], missing_ways: &[i64], repair: Repair) -> Assembly {
    if missing_ways.is_empty()
        && let Some(built) = quick_build::shell_with_holes(outlines)
    {
        let is_outer: Vec<bool> = (0..outlines.len()).map(|index| index == built.shell_outline).collect();
        if outlines.iter().zip(&is_outer).all(|(outline, &is_outer)| roles::fits(outline, is_outer)) {
            return Assembly { polygons: vec![built.polygon], is_outer, problems: Vec::new() };
        }
    }
    assemble_in_full(outlines, report_missing(outlines, missing_ways), repair)
}

/// Builds an area as osm2pgsql does: it runs past what is missing, and cancels edges in pairs.
/// Where osm2pgsql gives up, the full assembler says why, and mends the area if it may.
pub fn assemble_classically(outlines: &[Outline], missing_ways: &[i64], repair: Repair) -> Assembly {
    let mut problems = report_missing(outlines, missing_ways);
    if let Some(built) = quick_build::shell_with_holes(outlines) {
        return Assembly { polygons: vec![built.polygon], is_outer: Vec::new(), problems };
    }
    let loose_ends = gaps::loose_ends(outlines);
    if loose_ends.is_empty() {
        let mut all_edges = edges::of_outlines(outlines);
        edges::sort(&mut all_edges);
        doubled::cancel_pairs(&mut all_edges);
        let findings = sweep::sweep(&all_edges);
        if findings.is_clean() && !all_edges.is_empty() {
            let polygons = rings::trace(&all_edges, &findings).polygons;
            return Assembly { polygons, is_outer: Vec::new(), problems };
        }
    } else if repair == Repair::None {
        // Every route is tried as an area, and nearly all end here.
        if problems.is_empty() {
            problems.extend(gaps::bridges(loose_ends).iter().map(open_ring));
        }
        return dropped(problems);
    }
    assemble_in_full(outlines, problems, repair)
}

/// Takes all the steps. `missing` are the problems of what the input lacks.
fn assemble_in_full(outlines: &[Outline], missing: Vec<Problem>, repair: Repair) -> Assembly {
    let is_incomplete = !missing.is_empty();
    if is_incomplete && repair != Repair::All {
        return dropped(missing);
    }
    let assembler =
        Assembler { outlines, repair, is_incomplete, edges: Vec::new(), borders: Vec::new(), problems: missing };
    let assembly = assembler.run();
    let was_mended = assembly.problems.iter().any(|problem| problem.action == Action::Repaired);
    if assembly.polygons.is_empty() || (was_mended && repair == Repair::None) {
        return dropped(assembly.problems);
    }
    assembly
}

/// No area, and the reasons. A wrong role is never one.
fn dropped(mut problems: Vec<Problem>) -> Assembly {
    problems.retain(|problem| problem.code != Code::WrongRole);
    for problem in &mut problems {
        problem.action = Action::Dropped;
    }
    Assembly { problems, ..Assembly::default() }
}

fn report_missing(outlines: &[Outline], missing_ways: &[i64]) -> Vec<Problem> {
    let mut missing_nodes: Vec<i64> = outlines.iter().flat_map(|outline| outline.path.missing_nodes()).collect();
    missing_nodes.sort_unstable();
    missing_nodes.dedup();
    let mut problems = Vec::new();
    if !missing_ways.is_empty() {
        let place = outlines.iter().find_map(Outline::first_location);
        problems.push(Problem::missing(Code::MissingMember, Action::Repaired, "way", missing_ways).at(place));
    }
    if !missing_nodes.is_empty() {
        let place = outlines.iter().find_map(|outline| outline.path.last_before_gap());
        problems.push(Problem::missing(Code::MissingNode, Action::Repaired, "node", &missing_nodes).at(place));
    }
    problems
}

/// One area on its way through the steps.
struct Assembler<'a> {
    outlines: &'a [Outline<'a>],
    repair: Repair,
    /// Whether the input lacks a member way or a node.
    is_incomplete: bool,
    edges: Vec<Edge<Location>>,
    /// The edges that two rings shared, and that have cancelled.
    borders: Vec<Edge<Location>>,
    problems: Vec<Problem>,
}

impl Assembler<'_> {
    fn run(mut self) -> Assembly {
        edges::report_shared_locations(self.outlines, &mut self.problems);
        self.edges = edges::without_repeated_rings(self.outlines, &mut self.problems);
        let Some(findings) = self.close_rings() else { return dropped(self.problems) };

        let mut assembly = Assembly::default();
        if findings.crossings.is_empty() {
            let traced = rings::trace(&self.edges, &findings);
            self.problems.extend(doubled::bays(&self.borders, &traced).into_iter().map(bay));
            let rings_touch = findings.junctions > 0 || !self.borders.is_empty();
            assembly.is_outer = roles::check(self.outlines, &self.edges, &traced, rings_touch, &mut self.problems);
            assembly.polygons = traced.polygons;
        } else {
            self.report_crossings(&findings);
            if self.repair < Repair::Closed {
                return dropped(self.problems);
            }
            assembly.polygons = overlay::even_odd(&self.edges);
        }
        if assembly.polygons.is_empty() && !self.is_incomplete {
            let place = self.outlines.iter().find_map(Outline::first_location);
            self.problems.retain(|problem| problem.code != Code::Spike);
            self.problems.push(Problem::new(Code::NoArea, Action::Dropped, "the ways enclose nothing").at(place));
        }
        assembly.problems = self.problems;
        assembly
    }

    /// Mends touches and gaps, and returns the findings of the last sweep. `None` if a ring must stay open.
    fn close_rings(&mut self) -> Option<Findings<Location>> {
        let mut may_bridge = self.repair >= Repair::Closed;
        // A round that mends something starts over. Cuts add no vertex and gaps are closed once, so it ends.
        loop {
            edges::sort(&mut self.edges);
            self.borders.extend(doubled::settle(&mut self.edges, &mut self.problems));
            let mut findings = sweep::sweep(&self.edges);
            if findings.crossings.is_empty() && !findings.touches.is_empty() {
                for at_one_point in findings.touches.chunk_by(|one, other| one.at == other.at) {
                    self.problems.push(touch(at_one_point[0].at));
                }
                edges::split(&mut self.edges, findings.touches);
                continue;
            }
            if findings.loose_ends.is_empty() {
                return Some(findings);
            }

            let bridges = gaps::bridges(std::mem::take(&mut findings.loose_ends));
            if !self.is_incomplete {
                self.problems.extend(bridges.iter().map(open_ring));
            }
            if !may_bridge || self.would_guess_too_much(&bridges) {
                self.report_crossings(&findings);
                return None;
            }
            if self.repair == Repair::All {
                self.edges.extend(bridges);
            } else {
                self.edges.extend(bridges.into_iter().filter(gaps::is_imperceptible));
                gaps::remove_dead_ends(&mut self.edges);
                if self.edges.is_empty() {
                    return None;
                }
            }
            may_bridge = false;
        }
    }

    fn would_guess_too_much(&self, bridges: &[Edge<Location>]) -> bool {
        self.is_incomplete && gaps::total_length(bridges) > MAX_GUESSED_SHARE * gaps::total_length(&self.edges)
    }

    fn report_crossings(&mut self, findings: &Findings<Location>) {
        for &[one, other] in &findings.crossings {
            self.problems.push(crossing(self.outlines, &self.edges[one as usize], &self.edges[other as usize]));
        }
    }
}

fn bay(at: Location) -> Problem {
    Problem::new(Code::TouchingRings, Action::Repaired, "a hole shares a border with its outer ring").at([at])
}

fn touch(at: Location) -> Problem {
    Problem::new(Code::TouchingRings, Action::Repaired, "a node lies on a segment that does not have it").at([at])
}

fn open_ring(gap: &Edge<Location>) -> Problem {
    let detail = format!("a ring has a gap of {:.1} m", gaps::distance(gap.west, gap.east));
    Problem::new(Code::OpenRing, Action::Repaired, detail).at([gap.west, gap.east])
}

fn crossing(outlines: &[Outline], edge: &Edge<Location>, other_edge: &Edge<Location>) -> Problem {
    let way_of = |edge: &Edge<Location>| outlines.get(edge.source as usize).map(|outline| outline.way);
    let detail = match (way_of(edge), way_of(other_edge)) {
        (Some(one), Some(other)) if one == other => format!("way {one} crosses itself"),
        (Some(one), Some(other)) => format!("way {} crosses way {}", one.min(other), one.max(other)),
        _ => "the line that closes a gap crosses a ring".into(),
    };
    let fraction = crossing_fraction(edge.ends(), other_edge.ends());
    let fraction = if fraction.is_finite() { fraction.clamp(0.0, 1.0) } else { 0.5 };
    Problem::new(Code::Crossing, Action::Repaired, detail).at([point_at(edge.ends(), fraction)])
}
