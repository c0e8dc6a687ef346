//! Points for labels: the one that we store, and those that renderers choose for a whole line or area.

use geo::{Area, BoundingRect, Centroid, Coord, Intersects, LineString, Polygon};

use super::polygon::rings_of;
use super::projected::{ProjectedShape, distance, line_length};

impl ProjectedShape {
    /// A point that lies on the geometry, near the middle of its largest part.
    pub fn label_point(&self) -> Option<Coord> {
        match self {
            ProjectedShape::Points(points) => {
                let centre = self.centroid()?;
                greatest(points.iter().map(|point| point.0), |&point| -distance(point, centre))
            }
            ProjectedShape::Lines(lines) => halfway_along(greatest(lines, |line| line_length(line))?),
            ProjectedShape::Areas(polygons) => point_inside(greatest(polygons, |polygon| polygon.unsigned_area())?),
        }
    }

    /// Where renderers put a label: the middle of a line, or an area's centroid and its `ST_PointOnSurface`.
    pub fn likely_label_points(&self) -> Vec<Coord> {
        match self {
            ProjectedShape::Points(_) => Vec::new(),
            ProjectedShape::Lines(_) => self.label_point().into_iter().collect(),
            ProjectedShape::Areas(polygons) => {
                let widest = polygons.iter().filter_map(widest_at_half_height).reduce(wider);
                self.centroid().into_iter().chain(widest.map(|stretch| stretch.middle)).collect()
            }
        }
    }
}

/// The item of the greatest size. Of equal ones, the last.
fn greatest<T>(items: impl IntoIterator<Item = T>, size: impl Fn(&T) -> f64) -> Option<T> {
    let sized = items.into_iter().map(|item| (size(&item), item));
    sized.max_by(|(one, _), (other, _)| one.total_cmp(other)).map(|(_, item)| item)
}

fn halfway_along(line: &LineString) -> Option<Coord> {
    let mut remaining = line_length(line) / 2.0;
    for &[a, b] in line.0.array_windows() {
        let length = distance(a, b);
        if remaining < length {
            return Some(a + (b - a) * (remaining / length));
        }
        remaining -= length;
    }
    line.0.first().copied()
}

/// The centroid if it is inside, or else the middle of the widest stretch at about its height.
fn point_inside(polygon: &Polygon) -> Option<Coord> {
    let centroid = polygon.centroid()?.0;
    if polygon.intersects(&centroid) && !rings_of(polygon).any(|ring| ring.intersects(&centroid)) {
        return Some(centroid);
    }
    match greatest(stretches_near(polygon, centroid.y), |stretch| stretch.width) {
        Some(widest) => Some(widest.middle),
        None => polygon.exterior().0.first().copied(),
    }
}

/// A level line within a polygon, from edge to edge.
struct Stretch {
    middle: Coord,
    width: f64,
}

/// Of two equal ones this takes the first, as `ST_PointOnSurface` does.
fn wider(first: Stretch, second: Stretch) -> Stretch {
    if second.width > first.width { second } else { first }
}

fn widest_at_half_height(polygon: &Polygon) -> Option<Stretch> {
    let half_height = polygon.bounding_rect()?.center().y;
    stretches_near(polygon, half_height).into_iter().reduce(wider)
}

/// The stretches at about a height, from west to east.
fn stretches_near(polygon: &Polygon, height: f64) -> Vec<Stretch> {
    // Midway between the nearest vertices above and below, so that the line meets none.
    let heights = || rings_of(polygon).flat_map(|ring| &ring.0).map(|point| point.y);
    let Some(below) = heights().filter(|&y| y <= height).reduce(f64::max) else { return Vec::new() };
    let Some(above) = heights().filter(|&y| y > height).reduce(f64::min) else { return Vec::new() };
    let y = below.midpoint(above);

    let edges = rings_of(polygon).flat_map(|ring| ring.lines());
    let mut crossings: Vec<f64> = edges
        .filter(|edge| (edge.start.y > y) != (edge.end.y > y))
        .map(|edge| edge.start.x + (y - edge.start.y) / edge.dy() * edge.dx())
        .collect();
    crossings.sort_by(f64::total_cmp);
    let (pairs, _) = crossings.as_chunks();
    pairs
        .iter()
        .map(|&[west, east]| Stretch { middle: Coord { x: west.midpoint(east), y }, width: east - west })
        .collect()
}
