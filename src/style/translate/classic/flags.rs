//! The flags of osm2pgsql that shape the classic tables.

use serde::{Deserialize, Serialize};

/// Which tags the column `tags` holds.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Hstore {
    None,
    Other,
    All,
}

/// The flags that shape the tables. An import's record has them, so their names are a stored format.
#[derive(Serialize, Deserialize)]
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

impl Default for Flags {
    fn default() -> Flags {
        Flags {
            prefix: "planet_osm".into(),
            srid: 3857,
            multi_geometry: false,
            hstore: Hstore::None,
            hstore_prefixes: Vec::new(),
            hstore_match_only: false,
            hstore_index: false,
            keep_coastlines: false,
            extra_attributes: false,
        }
    }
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
