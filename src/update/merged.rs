//! Unites again the merged areas whose parts have changed.

use std::collections::BTreeSet;

use anyhow::{Context, Result};

use super::expiry::ExpiredTiles;
use crate::derive::merged::unions;
use crate::geometry::tile_width;
use crate::postgres::unions::Unions;
use crate::postgres::{Session, TargetSchema};
use crate::rows::CopyRow;
use crate::schema::{CopyColumns, Table};

/// The unions of one table whose parts a transaction has inserted or deleted.
pub struct StaleUnions<'a> {
    table: &'a Table,
    numbers: BTreeSet<i64>,
}

impl<'a> StaleUnions<'a> {
    /// For any table. One that has no unions never has stale ones.
    pub fn of(table: &'a Table) -> Self {
        StaleUnions { table, numbers: BTreeSet::new() }
    }

    /// Takes note of rows that have come or gone.
    pub fn note<'r>(&mut self, rows: impl Iterator<Item = &'r [u8]>) {
        if let Some(columns) = CopyColumns::of_merging(self.table) {
            self.numbers.extend(rows.filter_map(|row| CopyRow::read(row, &columns)?.0.part_of));
        }
    }

    /// Replaces those that come out differently now, and lists their tiles.
    pub fn renew(self, session: &Session, target: &TargetSchema, mut tiles: Option<&mut ExpiredTiles>) -> Result<()> {
        let Some(columns) = CopyColumns::of_merging(self.table) else { return Ok(()) };
        let copy = Unions { session, target, layout: self.table, columns };
        let cannot_merge = || format!("cannot merge the areas of the table {:?}", self.table.name);
        for number in self.numbers {
            session.stop().check()?;
            let stored = copy.read(number).with_context(cannot_merge)?;
            let rows = unions(stored.parts).with_context(cannot_merge)?;
            if rows == stored.rows {
                continue;
            }
            copy.replace(number, &rows).with_context(cannot_merge)?;
            if let (Some(tiles), Some(cell)) = (&mut tiles, stored.cell) {
                // No other tile reads the union, so this stays clear of their margins.
                let inside = cell.bounds(-tile_width(cell.zoom()) / 4.0).to_lines();
                for row in rows.iter().chain(&stored.rows) {
                    tiles.add_within(inside.to_vec(), row.zooms.clone(), self.table)?;
                }
            }
        }
        Ok(())
    }
}
