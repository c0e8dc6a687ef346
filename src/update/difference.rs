//! Maps objects before and after the changes, and keeps those whose rows differ.

use anyhow::Result;

use crate::osm::{Kind, ObjectId};
use crate::postgres::replace_rows::Edit;
use crate::rows::{Context, Mapper, Sink, Target};
use crate::run::Workers;

const OBJECTS_PER_TASK: usize = 32;
/// A few dozen relations are most of the work of a small update, and all threads should share them.
const RELATIONS_PER_TASK: usize = 2;

/// The edits of each table, in the order of their clustering. The objects are sorted.
pub fn edits(contexts: [Context; 2], objects: &[ObjectId], workers: &Workers) -> Result<Vec<Vec<Edit>>> {
    let (others, relations) = objects.split_at(objects.partition_point(|id| id.kind != Kind::Relation));
    let lots: Vec<_> = relations.chunks(RELATIONS_PER_TASK).chain(others.chunks(OBJECTS_PER_TASK)).collect();
    let found = workers.run(0..lots.len(), |tasks| {
        let (mut mappers, mut found) = (contexts.map(Mapper::new), Vec::new());
        let mut rows = [Rows::default(), Rows::default()];
        for &id in tasks.flat_map(|task| lots[task]) {
            for ((context, mapper), rows) in contexts.iter().zip(&mut mappers).zip(&mut rows) {
                rows.0.clear();
                context.surroundings.object(id).map(|object| mapper.map(&object, rows)).transpose()?;
                rows.0.sort_unstable();
            }
            let mut tables: Vec<usize> = rows.iter().flat_map(|rows| &rows.0).map(|row| row.table).collect();
            tables.sort_unstable();
            tables.dedup();
            for table in tables {
                let [old, new] = rows.each_ref().map(|rows| rows.0.iter().filter(move |row| row.table == table));
                if !old.clone().map(|row| &row.bytes).eq(new.clone().map(|row| &row.bytes)) {
                    let key = new.clone().next().map_or(0, |row| row.key);
                    let [old, new] = [old, new].map(|rows| rows.map(|row| row.bytes.clone()).collect());
                    found.push((table, key, Edit { owner: id, old, new }));
                }
            }
        }
        Ok(found)
    })?;
    let mut found: Vec<_> = found.into_iter().flatten().collect();
    found.sort_unstable_by_key(|(table, key, edit)| (*table, *key, edit.owner));
    let mut edits: Vec<Vec<Edit>> = Target::all(contexts[0].style).map(|_| Vec::new()).collect();
    found.into_iter().for_each(|(table, _, edit)| edits[table].push(edit));
    Ok(edits)
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Row {
    table: usize,
    bytes: Vec<u8>,
    key: u64,
}

#[derive(Default)]
struct Rows(Vec<Row>);

impl Sink for Rows {
    fn row(&mut self, table: usize, key: u64, row: &[u8]) -> Result<()> {
        self.0.push(Row { table, bytes: row.to_vec(), key });
        Ok(())
    }
}
