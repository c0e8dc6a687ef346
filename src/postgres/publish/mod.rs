//! Swaps new tables in for the old, in one transaction.

mod additions;
mod alterations;
mod attachment;
mod baseline;
mod dependents;
mod guess;
mod made_by_script;
mod made_by_sql;
mod names;
mod old_tables;
mod plan;
mod publication;
mod rehearsal;
mod relocation;
mod removal;
mod rotation;
mod swap;
mod waiting;

use anyhow::{Context, Result};

pub use alterations::{Alteration, IndexRejectsRows};
pub use old_tables::any_has_rows;
pub use publication::{CarryOn, Outcome, Previous, Publication};
pub use rehearsal::Rehearsal;
pub use removal::Removal;
pub use rotation::{Rotated, Rotation};

use super::bookkeeping::{self, Generation, Import, RecoverSchema};
use super::{Session, TargetSchema, is_lock_conflict};
use crate::schema::TableName;
use additions::{Carrier, Succession};
use baseline::Baseline;
use swap::NewAdditions;
use waiting::Waiting;

/// Publishes within the owner's transaction, which the caller commits. `log` hears who is in the way.
pub fn publish(
    session: &Session,
    target: &TargetSchema,
    publication: &Publication,
    log: &dyn Fn(&str),
) -> Result<Outcome> {
    let is_rollback = publication.is_rollback;
    if !is_rollback {
        let reset = |name: &String| format!("ALTER TABLE {} RESET (autovacuum_enabled);", target.table(name));
        session.execute(&publication.incoming.iter().map(|table| reset(&table.from)).collect::<String>())?;
    }
    let current = bookkeeping::read(session, target, Generation::Current)?;
    let baseline = Baseline::of(current.as_ref(), publication.recover_schema);
    let succession = Succession {
        incoming: publication.incoming,
        layouts: publication.staged_tables(),
        baseline: &baseline,
        has_before_publish: !publication.before_publish().is_empty(),
        drops_misfits: publication.overwrite || is_rollback,
        log,
    };
    let mut carrier = Carrier::new(session, target, succession);
    let on_staged = made_by_sql::on_staged_tables(session, target, publication.incoming, publication.staged_tables())?;
    let alterations = publication.carry_on.map_or(&[][..], |carry_on| carry_on.alterations);
    let prepared = alterations::prepare(session, target, alterations)?;
    let mut waiting: Option<Waiting> = None;
    let new_names = publication.new_names();
    let schemas = target.schemas_with(&new_names);
    loop {
        let old = old_tables::find(session, target, &new_names, publication.overwrite)?;
        carrier.build(&carrier.unseen_additions(&old)?)?;
        match session.attempt(|| swap::swap(session, target, publication, &baseline, &carrier, &on_staged, &prepared)) {
            Ok(outcome) => return Ok(outcome),
            Err(error) if is_lock_conflict(&error) || error.is::<NewAdditions>() => {
                waiting.get_or_insert_with(Waiting::new).pause(session, &schemas, error, log)?;
            }
            Err(error) => return Err(error),
        }
    }
}

/// Swaps the previous import in, and keeps the current one in its place. Returns what is now current.
pub fn roll_back(
    session: &Session,
    target: &TargetSchema,
    recover_schema: RecoverSchema,
    log: &dyn Fn(&str),
) -> Result<Import> {
    target.begin_as_owner(session)?;
    let retiring = current_tables(session, target)?;
    let mut import = bookkeeping::read(session, target, Generation::Previous)?
        .context("there is no previous import. Only `osmgres import --keep-previous` keeps one")?;
    let incoming = std::mem::take(&mut import.kept);
    let schema = import.schema(recover_schema)?;
    let publication = Publication {
        incoming: &incoming,
        import: &import,
        schema: schema.as_ref(),
        is_rollback: true,
        overwrite: false,
        previous: Previous::Tables,
        carry_on: None,
        retiring: &retiring,
        recover_schema,
    };
    rehearsal::warn_of_subscribers(session, target, &retiring, log)?;
    publish(session, target, &publication, log)?;
    session.commit()?;
    Ok(import)
}

/// The record has their names as users are told them, and the catalogue says which of those include a schema.
fn current_tables(session: &Session, target: &TargetSchema) -> Result<Vec<TableName>> {
    let current = bookkeeping::current(session, target)?;
    let own = bookkeeping::own_tables(session, target)?;
    let find = |name: &String| own.iter().find(|table| table.to_string() == *name).cloned();
    Ok(current.tables.keys().map(|name| find(name).unwrap_or_else(|| TableName::local(name))).collect())
}
