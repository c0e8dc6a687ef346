//! How a stream reader hands over its objects.

use anyhow::Result;

use crate::osm::Object;

/// Is called with each object of a stream, in the file's order. An error ends the reading.
pub type Visit<'a> = &'a mut dyn FnMut(&Object, Status) -> Result<()>;

/// How an object came to be in a file. Of two copies of one version, the later status here wins.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Status {
    /// Known only from the geometry that Overpass writes into a relation.
    Implied,
    Present,
    /// Changed in an editor, and not yet uploaded.
    Edited,
    Deleted,
}
