//! `osmgres drop`: lists what an import has made, and removes exactly that.

mod choice;
mod files;

use anyhow::{Context, Result, ensure};

pub use files::{Files, Folders};

use crate::postgres::imports::Possessions;
use crate::postgres::publish::Removal;
use crate::postgres::{Address, Server, Session, TargetSchema};
use crate::run::Stop;

/// Which import to drop.
pub struct Options<'a> {
    pub server: &'a Server,
    pub address: &'a Address,
    pub folders: &'a Folders,
    pub stop: &'a Stop,
    pub log: fn(&str),
}

/// All that an import has made.
pub struct Inventory {
    pub target: TargetSchema,
    pub possessions: Possessions,
    pub files: Files,
    /// Whether an `update --follow` is running, which will then end.
    pub is_followed: bool,
}

impl Inventory {
    /// Changes nothing, and keeps no lock. Fails if anything of a user's depends on the import.
    pub fn take(options: &Options) -> Result<Inventory> {
        let session = options.server.connect(options.stop)?;
        let target = choice::find(&session, options.server, options.address, options.folders)?;
        target.begin_reading(&session)?;
        let inventory = Inventory {
            possessions: Possessions::survey(&session, &target)?,
            files: Files::find(&session, &target, options.server, options.folders)?,
            is_followed: target.is_followed(&session)?,
            target,
        };
        inventory.removal(&session, options).refuse_dependents()?;
        Ok(inventory)
    }

    /// Whether there is nothing to remove.
    pub fn is_empty(&self) -> bool {
        self.possessions == Possessions::default() && self.files == Files::default()
    }

    /// Removes it, if it is still the same. Wherever this is cut short, a new inventory has the rest.
    pub fn remove(&self, options: &Options) -> Result<()> {
        let Options { server, stop, .. } = *options;
        let lock = server.connect(stop)?;
        self.target.begin_ahead_of_follower(&lock, &options.log)?;

        let session = server.connect(stop)?;
        self.target.begin(&session)?;
        let files = Files::find(&session, &self.target, server, options.folders)?;
        session.commit()?;
        ensure!(files == self.files, "the import's files have changed, so nothing was dropped. Run this again");
        let work = files.lock_work()?;

        let removal = self.removal(&session, options);
        removal.drop_tables_and_functions()?;
        let rest = files.remove(work).and_then(|()| removal.drop_record());
        rest.context("the tables are gone, and `osmgres drop` must run again to remove the rest")
    }

    fn removal<'a>(&'a self, session: &'a Session, options: &'a Options) -> Removal<'a> {
        Removal { session, target: &self.target, possessions: &self.possessions, log: &options.log }
    }
}
