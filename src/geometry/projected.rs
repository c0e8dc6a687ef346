//! Projected geometry, and what a style can do with it.

use geo::{
    Area, BoundingRect, Centroid, Coord, LineString, MultiLineString, MultiPoint, MultiPolygon, Point, Rect, Simplify,
};

use super::area;
use super::polygon::rings_of;
use super::web_mercator::degrees_of_web_mercator;

/// A valid, non-empty geometry in map units.
#[derive(Clone, Debug, PartialEq)]
pub enum ProjectedShape {
    Points(MultiPoint),
    Lines(MultiLineString),
    Areas(MultiPolygon),
}

impl ProjectedShape {
    /// A shape of one point.
    pub fn point(at: Coord) -> ProjectedShape {
        ProjectedShape::Points(MultiPoint(vec![Point(at)]))
    }

    /// The number of its vertices, as `ST_NPoints` counts them.
    pub fn point_count(&self) -> usize {
        match self {
            ProjectedShape::Points(points) => points.0.len(),
            ProjectedShape::Lines(lines) => lines.iter().map(|line| line.0.len()).sum(),
            ProjectedShape::Areas(polygons) => polygons.iter().flat_map(rings_of).map(|ring| ring.0.len()).sum(),
        }
    }

    /// The smallest box around it.
    pub fn bounds(&self) -> Option<Rect> {
        match self {
            ProjectedShape::Points(points) => points.bounding_rect(),
            ProjectedShape::Lines(lines) => lines.bounding_rect(),
            ProjectedShape::Areas(polygons) => polygons.bounding_rect(),
        }
    }

    /// The size of areas, in square map units. Points and lines have none.
    pub fn area(&self) -> Option<f64> {
        let ProjectedShape::Areas(polygons) = self else { return None };
        Some(polygons.iter().map(Area::unsigned_area).sum())
    }

    /// The size of areas in Web Mercator, less that projection's stretch at their middle.
    pub fn scaled_mercator_area(&self) -> Option<f64> {
        let latitude = degrees_of_web_mercator(self.bounds()?.center()).y;
        Some(self.area()? * latitude.to_radians().cos().powi(2))
    }

    /// The length of lines, or the perimeter of areas.
    pub fn length(&self) -> Option<f64> {
        match self {
            ProjectedShape::Points(_) => None,
            ProjectedShape::Lines(lines) => Some(lines.iter().map(line_length).sum()),
            ProjectedShape::Areas(polygons) => Some(polygons.iter().flat_map(rings_of).map(line_length).sum()),
        }
    }

    /// The centre of mass, which need not lie on the shape.
    pub fn centroid(&self) -> Option<Coord> {
        let centroid = match self {
            ProjectedShape::Points(points) => points.centroid(),
            ProjectedShape::Lines(lines) => lines.centroid(),
            ProjectedShape::Areas(polygons) => polygons.centroid(),
        };
        centroid.map(|point| point.0)
    }

    /// The shape simplified by Douglas-Peucker, and mended where that makes rings cross.
    /// What would vanish stays as it was.
    pub fn simplified(&self, tolerance: f64) -> ProjectedShape {
        match self {
            ProjectedShape::Points(_) => self.clone(),
            ProjectedShape::Lines(lines) => {
                ProjectedShape::Lines(lines.iter().map(|line| simplified_line(line, tolerance)).collect())
            }
            ProjectedShape::Areas(polygons) => match area::validated(polygons.simplify(tolerance)) {
                Some(valid) => ProjectedShape::Areas(valid.polygons),
                None => self.clone(),
            },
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

fn simplified_line(line: &LineString, tolerance: f64) -> LineString {
    let simplified = line.simplify(tolerance);
    if line_length(&simplified) > 0.0 { simplified } else { line.clone() }
}

/// The straight distance between two points, in map units.
pub(super) fn distance(a: Coord, b: Coord) -> f64 {
    ((b.x - a.x).powi(2) + (b.y - a.y).powi(2)).sqrt()
}

/// The length of a line, in map units.
pub(super) fn line_length(line: &LineString) -> f64 {
    line.0.array_windows().map(|&[a, b]| distance(a, b)).sum()
}

/// Cuts a line after each `limit` of its length.
pub(super) fn cut(line: &LineString, limit: f64) -> Vec<LineString> {
    let mut pieces = Vec::new();
    let mut piece = vec![line.0[0]];
    let mut piece_length = 0.0;
    for &[a, b] in line.0.array_windows() {
        let length = distance(a, b);
        let cuts = if piece_length + length > limit { ((piece_length + length) / limit) as u64 } else { 0 };
        for cut in 1..=cuts {
            let at = a + (b - a) * ((cut as f64 * limit - piece_length) / length);
            piece.push(at);
            pieces.push(piece);
            piece = vec![at];
        }
        piece_length = if cuts == 0 { piece_length + length } else { distance(piece[0], b) };
        piece.push(b);
    }
    pieces.push(piece);
    for piece in &mut pieces {
        piece.dedup();
    }
    pieces.into_iter().filter(|piece| piece.len() > 1).map(LineString).collect()
}
