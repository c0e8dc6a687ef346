//! Loads tables under names that no reader uses.
//!
//! A table is created, filled, indexed and analysed in one transaction. That lets the server write
//! it frozen, and means that a staging table which exists is complete. A table that
//! several connections work on has another name until then.

use anyhow::{Context, Result};
use postgres_types::Type;

use super::fill::{self, Feed};
use super::publish::Incoming;
use super::{Place, Session, ddl};
use crate::style::Layout;

const PREFIX: &str = "osmgres_new_";
/// What sorting takes for each entry of an index, and the most that one build is given.
const INDEX_BYTES_PER_ROW: u64 = 100;
const MAX_INDEX_BYTES: u64 = 512 << 20;
/// Below this, the server's parallel workers spend more on loading PostGIS than they save an index.
const MIN_PARALLEL_INDEX_ROWS: u64 = 10_000_000;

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

    fn unfinished_name(&self, table: usize) -> String {
        self.name(table) + "_unfinished"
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
            let mut statements = vec![ddl::create_table(place, layout, &name)];
            statements.extend(ddl::alter_table(place, layout, &name));
            statements
                .extend((0..layout.indexes.len()).map(|index| ddl::create_index(place, layout, &name, &name, index)));
            statements.iter().try_for_each(|sql| session.execute(sql)).with_context(|| {
                format!(
                    "the server refuses the table {:?}. Check its indexes, casts, tablespace and sql in the style",
                    layout.name
                )
            })?;
        }
        session.execute("ROLLBACK")
    }

    /// Loads one table from start to end.
    pub fn load(&self, session: &Session, table: usize, feed: Feed) -> Result<()> {
        self.step(session, table, |layout, name| {
            self.create_and_fill(session, layout, name, feed)?;
            limit_parallel_workers(session, feed.rows.records())?;
            for number in 0..layout.indexes.len() {
                session.execute(&ddl::create_index(self.place, layout, name, name, number))?;
            }
            session.execute(&format!("ANALYZE {}", self.place.table(name)))
        })
    }

    /// Fills one table, over one connection or several. Any connections can then [`index`](Self::index)
    /// it side by side, and one must [`finish`](Self::finish) it.
    pub fn fill(&self, sessions: &[&Session], table: usize, feed: Feed) -> Result<()> {
        let (first, unfinished) = (sessions[0], self.unfinished_name(table));
        if sessions.len() == 1 {
            return self.step(first, table, |layout, name| {
                self.create_and_fill(first, layout, name, feed)?;
                self.rename(first, name, &unfinished)
            });
        }
        self.step(first, table, |layout, _| first.execute(&ddl::create_table(self.place, layout, &unfinished)))?;
        self.step(first, table, |layout, _| {
            sessions[1..].iter().try_for_each(|session| self.place.begin_as_loader(session))?;
            fill::run(sessions, self.place, layout, &unfinished, feed)?;
            sessions[1..].iter().try_for_each(|session| session.execute("COMMIT"))
        })?;
        // The style's own SQL sees the same name as in any other table.
        self.step(first, table, |layout, name| {
            self.rename(first, &unfinished, name)?;
            self.alter(first, layout, name, feed.rows.records())?;
            self.rename(first, name, &unfinished)
        })
    }

    pub fn index(&self, session: &Session, table: usize, number: usize, rows: u64) -> Result<()> {
        self.step(session, table, |layout, name| {
            raise_index_memory(session, rows)?;
            limit_parallel_workers(session, rows)?;
            session.execute(&ddl::create_index(self.place, layout, &self.unfinished_name(table), name, number))
        })
    }

    pub fn finish(&self, session: &Session, table: usize) -> Result<()> {
        self.step(session, table, |_, name| {
            self.rename(session, &self.unfinished_name(table), name)?;
            session.execute(&format!("ANALYZE {}", self.place.table(name)))
        })
    }

    /// One transaction of work on a table, which is given its layout and its name once finished.
    fn step(&self, session: &Session, table: usize, work: impl FnOnce(&Layout, &str) -> Result<()>) -> Result<()> {
        let layout = &self.layouts[table];
        let step = || {
            self.place.begin_as_loader(session)?;
            // The disk then writes during COPY and the index build, and the commit has little to wait for.
            session.execute("SET LOCAL backend_flush_after = '2MB'")?;
            work(layout, &self.name(table))?;
            session.execute("COMMIT")
        };
        step().with_context(|| format!("cannot load the table {:?}", layout.name))
    }

    fn create_and_fill(&self, session: &Session, layout: &Layout, name: &str, feed: Feed) -> Result<()> {
        session.execute(&ddl::create_table(self.place, layout, name))?;
        fill::run(&[session], self.place, layout, name, feed)?;
        self.alter(session, layout, name, feed.rows.records())
    }

    /// The style's own SQL may build indexes too, so the transaction gets its memory here.
    fn alter(&self, session: &Session, layout: &Layout, name: &str, rows: u64) -> Result<()> {
        raise_index_memory(session, rows)?;
        ddl::alter_table(self.place, layout, name).iter().try_for_each(|sql| session.execute(sql))
    }

    fn rename(&self, session: &Session, from: &str, to: &str) -> Result<()> {
        session.execute(&format!("ALTER TABLE {} RENAME TO {to}", self.place.table(from)))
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

fn raise_index_memory(session: &Session, rows: u64) -> Result<()> {
    let kilobytes = (rows * INDEX_BYTES_PER_ROW).min(MAX_INDEX_BYTES) as i64 >> 10;
    session.query(include_str!("../../sql/index_memory.sql"), &[(&kilobytes, Type::INT8)]).map(drop)
}

fn limit_parallel_workers(session: &Session, rows: u64) -> Result<()> {
    if rows < MIN_PARALLEL_INDEX_ROWS {
        session.execute("SET LOCAL max_parallel_maintenance_workers = 0")?;
    }
    Ok(())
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
