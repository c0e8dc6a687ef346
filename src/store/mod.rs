//! What an import keeps on disk while it works: node locations, members of relations, sorted rows.

mod chunk;
mod id_file;
mod locator;
mod merge;
pub mod multimap;
mod nodes;
mod packing;
mod plain_runs;
pub mod record;
mod retain;
mod run;
mod sorter;
mod spill;
mod stream;

pub use id_file::{IdFile, IdFileWriter, Seeker, SegmentWriter};
pub use locator::Locator;
pub use merge::Merge;
pub use nodes::{NodeFile, write_nodes};
pub use packing::{Lanes, Packer, Packing};
pub use retain::OldRuns;
pub use sorter::{SortBuffer, Sorter};
pub use stream::{Stream, StreamState};
