//! The value itself: its type, its parts and its projection.

use std::sync::{Arc, OnceLock};

use geo::{BoundingRect, Coord, CoordsIter, Geometry as Shape, LineString, MapCoordsInPlace, Rect};

use crate::geometry::{Projection, hilbert};

/// The SRID of longitudes and latitudes.
pub const WGS84: u32 = 4326;
const WEB_MERCATOR: u32 = 3857;

/// An immutable geometry.
#[derive(Debug)]
pub struct Geometry {
    /// Never empty, and never a `Line`, a `Rect` or a `Triangle`. A line has two points or more.
    shape: Option<Shape>,
    srid: u32,
    /// Scripts often measure a value in Web Mercator, and then insert the original into several tables.
    in_web_mercator: OnceLock<Arc<Geometry>>,
}

/// The types that a value can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GeometryType {
    Point,
    LineString,
    Polygon,
    MultiPoint,
    MultiLineString,
    MultiPolygon,
    GeometryCollection,
}

impl GeometryType {
    /// In capitals, as in WKT.
    pub fn name(self) -> &'static str {
        match self {
            GeometryType::Point => "POINT",
            GeometryType::LineString => "LINESTRING",
            GeometryType::Polygon => "POLYGON",
            GeometryType::MultiPoint => "MULTIPOINT",
            GeometryType::MultiLineString => "MULTILINESTRING",
            GeometryType::MultiPolygon => "MULTIPOLYGON",
            GeometryType::GeometryCollection => "GEOMETRYCOLLECTION",
        }
    }
}

impl PartialEq for Geometry {
    fn eq(&self, other: &Geometry) -> bool {
        self.srid == other.srid && self.shape == other.shape
    }
}

impl Geometry {
    /// The null geometry, in WGS 84.
    pub fn null() -> Geometry {
        Geometry::new(None, WGS84)
    }

    #[inline]
    pub(super) fn new(shape: Option<Shape>, srid: u32) -> Geometry {
        Geometry { shape, srid, in_web_mercator: OnceLock::new() }
    }

    /// Another value in the same SRID.
    #[inline]
    pub(super) fn with_shape(&self, shape: Option<Shape>) -> Geometry {
        Geometry::new(shape, self.srid)
    }

    /// The same, but null is in WGS 84, as some of osm2pgsql's methods give it.
    pub(super) fn with_shape_or_plain_null(&self, shape: Option<Shape>) -> Geometry {
        if shape.is_some() { self.with_shape(shape) } else { Geometry::null() }
    }

    /// Its coordinates. `None` if it is null.
    #[inline]
    pub fn shape(&self) -> Option<&Shape> {
        self.shape.as_ref()
    }

    pub(super) fn into_shape(self) -> Option<Shape> {
        self.shape
    }

    /// Whether it has no coordinates.
    #[inline]
    pub fn is_null(&self) -> bool {
        self.shape.is_none()
    }

    /// The EPSG code of its coordinates.
    #[inline]
    pub fn srid(&self) -> u32 {
        self.srid
    }

    /// `None` if it is null.
    #[inline]
    pub fn geometry_type(&self) -> Option<GeometryType> {
        Some(match self.shape()? {
            Shape::Point(_) => GeometryType::Point,
            Shape::LineString(_) | Shape::Line(_) => GeometryType::LineString,
            Shape::Polygon(_) | Shape::Rect(_) | Shape::Triangle(_) => GeometryType::Polygon,
            Shape::MultiPoint(_) => GeometryType::MultiPoint,
            Shape::MultiLineString(_) => GeometryType::MultiLineString,
            Shape::MultiPolygon(_) => GeometryType::MultiPolygon,
            Shape::GeometryCollection(_) => GeometryType::GeometryCollection,
        })
    }

    /// The name of its type, or `NULL`.
    pub fn type_name(&self) -> &'static str {
        self.geometry_type().map_or("NULL", GeometryType::name)
    }

    /// Whether it is one point, line or polygon, and not a list of them.
    pub fn is_single(&self) -> bool {
        matches!(self.shape, Some(Shape::Point(_) | Shape::LineString(_) | Shape::Polygon(_)))
    }

    /// The number of its parts. A single is its own part.
    pub fn part_count(&self) -> usize {
        match &self.shape {
            None => 0,
            Some(Shape::MultiPoint(points)) => points.0.len(),
            Some(Shape::MultiLineString(lines)) => lines.0.len(),
            Some(Shape::MultiPolygon(polygons)) => polygons.0.len(),
            Some(Shape::GeometryCollection(parts)) => parts.0.len(),
            Some(_) => 1,
        }
    }

    /// A copy of a part, counted from 0. Null if there is no such part.
    pub fn part(&self, index: usize) -> Geometry {
        self.with_shape_or_plain_null(match &self.shape {
            Some(Shape::MultiPoint(points)) => points.0.get(index).copied().map(Shape::Point),
            Some(Shape::MultiLineString(lines)) => lines.0.get(index).cloned().map(Shape::LineString),
            Some(Shape::MultiPolygon(polygons)) => polygons.0.get(index).cloned().map(Shape::Polygon),
            Some(Shape::GeometryCollection(parts)) => parts.0.get(index).cloned(),
            single if index == 0 => single.clone(),
            _ => None,
        })
    }

    /// The number of its points. Those that close rings count too.
    pub fn point_count(&self) -> usize {
        self.shape().map_or(0, Shape::coords_count)
    }

    /// The smallest box around it. `None` if it is null.
    pub fn bounds(&self) -> Option<Rect> {
        self.shape()?.bounding_rect()
    }

    /// The place of its box's centre along the curve by which rows are sorted.
    pub fn hilbert_key(&self) -> u64 {
        self.bounds().map_or(0, hilbert::key_of_box)
    }

    /// The value in another SRID. Where that does not reach, coordinates are infinite.
    pub fn transform(&self, to: &Projection) -> Arc<Geometry> {
        if self.srid == WGS84 && to.srid() == WEB_MERCATOR {
            return Arc::clone(self.in_web_mercator.get_or_init(|| Arc::new(self.projected(to))));
        }
        Arc::new(self.projected(to))
    }

    fn projected(&self, to: &Projection) -> Geometry {
        let mut shape = self.shape.clone();
        if let Some(shape) = &mut shape
            && self.srid != to.srid()
        {
            match Projection::shared(self.srid).filter(|_| self.srid != WGS84) {
                Some(from) => shape.map_coords_in_place(|at| to.forward(from.inverse(at))),
                None => shape.map_coords_in_place(|at| to.forward(at)),
            }
        }
        Geometry::new(shape, to.srid())
    }

    /// Each line and ring runs the other way. The parts keep their order.
    pub fn reverse(&self) -> Geometry {
        let mut shape = self.shape.clone();
        if let Some(shape) = &mut shape {
            reverse(shape);
        }
        self.with_shape(shape)
    }

    /// Calls `visit` with each point, line and ring.
    pub fn for_each_path(&self, mut visit: impl FnMut(&[Coord])) {
        if let Some(shape) = &self.shape {
            for_each_path(shape, &mut visit);
        }
    }

    /// Whether its projection has reached all of its points.
    pub fn is_finite(&self) -> bool {
        let mut is_finite = true;
        self.for_each_path(|path| is_finite &= path.iter().all(|at| at.x.is_finite() && at.y.is_finite()));
        is_finite
    }
}

fn for_each_path(shape: &Shape, visit: &mut impl FnMut(&[Coord])) {
    let mut visit_polygon = |polygon: &geo::Polygon| {
        visit(&polygon.exterior().0);
        polygon.interiors().iter().for_each(|hole| visit(&hole.0));
    };
    match shape {
        Shape::Polygon(polygon) => visit_polygon(polygon),
        Shape::MultiPolygon(polygons) => polygons.iter().for_each(visit_polygon),
        Shape::Point(point) => visit(&[point.0]),
        Shape::MultiPoint(points) => points.iter().for_each(|point| visit(&[point.0])),
        Shape::LineString(line) => visit(&line.0),
        Shape::MultiLineString(lines) => lines.iter().for_each(|line| visit(&line.0)),
        Shape::GeometryCollection(parts) => parts.iter().for_each(|part| for_each_path(part, visit)),
        Shape::Line(_) | Shape::Rect(_) | Shape::Triangle(_) => {}
    }
}

fn reverse(shape: &mut Shape) {
    let reverse_line = |line: &mut LineString| line.0.reverse();
    let reverse_polygon = |polygon: &mut geo::Polygon| {
        polygon.exterior_mut(reverse_line);
        polygon.interiors_mut(|holes| holes.iter_mut().for_each(reverse_line));
    };
    match shape {
        Shape::LineString(line) => reverse_line(line),
        Shape::MultiLineString(lines) => lines.iter_mut().for_each(reverse_line),
        Shape::Polygon(polygon) => reverse_polygon(polygon),
        Shape::MultiPolygon(polygons) => polygons.iter_mut().for_each(reverse_polygon),
        Shape::GeometryCollection(parts) => parts.iter_mut().for_each(reverse),
        _ => {}
    }
}
