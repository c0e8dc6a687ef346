//! The points at which renderers put a label, when a table gives them a whole line or area.

use geo::{BoundingRect, Coord, Polygon};

use super::ProjectedShape;
use super::projected::rings;

impl ProjectedShape {
    /// The middle of a line. Of an area, the centroid and the point of `ST_PointOnSurface`.
    pub fn likely_label_points(&self) -> Vec<Coord> {
        match self {
            ProjectedShape::Points(_) => Vec::new(),
            ProjectedShape::Lines(_) => self.label_point().into_iter().collect(),
            ProjectedShape::Areas(polygons) => {
                let widest = polygons.iter().filter_map(widest_stretch).reduce(wider);
                self.centroid().into_iter().chain(widest.map(|stretch| stretch.middle)).collect()
            }
        }
    }
}

/// A level line within a polygon, from edge to edge.
struct Stretch {
    middle: Coord,
    width: f64,
}

fn wider(first: Stretch, second: Stretch) -> Stretch {
    if second.width > first.width { second } else { first }
}

/// At half the polygon's height, midway between the nearest vertices above and below.
fn widest_stretch(polygon: &Polygon) -> Option<Stretch> {
    let half_height = polygon.bounding_rect()?.center().y;
    let heights = || rings(polygon).flat_map(|ring| &ring.0).map(|point| point.y);
    let below = heights().filter(|&y| y <= half_height).reduce(f64::max)?;
    let above = heights().filter(|&y| y > half_height).reduce(f64::min)?;
    let y = below.midpoint(above);

    let edges = rings(polygon).flat_map(|ring| ring.lines());
    let mut crossings: Vec<f64> = edges
        .filter(|edge| (edge.start.y > y) != (edge.end.y > y))
        .map(|edge| edge.start.x + (y - edge.start.y) / edge.dy() * edge.dx())
        .collect();
    crossings.sort_by(f64::total_cmp);
    let stretch =
        |&[west, east]: &[f64; 2]| Stretch { middle: Coord { x: west.midpoint(east), y }, width: east - west };
    crossings.as_chunks().0.iter().map(stretch).reduce(wider)
}
