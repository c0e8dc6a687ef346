//! Polygons from closed ways that are flawless and do not touch, as nearly all are.
//!
//! Updated tables keep the rows of earlier releases, and must equal a fresh import. So where a ring starts is fixed.

use super::quick_proof::{self, Tip};
use super::{Outline, boxes};
use crate::geometry::{Polygon, Ring};
use crate::osm::{Location, Path};

/// A longer way goes through the full assembly, and so starts at its western tip, unless it circles its centre.
const MAX_WAY_EDGES: usize = 256;
const _: () = assert!(MAX_WAY_EDGES * MAX_WAY_EDGES <= boxes::MAX_EFFORT);

/// The polygon of one small way. It starts at the way's first node.
pub fn quick_polygon(path: &Path) -> Option<Polygon<Location>> {
    let ring = whole_ring(path)?;
    let anticlockwise = quick_proof::is_anticlockwise(ring, MAX_WAY_EDGES)?;
    let mut ring = ring.to_vec();
    if !anticlockwise {
        ring.reverse();
    }
    Some(vec![ring])
}

/// One polygon, made of closed ways.
pub struct ShellWithHoles {
    pub polygon: Polygon<Location>,
    /// The index of the outline that is its shell.
    pub shell_outline: usize,
}

/// An outline that is a ring by itself.
struct ClosedWay<'a> {
    outline: usize,
    ring: &'a [Location],
    tip: Tip,
}

/// The very polygon that a sweep would give, if the outlines are one shell and holes that touch nothing.
pub fn shell_with_holes(outlines: &[Outline]) -> Option<ShellWithHoles> {
    let point_count: usize = outlines.iter().map(|outline| outline.path.nodes.len()).sum();
    if point_count > quick_proof::MAX_POINTS {
        return None;
    }
    let mut ways = Vec::new();
    for (index, outline) in outlines.iter().enumerate() {
        let ring = whole_ring(outline.path)?;
        // Where ways have their locations inline, one node can claim two places.
        if ring.first() != ring.last() {
            return None;
        }
        ways.push(ClosedWay { outline: index, ring, tip: quick_proof::western_tip(ring)? });
    }
    // A sweep meets the rings from west to east, and so the shell first.
    ways.sort_unstable_by_key(|way| way.ring[way.tip.index]);
    let shell_outline = ways.first()?.outline;
    let polygon: Polygon<_> =
        ways.iter().map(|way| as_traced(way.ring, &way.tip, way.outline == shell_outline)).collect();
    let rings: Vec<&[Location]> = polygon.iter().map(Vec::as_slice).collect();
    quick_proof::first_encloses_rest(&rings).then_some(ShellWithHoles { polygon, shell_outline })
}

/// The locations of a way that is closed and lacks no node.
fn whole_ring<'a>(path: &'a Path) -> Option<&'a [Location]> {
    let is_whole = path.ends_on_first_node() && !path.locations.iter().any(|location| location.is_missing());
    is_whole.then_some(&path.locations)
}

/// The ring with the inside on its left. It starts with the lower edge at its western tip.
fn as_traced(ring: &[Location], tip: &Tip, is_shell: bool) -> Ring<Location> {
    let edges = ring.len() - 1;
    let is_reversed = tip.turns_left != is_shell;
    let start = match (is_shell, is_reversed) {
        (true, _) => tip.index,
        (false, true) => tip.index + 1,
        (false, false) => (tip.index + edges - 1) % edges,
    };
    let mut traced = [&ring[start..edges], &ring[..=start]].concat();
    if is_reversed {
        traced.reverse();
    }
    traced
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::super::{edges, rings, sweep};
    use super::*;

    /// A closed way round a centre, on a grid so coarse that rings often touch, cross and repeat points.
    fn random_way(rng: &mut Rng, spread: i32, radius: f64) -> Path<'static> {
        let x = rng.i32(-spread..=spread);
        let y = rng.i32(-spread..=spread);
        let corners = rng.usize(3..radius as usize);
        let corner = |number: usize| {
            let (north, east) = ((number as f64 + rng.f64() * 1.3) / corners as f64 * std::f64::consts::TAU).sin_cos();
            let reach = radius * (0.5 + rng.f64() / 2.0);
            Location { x: x + (east * reach) as i32, y: y + (north * reach) as i32 }
        };
        let mut ring: Vec<Location> = (0..corners).map(corner).collect();
        ring.rotate_left(rng.usize(..corners));
        ring.push(ring[0]);
        if rng.bool() {
            ring.reverse();
        }
        Path { nodes: vec![1; ring.len()].into(), locations: ring.into() }
    }

    #[test]
    fn a_way_that_ends_on_its_first_node_but_elsewhere_is_no_ring() {
        let locations = [(0, 0), (9, 0), (9, 9), (1, 9), (1, 5)].map(|(x, y)| Location { x, y });
        let path = Path { nodes: vec![1, 2, 3, 4, 1].into(), locations: locations[..].into() };
        assert!(shell_with_holes(&[Outline { way: 1, role: None, path: &path }]).is_none());
    }

    #[test]
    fn agrees_with_the_sweep_to_the_last_point() {
        let mut rng = Rng::with_seed(5);
        let mut with_holes = 0;
        for _ in 0..30_000 {
            let radius = rng.f64() * 90.0 + 10.0;
            let mut paths = vec![random_way(&mut rng, 0, radius)];
            for _ in 0..rng.usize(..4) {
                let size = rng.choice([4.0, 6.0, 20.0]).unwrap();
                paths.push(random_way(&mut rng, radius as i32 / 2, size));
            }
            rng.shuffle(&mut paths);
            let outlines: Vec<_> = paths.iter().map(|path| Outline { way: 0, role: None, path }).collect();
            let mut all_edges = edges::of_outlines(&outlines);
            edges::sort(&mut all_edges);
            let is_flawless = all_edges.len() == paths.iter().map(|path| path.nodes.len() - 1).sum::<usize>()
                && !all_edges.array_windows().any(|[e, f]| e.coincides_with(f));
            let findings = is_flawless.then(|| sweep::sweep(&all_edges));
            let traced = findings.filter(|findings| findings.is_clean() && findings.junctions == 0);
            let wanted = traced.map(|findings| rings::trace(&all_edges, &findings).polygons);
            let found = shell_with_holes(&outlines).map(|built| vec![built.polygon]);
            assert_eq!(found, wanted.filter(|polygons| polygons.len() == 1), "{paths:?}");
            with_holes += usize::from(found.is_some() && paths.len() > 1);
        }
        assert!(with_holes > 1000, "{with_holes}");
    }
}
