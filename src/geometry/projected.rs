//! Projected geometry, and what a style can do with it.

use std::hint::select_unpredictable;

use geo::{Centroid, Coord, Intersects, LineString, MultiLineString, MultiPoint, MultiPolygon, Point, Simplify};

use super::area;

/// A valid, non-empty geometry in map units.
#[derive(Clone, Debug, PartialEq)]
pub enum ProjectedShape {
    Points(MultiPoint),
    Lines(MultiLineString),
    Areas(MultiPolygon),
}

impl ProjectedShape {
    pub fn point(at: Coord) -> ProjectedShape {
        ProjectedShape::Points(MultiPoint(vec![Point(at)]))
    }

    /// The centre's place along a Hilbert curve. Rows are stored in this order.
    ///
    /// The curve runs through the bits of 32-bit floats, as PostGIS's own does. With a curve in degrees,
    /// an index scan jumps between the table's pages more often.
    pub fn hilbert_key(&self) -> u64 {
        let mut bounds = None;
        let mut include = |points: &[Coord]| {
            let Some(&first) = points.first() else { return };
            let (min, max) = bounds.get_or_insert((first, first));
            let (lesser, greater) = (|a, b| if a < b { a } else { b }, |a, b| if a > b { a } else { b });
            for at in points {
                *min = Coord { x: lesser(min.x, at.x), y: lesser(min.y, at.y) };
                *max = Coord { x: greater(max.x, at.x), y: greater(max.y, at.y) };
            }
        };
        match self {
            ProjectedShape::Points(points) => points.iter().for_each(|point| include(&[point.0])),
            ProjectedShape::Lines(lines) => lines.iter().for_each(|line| include(&line.0)),
            ProjectedShape::Areas(polygons) => polygons.iter().for_each(|polygon| include(&polygon.exterior().0)),
        }
        let Some((min, max)) = bounds else { return 0 };
        let centre = |min: f64, max: f64| {
            let (low, high) = (min as f32, max as f32);
            // Which way a number was rounded is a coin toss, so do not branch on it.
            let either = |test, a: f32, b: f32| f32::from_bits(select_unpredictable(test, a.to_bits(), b.to_bits()));
            let low = either(f64::from(low) > min, low.next_down(), low);
            let high = either(f64::from(high) < max, high.next_up(), high);
            ((low + high) / 2.0).to_bits()
        };
        fast_hilbert::xy2h(centre(min.y, max.y), centre(min.x, max.x), 32)
    }

    pub fn area(&self) -> Option<f64> {
        let ProjectedShape::Areas(polygons) = self else { return None };
        Some(polygons.iter().map(polygon_area).sum())
    }

    /// The length of lines, or the perimeter of areas.
    pub fn length(&self) -> Option<f64> {
        match self {
            ProjectedShape::Points(_) => None,
            ProjectedShape::Lines(lines) => Some(lines.iter().map(line_length).sum()),
            ProjectedShape::Areas(polygons) => Some(polygons.iter().flat_map(rings).map(line_length).sum()),
        }
    }

    pub fn centroid(&self) -> Option<Coord> {
        let centroid = match self {
            ProjectedShape::Points(points) => points.centroid(),
            ProjectedShape::Lines(lines) => lines.centroid(),
            ProjectedShape::Areas(polygons) => polygons.centroid(),
        };
        centroid.map(|point| point.0)
    }

    /// A point that lies on the geometry, near the middle of its largest part.
    pub fn label_point(&self) -> Option<Coord> {
        match self {
            ProjectedShape::Points(points) => {
                let centre = self.centroid()?;
                greatest(points.iter().map(|point| point.0), |&point| -distance(point, centre))
            }
            ProjectedShape::Lines(lines) => halfway(greatest(lines, |line| line_length(line))?),
            ProjectedShape::Areas(polygons) => inside(greatest(polygons, |polygon| polygon_area(polygon))?),
        }
    }

    /// Douglas-Peucker, mended where it makes rings cross. What would vanish stays as it was.
    pub fn simplified(&self, tolerance: f64) -> ProjectedShape {
        match self {
            ProjectedShape::Points(_) => self.clone(),
            ProjectedShape::Lines(lines) => {
                let simplify = |line: &LineString| {
                    Some(line.simplify(tolerance)).filter(|simple| line_length(simple) > 0.0).unwrap_or(line.clone())
                };
                ProjectedShape::Lines(lines.iter().map(simplify).collect())
            }
            ProjectedShape::Areas(polygons) => area::validated(polygons.simplify(tolerance))
                .map_or_else(|| self.clone(), |(valid, _)| ProjectedShape::Areas(valid)),
        }
    }

    /// Lines cut into pieces of at most `limit`. Anything else stays whole.
    pub fn cut_to_length(self, limit: f64) -> Vec<ProjectedShape> {
        match &self {
            ProjectedShape::Lines(lines) if lines.0.len() > 1 || line_length(&lines.0[0]) > limit => {
                let pieces = lines.iter().flat_map(|line| cut(line, limit));
                pieces.map(|piece| ProjectedShape::Lines(MultiLineString(vec![piece]))).collect()
            }
            _ => vec![self],
        }
    }
}

pub(super) fn rings(polygon: &geo::Polygon) -> impl Iterator<Item = &LineString> {
    std::iter::once(polygon.exterior()).chain(polygon.interiors())
}

fn polygon_area(polygon: &geo::Polygon) -> f64 {
    geo::Area::unsigned_area(polygon)
}

fn distance(a: Coord, b: Coord) -> f64 {
    ((b.x - a.x).powi(2) + (b.y - a.y).powi(2)).sqrt()
}

fn line_length(line: &LineString) -> f64 {
    line.0.array_windows().map(|&[a, b]| distance(a, b)).sum()
}

fn greatest<T>(items: impl IntoIterator<Item = T>, size: impl Fn(&T) -> f64) -> Option<T> {
    items.into_iter().map(|item| (size(&item), item)).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, item)| item)
}

fn halfway(line: &LineString) -> Option<Coord> {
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
fn inside(polygon: &geo::Polygon) -> Option<Coord> {
    let centroid = polygon.centroid()?.0;
    if polygon.intersects(&centroid) && !rings(polygon).any(|ring| ring.intersects(&centroid)) {
        return Some(centroid);
    }
    // Halfway between the nearest vertices above and below, so that the scan line meets none.
    let heights = || rings(polygon).flat_map(|ring| &ring.0).map(|point| point.y);
    let below = heights().filter(|&y| y <= centroid.y).fold(f64::MIN, f64::max);
    let y = below.midpoint(heights().filter(|&y| y > centroid.y).fold(f64::MAX, f64::min));
    let mut crossings: Vec<f64> = rings(polygon)
        .flat_map(|ring| ring.0.array_windows())
        .filter(|[a, b]| (a.y > y) != (b.y > y))
        .map(|[a, b]| a.x + (y - a.y) / (b.y - a.y) * (b.x - a.x))
        .collect();
    crossings.sort_by(f64::total_cmp);
    let widest = greatest(crossings.as_chunks().0, |[west, east]| east - west);
    widest.map(|&[west, east]| Coord { x: west.midpoint(east), y }).or(polygon.exterior().0.first().copied())
}

fn cut(line: &LineString, limit: f64) -> Vec<LineString> {
    let mut pieces = Vec::new();
    let mut piece = vec![line.0[0]];
    let mut so_far = 0.0;
    for &[a, b] in line.0.array_windows() {
        let length = distance(a, b);
        let cuts = if so_far + length > limit { ((so_far + length) / limit) as u64 } else { 0 };
        for cut in 1..=cuts {
            let at = a + (b - a) * ((cut as f64 * limit - so_far) / length);
            piece.push(at);
            pieces.push(std::mem::replace(&mut piece, vec![at]));
        }
        so_far = if cuts == 0 { so_far + length } else { distance(piece[0], b) };
        piece.push(b);
    }
    pieces.push(piece);
    pieces.iter_mut().for_each(Vec::dedup);
    pieces.into_iter().filter(|piece| piece.len() > 1).map(LineString).collect()
}
