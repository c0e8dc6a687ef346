//! One way of writing each area, whichever way it was drawn. It is that of `ST_Normalize`.

use std::cmp::Ordering;

use geo::winding_order::WindingOrder;
use geo::{Coord, LineString, Polygon, Winding};

use super::projected::ProjectedShape;

impl ProjectedShape {
    /// Each ring starts at its western tip, shells run clockwise and holes the other way, and the larger come first.
    /// Points and lines stay as they are.
    pub fn normalise(&mut self) {
        let ProjectedShape::Areas(polygons) = self else { return };
        polygons.iter_mut().for_each(normalise_polygon);
        polygons.0.sort_by(|one, other| compare_rings(other.exterior(), one.exterior()));
    }
}

fn normalise_polygon(polygon: &mut Polygon) {
    polygon.exterior_mut(|shell| normalise_ring(shell, WindingOrder::Clockwise));
    polygon.interiors_mut(|holes| {
        holes.iter_mut().for_each(|hole| normalise_ring(hole, WindingOrder::CounterClockwise));
        holes.sort_by(|one, other| compare_rings(other, one));
    });
}

fn normalise_ring(ring: &mut LineString, order: WindingOrder) {
    ring.make_winding_order(order);
    let points = &mut ring.0;
    points.pop();
    let tip = (0..points.len()).min_by(|&one, &other| compare_points(&points[one], &points[other]));
    points.rotate_left(tip.unwrap_or(0));
    points.extend(points.first().copied());
}

fn compare_rings(one: &LineString, other: &LineString) -> Ordering {
    let first_difference = || one.0.iter().zip(&other.0).map(|(a, b)| compare_points(a, b)).find(|it| it.is_ne());
    one.0.len().cmp(&other.0.len()).then_with(|| first_difference().unwrap_or(Ordering::Equal))
}

fn compare_points(one: &Coord, other: &Coord) -> Ordering {
    one.x.total_cmp(&other.x).then(one.y.total_cmp(&other.y))
}
