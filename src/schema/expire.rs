//! Where updates list the map tiles that they make stale, and which geometries count.

use serde::{Deserialize, Serialize};

/// A file or a table that takes the stale tiles. If it has both, both do.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ExpireOutput {
    /// A path that may be relative to the working directory.
    pub file: Option<String>,
    pub table: Option<String>,
    /// The PostgreSQL schema of that table.
    pub schema: String,
    pub min_zoom: u8,
    pub max_zoom: u8,
    /// A geometry with more tiles than this at the highest zoom is left out.
    pub max_tiles_of_geometry: u64,
    /// Once one update has listed this many at the highest zoom, all further geometries are left out.
    pub max_tiles_overall: u64,
}

/// How the values of one geometry column expire tiles.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ExpireRule {
    /// The output's number in the schema.
    pub output: usize,
    pub inside: InsideOfAreas,
    /// How far a geometry reaches beyond itself, in tiles.
    pub buffer: f64,
    /// Whether an object whose nodes or members have changed expires only where its geometry differs.
    pub only_differences: bool,
}

/// Whether the tiles within an area expire, or only those along its rings.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum InsideOfAreas {
    Always,
    Never,
    /// If neither side of its box is longer than this, in map units.
    UpTo(f64),
}

impl ExpireOutput {
    /// The usual limits, with no file and no table yet.
    pub fn new(schema: &str, min_zoom: u8, max_zoom: u8) -> ExpireOutput {
        ExpireOutput {
            file: None,
            table: None,
            schema: schema.into(),
            min_zoom,
            max_zoom,
            max_tiles_of_geometry: 10_000_000,
            max_tiles_overall: 50_000_000,
        }
    }
}

impl ExpireRule {
    /// The usual rule for an output.
    pub fn new(output: usize) -> ExpireRule {
        ExpireRule { output, inside: InsideOfAreas::Always, buffer: 0.1, only_differences: false }
    }
}
