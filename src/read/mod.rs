//! Files to objects.
//!
//! [`sniff`] tells a file's format from its first bytes, and undoes gzip, bzip2 and zstd. A PBF file is then read block
//! by block, in any order, by [`pbf`]. Every other format is a [`StreamFormat`], which is read from start to end.
//! [`fetch`] downloads, and [`region`] reads the outlines to clip to, and [`saved_text`] decodes what people write by hand.
//!
//! # Adding an input format
//!
//! 1. Write a module with a `read` function. `o5m.rs` is the shortest example. For each object, fill an
//!    `ObjectBuilder` (`object_builder.rs`) and call its `finish`: it mends text, enforces `limits.rs`, and hands the
//!    object on. Refuse a file that does not suit the [`Purpose`], with the messages in `purpose.rs`.
//! 2. In `format.rs`, add a variant to [`StreamFormat`], call your function in [`StreamFormat::read`], and teach
//!    `recognise` the first bytes and the format's name.
//! 3. Test it in `tests/suite/formats.rs` and `tests/suite/fuzz/`. Name it in `docs/input.md`, in the help in
//!    `cli/import.rs`, and among the values of `-r` in `cli/osm2pgsql/flags.rs`.
//!
//! Imports and updates then take it, with its objects in any order. If it is much larger than PBF, tell
//! `warn_if_disk_is_short` in `import/inputs.rs`.

pub mod fetch;
mod format;
mod limits;
mod o5m;
mod object_builder;
mod opl;
mod options;
pub mod pbf;
mod purpose;
pub mod region;
mod replication;
pub mod saved_text;
pub mod varint;
mod visit;
mod xml;

pub use format::{Content, StreamFormat, cannot_be_changes, sniff, sniff_or};
pub use options::InputOptions;
pub use purpose::{NOT_CHANGES, Purpose};
pub use replication::{Replication, is_same_server};
pub use visit::{Status, Visit};
