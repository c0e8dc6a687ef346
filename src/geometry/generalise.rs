//! Geometry in Web Mercator, with only as much detail as a zoom level can show.

use geo::{Area, LineString, MultiPolygon, Polygon, Simplify};

use super::tiles::WORLD_WIDTH;
use super::{ProjectedShape, area};

/// The width at which maps draw a vector tile.
const PIXELS_PER_TILE: f64 = 512.0;
/// In pixels. A tile is enlarged up to twice before the next zoom takes over.
const TOLERANCE: f64 = 0.4;
const MIN_AREA: f64 = 16.0;
/// Roads are mapped in short pieces, so a longer least length would leave gaps that show.
const MIN_LENGTH: f64 = 0.25;

fn pixel(zoom: u8) -> f64 {
    WORLD_WIDTH / PIXELS_PER_TILE / f64::from(1_u32 << zoom)
}

impl ProjectedShape {
    /// The lowest zoom at which it, or its largest polygon, is large enough to see.
    pub fn first_visible_zoom(&self) -> u8 {
        let largest_pixel = match self {
            ProjectedShape::Points(_) => return 0,
            ProjectedShape::Lines(_) => self.length().unwrap_or(0.0) / MIN_LENGTH,
            ProjectedShape::Areas(polygons) => {
                (polygons.iter().map(Area::unsigned_area).fold(0.0, f64::max) / MIN_AREA).sqrt()
            }
        };
        (pixel(0) / largest_pixel).log2().ceil() as u8
    }

    /// Simplified, and without the polygons and holes that are too small. `None` if nothing is left.
    pub fn generalised(&self, zoom: u8) -> Option<ProjectedShape> {
        let tolerance = TOLERANCE * pixel(zoom);
        let ProjectedShape::Areas(polygons) = self else { return Some(self.simplified(tolerance)) };
        let simplify = |ring: &LineString| {
            let ring = Polygon::new(ring.clone(), Vec::new());
            (ring.unsigned_area() >= MIN_AREA * pixel(zoom).powi(2)).then(|| ring.simplify(tolerance).into_inner().0)
        };
        let polygons = polygons.iter().filter_map(|polygon| {
            Some(Polygon::new(simplify(polygon.exterior())?, polygon.interiors().iter().filter_map(simplify).collect()))
        });
        let polygons = Some(polygons.collect::<MultiPolygon>()).filter(|polygons| !polygons.0.is_empty())?;
        area::validated(polygons).map(|(valid, _)| ProjectedShape::Areas(valid))
    }
}
