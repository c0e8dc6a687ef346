//! What the stages of the passes share.

use crate::import::job::Job;
use crate::import::source::Source;
use crate::osm::Metadata;
use crate::store::Sorter;
use crate::style::Mappers;

/// Where the objects come from, who maps them, and where their rows go.
pub struct Pass<'a> {
    pub job: &'a Job<'a>,
    pub source: &'a Source,
    pub input_bytes: u64,
    /// How much of it to decode.
    pub metadata: Metadata,
    pub mappers: Mappers<'a>,
    pub rows: &'a Sorter,
}
