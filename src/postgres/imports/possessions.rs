//! All that one import has in the database.

use anyhow::Result;

use super::listing::list;
use crate::postgres::bookkeeping::{self, Generation, Import};
use crate::postgres::functions::{self, Installed};
use crate::postgres::{Session, TargetSchema, staging};
use crate::schema::{TableName, is_auxiliary};

/// What goes when an import is dropped.
#[derive(Default, PartialEq)]
pub struct Possessions {
    pub tables: Vec<TableName>,
    pub tile_copies: Vec<TableName>,
    pub previous_tables: Vec<TableName>,
    pub staging_tables: Vec<TableName>,
    pub properties: Vec<TableName>,
    pub functions: Vec<Installed>,
    pub record: Option<TableName>,
    /// Tables that the record lists, and that stay all the same.
    pub spared: Vec<Spared>,
}

/// A table of which the record cannot show that osmgres made it under that name.
#[derive(PartialEq)]
pub struct Spared {
    pub table: TableName,
    /// Set if it has been set aside for a rollback.
    pub former_name: Option<TableName>,
}

impl Possessions {
    /// Asks the record and the catalogue, within a transaction.
    pub fn survey(session: &Session, target: &TargetSchema) -> Result<Possessions> {
        let current = bookkeeping::read(session, target, Generation::Current)?;
        let previous = bookkeeping::read(session, target, Generation::Previous)?;
        let mut found = Possessions {
            staging_tables: staging::tables(session, target)?.iter().map(|name| TableName::local(name)).collect(),
            ..Possessions::default()
        };
        let Some(current) = current else { return Ok(found) };
        found.record = Some(TableName::local(&bookkeeping::table_name(target)));
        for table in bookkeeping::own_tables(session, target)? {
            found.add_table(table, &current, previous.as_ref());
        }

        let mut others = list(session, target)?;
        others.retain(|other| other.target.import != target.import && !other.current.is_dropped);
        found.functions = functions::installed(session, target)?;
        found.functions.retain(|function| !function.is_shared || others.is_empty());

        for properties in [Some(&current), previous.as_ref()].into_iter().flatten().flat_map(|it| &it.properties) {
            let table = properties.table_name(target);
            let is_taken =
                found.properties.contains(&table) || others.iter().any(|other| other.has_properties_in(&table));
            if !is_taken && properties.is_in_table(session, target)? {
                found.properties.push(table);
            }
        }
        Ok(found)
    }

    fn add_table(&mut self, table: TableName, current: &Import, previous: Option<&Import>) {
        let kept = previous.into_iter().flat_map(|import| &import.kept).find(|kept| kept.waiting_name() == table);
        let former_name = kept.map(|kept| kept.live_name());
        let is_made_by = |import: &Import, name: &TableName| is_auxiliary(&name.name) || import.has_made(name);
        match previous.zip(former_name.as_ref()) {
            Some((previous, name)) if is_made_by(previous, name) => self.previous_tables.push(table),
            None if is_auxiliary(&table.name) => self.tile_copies.push(table),
            None if current.has_made(&table) => self.tables.push(table),
            _ => self.spared.push(Spared { table, former_name }),
        }
    }

    /// All tables that go, but the record.
    pub fn all_tables(&self) -> Vec<TableName> {
        [&self.tables[..], &self.tile_copies, &self.previous_tables, &self.staging_tables, &self.properties].concat()
    }
}
