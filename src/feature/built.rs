//! The outcome of building a geometry.

use crate::geometry::ShapeInDegrees;
use crate::osm::Problem;

/// A geometry, and all that went wrong on the way to it.
#[derive(Default)]
pub struct Built {
    /// `None` if nothing valid could be made. The problems then say why.
    pub shape: Option<ShapeInDegrees>,
    pub problems: Vec<Problem>,
}
