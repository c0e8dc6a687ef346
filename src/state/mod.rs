//! What updates build on: every object, in a folder of layers that never change.

mod cached_snapshot;
mod claim;
mod compact;
mod disk;
mod folder;
mod history;
pub mod layer;
mod manifest;
mod provenance;
mod provenance_file;
mod removal;
mod scan;
mod snapshot;
mod subfolder;

pub use cached_snapshot::{CachedSnapshot, PathCache};
pub use claim::Claim;
pub use disk::sync_files;
pub use folder::StateDir;
pub use manifest::Owner;
pub use provenance::{ExtractSet, Provenance};
pub use provenance_file::{ProvenanceLookup, ProvenanceWriter};
pub use removal::{Ownership, remove_subfolder};
pub use scan::{BlockLocator, PlainNodes, Scan};
pub use snapshot::Snapshot;
pub use subfolder::{ImportState, TileList};
