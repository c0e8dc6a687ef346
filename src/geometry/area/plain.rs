//! Polygons from closed ways that are flawless and do not touch, as nearly all are.
//!
//! Updated tables keep the rows of earlier releases, and must equal a fresh import. So where a ring starts is fixed.

use super::simple::{self, Tip};
use super::{Outline, boxes};
use crate::geometry::vertex::Vertex;
use crate::geometry::{Polygon, Ring};
use crate::osm::{Location, Path};

/// A longer way with no plain shape is assembled, and so starts at its western tip.
const MAX_WAY_EDGES: usize = 256;
const _: () = assert!(MAX_WAY_EDGES * MAX_WAY_EDGES <= boxes::MAX_EFFORT);

/// The polygon of one small way. It starts at the way's first node.
pub fn simple_way(path: &Path) -> Option<Polygon<Location>> {
    let ring = whole_ring(path)?;
    let anticlockwise = simple::is_anticlockwise(ring, MAX_WAY_EDGES)?;
    let mut ring = ring.to_vec();
    if !anticlockwise {
        ring.reverse();
    }
    Some(vec![ring])
}

/// The very polygon that a sweep would give, and which outline is its shell.
pub fn shell_with_holes(outlines: &[Outline]) -> Option<(Polygon<Location>, usize)> {
    if outlines.iter().map(|outline| outline.path.nodes.len()).sum::<usize>() > simple::MAX_POINTS {
        return None;
    }
    let with_tip = |(index, outline): (usize, &Outline)| {
        // Where ways have their locations inline, one node can claim two places.
        let ring = whole_ring(outline.path).filter(|ring| ring.first() == ring.last())?;
        let tip = simple::western_tip(ring)?;
        Some((ring[tip.index], index, tip))
    };
    let mut tips: Vec<_> = outlines.iter().enumerate().map(with_tip).collect::<Option<_>>()?;
    tips.sort_unstable_by(|(a, ..), (b, ..)| a.order(*b));
    let &(_, shell, _) = tips.first()?;
    let polygon: Polygon<_> =
        tips.iter().map(|(_, index, tip)| as_traced(&outlines[*index].path.locations, tip, *index == shell)).collect();
    simple::first_encloses_rest(&polygon.iter().map(Vec::as_slice).collect::<Vec<_>>()).then_some((polygon, shell))
}

fn whole_ring<'a>(path: &'a Path) -> Option<&'a [Location]> {
    (path.ends_on_first_node() && !path.locations.iter().any(|location| location.is_missing()))
        .then_some(&path.locations)
}

/// The ring with the inside on its left. It starts with the lower edge at its western tip.
fn as_traced(ring: &[Location], tip: &Tip, is_shell: bool) -> Ring<Location> {
    let (edges, is_reversed) = (ring.len() - 1, tip.turns_left != is_shell);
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
        let (x, y, corners) = (rng.i32(-spread..=spread), rng.i32(-spread..=spread), rng.usize(3..radius as usize));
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
        assert_eq!(shell_with_holes(&[Outline { way: 1, role: None, path: &path }]), None);
    }

    #[test]
    fn agrees_with_the_sweep_to_the_last_point() {
        let (mut rng, mut with_holes) = (Rng::with_seed(5), 0);
        for _ in 0..30_000 {
            let radius = rng.f64() * 90.0 + 10.0;
            let mut paths = vec![random_way(&mut rng, 0, radius)];
            for _ in 0..rng.usize(..4) {
                let size = rng.choice([4.0, 6.0, 20.0]).unwrap();
                paths.push(random_way(&mut rng, radius as i32 / 2, size));
            }
            rng.shuffle(&mut paths);
            let outlines: Vec<_> = paths.iter().map(|path| Outline { way: 0, role: None, path }).collect();
            let mut all_edges: Vec<_> =
                outlines.iter().enumerate().flat_map(|(index, outline)| edges::of_outline(outline, index)).collect();
            edges::sort(&mut all_edges);
            let is_flawless = all_edges.len() == paths.iter().map(|path| path.nodes.len() - 1).sum::<usize>()
                && !all_edges.array_windows().any(|[e, f]| e.coincides_with(f));
            let swept = is_flawless.then(|| sweep::sweep(&all_edges));
            let traced = swept.filter(|swept| swept.is_clean() && swept.junctions == 0);
            let wanted = traced.map(|swept| rings::trace(&all_edges, &swept).polygons);
            let found = shell_with_holes(&outlines).map(|(polygon, _)| vec![polygon]);
            assert_eq!(found, wanted.filter(|polygons| polygons.len() == 1), "{paths:?}");
            with_holes += usize::from(found.is_some() && paths.len() > 1);
        }
        assert!(with_holes > 1000, "{with_holes}");
    }
}
