//! Proves an area valid in the very floating-point coordinates that will be stored.

use geo::{CoordsIter, MultiPolygon, Polygon};

use super::{edges, overlay, quick_proof, rings, sweep};
use crate::geometry::polygon::rings_of;

/// Polygons that are known to be valid.
pub struct Validated {
    pub polygons: MultiPolygon,
    /// Whether they had to be changed for that.
    pub was_mended: bool,
}

/// The polygons if they are valid, or else a mended copy. `None` if no area is left.
pub fn validated(polygons: MultiPolygon) -> Option<Validated> {
    if is_valid(&polygons.0) {
        return Some(Validated { polygons, was_mended: false });
    }
    Some(Validated { polygons: overlay::mend(&polygons)?, was_mended: true })
}

/// Where a ring stands in the polygons that are being checked.
struct GivenRing {
    polygon: usize,
    is_shell: bool,
}

/// Whether polygons are valid, with anticlockwise shells and clockwise holes. Their coordinates must be finite.
pub fn is_valid(polygons: &[Polygon]) -> bool {
    let has_quick_proof = match polygons {
        [polygon] if polygon.interiors().is_empty() => quick_proof::is_polygon(&[&polygon.exterior().0]),
        [polygon] => quick_proof::is_polygon(&rings_of(polygon).map(|ring| &*ring.0).collect::<Vec<_>>()),
        _ => false,
    };
    has_quick_proof || survives_assembly(polygons)
}

/// Whether assembling the edges anew gives the same rings, in the same direction and polygons.
fn survives_assembly(polygons: &[Polygon]) -> bool {
    let mut all_edges = Vec::with_capacity(polygons.iter().map(Polygon::coords_count).sum());
    let mut given_rings = Vec::new();
    for (index, polygon) in polygons.iter().enumerate() {
        for (position, ring) in rings_of(polygon).enumerate() {
            if ring.0.len() < 4 {
                return false;
            }
            all_edges.extend(edges::along(&ring.0, given_rings.len() as u32));
            given_rings.push(GivenRing { polygon: index, is_shell: position == 0 });
        }
    }
    edges::sort(&mut all_edges);
    if all_edges.array_windows().any(|[e, f]| e.coincides_with(f)) {
        return false;
    }
    let findings = sweep::sweep(&all_edges);
    if !findings.is_clean() {
        return false;
    }
    let traced = rings::trace(&all_edges, &findings);
    if traced.rings.len() != given_rings.len() || traced.polygons.len() != polygons.len() {
        return false;
    }
    // All edges of a traced ring must come from one given ring, and all of a traced polygon from one given polygon.
    let mut ring_sources = vec![None; traced.rings.len()];
    let mut polygon_sources = vec![None; traced.polygons.len()];
    for (index, edge) in all_edges.iter().enumerate() {
        let ring = traced.ring_of[index] as usize;
        let place = traced.rings[ring];
        let given = &given_rings[edge.source as usize];
        let ring_source = *ring_sources[ring].get_or_insert(edge.source);
        let polygon_source = *polygon_sources[place.polygon].get_or_insert(given.polygon);
        let is_as_given = findings.links[index].inside_above == edge.eastward
            && place.is_shell == given.is_shell
            && ring_source == edge.source
            && polygon_source == given.polygon;
        if !is_as_given {
            return false;
        }
    }
    true
}
