//! A stored geometry of any type, as the segments by which tiles are found.

use anyhow::Result;
use geo::{Geometry, Line};
use geo_traits::to_geo::ToGeoGeometry;

use crate::geometry::{Difference, ProjectedShape, Projection};

/// What one or more geometries cover, in Web Mercator.
#[derive(Default)]
pub struct Footprint {
    /// Those of lines. A point is a segment without length.
    pub segments: Vec<Line>,
    /// The segments of the rings of each polygon or multipolygon.
    pub areas: Vec<Vec<Line>>,
}

impl Footprint {
    /// Reads geometries in WKB, which are in the given projection.
    pub fn read<'a>(geometries: impl IntoIterator<Item = &'a [u8]>, projection: &Projection) -> Result<Footprint> {
        let mut footprint = Footprint::default();
        for wkb in geometries {
            // Only an empty point has no counterpart.
            if let Some(geometry) = wkb::reader::read_wkb(wkb)?.try_to_geometry() {
                footprint.add(geometry);
            }
        }
        if projection.srid() != 3857 {
            for segment in footprint.segments.iter_mut().chain(footprint.areas.iter_mut().flatten()) {
                *segment = projection.to_web_mercator(*segment);
            }
        }
        Ok(footprint)
    }

    fn add(&mut self, geometry: Geometry) {
        let shape = match geometry {
            Geometry::Point(point) => ProjectedShape::Points(point.into()),
            Geometry::MultiPoint(points) => ProjectedShape::Points(points),
            Geometry::Line(line) => return self.add(Geometry::LineString(line.into())),
            Geometry::LineString(line) => ProjectedShape::Lines(line.into()),
            Geometry::MultiLineString(lines) => ProjectedShape::Lines(lines),
            Geometry::Rect(rectangle) => return self.add(rectangle.to_polygon().into()),
            Geometry::Triangle(triangle) => return self.add(triangle.to_polygon().into()),
            Geometry::Polygon(polygon) => ProjectedShape::Areas(polygon.into()),
            Geometry::MultiPolygon(polygons) => ProjectedShape::Areas(polygons),
            Geometry::GeometryCollection(parts) => return parts.into_iter().for_each(|part| self.add(part)),
        };
        match shape {
            ProjectedShape::Areas(_) => self.areas.push(shape.segments()),
            _ => self.segments.extend(shape.segments()),
        }
    }

    /// What only one of the two covers, and perhaps more.
    pub fn difference(old: Footprint, new: Footprint) -> Footprint {
        let segments = Difference::between(old.segments, new.segments).segments();
        // Rings tell inside from outside only as long as areas do not overlap, and several of one object may.
        let areas = match (&old.areas[..], &new.areas[..]) {
            ([old], [new]) => vec![Difference::between(old.clone(), new.clone()).segments()],
            (old, new) => {
                let only_old = old.iter().filter(|area| !new.contains(area));
                only_old.chain(new.iter().filter(|area| !old.contains(area))).cloned().collect()
            }
        };
        Footprint { segments, areas }
    }
}
