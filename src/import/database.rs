//! An import's hold on the database, which it takes again after a restart.

use anyhow::Result;

use crate::postgres::{Reconnection, Server, Session, TargetSchema, is_outage};
use crate::run::Progress;
use crate::run::Stop;

/// A step that loses its connection this often may be what brings the server down.
const MAX_OUTAGES: u32 = 10;

/// The connections of one import.
pub struct Database<'a> {
    pub server: &'a Server,
    pub target: &'a TargetSchema,
    /// Its open transaction holds the schema's lock, and in the end publishes.
    pub owner: Session,
    /// Kept from one step to the next, as a new connection has to load PostGIS.
    pub spare: Option<Session>,
    pub stop: &'a Stop,
    pub progress: &'a dyn Progress,
}

impl Database<'_> {
    /// A second connection, outside any transaction.
    pub fn take_session(&mut self) -> Result<Session> {
        match self.spare.take().filter(Session::is_alive) {
            Some(session) => Ok(session),
            None => self.server.connect(self.stop),
        }
    }

    /// Runs a step that can safely be repeated. After an outage it takes the lock again, and starts the step over.
    pub fn persevere<T>(&mut self, mut step: impl FnMut(&mut Self) -> Result<T>) -> Result<T> {
        let mut outages = 0;
        loop {
            let still_locked = self.owner.release_snapshot();
            match still_locked.and_then(|()| step(self)) {
                Err(error) if is_outage(&error) && outages < MAX_OUTAGES => self.reconnect(&error)?,
                result => return result,
            }
            outages += 1;
        }
    }

    /// [Perseveres](Self::persevere) with a short step that needs only the second connection.
    pub fn with_session<T>(&mut self, step: impl Fn(&Session) -> Result<T>) -> Result<T> {
        self.persevere(|database| {
            let session = database.take_session()?;
            let result = step(&session)?;
            database.spare = Some(session);
            Ok(result)
        })
    }

    fn reconnect(&mut self, cause: &anyhow::Error) -> Result<()> {
        let Database { server, target, stop, progress, .. } = *self;
        // It may be another connection that was lost, while this one still has the lock.
        let _ = self.owner.execute("ROLLBACK");
        self.spare = None;
        let log = |message: &str| progress.note(message);
        let reconnection = Reconnection { server, patience: Reconnection::ATTENDED, stop, log: &log };
        self.owner = reconnection.after(cause, || {
            let owner = server.connect(stop)?;
            target.begin_as_owner(&owner)?;
            owner.check_is_primary()?;
            Ok(owner)
        })?;
        Ok(())
    }
}
