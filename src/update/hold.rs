//! Takes hold of an updatable import: its lock, its record, and a state that is its alone.

use std::path::Path;

use anyhow::{Context, Result};

use crate::postgres::bookkeeping::{self, Import, State};
use crate::postgres::{Address, Server, Session, TargetSchema, functions, is_transient};
use crate::run::Stop;
use crate::state::{Claim, ImportState, StateDir};
use crate::style;

/// Why an import cannot be held.
pub const NOT_UPDATABLE: &str =
    "this import was made without --updatable. Import again with --updatable --state-dir DIR";

/// Which import to take hold of.
pub struct Request<'a> {
    pub server: &'a Server,
    pub address: &'a Address,
    /// In place of the one that the import recorded.
    pub state_dir: Option<&'a Path>,
    /// Whether a running `update --follow` is asked to pause, and is not a reason to fail.
    pub goes_ahead_of_follower: bool,
    pub stop: &'a Stop,
    pub log: fn(&str),
}

impl Request<'_> {
    /// Where that import is.
    pub fn find_target(&self, session: &Session) -> Result<TargetSchema> {
        TargetSchema::find(session, self.address)
    }
}

/// An import that no other osmgres can change until this is dropped.
pub struct Hold {
    /// Its open transaction has the lock.
    pub lock: Session,
    /// Outside any transaction.
    pub session: Session,
    pub target: TargetSchema,
    pub import: Import,
    /// As last committed, but for a folder that has moved.
    pub state: State,
    pub folder: ImportState,
}

impl Hold {
    /// Fails unless the import is updatable and its state is there.
    pub fn take(request: &Request) -> Result<Hold> {
        let Request { server, stop, .. } = *request;
        let lock = server.connect(stop)?;
        let target = request.find_target(&lock)?;
        if request.goes_ahead_of_follower {
            target.begin_ahead_of_follower(&lock, &request.log)?;
        } else {
            target.begin_as_owner(&lock)?;
        }
        let session = server.connect(stop)?;
        // The commit of an updater that has just been killed may still be on its way.
        target.begin(&session)?;
        target.wait_for_loaders(&session)?;
        let mut import = bookkeeping::current(&session, &target)?;
        let state = claim_state(request, &session, &target, &mut import)?;
        session.commit()?;

        let folder = StateDir::recorded(&state.folder, &target.destination(server)).open(&state.id)?;
        folder.tidy(&state.layers);
        Ok(Hold { lock, session, target, import, state, folder })
    }
}

/// Returns a state that is this database's alone, and records it in the open transaction if it is new.
fn claim_state(request: &Request, session: &Session, target: &TargetSchema, import: &mut Import) -> Result<State> {
    let mut state = import.state.clone().context(NOT_UPDATABLE)?;
    if let Some(folder) = request.state_dir {
        state.folder = std::path::absolute(folder)?;
    }
    session.check_is_primary().context("cannot update. Connect to the primary")?;
    let owner = bookkeeping::state_owner(session, target)?;
    let state_dir = StateDir::recorded(&state.folder, &target.destination(request.server));
    let claim = state_dir.claim(&state.id, &state.layers, &owner)?;
    if claim != Claim::Own
        && let Some(schema) = import.schema(style::recover_schema)?
    {
        match session.attempt(|| functions::upgrade(session, target, &schema)) {
            Err(error) if is_transient(&error) => return Err(error),
            Err(error) => (request.log)(&format!("Warning: {error:#}. They work until the schema is renamed.")),
            Ok(()) => {}
        }
    }
    if let Claim::Forked { id } = claim {
        (request.log)(&format!(
            "This database may be a copy of the one that its state was made for, so it gets its own state, {}. Remove {} if no other database uses that.",
            state.folder.join(&id).display(),
            state.folder.join(&state.id).display()
        ));
        state.id = id;
        import.state = Some(state.clone());
        bookkeeping::update_current(session, target, import)?;
    }
    Ok(state)
}
