//! What a file is read for, and what to say if it holds something else.

/// What a file is expected to hold.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// The data at one time, to import.
    Snapshot,
    /// Edits, to update with.
    Changes,
}

/// The error for a history file where a snapshot is expected.
pub const HISTORY: &str = "it is a history file, with several versions of an object. \
                           Take a snapshot first: osmium time-filter FILE -o snapshot.osm.pbf";

/// The error for changes where a snapshot is expected.
pub const CHANGES: &str =
    "it is a change file. Apply it with `osmgres update`, or merge it into a full file with osmium apply-changes";

/// The error for a snapshot where changes are expected.
pub const NOT_CHANGES: &str =
    "it is not a change file. Use `osmgres add` or `osmgres import` for it, or make one with osmium derive-changes";
