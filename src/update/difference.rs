//! Maps objects before and after the changes, and keeps those whose rows differ.

use std::collections::BTreeSet;

use anyhow::Result;

use crate::feature::{BuildRules, Context, Feature, Surroundings};
use crate::osm::{Kind, ObjectId};
use crate::postgres::replace_rows::Edit;
use crate::rows::{Output, RowWriter, Sink};
use crate::run::Workers;
use crate::style::{Mapper, Needs, Rules};

const OBJECTS_PER_TASK: usize = 32;
/// A few dozen relations are most of the work of a small update, and all threads should share them.
const RELATIONS_PER_TASK: usize = 2;

/// The data without the changes and with them, and how to map it.
pub struct Comparison<'a> {
    pub style: &'a dyn Rules,
    pub output: &'a Output,
    pub rules: BuildRules,
    pub before: &'a dyn Surroundings,
    pub after: &'a dyn Surroundings,
}

/// An edit, its table, and the key by which its first new row is sorted there.
struct SortableEdit {
    table: usize,
    key: u64,
    edit: Edit,
}

impl<'a> Comparison<'a> {
    /// The edits of each table, in the order of their clustering. The objects are sorted.
    pub fn edits(&self, objects: &[ObjectId], workers: &Workers) -> Result<Vec<Vec<Edit>>> {
        let (others, relations) = objects.split_at(objects.partition_point(|id| id.kind != Kind::Relation));
        let lots: Vec<_> = relations.chunks(RELATIONS_PER_TASK).chain(others.chunks(OBJECTS_PER_TASK)).collect();
        let found = workers.run(0..lots.len(), |tasks| {
            let mut before = self.side(self.before);
            let mut after = self.side(self.after);
            let mut found = Vec::new();
            for &id in tasks.flat_map(|task| lots[task]) {
                compare(id, &before.rows_of(id)?, &after.rows_of(id)?, &mut found);
            }
            Ok(found)
        })?;
        let mut found: Vec<SortableEdit> = found.into_iter().flatten().collect();
        found.sort_unstable_by_key(|found| (found.table, found.key, found.edit.owner));
        let mut edits: Vec<Vec<Edit>> = self.output.schema.tables.iter().map(|_| Vec::new()).collect();
        for SortableEdit { table, edit, .. } in found {
            edits[table].push(edit);
        }
        Ok(edits)
    }

    fn side(&self, surroundings: &'a dyn Surroundings) -> Side<'a> {
        Side {
            mapper: self.style.mapper(),
            needs: self.style.needs(),
            context: Context { rules: self.rules, surroundings },
            output: self.output,
        }
    }
}

/// One worker's mapper for the data before the changes, or after them.
struct Side<'a> {
    mapper: Box<dyn Mapper + 'a>,
    needs: Needs,
    context: Context<'a>,
    output: &'a Output,
}

impl Side<'_> {
    /// An object's rows in all tables, sorted.
    fn rows_of(&mut self, id: ObjectId) -> Result<Vec<Row>> {
        let mut rows = Rows::default();
        if let Some(object) = self.context.surroundings.object(id).filter(|object| self.needs.takes(object)) {
            self.mapper.map(&Feature::of(&object, self.context), &mut RowWriter::new(self.output, &mut rows))?;
        }
        rows.0.sort_unstable();
        Ok(rows.0)
    }
}

/// Adds an edit for each table in which an object's rows differ.
fn compare(owner: ObjectId, before: &[Row], after: &[Row], found: &mut Vec<SortableEdit>) {
    let tables: BTreeSet<usize> = before.iter().chain(after).map(|row| row.table).collect();
    for table in tables {
        let bytes = |rows: &[Row], is_uncut: bool| -> Vec<Vec<u8>> {
            rows.iter()
                .filter(|row| row.table == table && row.is_uncut == is_uncut)
                .map(|row| row.bytes.clone())
                .collect()
        };
        let is_stored = |row: &&Row| row.table == table && !row.is_uncut;
        let old = before.iter().filter(is_stored).map(|row| &row.bytes);
        let new = after.iter().filter(is_stored).map(|row| &row.bytes);
        if !old.eq(new) {
            let key = after.iter().find(is_stored).map_or(0, |row| row.key);
            let edit = Edit {
                owner,
                old: bytes(before, false),
                new: bytes(after, false),
                old_uncut: bytes(before, true),
                new_uncut: bytes(after, true),
            };
            found.push(SortableEdit { table, key, edit });
        }
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Row {
    table: usize,
    bytes: Vec<u8>,
    key: u64,
    /// Whether only its pieces are stored.
    is_uncut: bool,
}

#[derive(Default)]
struct Rows(Vec<Row>);

impl Sink for Rows {
    fn row(&mut self, table: usize, key: u64, row: &[u8]) -> Result<()> {
        self.0.push(Row { table, bytes: row.to_vec(), key, is_uncut: false });
        Ok(())
    }

    fn uncut_row(&mut self, table: usize, row: &[u8]) {
        self.0.push(Row { table, bytes: row.to_vec(), key: 0, is_uncut: true });
    }
}
