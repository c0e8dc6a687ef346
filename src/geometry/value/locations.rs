//! Between values and the exact locations that OSM data has.

use geo::{Coord, Geometry as Shape, GeometryCollection, LineString, MultiLineString, MultiPoint, MultiPolygon, Point};

use super::geometry::{Geometry, WGS84};
use crate::geometry::polygon::rings_of;
use crate::geometry::{Polygon, Projection, ShapeInDegrees};
use crate::osm::Location;

impl Geometry {
    /// Null if the location is missing.
    #[inline]
    pub fn point(location: Location) -> Geometry {
        Geometry::new((!location.is_missing()).then(|| Shape::Point(point(location))), WGS84)
    }

    /// The line through the locations that are not missing. Null unless it has two different points.
    pub fn line(locations: &[Location]) -> Geometry {
        let mut points = Vec::with_capacity(locations.len());
        let mut previous = Location::MISSING;
        for &location in locations {
            if !location.is_missing() && location != previous {
                points.push(coord(location));
                previous = location;
            }
        }
        Geometry::new((points.len() > 1).then_some(Shape::LineString(LineString(points))), WGS84)
    }

    /// A polygon with no holes.
    pub fn polygon(shell: &[Location]) -> Geometry {
        Geometry::new(Some(Shape::Polygon(geo::Polygon::new(ring(shell), Vec::new()))), WGS84)
    }

    /// A single if the shape has one part, and else a multi.
    pub fn of_shape(shape: &ShapeInDegrees) -> Geometry {
        let shape = match shape {
            _ if shape.part_count() == 0 => return Geometry::null(),
            ShapeInDegrees::Points(points) => match **points {
                [only] => Shape::Point(point(only)),
                _ => Shape::MultiPoint(MultiPoint(points.iter().copied().map(point).collect())),
            },
            ShapeInDegrees::Lines(lines) => match &**lines {
                [only] => Shape::LineString(line(only)),
                _ => Shape::MultiLineString(MultiLineString(lines.iter().map(|part| line(part)).collect())),
            },
            ShapeInDegrees::Areas(polygons) => match &**polygons {
                [only] => Shape::Polygon(polygon(only)),
                _ => Shape::MultiPolygon(MultiPolygon(polygons.iter().map(polygon).collect())),
            },
        };
        Geometry::new(Some(shape), WGS84)
    }

    /// A collection of those values in WGS 84 that are not null. Null if there are none.
    pub fn collection(parts: impl IntoIterator<Item = Geometry>) -> Geometry {
        let parts: Vec<Shape> = parts.into_iter().filter_map(Geometry::into_shape).collect();
        Geometry::new((!parts.is_empty()).then_some(Shape::GeometryCollection(GeometryCollection(parts))), WGS84)
    }

    /// The value at the nearest locations: one shape, or one for each part of a collection.
    pub fn shapes_in_degrees(&self) -> Vec<ShapeInDegrees> {
        let mut shapes = Vec::new();
        if let Some((shape, projection)) = self.shape().zip(Projection::shared(self.srid())) {
            add_shapes(shape, projection, &mut shapes);
        }
        shapes
    }
}

#[inline]
fn coord(location: Location) -> Coord {
    Coord { x: location.lon(), y: location.lat() }
}

#[inline]
fn point(location: Location) -> Point {
    Point(coord(location))
}

fn line(locations: &[Location]) -> LineString {
    LineString(locations.iter().copied().map(coord).collect())
}

/// In osm2pgsql a ring starts at its western tip.
fn ring(locations: &[Location]) -> LineString {
    let start = (0..locations.len()).min_by_key(|&index| locations[index]).unwrap_or(0);
    if start == 0 {
        return line(locations);
    }
    LineString(locations[start..].iter().chain(&locations[1..=start]).copied().map(coord).collect())
}

fn polygon(rings: &Polygon<Location>) -> geo::Polygon {
    geo::Polygon::new(ring(&rings[0]), rings[1..].iter().map(|hole| ring(hole)).collect())
}

fn add_shapes(shape: &Shape, projection: &Projection, shapes: &mut Vec<ShapeInDegrees>) {
    let location = |&at: &Coord| {
        let Coord { x, y } = projection.inverse(at);
        Location::from_degrees(x.clamp(-180.0, 180.0), y.clamp(-90.0, 90.0))
    };
    let path = |line: &LineString| line.0.iter().map(location).collect::<Vec<_>>();
    let rings = |polygon: &geo::Polygon| rings_of(polygon).map(path).collect::<Vec<_>>();
    shapes.push(match shape {
        Shape::Point(point) => ShapeInDegrees::Points(vec![location(&point.0)]),
        Shape::MultiPoint(points) => ShapeInDegrees::Points(points.iter().map(|point| location(&point.0)).collect()),
        Shape::LineString(line) => ShapeInDegrees::Lines(vec![path(line)]),
        Shape::MultiLineString(lines) => ShapeInDegrees::Lines(lines.iter().map(path).collect()),
        Shape::Polygon(polygon) => ShapeInDegrees::Areas(vec![rings(polygon)]),
        Shape::MultiPolygon(polygons) => ShapeInDegrees::Areas(polygons.iter().map(rings).collect()),
        Shape::GeometryCollection(parts) => return parts.iter().for_each(|part| add_shapes(part, projection, shapes)),
        Shape::Line(_) | Shape::Rect(_) | Shape::Triangle(_) => return,
    });
}
