//! Loads tables under names that no reader uses.
//!
//! A table is created, filled, indexed and analysed in one transaction. That lets the server write
//! it frozen, and means that a staging table which exists is complete.

use anyhow::{Context, Result, ensure};
use postgres_types::Type;

use super::copy::{self, Batcher};
use super::publish::Incoming;
use super::{Place, Session, ddl};
use crate::store::{Merge, Stream};
use crate::style::Layout;

const PREFIX: &str = "osmgres_new_";
/// What sorting takes for each entry of an index, and the most that one build is given.
const INDEX_BYTES_PER_ROW: u64 = 100;
const MAX_INDEX_BYTES: u64 = 512 << 20;

pub struct Staging<'a> {
    pub place: &'a Place,
    pub layouts: &'a [Layout],
    /// Tells this import's tables from those that another has left behind.
    pub fingerprint: &'a str,
}

impl Staging<'_> {
    fn name(&self, table: usize) -> String {
        format!("{PREFIX}{}_{table}", self.fingerprint)
    }

    /// Drops what other imports have left, and tells for each table whether it is already there.
    pub fn resume(&self, session: &Session) -> Result<Vec<bool>> {
        let own: Vec<String> = (0..self.layouts.len()).map(|table| self.name(table)).collect();
        self.place.begin(session)?;
        let kept = drop_except(session, self.place, &own)?;
        Ok(own.iter().map(|name| kept.contains(name)).collect())
    }

    pub fn discard(session: &Session, place: &Place) -> Result<()> {
        place.begin_as_owner(session)?;
        drop_except(session, place, &[]).map(drop)
    }

    /// Runs the style's own SQL on empty tables, so that a mistake in it shows before the long work.
    pub fn rehearse(session: &Session, place: &Place, layouts: &[Layout]) -> Result<()> {
        let layouts: Vec<_> = layouts.iter().filter(|layout| has_own_sql(layout)).collect();
        if layouts.is_empty() {
            return Ok(());
        }
        place.begin(session)?;
        place.create_schema(session)?;
        for (number, layout) in layouts.into_iter().enumerate() {
            let name = format!("{PREFIX}rehearsal_{number}");
            let mut statements = ddl::finish_table(place, layout, &name);
            statements.insert(0, ddl::create_table(place, layout, &name));
            statements.iter().try_for_each(|sql| session.execute(sql)).with_context(|| {
                format!(
                    "the server refuses the table {:?}. Check its indexes, casts, tablespace and sql in the style",
                    layout.name
                )
            })?;
        }
        session.execute("ROLLBACK")
    }

    /// Loads one table. `sent` hears of each batch of rows.
    pub fn load(
        &self,
        session: &Session,
        table: usize,
        rows: &Stream,
        memory: usize,
        sent: &dyn Fn(u64),
    ) -> Result<()> {
        let (place, layout, name) = (self.place, &self.layouts[table], self.name(table));
        let load = || -> Result<()> {
            place.begin_as_loader(session)?;
            session.execute(&ddl::create_table(place, layout, &name))?;
            let (sender, batches) = crossbeam_channel::bounded(2);
            let taken = std::thread::scope(|scope| {
                let producer = scope.spawn(move || -> Result<()> {
                    let mut merge = Merge::new(rows, memory)?;
                    let mut batcher = Batcher::new(layout.columns.len(), place.round_trip);
                    while let Some((_, row)) = merge.next()? {
                        if batcher.push(row).is_some_and(|batch| sender.send(batch).is_err()) {
                            return Ok(());
                        }
                    }
                    let _ = batcher.flush().map(|batch| sender.send(batch));
                    Ok(())
                });
                let taken = copy::send(session, &place.table(&name), layout, true, batches.into_iter(), sent);
                producer.join().expect("merging does not panic").and(taken)
            })?;
            ensure!(taken == rows.records(), "the server took {taken} of {} rows", rows.records());

            let kilobytes = (taken * INDEX_BYTES_PER_ROW).min(MAX_INDEX_BYTES) as i64 >> 10;
            session.query(include_str!("../../sql/index_memory.sql"), &[(&kilobytes, Type::INT8)])?;
            ddl::finish_table(place, layout, &name).iter().try_for_each(|sql| session.execute(sql))?;
            session.execute(&format!("ANALYZE {}", place.table(&name)))?;
            session.execute("COMMIT")
        };
        load().with_context(|| format!("cannot load the table {:?}", layout.name))
    }

    pub fn incoming(&self) -> Vec<Incoming> {
        let incoming = |(table, layout): (usize, &Layout)| {
            let from = self.name(table);
            let indexes = layout.indexes.iter().enumerate();
            let indexes =
                indexes.map(|(number, index)| (ddl::staged_index(&from, number), ddl::index_name(&layout.name, index)));
            Incoming { indexes: indexes.collect(), name: layout.name.clone(), from }
        };
        self.layouts.iter().enumerate().map(incoming).collect()
    }
}

fn has_own_sql(layout: &Layout) -> bool {
    layout.tablespace.is_some()
        || !layout.sql.is_empty()
        || layout.indexes.len() > 1
        || layout.indexes.iter().any(|index| index.expression.is_some() || index.filter.is_some())
        || layout.columns.iter().any(|column| column.cast.is_some())
}

/// Drops all staging tables but those named, commits, and returns the ones that are left.
fn drop_except(session: &Session, place: &Place, spared: &[String]) -> Result<Vec<String>> {
    place.wait_for_loaders(session)?;
    let sql = "SELECT tablename::text FROM pg_tables WHERE schemaname = $1 AND starts_with(tablename, $2)";
    let names = session.query(sql, &[(&place.schema, Type::TEXT), (&PREFIX, Type::TEXT)])?;
    let (kept, stale): (Vec<String>, _) = names.iter().map(|row| row.get(0)).partition(|name| spared.contains(name));
    for name in stale {
        session.execute(&format!("DROP TABLE {}", place.table(&name)))?;
    }
    session.execute("COMMIT").map(|()| kept)
}
