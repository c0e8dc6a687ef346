//! Takes an area through the steps, and decides how much mending the mode allows.

use super::edges::{self, Edge};
use super::{Assembly, Outline, Repair, doubled, gaps, overlay, plain, rings, roles, sweep};
use crate::geometry::vertex::Vertex;
use crate::osm::{Action, Code, Location, Problem};

/// Even `--repair all` does not guess more than this share of an outline that the input lacks.
const MAX_GUESSED_SHARE: f64 = 0.25;

/// Builds the area within `outlines`. The input lacks the member ways in `missing_ways`.
pub fn assemble(outlines: &[Outline], missing_ways: &[i64], repair: Repair) -> Assembly {
    if missing_ways.is_empty()
        && let Some((polygon, shell)) = plain::shell_with_holes(outlines)
    {
        let is_outer: Vec<bool> = (0..outlines.len()).map(|index| index == shell).collect();
        if outlines.iter().zip(&is_outer).all(|(outline, &is_outer)| roles::fits(outline, is_outer)) {
            return Assembly { polygons: vec![polygon], is_outer, problems: Vec::new() };
        }
    }
    let mut assembly = Assembly { problems: missing(outlines, missing_ways), ..Assembly::default() };
    if assembly.problems.is_empty() || repair == Repair::All {
        build(outlines, repair, &mut assembly);
    }
    if repair == Repair::None && assembly.problems.iter().any(|problem| problem.action == Action::Repaired) {
        assembly.polygons.clear();
    }
    if assembly.polygons.is_empty() {
        assembly.is_outer.clear();
        assembly.problems.retain(|problem| problem.code != Code::WrongRole);
        assembly.problems.iter_mut().for_each(|problem| problem.action = Action::Dropped);
    }
    assembly
}

/// Builds an area as osm2pgsql does: it runs past what is missing, and cancels edges in pairs.
/// Where osm2pgsql gives up, the full assembler says why, and mends the area if it may.
pub fn assemble_classically(outlines: &[Outline], missing_ways: &[i64], repair: Repair) -> Assembly {
    let mut problems = missing(outlines, missing_ways);
    if let Some((polygon, _)) = plain::shell_with_holes(outlines) {
        return Assembly { polygons: vec![polygon], is_outer: Vec::new(), problems };
    }
    let loose_ends = gaps::loose_ends(outlines);
    if loose_ends.is_empty() {
        let mut all_edges: Vec<_> =
            outlines.iter().enumerate().flat_map(|(index, outline)| edges::of_outline(outline, index)).collect();
        edges::sort(&mut all_edges);
        doubled::cancel_pairs(&mut all_edges);
        let swept = sweep::sweep(&all_edges);
        if swept.is_clean() && !all_edges.is_empty() {
            return Assembly { polygons: rings::trace(&all_edges, &swept).polygons, is_outer: Vec::new(), problems };
        }
    } else if repair == Repair::None {
        // Every route is tried as an area, and nearly all end here.
        if problems.is_empty() {
            problems.extend(gaps::bridges(loose_ends).iter().map(open_ring));
        }
        problems.iter_mut().for_each(|problem| problem.action = Action::Dropped);
        return Assembly { problems, ..Assembly::default() };
    }
    assemble(outlines, missing_ways, repair)
}

fn missing(outlines: &[Outline], missing_ways: &[i64]) -> Vec<Problem> {
    let mut missing_nodes: Vec<i64> = outlines.iter().flat_map(|outline| outline.path.missing_nodes()).collect();
    missing_nodes.sort_unstable();
    missing_nodes.dedup();
    let mut problems = Vec::new();
    if !missing_ways.is_empty() {
        let place = outlines.iter().flat_map(|outline| outline.path.known_locations()).take(1);
        problems.push(Problem::missing(Code::MissingMember, Action::Repaired, "way", missing_ways).at(place));
    }
    if !missing_nodes.is_empty() {
        let place = outlines.iter().find_map(|outline| outline.path.last_before_gap());
        problems.push(Problem::missing(Code::MissingNode, Action::Repaired, "node", &missing_nodes).at(place));
    }
    problems
}

fn build(outlines: &[Outline], repair: Repair, assembly: &mut Assembly) {
    let problems = &mut assembly.problems;
    let is_incomplete = !problems.is_empty();
    edges::report_shared_locations(outlines, problems);
    let mut all_edges = edges::without_repeated_rings(outlines, problems);
    let mut borders = Vec::new();
    let mut gaps_closed = false;
    // A round that mends something starts over. Cuts add no vertex and gaps are closed once, so it ends.
    let swept = loop {
        edges::sort(&mut all_edges);
        borders.extend(doubled::settle(&mut all_edges, problems));
        let mut swept = sweep::sweep(&all_edges);
        if swept.crossings.is_empty() && !swept.touches.is_empty() {
            problems.extend(swept.touches.chunk_by(|a, b| a.1 == b.1).map(|touches| touch(touches[0].1)));
            edges::split(&mut all_edges, swept.touches);
        } else if swept.loose_ends.is_empty() {
            break swept;
        } else {
            let bridges = gaps::bridges(std::mem::take(&mut swept.loose_ends));
            if !is_incomplete {
                problems.extend(bridges.iter().map(open_ring));
            }
            let too_much =
                is_incomplete && gaps::total_length(&bridges) > MAX_GUESSED_SHARE * gaps::total_length(&all_edges);
            if repair < Repair::All || too_much || std::mem::replace(&mut gaps_closed, true) {
                problems.extend(swept.crossings.iter().map(|&pair| crossing(outlines, &all_edges, pair)));
                return;
            }
            all_edges.extend(bridges);
        }
    };
    if swept.crossings.is_empty() {
        let traced = rings::trace(&all_edges, &swept);
        let bay = |at| {
            Problem::new(Code::TouchingRings, Action::Repaired, "a hole shares a border with its outer ring").at([at])
        };
        problems.extend(doubled::bays(&borders, &traced).into_iter().map(bay));
        let rings_touch = swept.junctions > 0 || !borders.is_empty();
        assembly.is_outer = roles::check(outlines, &all_edges, &traced, rings_touch, problems);
        assembly.polygons = traced.polygons;
    } else {
        problems.extend(swept.crossings.iter().map(|&pair| crossing(outlines, &all_edges, pair)));
        if repair < Repair::All {
            return;
        }
        assembly.polygons = overlay::even_odd(&all_edges);
    }
    if assembly.polygons.is_empty() && !is_incomplete {
        let place = outlines.iter().flat_map(|outline| outline.path.known_locations()).take(1);
        problems.retain(|problem| problem.code != Code::Spike);
        problems.push(Problem::new(Code::NoArea, Action::Dropped, "the ways enclose nothing").at(place));
    }
}

fn touch(at: Location) -> Problem {
    Problem::new(Code::TouchingRings, Action::Repaired, "a node lies on a segment that does not have it").at([at])
}

fn open_ring(gap: &Edge<Location>) -> Problem {
    let detail = format!("a ring has a gap of {:.1} m", gaps::distance(gap.a, gap.b));
    Problem::new(Code::OpenRing, Action::Repaired, detail).at([gap.a, gap.b])
}

fn crossing(outlines: &[Outline], all_edges: &[Edge<Location>], pair: [u32; 2]) -> Problem {
    let [e, f] = pair.map(|index| all_edges[index as usize]);
    let detail = match [e, f].map(|edge| outlines.get(edge.source as usize).map(|outline| outline.way)) {
        [Some(one), Some(other)] if one == other => format!("way {one} crosses itself"),
        [Some(one), Some(other)] => format!("way {} crosses way {}", one.min(other), one.max(other)),
        _ => "the line that closes a gap crosses a ring".into(),
    };
    let ([ax, ay], [bx, by], [cx, cy], [dx, dy]) = (e.a.xy(), e.b.xy(), f.a.xy(), f.b.xy());
    let along = ((cx - ax) * (dy - cy) - (cy - ay) * (dx - cx)) / ((bx - ax) * (dy - cy) - (by - ay) * (dx - cx));
    let along = if along.is_finite() { along.clamp(0.0, 1.0) } else { 0.5 };
    let at = Location { x: (ax + along * (bx - ax)).round() as i32, y: (ay + along * (by - ay)).round() as i32 };
    Problem::new(Code::Crossing, Action::Repaired, detail).at([at])
}
