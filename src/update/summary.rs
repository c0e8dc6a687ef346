//! What updates have done. `--json` prints it as it is, so its names are an interface.

use indexmap::IndexMap;
use serde::Serialize;

use super::admitted::Overlaps;
use crate::postgres::replace_rows::Replaced;
use crate::rows::Misfit;
use crate::schema::Table;

/// What an update has done. `--json` prints it as it is, so its names are an interface.
#[derive(Default, Serialize)]
pub struct Summary {
    pub change_files: u64,
    /// Those that the changes left different from before.
    pub changed_objects: u64,
    pub tables: IndexMap<String, RowCounts>,
    /// Values that a cast or an index has rejected.
    pub misfits: Vec<Misfit>,
    pub expired_tiles: u64,
    pub sequence: Option<u64>,
    /// Those of the last transaction.
    #[serde(skip)]
    pub(super) overlaps: Overlaps,
}

/// What it has done to one table.
#[derive(Clone, Copy, Default, Serialize)]
pub struct RowCounts {
    pub deleted: u64,
    pub inserted: u64,
}

impl Summary {
    /// Takes in what a later update has done.
    pub(super) fn add(&mut self, later: Summary) {
        self.change_files += later.change_files;
        self.changed_objects += later.changed_objects;
        for (table, counts) in later.tables {
            self.count_rows(table, counts);
        }
        Misfit::merge(&mut self.misfits, later.misfits);
        self.expired_tiles += later.expired_tiles;
        self.sequence = later.sequence;
    }

    /// Takes in what has been written to a table, unless that is auxiliary.
    pub(super) fn count_replaced(&mut self, table: &Table, replaced: Replaced) {
        if !table.is_auxiliary() {
            self.count_rows(table.name.clone(), RowCounts { deleted: replaced.deleted, inserted: replaced.inserted });
            Misfit::merge(&mut self.misfits, replaced.misfits);
        }
    }

    pub(super) fn count_rows(&mut self, table: String, more: RowCounts) {
        let counts = self.tables.entry(table).or_default();
        counts.deleted += more.deleted;
        counts.inserted += more.inserted;
    }
}
