//! What an area is built from.

use crate::osm::{Location, Path};

/// A way that is part of an area's boundary.
pub struct Outline<'a> {
    /// The way's id.
    pub way: i64,
    /// `None` for a way that is an area by itself.
    pub role: Option<&'a str>,
    pub path: &'a Path<'a>,
}

impl Outline<'_> {
    /// The first of its locations that the input has. Problems with no better place are shown there.
    pub(super) fn first_location(&self) -> Option<Location> {
        self.path.known_locations().next()
    }
}
