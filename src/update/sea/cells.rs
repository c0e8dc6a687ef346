//! Replaces strands in the coast's table, and makes the cells anew in which that changes the sea.

use std::ops::RangeInclusive;

use anyhow::{Context, Result};
use geo::Line;

use super::replacement::Replacement;
use crate::derive::sea::{self, Builder, CODES_OF_CELLS, Cell, Fault, Frames, Level, Shift, Strand};
use crate::geometry::Bounds;
use crate::postgres::replace_rows::{self, Care, Replaced};
use crate::postgres::sea::{CoastTable, ListedProblems, delete_cells, delete_problems};
use crate::rows::{RowWriter, Sink};
use crate::schema::MAX_ZOOM;
use crate::update::{Summary, Updater};

/// Rows are sent when they take up this much.
const MAX_WAITING_BYTES: usize = 8 << 20;

/// A place where the sea has changed.
pub struct Stale {
    /// Rings, in Web Mercator.
    pub outline: Vec<Line>,
    pub zooms: RangeInclusive<u8>,
    pub table: usize,
}

/// Deletes and inserts rows, and counts them.
pub struct Rewriter<'a> {
    updater: &'a Updater<'a>,
    coast: CoastTable<'a>,
    coast_number: usize,
    waiting: Waiting,
    summary: &'a mut Summary,
}

/// For each table, the rows that are yet to be sent.
struct Waiting {
    rows: Vec<Vec<Vec<u8>>>,
    bytes: usize,
}

impl Sink for Waiting {
    fn row(&mut self, table: usize, _key: u64, row: &[u8]) -> Result<()> {
        self.rows[table].push(row.to_vec());
        self.bytes += row.len();
        Ok(())
    }
}

impl<'a> Rewriter<'a> {
    /// `coast_number` is that of the coast's table in the schema.
    pub fn new(updater: &'a Updater, coast: CoastTable<'a>, coast_number: usize, summary: &'a mut Summary) -> Self {
        let waiting = Waiting { rows: vec![Vec::new(); updater.output.schema.tables.len()], bytes: 0 };
        Rewriter { updater, coast, coast_number, waiting, summary }
    }

    /// `frames` are the old and the new. What is wrong in the rebuilt cells is added to `faults`.
    pub fn replace(
        &mut self,
        replacement: Replacement,
        frames: [&Frames; 2],
        faults: &mut Vec<Fault>,
    ) -> Result<Vec<Stale>> {
        let Replacement { ways, with_invented, strands: mut added, .. } = replacement;
        let [old_frames, new_frames] = frames;
        let removed = self.coast.select(&ways, with_invented)?;
        let moved_frames: Vec<Bounds> = new_frames.differing_from(old_frames).collect();

        let levels = sea::levels(&self.updater.output.schema);
        let mut changes = Vec::new();
        for level in &levels {
            if level.number > 0 {
                added = added.iter().filter_map(|strand| level.generalise(strand)).collect();
            }
            let of_level = removed.iter().filter(|&&(number, _)| number == level.number);
            let shift = Shift::between(&of_level.map(|(_, strand)| strand.clone()).collect::<Vec<Strand>>(), &added);
            let old_cells = self.touched_cells(level, old_frames, &shift, &moved_frames)?;
            changes.push((level, shift, old_cells, added.clone()));
        }

        self.coast.delete(&ways, with_invented)?;
        let table = self.coast_number;
        for (level, _, _, added) in &changes {
            added
                .iter()
                .try_for_each(|strand| self.write(|rows| sea::write_strand(table, level.number, strand, rows)))?;
        }
        self.flush()?;

        let mut stale = Vec::new();
        for (level, shift, mut cells, _) in changes {
            cells.extend(self.touched_cells(level, new_frames, &shift, &moved_frames)?);
            if cells.is_empty() {
                continue;
            }
            self.rebuild(level, new_frames, &Cell::outermost(cells), faults)?;
            let of_frames = moved_frames.iter().map(|&frame| Shift::around(frame).outline());
            for outline in of_frames.chain([shift.outline()]).filter(|outline| !outline.is_empty()) {
                stale.extend(level.products.iter().map(|product| Stale {
                    outline: outline.clone(),
                    zooms: product.zooms.clone().unwrap_or(0..=MAX_ZOOM),
                    table: product.table,
                }));
            }
        }
        Ok(stale)
    }

    /// As the coast's table is now.
    fn touched_cells(
        &self,
        level: &Level,
        frames: &Frames,
        shift: &Shift,
        moved_frames: &[Bounds],
    ) -> Result<Vec<Cell>> {
        if shift.is_empty() && moved_frames.is_empty() {
            return Ok(Vec::new());
        }
        let is_shifted = shift.test_of_cells(level.overlap())?;
        let is_touched = |cell: Cell| Ok(moved_frames.iter().any(|it| it.overlaps(cell.bounds())) || is_shifted(cell)?);
        level.grid(&self.coast.level(level.number), frames).cells(&is_touched)
    }

    fn rebuild(&mut self, level: &Level, frames: &Frames, cells: &[Cell], faults: &mut Vec<Fault>) -> Result<()> {
        let Updater { session, target, output, .. } = self.updater;
        for product in &level.products {
            let table = &output.schema.tables[product.table];
            let deleted = delete_cells(session, target, table, product.zooms.as_ref(), cells)?;
            self.summary.count_replaced(table, Replaced { deleted, ..Replaced::default() });
        }
        let coast = &self.coast.level(level.number);
        let builder = Builder { output, frames, level, coast };
        for &outer in cells {
            if level.number == 0 {
                self.delete_problems(ListedProblems::Settled(&CODES_OF_CELLS, Some(outer.bounds())))?;
            }
            for cell in level.grid(coast, frames).cells_within(outer, &|_| Ok(true))? {
                faults.extend(self.write(|rows| builder.write_cell(cell, rows))?);
            }
        }
        Ok(())
    }

    pub fn delete_problems(&mut self, which: ListedProblems) -> Result<()> {
        let Updater { session, target, output, .. } = self.updater;
        let table = &output.schema.tables[output.schema.problems()];
        let deleted = delete_problems(session, target, table, which)?;
        if deleted > 0 {
            self.summary.count_replaced(table, Replaced { deleted, ..Replaced::default() });
        }
        Ok(())
    }

    /// Lets `write` make rows, which may wait for a [`flush`](Self::flush).
    pub fn write<T>(&mut self, write: impl FnOnce(&mut RowWriter) -> Result<T>) -> Result<T> {
        let outcome = write(&mut RowWriter::new(&self.updater.output, &mut self.waiting))?;
        if self.waiting.bytes > MAX_WAITING_BYTES {
            self.flush()?;
        }
        Ok(outcome)
    }

    /// Inserts all rows so far.
    pub fn flush(&mut self) -> Result<()> {
        let Updater { session, target, output, .. } = self.updater;
        for (table, rows) in
            output.schema.tables.iter().zip(&mut self.waiting.rows).filter(|(_, rows)| !rows.is_empty())
        {
            let slices: Vec<&[u8]> = rows.iter().map(Vec::as_slice).collect();
            let inserted = replace_rows::insert(session, target, table, &slices, Care::Quick)
                .with_context(|| format!("cannot update the table {:?}", table.name))?;
            self.summary.count_replaced(table, inserted);
            rows.clear();
        }
        self.waiting.bytes = 0;
        Ok(())
    }
}
