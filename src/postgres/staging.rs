//! Loads tables under names that no reader uses.
//!
//! A table is created, filled, indexed and analysed in one transaction. That lets the server write
//! it frozen, and means that a staging table which exists is complete. A table that
//! several connections work on has another name until then.

use anyhow::{Context, Result};
use itertools::Itertools;
use postgres_types::Type;

use super::bookkeeping::Incoming;
use super::copy_table::{self, Feed};
use super::ddl::{self, Logging};
use super::derived::DerivedRows;
use super::error::is_duplicate_key;
use super::sieve::Sieve;
use super::{Session, TargetSchema, final_names, replica_identity};
use crate::rows::Misfit;
use crate::schema::{ImportName, Index, Table, TableName};

pub(super) const PREFIX: &str = "osmgres_new_";
/// Follows the name of a further import, which comes after the prefix.
const END_OF_IMPORT: &str = "__";
/// What sorting takes for each entry of an index, and the most that one build is given.
const INDEX_BYTES_PER_ROW: u64 = 100;
const MAX_INDEX_BYTES: u64 = 512 << 20;
/// Below this, the server's parallel workers spend more on loading PostGIS than they save an index.
const MIN_PARALLEL_INDEX_ROWS: u64 = 10_000_000;

/// The staging tables of one import. A table is known by its number in the schema.
pub struct Staging<'a> {
    pub target: &'a TargetSchema,
    pub layouts: &'a [Table],
    /// Those of them that are published, and are not made anew.
    pub staying: &'a [TableName],
    /// Tells this run's tables from those that another has left behind.
    pub fingerprint: &'a str,
    /// Hears of the values that a cast or an index has rejected.
    pub report: &'a (dyn Fn(Vec<Misfit>) + Sync),
    /// Hears of the rows on which a filter has failed.
    pub log: &'a (dyn Fn(&str) + Sync),
}

impl Staging<'_> {
    fn name(&self, table: usize) -> String {
        match self.target.import.as_str() {
            Some(import) => format!("{PREFIX}{import}{END_OF_IMPORT}{:.8}_{table}", self.fingerprint),
            None => format!("{PREFIX}{}_{table}", self.fingerprint),
        }
    }

    fn unfinished_name(&self, table: usize) -> String {
        self.name(table) + "_unfinished"
    }

    /// Drops what other runs have left, and tells for each table whether it is already there.
    pub fn resume(&self, session: &Session) -> Result<Vec<bool>> {
        let own: Vec<String> = (0..self.layouts.len()).map(|table| self.name(table)).collect();
        self.target.begin(session)?;
        let kept = drop_except(session, self.target, &own)?;
        Ok(own.iter().map(|name| kept.contains(name)).collect())
    }

    /// Drops its own tables too. Another session holds the lock.
    pub fn start_over(&self, session: &Session) -> Result<()> {
        self.target.begin(session)?;
        drop_except(session, self.target, &[]).map(drop)
    }

    /// Drops all staging tables of an import.
    pub fn discard(session: &Session, target: &TargetSchema) -> Result<()> {
        target.begin_as_owner(session)?;
        drop_except(session, target, &[]).map(drop)
    }

    /// Loads one table from start to end.
    pub fn load(&self, session: &Session, table: usize, feed: Feed) -> Result<()> {
        self.step(session, table, |layout, name| {
            self.create_and_fill(session, layout, name, feed)?;
            self.index_and_complete(session, table, feed.rows.records())
        })
    }

    /// Makes a derived table from start to end, once its source is complete. Returns how many rows it has.
    pub fn derive(&self, session: &Session, table: usize, source: usize) -> Result<u64> {
        let staged = self.name(source);
        let source = &self.layouts[source];
        let source_name = if self.staying.contains(&source.full_name()) { &source.name } else { &staged };
        self.step(session, table, |layout, name| {
            let derivation = layout.derivation().context("it has no source")?;
            self.create(session, layout, name)?;
            let derived =
                DerivedRows { session, target: self.target, layout, derivation, source, source_name, log: self.log };
            let rows = derived.fill(name)?;
            raise_index_memory(session, rows)?;
            self.start_logging(session, name)?;
            self.index_and_complete(session, table, rows)?;
            Ok(rows)
        })
    }

    /// Counts the rows of a table that is complete.
    pub fn count_rows(&self, session: &Session, table: usize) -> Result<u64> {
        self.step(session, table, |_, name| {
            let row = session.query_one(&format!("SELECT count(*) FROM {}", self.target.table(name)), &[])?;
            Ok(row.get::<_, i64>(0) as u64)
        })
    }

    /// Fills one table, over one connection or several. Any connections can then [`index`](Self::index)
    /// it side by side, and one must [`finish`](Self::finish) it.
    pub fn fill(&self, sessions: &[&Session], table: usize, feed: Feed) -> Result<()> {
        let first = sessions[0];
        let unfinished = self.unfinished_name(table);
        if sessions.len() == 1 {
            return self.step(first, table, |layout, name| {
                self.create_and_fill(first, layout, name, feed)?;
                self.rename(first, name, &unfinished)
            });
        }
        self.step(first, table, |layout, _| self.create(first, layout, &unfinished))?;
        self.step(first, table, |layout, _| {
            sessions[1..].iter().try_for_each(|session| self.target.begin_as_loader(session))?;
            copy_table::run(sessions, self.target, layout, &unfinished, feed)?;
            sessions[1..].iter().try_for_each(|session| session.execute("COMMIT"))
        })?;
        // The style's own SQL sees the same name as in any other table.
        self.step(first, table, |layout, name| {
            self.rename(first, &unfinished, name)?;
            self.alter(first, layout, name, feed.rows.records())?;
            self.rename(first, name, &unfinished)
        })
    }

    /// Builds one index of a table that has been filled.
    pub fn index(&self, session: &Session, table: usize, number: usize, rows: u64) -> Result<()> {
        self.step(session, table, |_, _| {
            raise_index_memory(session, rows)?;
            limit_parallel_workers(session, rows)?;
            self.build_index(session, table, &self.unfinished_name(table), number)
        })
    }

    /// Analyses a table whose indexes are built, and marks it as complete.
    pub fn finish(&self, session: &Session, table: usize) -> Result<()> {
        self.step(session, table, |layout, name| {
            self.rename(session, &self.unfinished_name(table), name)?;
            self.complete(session, layout, name)
        })
    }

    /// One transaction of work on a table, which is given its layout and its name once finished.
    fn step<T>(&self, session: &Session, table: usize, work: impl FnOnce(&Table, &str) -> Result<T>) -> Result<T> {
        let layout = &self.layouts[table];
        let step = || {
            self.target.begin_as_loader(session)?;
            session.execute(include_str!("../../sql/begin_loading.sql"))?;
            let outcome = work(layout, &self.name(table))?;
            session.execute("COMMIT").map(|()| outcome)
        };
        step().with_context(|| format!("cannot load the table {:?}", layout.name))
    }

    /// Under a publication of all tables, the rows would go to subscribers that have no table of this name,
    /// and stop them. So it is not logged until it is filled.
    fn create(&self, session: &Session, layout: &Table, name: &str) -> Result<()> {
        let logging = if self.target.publishes_new_tables { Logging::Unlogged } else { Logging::Logged };
        session.execute(&ddl::create_table(self.target, layout, name, logging))
    }

    fn create_and_fill(&self, session: &Session, layout: &Table, name: &str, feed: Feed) -> Result<()> {
        self.create(session, layout, name)?;
        copy_table::run(&[session], self.target, layout, name, feed)?;
        self.alter(session, layout, name, feed.rows.records())
    }

    /// The style's own SQL may build indexes too, so the transaction gets its memory here.
    fn alter(&self, session: &Session, layout: &Table, name: &str, rows: u64) -> Result<()> {
        raise_index_memory(session, rows)?;
        (self.report)(Sieve { session, target: self.target, layout, name }.cast_columns()?);
        ddl::own_sql(self.target, layout, name).iter().try_for_each(|sql| session.execute(sql))?;
        self.start_logging(session, name)
    }

    fn start_logging(&self, session: &Session, name: &str) -> Result<()> {
        if self.target.publishes_new_tables {
            session.execute(&format!("ALTER TABLE {} SET LOGGED", self.target.table(name)))?;
        }
        Ok(())
    }

    /// All that is left to do in the transaction that has filled a table.
    fn index_and_complete(&self, session: &Session, table: usize, rows: u64) -> Result<()> {
        let layout = &self.layouts[table];
        let name = &self.name(table);
        limit_parallel_workers(session, rows)?;
        for number in 0..layout.indexes.len() {
            self.build_index(session, table, name, number)?;
        }
        self.complete(session, layout, name)
    }

    /// `name` is what the table is called at the moment.
    fn build_index(&self, session: &Session, table: usize, name: &str, number: usize) -> Result<()> {
        let layout = &self.layouts[table];
        let index = &layout.indexes[number];
        let index_name = ddl::staged_index(&self.name(table), number);
        let create = |index: &Index, on: &str| ddl::create_index(self.target, layout, index, on, &index_name);
        if layout.script.is_some() {
            return session.execute(&create(index, name)).map_err(|error| explain_failed_index(error, layout, index));
        }
        if !index.is_key {
            let sieve = Sieve { session, target: self.target, layout, name };
            return sieve.add(|on| create(index, on)).map(self.report);
        }
        match session.attempt(|| session.execute(&create(index, name))) {
            // With signed ids, way -5 and relation 5 have the same.
            Err(error) if is_duplicate_key(&error) => {
                session.execute(&create(&Index { is_key: false, ..index.clone() }, name))
            }
            result => result,
        }
    }

    fn complete(&self, session: &Session, layout: &Table, name: &str) -> Result<()> {
        if let Some(statement) = ddl::add_primary_key(self.target, layout, name) {
            session.execute(&statement)?;
        }
        replica_identity::set(session, self.target, layout, name)?;
        session.execute(&format!("ANALYZE {}", self.target.table(name)))
    }

    fn rename(&self, session: &Session, from: &str, to: &str) -> Result<()> {
        session.execute(&format!("ALTER TABLE {} RENAME TO {to}", self.target.table(from)))
    }

    /// The present and the wanted names of all tables, indexes and sequences.
    pub fn incoming(&self, session: &Session) -> Result<Vec<Incoming>> {
        (0..self.layouts.len()).map(|table| self.incoming_table(session, table)).collect()
    }

    /// The same for one table.
    pub fn incoming_table(&self, session: &Session, table: usize) -> Result<Incoming> {
        final_names::of(session, self.target, &self.layouts[table], self.name(table))
    }
}

/// The server's message has only the name under which the index is staged.
fn explain_failed_index(error: anyhow::Error, layout: &Table, index: &Index) -> anyhow::Error {
    let name = ddl::index_name(layout, index);
    if !is_duplicate_key(&error) {
        error.context(format!("cannot build the index {name}"))
    } else if index.options.is_on_ids {
        error.context(
            "an object has several rows, so the ids cannot be unique. Insert only one, or set `create_index` to \"always\"",
        )
    } else {
        error.context(format!("several rows have the same key, so the index {name} cannot be `unique`"))
    }
}

pub(super) fn raise_index_memory(session: &Session, rows: u64) -> Result<()> {
    let kilobytes = (rows * INDEX_BYTES_PER_ROW).min(MAX_INDEX_BYTES) as i64 >> 10;
    session.query(include_str!("../../sql/index_memory.sql"), &[(&kilobytes, Type::INT8)]).map(drop)
}

fn limit_parallel_workers(session: &Session, rows: u64) -> Result<()> {
    if rows < MIN_PARALLEL_INDEX_ROWS {
        session.execute("SET LOCAL max_parallel_maintenance_workers = 0")?;
    }
    Ok(())
}

/// The staging tables of the whole schema, each with the import that it is for.
fn in_schema(session: &Session, schema: &TargetSchema) -> Result<Vec<(String, ImportName)>> {
    let sql = "SELECT tablename::text FROM pg_tables WHERE schemaname = $1 AND starts_with(tablename, $2) ORDER BY 1";
    let rows = session.query(sql, &[(&schema.schema, Type::TEXT), (&PREFIX, Type::TEXT)])?;
    let with_import = |table: String| {
        let import = match table.strip_prefix(PREFIX)?.rsplit_once(END_OF_IMPORT) {
            Some((name, _)) => ImportName::new(name).ok()?,
            None => ImportName::FIRST,
        };
        Some((table, import))
    };
    Ok(rows.iter().map(|row| row.get(0)).filter_map(with_import).collect())
}

/// The imports of the schema that have staging tables.
pub(super) fn imports(session: &Session, schema: &TargetSchema) -> Result<Vec<ImportName>> {
    Ok(in_schema(session, schema)?.into_iter().map(|(_, import)| import).unique().collect())
}

/// The names of one import's staging tables.
pub(super) fn tables(session: &Session, target: &TargetSchema) -> Result<Vec<String>> {
    let all = in_schema(session, target)?.into_iter();
    Ok(all.filter(|(_, import)| *import == target.import).map(|(table, _)| table).collect())
}

/// Drops all staging tables of an import but those named, commits, and returns the ones that are left.
fn drop_except(session: &Session, target: &TargetSchema, spared: &[String]) -> Result<Vec<String>> {
    target.wait_for_loaders(session)?;
    let (kept, stale): (Vec<String>, _) = tables(session, target)?.into_iter().partition(|name| spared.contains(name));
    for name in stale {
        session.execute(&format!("DROP TABLE {}", target.table(&name)))?;
    }
    session.execute("COMMIT").map(|()| kept)
}
