//! What an import keeps on disk while it works: node locations, members of relations, sorted rows.

mod id_file;
mod merge;
pub mod multimap;
mod nodes;
pub mod record;
mod sorter;
mod spill;

pub use id_file::{IdFile, IdFileWriter, SegmentWriter};
pub use merge::Merge;
pub use nodes::{Locator, NodeFile, write_nodes};
pub use sorter::{SortBuffer, Sorter, Stream, StreamState};
