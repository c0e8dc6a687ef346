//! Proves an area valid in the very floating-point coordinates that will be stored.

use geo::MultiPolygon;

use super::{edges, overlay, rings, simple, sweep};
use crate::geometry::projected::rings as rings_of;

/// The polygons if they are valid, or else a mended copy, and which of the two it is.
/// `None` if no area is left.
pub fn validated(polygons: MultiPolygon) -> Option<(MultiPolygon, bool)> {
    if is_valid(&polygons) { Some((polygons, false)) } else { overlay::mend(&polygons).map(|mended| (mended, true)) }
}

fn is_valid(polygons: &MultiPolygon) -> bool {
    let is_plain = match &*polygons.0 {
        [polygon] if polygon.interiors().is_empty() => simple::is_polygon(&[&polygon.exterior().0]),
        [polygon] => simple::is_polygon(&rings_of(polygon).map(|ring| &*ring.0).collect::<Vec<_>>()),
        _ => false,
    };
    is_plain || survives_assembly(polygons)
}

/// Whether assembling the edges anew gives the same rings, in the same direction and polygons.
fn survives_assembly(polygons: &MultiPolygon) -> bool {
    let (mut all_edges, mut polygon_of_ring) = (Vec::new(), Vec::new());
    for (index, polygon) in polygons.iter().enumerate() {
        for (position, ring) in rings_of(polygon).enumerate() {
            if ring.0.len() < 4 {
                return false;
            }
            all_edges.extend(edges::along(&ring.0, polygon_of_ring.len() as u32));
            polygon_of_ring.push((index, position == 0));
        }
    }
    edges::sort(&mut all_edges);
    if all_edges.array_windows().any(|[e, f]| e.coincides_with(f)) {
        return false;
    }
    let swept = sweep::sweep(&all_edges);
    if !swept.is_clean() {
        return false;
    }
    let traced = rings::trace(&all_edges, &swept);
    let mut ring_sources = vec![None; traced.rings.len()];
    let mut polygon_sources = vec![None; traced.polygons.len()];
    traced.rings.len() == polygon_of_ring.len()
        && traced.polygons.len() == polygons.0.len()
        && all_edges.iter().zip(&swept.links).zip(&traced.ring_of).all(|((edge, link), &ring)| {
            let (place, (polygon, is_shell)) = (traced.rings[ring as usize], polygon_of_ring[edge.source as usize]);
            link.inside_above == edge.eastward
                && place.is_shell == is_shell
                && *ring_sources[ring as usize].get_or_insert(edge.source) == edge.source
                && *polygon_sources[place.polygon].get_or_insert(polygon) == polygon
        })
}
