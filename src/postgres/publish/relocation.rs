//! What an import has beside its style's tables, when those are moved or dropped: its record, its other tables,
//! its functions and its state.

use anyhow::{Result, ensure};
use itertools::Itertools;

use super::{names, old_tables};
use crate::postgres::bookkeeping::{self, Import, State};
use crate::postgres::functions::{self, Installed, Tiles};
use crate::postgres::imports::{Listed, Placement};
use crate::postgres::{Server, Session, TargetSchema, is_transient};
use crate::schema::{Schema, TableName, is_reserved};
use crate::state::{Owner, StateDir};

/// An import whose record has been dropped.
pub struct Discarded {
    target: TargetSchema,
    states: Vec<State>,
    owner: Owner,
}

impl Discarded {
    /// Only after the commit.
    pub fn remove_states(&self, server: &Server, log: &dyn Fn(&str)) {
        for state in &self.states {
            let folder = StateDir::recorded(&state.folder, &self.target.destination(server));
            if let Some(left) = folder.remove(&state.id, &self.owner) {
                log(&format!("Note: {} stays, as it was made for another database.", left.display()));
            }
        }
    }
}

/// The tables of an import whose names osmgres has chosen, the record included.
pub fn reserved_tables(session: &Session, target: &TargetSchema) -> Result<Vec<TableName>> {
    let mut tables = bookkeeping::own_tables(session, target)?;
    tables.retain(|table| is_reserved(&table.name));
    tables.push(TableName::local(&bookkeeping::table_name(target)));
    Ok(tables)
}

/// Drops those, and the functions that only it has.
pub fn discard(session: &Session, import: &Listed) -> Result<Discarded> {
    let target = &import.target;
    let owner = bookkeeping::state_owner(session, target)?;
    drop_own_functions(session, target)?;
    let tables = target.live_tables(&reserved_tables(session, target)?);
    session.execute(&format!("DROP TABLE {}", tables.join(", ")))?;
    drop_unused_functions(session, target)?;
    let generations = [Some(&import.current), import.previous.as_ref()];
    let states = generations.into_iter().filter_map(|import| import?.state.clone()).collect();
    Ok(Discarded { target: target.clone(), states, owner })
}

/// Moves them to a free place in another schema, where they may need other names.
pub fn relocate(session: &Session, import: &Listed, place: &Placement) -> Result<()> {
    let from = &import.target;
    let to = &place.target;
    let mut record = Import { name: place.lasting_name(), ..import.current.clone() };
    let mut new_names = vec![(bookkeeping::table_name(from), bookkeeping::table_name(to))];
    if from.import != to.import {
        let schema = record.schema.take().filter(|_| import.previous.is_none());
        let renamed = schema.clone().map(|schema| schema.for_import(&to.import));
        ensure!(
            renamed.is_some(),
            "the import {} cannot get another name in the schema {:?}, as it keeps a previous one or is of the first release. Remove it with `osmgres drop`, or choose a schema that is empty",
            import.name,
            to.schema
        );
        new_names.extend(table_names(schema.as_ref()).zip(table_names(renamed.as_ref())));
        record.schema = renamed;
    }
    let new_name = |old: &String| new_names.iter().find(|(it, _)| it == old).map_or(old, |(_, new)| new).clone();
    record.tables = record.tables.iter().map(|(name, &rows)| (new_name(name), rows)).collect();

    drop_own_functions(session, from)?;
    for table in old_tables::find(session, from, &reserved_tables(session, from)?, true)? {
        let mut moving = names::set_aside(session, from, &table)?;
        moving.schema = Some(to.schema.clone());
        moving.name = new_name(&table.name.name);
        for (_, wanted) in &mut moving.indexes {
            *wanted = wanted.replacen(&table.name.name, &moving.name, 1);
        }
        names::move_in(session, from, &moving)?;
    }
    bookkeeping::adopt_table(session, to, &bookkeeping::table_name(from))?;
    bookkeeping::update_current(session, to, &record)
}

fn table_names(schema: Option<&Schema>) -> impl Iterator<Item = String> {
    schema.into_iter().flat_map(|schema| &schema.tables).map(|table| table.name.clone())
}

/// Gives an import that has arrived the functions that it would have had there.
pub fn install_functions(session: &Session, target: &TargetSchema, import: &Import) -> Result<()> {
    let tiles = import.schema.as_ref().filter(|schema| schema.has_tiles()).map_or(Tiles::Kept, Tiles::Of);
    functions::install(session, target, &tiles, &[], None).map(drop)
}

fn drop_own_functions(session: &Session, target: &TargetSchema) -> Result<()> {
    let mut own = functions::installed(session, target)?;
    own.retain(|function| !function.is_shared);
    drop_functions(session, &own)
}

/// Drops the shared functions of a schema that has no import left, unless a user's view or the like calls one.
pub fn drop_unused_functions(session: &Session, target: &TargetSchema) -> Result<()> {
    if !bookkeeping::recorded_imports(session, target)?.is_empty() {
        return Ok(());
    }
    let shared = functions::installed(session, target)?;
    match session.attempt(|| drop_functions(session, &shared)) {
        Err(error) if is_transient(&error) => Err(error),
        _ => Ok(()),
    }
}

/// They may call one another.
pub fn drop_functions(session: &Session, functions: &[Installed]) -> Result<()> {
    if functions.is_empty() {
        return Ok(());
    }
    session.execute(&format!("DROP FUNCTION {}", functions.iter().map(|function| &function.signature).join(", ")))
}
