//! Takes an import out of the database, in two transactions.
//!
//! The record goes last. It names the import's files, so it must outlast them.

use anyhow::{Result, ensure};

use super::old_tables::{self, Oid};
use super::waiting::Waiting;
use super::{dependents, relocation, swap};
use crate::postgres::bookkeeping::{self, Generation, Import};
use crate::postgres::error::is_forbidden;
use crate::postgres::imports::Possessions;
use crate::postgres::{Session, TargetSchema};
use crate::schema::TableName;

/// The dropping of one import, whose lock another session holds.
pub struct Removal<'a> {
    pub session: &'a Session,
    pub target: &'a TargetSchema,
    /// What the user has agreed to.
    pub possessions: &'a Possessions,
    /// Hears who is in the way.
    pub log: &'a dyn Fn(&str),
}

impl Removal<'_> {
    /// Fails, and names it, if anything of a user's depends on what is to go. It needs a transaction, but no lock.
    pub fn refuse_dependents(&self) -> Result<()> {
        let Removal { session, target, possessions, .. } = *self;
        let mut tables = possessions.all_tables();
        tables.extend(possessions.record.clone());
        let tables: Vec<Oid> = old_tables::existing(session, target, &tables)?.iter().map(|&(oid, _)| oid).collect();
        let functions: Vec<Oid> = possessions.functions.iter().map(|function| function.oid).collect();
        let dependents = dependents::describe_all(session, &tables, &functions)?;
        ensure!(
            dependents.is_empty(),
            "nothing was dropped, as these depend on the import. Drop them first:\n  {}",
            dependents.join("\n  ")
        );
        Ok(())
    }

    /// Drops all but the record, and notes there that it has.
    pub fn drop_tables_and_functions(&self) -> Result<()> {
        let Removal { session, target, possessions, .. } = *self;
        let tables = possessions.all_tables();
        self.transaction(&tables, || {
            ensure!(
                Possessions::survey(session, target)? == *possessions,
                "the import has changed since it was listed, so nothing was dropped. Run this again"
            );
            self.refuse_dependents()?;
            self.drop_tables(&tables)?;
            relocation::drop_functions(session, &possessions.functions)?;
            match bookkeeping::read(session, target, Generation::Current)? {
                Some(import) => bookkeeping::update_current(session, target, &Import { is_dropped: true, ..import }),
                None => Ok(()),
            }
        })
    }

    /// The last step.
    pub fn drop_record(&self) -> Result<()> {
        let record = self.possessions.record.as_slice();
        self.transaction(record, || self.drop_tables(record))
    }

    fn drop_tables(&self, tables: &[TableName]) -> Result<()> {
        if tables.is_empty() {
            return Ok(());
        }
        let names = self.target.live_tables(tables);
        swap::lock(self.session, &names, &[])?;
        self.session.execute(&format!("DROP TABLE {}", names.join(", ")))
    }

    /// Does some work and commits it, as soon as the readers of these tables allow.
    fn transaction(&self, tables: &[TableName], work: impl Fn() -> Result<()>) -> Result<()> {
        let Removal { session, target, log, .. } = *self;
        target.begin(session)?;
        target.wait_for_loaders(session)?;
        let locked_work = || target.lock_shared_functions(session).and_then(|()| work());
        match Waiting::for_locks(session, &target.schemas_with(tables), log, locked_work) {
            Ok(()) => session.commit(),
            Err(error) if is_forbidden(&error) => {
                Err(error.context("this role may not drop the import. Connect as the owner of its tables"))
            }
            Err(error) => Err(error),
        }
    }
}
