//! What an export is told.

use crate::geometry::Bounds;

/// How features are set apart.
#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    /// One FeatureCollection
    Geojson,
    /// A feature on each line, after a record separator
    Geojsonseq,
    /// A feature on each line, and nothing else
    Geojsonl,
}

/// Which rows to write.
pub struct Options<'a> {
    pub schema: &'a str,
    pub table: &'a str,
    /// Rows must touch one of these.
    pub boxes: Option<Vec<Bounds>>,
    /// SQL that rows must satisfy.
    pub condition: Option<&'a str>,
}
