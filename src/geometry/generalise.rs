//! Geometry in Web Mercator, with only as much detail as a zoom level can show.

use geo::{Area, LineString, MultiPolygon, Polygon, Simplify};

use super::tiles::WORLD_WIDTH;
use super::{ProjectedShape, area};

/// The width at which maps draw a vector tile.
const PIXELS_PER_TILE: f64 = 512.0;
/// A tile is enlarged up to twice before the next zoom takes over.
const DETAIL: Detail = Detail { tolerance: 0.4, min_area: 16.0 };
/// The shortest line that is kept, in pixels. Roads are mapped in short pieces, so more would leave gaps that show.
const MIN_LENGTH: f64 = 0.25;

/// How much of an area is kept.
pub(super) struct Detail {
    /// How far a line may move, in pixels.
    pub tolerance: f64,
    /// The smallest polygon or hole that is kept, in square pixels.
    pub min_area: f64,
}

pub(super) fn pixel_width(zoom: u8) -> f64 {
    WORLD_WIDTH / PIXELS_PER_TILE / f64::from(1_u32 << zoom)
}

/// How far a line may move at a zoom, in metres.
pub fn tolerance_at(zoom: u8) -> f64 {
    DETAIL.tolerance * pixel_width(zoom)
}

impl ProjectedShape {
    /// The lowest zoom at which it, or its largest polygon, is large enough to see.
    pub fn first_visible_zoom(&self) -> u8 {
        let largest_pixel = match self {
            ProjectedShape::Points(_) => return 0,
            ProjectedShape::Lines(_) => self.length().unwrap_or(0.0) / MIN_LENGTH,
            ProjectedShape::Areas(polygons) => {
                (polygons.iter().map(Area::unsigned_area).fold(0.0, f64::max) / DETAIL.min_area).sqrt()
            }
        };
        (pixel_width(0) / largest_pixel).log2().ceil() as u8
    }

    /// Simplified, and without the polygons and holes that are too small. `None` if nothing is left.
    pub fn generalised(&self, zoom: u8) -> Option<ProjectedShape> {
        match self {
            ProjectedShape::Areas(polygons) => DETAIL.apply(polygons, zoom).map(ProjectedShape::Areas),
            _ => Some(self.simplified(DETAIL.tolerance * pixel_width(zoom))),
        }
    }
}

impl Detail {
    /// Valid polygons for a zoom. `None` if nothing is left.
    pub fn apply(&self, polygons: &MultiPolygon, zoom: u8) -> Option<MultiPolygon> {
        let mut kept = Vec::new();
        for polygon in polygons {
            let Some(shell) = self.ring(polygon.exterior(), zoom) else { continue };
            let holes = polygon.interiors().iter().filter_map(|hole| self.ring(hole, zoom));
            kept.push(Polygon::new(shell, holes.collect()));
        }
        if kept.is_empty() {
            return None;
        }
        Some(area::validated(MultiPolygon(kept))?.polygons)
    }

    /// `None` if the ring is too small to see.
    fn ring(&self, ring: &LineString, zoom: u8) -> Option<LineString> {
        let polygon = Polygon::new(ring.clone(), Vec::new());
        if polygon.unsigned_area() < self.min_area * pixel_width(zoom).powi(2) {
            return None;
        }
        let (simplified, _) = polygon.simplify(self.tolerance * pixel_width(zoom)).into_inner();
        Some(simplified)
    }
}
