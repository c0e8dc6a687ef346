//! The table that is being sieved.

use anyhow::{Context, Result};

use crate::postgres::{Session, TargetSchema, identifier};
use crate::schema::Table;

/// A table that no reader sees yet, within an open transaction.
pub struct Sieve<'a> {
    pub session: &'a Session,
    pub target: &'a TargetSchema,
    pub layout: &'a Table,
    /// What the table is called at the moment.
    pub name: &'a str,
}

impl Sieve<'_> {
    /// Its full name, quoted.
    pub(super) fn table(&self) -> String {
        self.target.table(self.name)
    }

    /// The quoted name of the column with a row's id.
    pub(super) fn id_column(&self) -> Result<String> {
        let column = self.layout.id_column().context("a value is rejected, and no column says which object has it")?;
        Ok(identifier(&self.layout.columns[column].name))
    }
}
