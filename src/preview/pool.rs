//! Connections that are kept between requests, and that can only read.

use std::sync::Mutex;

use anyhow::Result;

use crate::postgres::{Address, Server, Session, TargetSchema, is_transient};
use crate::run::Stop;

/// The idle connections to one schema.
pub struct Pool {
    server: Server,
    target: TargetSchema,
    stop: Stop,
    idle: Mutex<Vec<Session>>,
}

impl Pool {
    /// Connects once, so that a wrong database shows at the start.
    pub fn new(server: Server, address: &Address, stop: &Stop) -> Result<Pool> {
        let session = server.connect(stop)?;
        let target = TargetSchema::find(&session, address)?;
        Ok(Pool { server, target, stop: stop.clone(), idle: Mutex::new(vec![session]) })
    }

    /// Runs `read` in a transaction of its own.
    pub fn read<T>(&self, read: impl Fn(&Session, &TargetSchema) -> Result<T>) -> Result<T> {
        let attempt = |session: Session| {
            self.target.begin_reading(&session)?;
            session.execute("SET LOCAL statement_timeout = '30s'")?;
            let result = read(&session, &self.target);
            // No lock outlives the request, so a new import can be published meanwhile.
            session.execute("ROLLBACK")?;
            self.idle.lock().expect("no request panicked").push(session);
            Ok(result)
        };
        let idle = self.idle.lock().expect("no request panicked").pop();
        match idle.map(attempt) {
            Some(Err(error)) if !is_transient(&error) => Err(error),
            Some(Ok(result)) => result,
            // The server may have restarted since that connection was last used.
            _ => attempt(self.server.connect(&self.stop)?)?,
        }
    }
}
