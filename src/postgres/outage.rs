//! Waits for a database that restarts or fails over.

use std::time::{Duration, Instant};

use anyhow::Result;

use super::Server;
use super::error::{Unreachable, is_outage, is_transient};
use crate::run::Stop;

const SHORTEST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

/// How a job sits out the loss of its connections.
pub struct Reconnection<'a> {
    pub server: &'a Server,
    /// `None` waits for good.
    pub patience: Option<Duration>,
    pub stop: &'a Stop,
    pub log: &'a dyn Fn(&str),
}

impl Reconnection<'_> {
    /// The patience of a command that someone is waiting for.
    pub const ATTENDED: Option<Duration> = Some(Duration::from_secs(300));

    /// Calls `open` until it can connect and take its lock again.
    pub fn after<T>(&self, cause: &anyhow::Error, mut open: impl FnMut() -> Result<T>) -> Result<T> {
        (self.log)(&format!("Warning: {cause:#}. Connecting again."));
        let start = Instant::now();
        let mut pause = SHORTEST_PAUSE;
        let mut last_logged = String::new();
        loop {
            self.stop.sleep(pause)?;
            self.server.forget_chosen_host();
            let error = match open() {
                Ok(opened) => return Ok(opened),
                // Even a busy schema may be our own doing: a backend that has not yet noticed the break.
                Err(error) if is_outage(&error) || (is_transient(&error) && !error.is::<Unreachable>()) => error,
                Err(error) => return Err(error),
            };
            if let Some(patience) = self.patience.filter(|&patience| start.elapsed() > patience) {
                return Err(error.context(format!("gave up after {} minutes", patience.as_secs() / 60)));
            }
            let message = format!("Waiting for the database: {error:#}.");
            if message != last_logged {
                (self.log)(&message);
                last_logged = message;
            }
            pause = LONGEST_PAUSE.min(pause * 2);
        }
    }
}
