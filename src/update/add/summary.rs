//! What adding files has done. `--json` prints it as it is, so its names are an interface.

use indexmap::IndexMap;
use serde::Serialize;

use super::method::Method;
use crate::osm::{ByKind, Kind};
use crate::rows::Misfit;
use crate::update::{self, RowCounts};

/// The objects and rows that have come.
#[derive(Serialize)]
pub struct Summary {
    pub method: Method,
    pub nodes: ObjectCounts,
    pub ways: ObjectCounts,
    pub relations: ObjectCounts,
    /// After a rebuild, all rows count as inserted, and none as deleted.
    pub tables: IndexMap<String, RowCounts>,
    /// Values that a cast or an index has rejected.
    pub misfits: Vec<Misfit>,
    pub expired_tiles: u64,
}

impl Summary {
    pub(super) fn new(method: Method, counts: ByKind<ObjectCounts>, rows: update::Summary) -> Summary {
        Summary {
            method,
            nodes: counts[Kind::Node],
            ways: counts[Kind::Way],
            relations: counts[Kind::Relation],
            tables: rows.tables,
            misfits: rows.misfits,
            expired_tiles: rows.expired_tiles,
        }
    }
}

/// What has become of the files' objects of one kind.
#[derive(Clone, Copy, Default, Serialize)]
pub struct ObjectCounts {
    /// The import did not have them.
    pub added: u64,
    /// It had them, and now has the file's version.
    pub replaced: u64,
    /// It had the same, or knew of a newer version.
    pub kept: u64,
}

impl ObjectCounts {
    pub(super) fn add(&mut self, other: ObjectCounts) {
        self.added += other.added;
        self.replaced += other.replaced;
        self.kept += other.kept;
    }
}
