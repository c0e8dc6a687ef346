//! The flags of osm2pgsql that shape the classic tables.

/// Which tags the column `tags` holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Hstore {
    None,
    Other,
    All,
}

/// The flags that shape the tables.
pub struct Flags {
    pub prefix: String,
    pub srid: u32,
    pub multi_geometry: bool,
    pub hstore: Hstore,
    pub hstore_prefixes: Vec<String>,
    pub hstore_match_only: bool,
    pub hstore_index: bool,
    pub keep_coastlines: bool,
    pub extra_attributes: bool,
}

impl Flags {
    /// Lines are cut at 100 km, or at one degree.
    pub(super) fn max_length(&self) -> u32 {
        if crate::geometry::Projection::new(self.srid).is_some_and(|projection| projection.is_in_degrees()) {
            1
        } else {
            100_000
        }
    }
}
