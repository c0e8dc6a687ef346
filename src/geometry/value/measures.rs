//! Areas, lengths and centres.

use geo::{Area, Centroid, Geodesic, Geometry as Shape, Length, LineString};

use super::geometry::Geometry;
use crate::geometry::ShapeInDegrees;
use crate::geometry::projected::line_length;

impl Geometry {
    /// The size of its polygons less their holes, in square map units.
    pub fn area(&self) -> f64 {
        self.shape().map_or(0.0, Shape::unsigned_area)
    }

    /// The length of its lines, in map units. Polygons have none.
    pub fn length(&self) -> f64 {
        self.shape().map_or(0.0, |shape| sum_of_lines(shape, line_length))
    }

    /// The size of its polygons on the ellipsoid, in square metres.
    pub fn spherical_area(&self) -> f64 {
        self.shapes_in_degrees().iter().filter_map(ShapeInDegrees::square_metres).fold(0.0, |sum, area| sum + area)
    }

    /// The length of its lines on the ellipsoid, in metres. It must be in WGS 84.
    pub fn spherical_length(&self) -> f64 {
        self.shape().map_or(0.0, |shape| sum_of_lines(shape, |line| Geodesic.length(line)))
    }

    /// The centre of mass of those parts that have the most dimensions.
    pub fn centroid(&self) -> Geometry {
        self.with_shape(self.shape().and_then(Shape::centroid).map(Shape::Point))
    }
}

fn sum_of_lines(shape: &Shape, measure: fn(&LineString) -> f64) -> f64 {
    match shape {
        Shape::LineString(line) => measure(line),
        Shape::MultiLineString(lines) => lines.iter().map(measure).sum(),
        Shape::GeometryCollection(parts) => parts.iter().map(|part| sum_of_lines(part, measure)).sum(),
        _ => 0.0,
    }
}
