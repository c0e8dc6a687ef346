//! What the server says of a schema and of itself.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use itertools::Itertools;
use postgres_protocol::escape::escape_identifier as identifier;
use postgres_types::Type;

use super::address::{Address, Choice};
use crate::postgres::{Server, Session};
use crate::schema::{ImportName, TableName};

/// A PostgreSQL schema, as one import sees it that it holds or is about to.
#[derive(Clone)]
pub struct TargetSchema {
    pub schema: String,
    /// Which of its imports.
    pub import: ImportName,
    /// The schemas of the extensions.
    pub(in crate::postgres) postgis: Option<String>,
    pub(in crate::postgres) hstore: Option<String>,
    /// Only [`prepare`](Self::prepare) asks, as that is slow and updates do not need it.
    pub(in crate::postgres) has_lz4: bool,
    /// As `server_version_num` gives it.
    pub(in crate::postgres) version: i32,
    /// Whether its `wal_level` is `logical`.
    has_logical_log: bool,
    /// Whether a publication takes in each table of the schema as soon as it is created.
    pub(in crate::postgres) publishes_new_tables: bool,
    pub(in crate::postgres) round_trip: Duration,
}

impl TargetSchema {
    /// Asks the server about the schema with this name, which need not exist. The import is its first.
    pub fn survey(session: &Session, schema: &str) -> Result<TargetSchema> {
        ensure!((1..=63).contains(&schema.len()), "a schema's name has 1 to 63 bytes");
        let row = session.query_one(include_str!("../../../sql/survey.sql"), &[(&schema, Type::TEXT)])?;
        Ok(TargetSchema {
            round_trip: measure_round_trip(session)?,
            schema: schema.to_owned(),
            import: ImportName::FIRST,
            postgis: row.get("postgis"),
            hstore: row.get("hstore"),
            has_lz4: false,
            version: row.get("version"),
            has_logical_log: row.get("has_logical_log"),
            publishes_new_tables: row.get("publishes_new_tables"),
        })
    }

    /// The same schema, as another of its imports sees it.
    pub fn with_import(&self, import: ImportName) -> TargetSchema {
        TargetSchema { import, ..self.clone() }
    }

    /// Leads to the same import again.
    pub fn address(&self) -> Address {
        Address { schema: self.schema.clone(), choice: Choice::Exactly(self.import.clone()) }
    }

    /// Names the import on its server, for the folders that go with it.
    pub fn destination(&self, server: &Server) -> String {
        let import = self.import.as_str().map(|name| format!(" import={name}"));
        format!("{} schema={}{}", server.conninfo(), self.schema, import.unwrap_or_default())
    }

    /// Whether the database is set up for logical replication.
    pub fn may_have_subscribers(&self) -> bool {
        self.has_logical_log || self.publishes_new_tables
    }

    /// The full name, quoted, of something in this schema.
    pub fn table(&self, name: &str) -> String {
        format!("{}.{}", identifier(&self.schema), identifier(name))
    }

    /// The same for a published table, which a script may have put in another schema.
    pub fn live_table(&self, table: &TableName) -> String {
        format!("{}.{}", identifier(self.schema_of(table)), identifier(&table.name))
    }

    /// The same for each of several.
    pub fn live_tables(&self, tables: &[TableName]) -> Vec<String> {
        tables.iter().map(|table| self.live_table(table)).collect()
    }

    /// The name of the schema that a published table is in.
    pub fn schema_of<'a>(&'a self, table: &'a TableName) -> &'a str {
        table.schema.as_ref().unwrap_or(&self.schema)
    }

    /// This schema's name, and those of the others that hold these tables.
    pub fn schemas_with<'a>(&'a self, tables: &'a [TableName]) -> Vec<&'a str> {
        let others = tables.iter().filter_map(|table| table.schema.as_deref());
        std::iter::once(self.schema.as_str()).chain(others).unique().collect()
    }

    /// The schema of a published table, for naming what lies beside it. It need not hold an import.
    pub fn around(&self, table: &TableName) -> TargetSchema {
        TargetSchema { schema: self.schema_of(table).to_owned(), ..self.clone() }
    }
}

/// The best of three, as a busy machine can hold up any one.
fn measure_round_trip(session: &Session) -> Result<Duration> {
    let mut shortest = Duration::MAX;
    for _ in 0..3 {
        let start = Instant::now();
        session.execute("")?;
        shortest = shortest.min(start.elapsed());
    }
    Ok(shortest)
}
