//! Which imports a schema holds, and what users call them.

use anyhow::Result;
use itertools::Itertools;

use crate::postgres::bookkeeping::{self, Generation, Import};
use crate::postgres::{Session, TargetSchema, staging};
use crate::schema::{ImportName, TableName, is_reserved};

/// How many of an import's tables a message names.
const SHOWN_TABLES: usize = 4;

/// One import of a schema.
pub struct Listed {
    pub target: TargetSchema,
    /// What `--import` takes. The first import has one too, though its tables and functions do not show it.
    pub name: String,
    pub current: Import,
    pub previous: Option<Import>,
    /// The tables of its style, those that it has left over, and those that a rollback would bring back.
    pub tables: Vec<String>,
    /// Whether someone has dropped all tables that its styles have made.
    pub is_emptied: bool,
}

/// All that have been published, in the order in which they came.
pub fn list(session: &Session, schema: &TargetSchema) -> Result<Vec<Listed>> {
    let targets = bookkeeping::recorded_imports(session, schema)?;
    let is_taken = |name: &str| targets.iter().any(|target| target.import.as_str() == Some(name));
    let mut imports = Vec::new();
    for target in &targets {
        let Some(current) = bookkeeping::read(session, target, Generation::Current)? else { continue };
        let previous = bookkeeping::read(session, target, Generation::Previous)?;
        let of_style: Vec<&str> = current.tables.keys().map(String::as_str).filter(|it| !is_reserved(it)).collect();
        let given_name = target.import.as_str().or(current.name.as_deref());
        let name = given_name.map_or_else(|| ImportName::suggest(&of_style, is_taken), str::to_owned);

        let existing = bookkeeping::own_tables(session, target)?;
        let is_emptied = existing.iter().all(|table| is_reserved(&table.name));
        let mut tables: Vec<String> = current.tables.keys().cloned().collect();
        tables.extend(existing.iter().map(ToString::to_string));
        tables.extend(previous.iter().flat_map(|import| &import.kept).map(|table| table.live_name().to_string()));
        let tables = tables.into_iter().filter(|table| !is_reserved(table)).unique().collect();
        imports.push(Listed { target: target.clone(), name, current, previous, tables, is_emptied });
    }
    Ok(imports)
}

/// Those that have staging tables, and have never been published.
pub fn list_unfinished(session: &Session, schema: &TargetSchema) -> Result<Vec<TargetSchema>> {
    let recorded = bookkeeping::recorded_imports(session, schema)?;
    let staged = staging::imports(session, schema)?.into_iter();
    let unfinished = staged.filter(|name| recorded.iter().all(|target| target.import != *name));
    Ok(unfinished.map(|name| schema.with_import(name)).collect())
}

/// A line for each, to end a message with.
pub fn describe<'a>(imports: impl IntoIterator<Item = &'a Listed>) -> String {
    imports.into_iter().map(|import| format!("\n  {}: {}", import.name, import.some_tables())).collect()
}

impl Listed {
    /// Whether it has the table with this name, as users are told it.
    pub fn has_table(&self, name: &str) -> bool {
        self.tables.iter().any(|table| table == name)
    }

    /// Whether it keeps osm2pgsql's properties in this table.
    pub fn has_properties_in(&self, table: &TableName) -> bool {
        self.current.properties.as_ref().is_some_and(|properties| properties.table_name(&self.target) == *table)
    }

    fn some_tables(&self) -> String {
        match self.tables.len() {
            _ if self.current.is_dropped => "half dropped".into(),
            0 => "no tables".into(),
            1..=SHOWN_TABLES => self.tables.join(", "),
            count => format!("{} and {} more", self.tables[..SHOWN_TABLES].join(", "), count - SHOWN_TABLES),
        }
    }
}
