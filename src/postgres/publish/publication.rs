//! What is to be published, and what came of it.

use super::alterations::Alteration;
use crate::postgres::bookkeeping::{Import, Incoming, RecoverSchema, State};
use crate::rows::Misfit;
use crate::schema::{Schema, Table, TableName};

/// What is to be published, and how.
pub struct Publication<'a> {
    pub incoming: &'a [Incoming],
    pub import: &'a Import,
    /// `None` for tables that osmgres did not make.
    pub schema: Option<&'a Schema>,
    /// Whether the incoming tables have been published before, and are not freshly staged.
    pub is_rollback: bool,
    pub overwrite: bool,
    pub previous: Previous,
    /// Tables that go although nothing takes their name.
    pub retiring: &'a [TableName],
    /// Set if the tables were made from the state of the current import, which goes on.
    pub carry_on: Option<CarryOn<'a>>,
    pub recover_schema: RecoverSchema,
}

/// What a rollback will bring back.
#[derive(Clone, Copy, PartialEq)]
pub enum Previous {
    Nothing,
    /// The tables that are replaced, with their record and their state.
    Tables,
    /// Only their style.
    Style,
    /// Whatever it would bring back now.
    Untouched,
}

/// The tables of the current import that are not replaced.
#[derive(Clone, Copy)]
pub struct CarryOn<'a> {
    pub staying: &'a [TableName],
    /// What changes about them.
    pub alterations: &'a [Alteration],
}

impl<'a> Publication<'a> {
    pub(super) fn new_names(&self) -> Vec<TableName> {
        self.incoming.iter().map(Incoming::live_name).collect()
    }

    /// The tables that have just been staged.
    pub(super) fn staged_tables(&self) -> &'a [Table] {
        self.schema.filter(|_| !self.is_rollback).map_or(&[], |schema| &schema.tables)
    }

    /// The SQL that has yet to run on them.
    pub(super) fn before_publish(&self) -> &'a [String] {
        let has_only_new_tables = !self.is_rollback && self.staying().is_empty();
        self.schema.filter(|_| has_only_new_tables).map_or(&[], |schema| &schema.before_publish)
    }

    pub(super) fn staying(&self) -> &'a [TableName] {
        self.carry_on.map_or(&[], |carry_on| carry_on.staying)
    }
}

/// A publication that only needs committing.
#[derive(Default)]
pub struct Outcome {
    /// Tables of earlier imports that this one does not replace.
    pub left_over: Vec<TableName>,
    /// Functions that this role may not make or replace.
    pub foreign_functions: Vec<String>,
    /// For the record of the import.
    pub made_by_sql: Option<Vec<String>>,
    /// The values that users' indexes have rejected.
    pub misfits: Vec<Misfit>,
    /// The states of the current and the previous import, before the swap and after it.
    pub states_before: Vec<State>,
    pub states_after: Vec<State>,
}
