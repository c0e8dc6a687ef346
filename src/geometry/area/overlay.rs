//! Operations that make new vertices. `i_overlay` does them on a grid, and our own sweep then
//! proves the result valid.

use geo::{Coord, LineString, MultiPolygon};
use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay::{IntOverlayOptions, Overlay, ShapeType};
use i_overlay::core::overlay_rule::OverlayRule;
use i_overlay::i_float::int::point::IntPoint;

use super::edges::{self, Edge};
use super::{doubled, rings, sweep};
use crate::geometry::Polygon;
use crate::geometry::polygon::rings_of;
use crate::osm::Location;

type GridPoint = IntPoint<i64>;

fn on_grid(location: &Location) -> GridPoint {
    IntPoint::new(location.x.into(), location.y.into())
}

/// The union of valid polygons, which may touch and overlap.
pub fn union(polygons: &[Polygon<Location>]) -> Vec<Polygon<Location>> {
    fill_rings(polygons.iter().flatten(), FillRule::NonZero)
}

/// What two sets of valid polygons have in common.
pub fn intersection(polygons: &[Polygon<Location>], others: &[Polygon<Location>]) -> Vec<Polygon<Location>> {
    let mut overlay = new_overlay();
    for ring in polygons.iter().flatten() {
        overlay.add_path_iter(ring.iter().map(on_grid), ShapeType::Subject);
    }
    for ring in others.iter().flatten() {
        overlay.add_path_iter(ring.iter().map(on_grid), ShapeType::Clip);
    }
    valid_polygons(overlay.overlay(OverlayRule::Intersect, FillRule::NonZero))
}

/// What some rings enclose and the others do not.
pub(super) fn difference(rings: &[Vec<Location>], others: &[Vec<Location>], rule: FillRule) -> Vec<Polygon<Location>> {
    let mut overlay = new_overlay();
    for ring in rings {
        overlay.add_path_iter(ring.iter().map(on_grid), ShapeType::Subject);
    }
    for ring in others {
        overlay.add_path_iter(ring.iter().map(on_grid), ShapeType::Clip);
    }
    valid_polygons(overlay.overlay(OverlayRule::Difference, rule))
}

/// What rings enclose under a fill rule, however they cross.
pub fn fill_rings<'a>(rings: impl IntoIterator<Item = &'a Vec<Location>>, rule: FillRule) -> Vec<Polygon<Location>> {
    fill(rings.into_iter().map(|ring| ring.iter().map(on_grid)), rule)
}

/// What lies within an odd number of the rings that these edges form, however they cross.
pub fn even_odd(edges: &[Edge<Location>]) -> Vec<Polygon<Location>> {
    fill_rings(&closed_walks(edges), FillRule::EvenOdd)
}

/// Makes valid polygons of ones that projection or simplification has bent out of shape.
pub fn mend(polygons: &MultiPolygon) -> Option<MultiPolygon> {
    let points = || polygons.iter().flat_map(rings_of).flat_map(|ring| &ring.0);
    let bounds = geo::BoundingRect::bounding_rect(&points().copied().collect::<LineString>())?;
    // A step that is a power of two, and an origin that is a multiple of it, make the way back exact.
    let reach = points().map(|point| point.x.abs().max(point.y.abs())).fold(f64::MIN_POSITIVE, f64::max);
    let extent = bounds.width().max(bounds.height());
    let least_step = (extent / f64::from(1 << 29)).max(reach * 1e-15);
    let step = least_step.log2().ceil().exp2();
    let origin = Coord { x: (bounds.min().x / step).round(), y: (bounds.min().y / step).round() };
    let to_grid = |point: &Coord| {
        let point = *point / step - origin;
        IntPoint::new(point.x.round() as i64, point.y.round() as i64)
    };
    let from_grid = |ring: &Vec<Location>| -> LineString {
        ring.iter().map(|point| (Coord { x: point.x.into(), y: point.y.into() } + origin) * step).collect()
    };
    let mended = fill(polygons.iter().flat_map(rings_of).map(|ring| ring.0.iter().map(to_grid)), FillRule::Positive);
    let polygon =
        |rings: &Polygon<Location>| geo::Polygon::new(from_grid(&rings[0]), rings[1..].iter().map(from_grid).collect());
    (!mended.is_empty()).then(|| mended.iter().map(polygon).collect())
}

fn new_overlay() -> Overlay<i64> {
    Overlay::new_custom(0, IntOverlayOptions::keep_all_points(), Default::default())
}

fn fill(rings: impl Iterator<Item = impl Iterator<Item = GridPoint>>, rule: FillRule) -> Vec<Polygon<Location>> {
    let mut overlay = new_overlay();
    for ring in rings {
        overlay.add_path_iter(ring, ShapeType::Subject);
    }
    valid_polygons(overlay.overlay(OverlayRule::Subject, rule))
}

/// Assembles the result of an overlay anew, so that it is valid by our own rules. Empty if that fails.
fn valid_polygons(shapes: Vec<Vec<Vec<GridPoint>>>) -> Vec<Polygon<Location>> {
    let mut all_edges = Vec::new();
    for contour in shapes.iter().flatten() {
        let ring: Vec<_> =
            contour.iter().chain(contour.first()).map(|p| Location { x: p.x as i32, y: p.y as i32 }).collect();
        all_edges.extend(edges::along(&ring, 0));
    }
    loop {
        edges::sort(&mut all_edges);
        doubled::cancel_pairs(&mut all_edges);
        let findings = sweep::sweep(&all_edges);
        if findings.is_clean() {
            return rings::trace(&all_edges, &findings).polygons;
        }
        if findings.touches.is_empty() {
            return Vec::new();
        }
        edges::split(&mut all_edges, findings.touches);
    }
}

/// Strings edges together. Every point has an even number of them, so each walk comes back.
fn closed_walks(edges: &[Edge<Location>]) -> Vec<Vec<Location>> {
    let mut at_point: foldhash::HashMap<Location, Vec<usize>> = Default::default();
    for (index, edge) in edges.iter().enumerate() {
        for end in edge.ends() {
            at_point.entry(end).or_default().push(index);
        }
    }
    let mut used = vec![false; edges.len()];
    let mut walks = Vec::new();
    for edge in edges {
        let mut walk = Vec::new();
        let mut at = edge.west;
        while let Some(index) = at_point.get_mut(&at).and_then(Vec::pop) {
            if !used[index] {
                used[index] = true;
                at = edges[index].other_end(at);
                walk.push(at);
            }
        }
        if !walk.is_empty() {
            walks.push(walk);
        }
    }
    walks
}
