//! What an import has on this machine's disks.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use itertools::Itertools;

use crate::import::WorkDir;
use crate::postgres::bookkeeping::{self, Generation};
use crate::postgres::{Server, Session, TargetSchema};
use crate::state::{self, Ownership, StateDir};

/// Where to look, beyond what the record says. Paths are absolute.
pub struct Folders {
    /// In place of the recorded one, if it has the state.
    pub state: Option<PathBuf>,
    pub work: Option<PathBuf>,
}

/// The folders that osmgres has made for one import. Those that hold them are the user's.
#[derive(Default, PartialEq)]
pub struct Files {
    pub states: Vec<PathBuf>,
    pub work: Vec<PathBuf>,
    /// States that the record names and that are not removed, each with the reason.
    pub spared: Vec<(PathBuf, Ownership)>,
}

impl Files {
    /// The session must be in a transaction.
    pub(super) fn find(session: &Session, target: &TargetSchema, server: &Server, given: &Folders) -> Result<Files> {
        let destination = target.destination(server);
        let current = bookkeeping::read(session, target, Generation::Current)?;
        let previous = bookkeeping::read(session, target, Generation::Previous)?;
        let owner = current.is_some().then(|| bookkeeping::state_owner(session, target)).transpose()?;
        let is_half_dropped = current.as_ref().is_some_and(|import| import.is_dropped);

        let mut files = Files::default();
        let mut folders: Vec<PathBuf> = given.state.iter().cloned().collect();
        let states = [current, previous].into_iter().filter_map(|import| import?.state.zip(owner.as_ref()));
        for (state, owner) in states {
            let folder = given.state.clone().filter(|moved| moved.join(&state.id).exists()).unwrap_or(state.folder);
            let subfolder = folder.join(&state.id);
            match StateDir::recorded(&folder, &destination).ownership(&state.id, owner) {
                Ownership::Own => files.states.push(subfolder),
                Ownership::Absent if is_half_dropped => {}
                reason => files.spared.push((subfolder, reason)),
            }
            folders.push(folder);
        }
        for folder in &folders {
            files.states.extend(StateDir::recorded(folder, &destination).unpublished(owner.as_ref()));
        }
        files.states = files.states.into_iter().sorted().dedup().collect();
        files.states.retain(|state| files.spared.iter().all(|(spared, _)| spared != state));

        folders.extend(given.work.clone());
        files.work = WorkDir::find_all(&folders, &destination);
        Ok(files)
    }

    /// Fails if one is in use, as by an `osmgres add` that is still downloading.
    pub(super) fn lock_work(&self) -> Result<Vec<WorkDir>> {
        let lock = |path: &PathBuf| {
            WorkDir::take_over(path).with_context(|| format!("nothing was dropped, as {} must stay", path.display()))
        };
        self.work.iter().map(lock).collect()
    }

    /// `work` is what [`lock_work`](Self::lock_work) has returned.
    pub(super) fn remove(&self, work: Vec<WorkDir>) -> Result<()> {
        work.into_iter().for_each(WorkDir::remove);
        for path in &self.work {
            ensure!(!path.exists(), "cannot remove {}", path.display());
        }
        self.states.iter().try_for_each(|subfolder| state::remove_subfolder(subfolder))
    }
}
