//! What expiry is told.

use std::ops::RangeInclusive;
use std::path::PathBuf;

/// Which tiles to list, and where.
pub struct Expiry {
    pub zooms: RangeInclusive<u8>,
    pub output: PathBuf,
    pub layout: ExpiryLayout,
    /// An area with more tiles than this, over all zooms, expires only its outline.
    pub max_tiles: u64,
    /// So does one whose bounding box is wider or higher than this, in Web Mercator metres.
    pub max_box_size: Option<f64>,
    /// Whether these are osm2pgsql's flags, which have a meaning of their own for a flex script.
    pub is_of_osm2pgsql: bool,
    /// Hears of each object for which a limit leaves tiles out.
    pub log: fn(&str),
}

/// What the output is.
#[derive(Clone, Copy, PartialEq)]
pub enum ExpiryLayout {
    /// A file, to which tiles are added.
    OneFile,
    /// A folder, in which each commit that expires tiles makes a `YYYYMMDD/HHMMSS.mmm.tiles`, by UTC.
    DatedFiles,
}

impl Expiry {
    /// The limit that holds unless the user sets another.
    pub const DEFAULT_MAX_TILES: u64 = 1_000_000;
}
