//! Adds the unions to the sorted rows of a tile copy, before they are loaded.

use std::sync::Mutex;

use anyhow::{Context, Result};

use super::union::{Part, Union, unions};
use crate::rows::{CopyRow, NonNullCounts, RowBytes, fields};
use crate::run::Workers;
use crate::schema::{CopyColumns, Table};
use crate::store::{Merge, OldRuns, Sorter, Stream};

/// The rows of a tile copy that merges areas.
pub struct SortedCopy<'a> {
    layout: &'a Table,
    columns: CopyColumns,
    sorter: &'a Sorter,
    /// The number of the copy, and of its stream.
    number: usize,
}

impl<'a> SortedCopy<'a> {
    /// `None` unless the table with this number has unions.
    pub fn new(layout: &'a Table, sorter: &'a Sorter, number: usize) -> Option<Self> {
        Some(SortedCopy { layout, columns: CopyColumns::of_merging(layout)?, sorter, number })
    }

    /// Adds the rows of all unions, and returns their counts. Each worker may use `memory` for buffers.
    pub fn add_unions(&self, workers: &Workers, memory: usize) -> Result<NonNullCounts> {
        let groups = Mutex::new(Groups { rows: Merge::new(self.stream(), memory / 2)?, first_of_next: None });
        let next_group = || groups.lock().expect("no worker panicked").next_group();
        let counted = workers.run(0..workers.count, |tasks| {
            let mut buffer = self.sorter.buffer(memory / 4);
            let mut counts = NonNullCounts::default();
            while let Some(group) = next_group()? {
                tasks.stop.check()?;
                self.unite(&group, |key, row| {
                    counts.count(row);
                    buffer.push(self.number, key, row)
                })?;
            }
            buffer.flush()?;
            Ok(counts)
        })?;
        let mut counts = NonNullCounts::default();
        counted.iter().for_each(|of_worker| counts.add(of_worker));
        Ok(counts)
    }

    /// Leaves out the parts, which only updates need.
    pub fn drop_parts(&self, workers: &Workers) -> Result<()> {
        self.stream()
            .retain(OldRuns::Kept, &workers.stop, |row| fields(row).all(|field| field.column != self.columns.part_of))
    }

    fn stream(&self) -> &'a Stream {
        &self.sorter.streams()[self.number]
    }

    /// Gives each row of the union of some parts, with its sort key.
    fn unite(&self, group: &[Vec<u8>], mut put: impl FnMut(u64, &[u8]) -> Result<()>) -> Result<()> {
        let read = |row| CopyRow::read(row, &self.columns).context("a part of a merged area is damaged");
        let mut parts = Vec::new();
        for row in group {
            let (own, wkb) = read(row)?;
            parts.push(Part { zooms: own.zooms, wkb: wkb.to_vec() });
        }
        let (CopyRow { cell, part_of, .. }, _) = read(&group[0])?;
        let is_value = |column: usize| column < self.columns.min_zoom && !self.layout.columns[column].role.is_id();
        let mut row = RowBytes::default();
        for Union { zooms, size, shape } in unions(parts)? {
            row.clear();
            for field in fields(&group[0]).filter(|field| is_value(field.column)) {
                row.put(field.column, field.value());
            }
            let own = CopyRow { zooms, cell, size: Some(size), part_of: None, union: part_of };
            let key = own.write(&shape, &self.columns, &mut row);
            put(key, row.as_slice())?;
        }
        Ok(())
    }
}

/// Reads the parts of one union after another.
struct Groups<'a> {
    rows: Merge<'a>,
    /// The sort key and the row that ended the last group.
    first_of_next: Option<(u64, Vec<u8>)>,
}

impl Groups<'_> {
    /// At least one row, unless none is left.
    fn next_group(&mut self) -> Result<Option<Vec<Vec<u8>>>> {
        let mut group = self.first_of_next.take().map(|(key, row)| (key, vec![row]));
        while let Some((key, row)) = self.rows.next_record()? {
            match &mut group {
                _ if !CopyRow::is_key_of_part(key) => {}
                None => group = Some((key, vec![row.to_vec()])),
                Some((same_key, rows)) if *same_key == key => rows.push(row.to_vec()),
                Some(_) => {
                    self.first_of_next = Some((key, row.to_vec()));
                    break;
                }
            }
        }
        Ok(group.map(|(_, rows)| rows))
    }
}
