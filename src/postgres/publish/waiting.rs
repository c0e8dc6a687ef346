//! Waits for the sessions that keep the old tables locked.

use std::time::{Duration, Instant};

use anyhow::Result;
use postgres_types::Type;

use super::swap::ATTEMPT;
use crate::postgres::{Session, is_lock_conflict};

const LONGEST_PAUSE: Duration = Duration::from_secs(4);
const PATIENCE: Duration = Duration::from_secs(15 * 60);
const LOG_INTERVAL: Duration = Duration::from_secs(30);

/// The pauses between attempts, in which the readers that have queued get through.
pub struct Waiting {
    start: Instant,
    pause: Duration,
    last_logged: Option<Instant>,
}

impl Waiting {
    /// Starts the clock.
    pub fn new() -> Waiting {
        Waiting { start: Instant::now(), pause: ATTEMPT / 2, last_logged: None }
    }

    /// Attempts some work within the open transaction, until it no longer has to wait too long for a lock.
    pub fn for_locks<T>(
        session: &Session,
        schemas: &[&str],
        log: &dyn Fn(&str),
        work: impl Fn() -> Result<T>,
    ) -> Result<T> {
        let mut waiting = Waiting::new();
        loop {
            match session.attempt(&work) {
                Err(error) if is_lock_conflict(&error) => waiting.pause(session, schemas, error, log)?,
                result => return result,
            }
        }
    }

    /// Sleeps a little longer each time, or gives up with `cause`. The tables are in `schemas`.
    pub fn pause(
        &mut self,
        session: &Session,
        schemas: &[&str],
        cause: anyhow::Error,
        log: &dyn Fn(&str),
    ) -> Result<()> {
        let sql = include_str!("../../../sql/lock_holders.sql");
        let holders: Option<String> = session.query_one(sql, &[(&schemas, Type::TEXT_ARRAY)])?.get(0);
        session.release_snapshot()?;
        let holders = holders.map_or("other sessions".into(), |pids| format!("the sessions with process id {pids}"));
        if self.start.elapsed() > PATIENCE {
            let remedy = format!("{holders} kept the old tables locked for 15 minutes. End them, and run this again");
            return Err(cause.context(remedy));
        }
        if self.last_logged.is_none_or(|time| time.elapsed() > LOG_INTERVAL) {
            log(&format!("Waiting for {holders} to let go of the old tables"));
            self.last_logged = Some(Instant::now());
        }
        session.stop().sleep(self.pause)?;
        self.pause = LONGEST_PAUSE.min(self.pause * 2);
        Ok(())
    }
}
