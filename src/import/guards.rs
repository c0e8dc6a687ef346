//! Refuses, or warns of, an import that would destroy more than its user can have meant.

use anyhow::{Result, bail};

use super::Options;
use super::checkpoint::Checkpoint;
use crate::postgres::bookkeeping::{self, Generation, Import};
use crate::postgres::imports::{self, Placement};
use crate::postgres::{Session, TargetSchema, publish};
use crate::run::Progress;
use crate::schema::{Table, TableName};
use crate::store::{Sorter, Stream};

/// Says what stays, if the schema has imports and none of them is replaced.
pub fn tell_of_further_import(placement: &Placement, progress: &dyn Progress) {
    let Placement { target, name, replaced: None, others, .. } = placement else { return };
    if !others.is_empty() {
        progress.note(&format!(
            "Note: no import in the schema {} has any of these tables, so this becomes a further one, called {name}. To replace one instead, run `osmgres import --import NAME`. These stay, with their state, their problems and their tile function:{}",
            target.schema,
            imports::describe(others)
        ));
    }
}

/// Says if an import that can be updated is replaced only because of tables that its style does not have.
pub fn warn_of_shared_leftovers(placement: &Placement, tables: &[TableName], progress: &dyn Progress) {
    let Some(replaced) = placement.replaced.as_ref().filter(|it| it.current.state.is_some()) else { return };
    let shared: Vec<String> = tables.iter().map(TableName::to_string).filter(|it| replaced.has_table(it)).collect();
    if !shared.is_empty() && !shared.iter().any(|table| replaced.current.tables.contains_key(table)) {
        progress.note(&format!(
            "Warning: this replaces the import {}, which has {} from an earlier one. Its other tables stay, but get no more updates. To keep both imports, stop now and drop those tables first.",
            replaced.name,
            shared.join(", ")
        ));
    }
}

/// Says if the import that is about to be replaced can be updated, and the new one cannot.
pub fn warn_of_lost_state(options: &Options, current: Option<&Import>, progress: &dyn Progress) {
    let Some(state) = current.and_then(|import| import.state.as_ref()).filter(|_| options.state_dir.is_none()) else {
        return;
    };
    let fate = if options.keep_previous { "stays only for a rollback" } else { "will be deleted" };
    progress.note(&format!(
        "Warning: the current import can be updated, and this one cannot. Its state in {} {fate}. To go on with updates, stop now and import with --updatable --state-dir DIR.",
        state.folder.display()
    ));
}

/// Fails if no object has given a row, and the tables that would be replaced have some.
pub fn refuse_to_empty_tables(
    options: &Options,
    checkpoint: &Checkpoint,
    rows: &Sorter,
    session: &Session,
    target: &TargetSchema,
    progress: &dyn Progress,
) -> Result<()> {
    let schema = options.style.schema();
    let has_rows = |(table, stream): (&Table, &Stream)| table.is_users() && stream.records() > 0;
    if schema.users().next().is_none() || schema.tables.iter().zip(rows.streams()).any(has_rows) {
        return Ok(());
    }
    let cause = if checkpoint.objects == [0; 3] {
        "the input has no objects"
    } else if options.region.is_some() {
        "no object in the region gives a row (a box is west,south,east,north, so longitude comes before latitude; are they swapped?)"
    } else {
        "the style takes no object of the input"
    };
    let names: Vec<TableName> = schema.users().map(Table::full_name).collect();
    // Tables that updates have filled from nothing may start from nothing again.
    let current = bookkeeping::read(session, target, Generation::Current)?;
    let started_empty = current.is_some_and(|import| import.row_counts().values().all(|&rows| rows == 0));
    let is_like_last_time = started_empty && options.region.is_none() && checkpoint.objects != [0; 3];
    if !options.overwrite && !is_like_last_time && publish::any_has_rows(session, target, &names)? {
        bail!("{cause}, so the import would empty the tables. If that is what you want, add --overwrite");
    }
    progress.note(&format!("Warning: {cause}, so all tables will be empty."));
    Ok(())
}
