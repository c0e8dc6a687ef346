//! Maps objects before and after the changes, and keeps those whose rows differ.

use std::collections::BTreeSet;

use anyhow::Result;

use crate::feature::{BuildRules, Context, Feature, Surroundings};
use crate::osm::{Kind, ObjectId};
use crate::postgres::replace_rows::Edit;
use crate::rows::{Output, RowWriter, Sink};
use crate::run::Workers;
use crate::schema::IdRepeats;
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
                let rows = Versions { before: before.rows_of(id)?, after: after.rows_of(id)? };
                for table in rows.differing_tables() {
                    if self.output.schema.tables[table].id_repeats != IdRepeats::AcrossKinds {
                        found.push(rows.edit(id, table));
                    } else if let Some(all) = self.with_namesakes(id, table, &rows, &mut before, &mut after)? {
                        found.push(all.edit(id, table));
                    }
                }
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

    /// The rows of all objects that one table knows by the same id, as they can only be deleted together.
    /// `None` if that is left to another of them, which comes first and has changed too.
    fn with_namesakes(
        &self,
        id: ObjectId,
        table: usize,
        own: &Versions,
        before: &mut Side,
        after: &mut Side,
    ) -> Result<Option<Versions>> {
        let layout = &self.output.schema.tables[table];
        let is_namesake = |other: &ObjectId| *other != id && layout.stored_id(*other) == layout.stored_id(id);
        let mut all = own.clone();
        for other in Kind::ALL.map(|kind| kind.id(id.number)).into_iter().filter(is_namesake) {
            let rows = Versions { before: before.rows_of(other)?, after: after.rows_of(other)? };
            if other < id && rows.differ_in(table) {
                return Ok(None);
            }
            all.before.extend(rows.before);
            all.after.extend(rows.after);
        }
        all.before.sort_unstable();
        all.after.sort_unstable();
        Ok(Some(all))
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

/// An object's rows in all tables, without the changes and with them. Both are sorted.
#[derive(Clone)]
struct Versions {
    before: Vec<Row>,
    after: Vec<Row>,
}

impl Versions {
    fn differing_tables(&self) -> impl Iterator<Item = usize> {
        let tables: BTreeSet<usize> = self.before.iter().chain(&self.after).map(|row| row.table).collect();
        tables.into_iter().filter(|&table| self.differ_in(table))
    }

    fn differ_in(&self, table: usize) -> bool {
        let old = stored_in(table, &self.before).map(|row| &row.bytes);
        let new = stored_in(table, &self.after).map(|row| &row.bytes);
        !old.eq(new)
    }

    fn edit(&self, owner: ObjectId, table: usize) -> SortableEdit {
        let bytes = |rows: &[Row], is_uncut: bool| -> Vec<Vec<u8>> {
            rows.iter()
                .filter(|row| row.table == table && row.is_uncut == is_uncut)
                .map(|row| row.bytes.clone())
                .collect()
        };
        let edit = Edit {
            owner,
            old: bytes(&self.before, false),
            new: bytes(&self.after, false),
            old_uncut: bytes(&self.before, true),
            new_uncut: bytes(&self.after, true),
        };
        SortableEdit { table, key: stored_in(table, &self.after).next().map_or(0, |row| row.key), edit }
    }
}

fn stored_in(table: usize, rows: &[Row]) -> impl Iterator<Item = &Row> {
    rows.iter().filter(move |row| row.table == table && !row.is_uncut)
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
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
