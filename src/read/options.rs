//! What a command line can ask of its input.

use super::format::StreamFormat;
use crate::geometry::Bounds;
use crate::osm::Location;

/// How to take the input. By default its content tells its format, and all of it counts.
#[derive(Clone, Copy, Default)]
pub struct InputOptions {
    /// OPL has no header, so only this can tell an empty file of it from a failed download.
    pub format_if_unknown: Option<StreamFormat>,
    /// Nodes outside this box are discarded. Ways and relations stay, and lack them.
    pub node_box: Option<Bounds>,
}

impl InputOptions {
    /// Whether a node at this place counts.
    #[inline]
    pub fn keeps_node_at(&self, location: Location) -> bool {
        self.node_box.is_none_or(|bounds| bounds.overlaps(Bounds::of([location])))
    }
}
