//! Geometry in Web Mercator, with only as much detail as a zoom level can show.

use geo::{Area, LineString, MultiPolygon, Polygon, Simplify};

use super::tiles::WORLD_WIDTH;
use super::{ProjectedShape, area};

/// The width at which maps draw a vector tile.
const PIXELS_PER_TILE: f64 = 512.0;
/// How far a line may move, in pixels. A tile is enlarged up to twice before the next zoom takes over.
const TOLERANCE: f64 = 0.4;
/// The smallest polygon or hole that is kept, in square pixels.
const MIN_AREA: f64 = 16.0;
/// The shortest line that is kept, in pixels. Roads are mapped in short pieces, so more would leave gaps that show.
const MIN_LENGTH: f64 = 0.25;

fn pixel_width(zoom: u8) -> f64 {
    WORLD_WIDTH / PIXELS_PER_TILE / f64::from(1_u32 << zoom)
}

/// How far a line may move at a zoom, in metres.
pub fn tolerance_at(zoom: u8) -> f64 {
    TOLERANCE * pixel_width(zoom)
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
        (pixel_width(0) / largest_pixel).log2().ceil() as u8
    }

    /// Simplified, and without the polygons and holes that are too small. `None` if nothing is left.
    pub fn generalised(&self, zoom: u8) -> Option<ProjectedShape> {
        let ProjectedShape::Areas(polygons) = self else { return Some(self.simplified(TOLERANCE * pixel_width(zoom))) };
        let mut kept = Vec::new();
        for polygon in polygons {
            let Some(shell) = generalised_ring(polygon.exterior(), zoom) else { continue };
            let holes = polygon.interiors().iter().filter_map(|hole| generalised_ring(hole, zoom));
            kept.push(Polygon::new(shell, holes.collect()));
        }
        if kept.is_empty() {
            return None;
        }
        let valid = area::validated(MultiPolygon(kept))?;
        Some(ProjectedShape::Areas(valid.polygons))
    }
}

/// `None` if the ring is too small to see.
fn generalised_ring(ring: &LineString, zoom: u8) -> Option<LineString> {
    let polygon = Polygon::new(ring.clone(), Vec::new());
    if polygon.unsigned_area() < MIN_AREA * pixel_width(zoom).powi(2) {
        return None;
    }
    let (simplified, _) = polygon.simplify(TOLERANCE * pixel_width(zoom)).into_inner();
    Some(simplified)
}
