//! Catches up with a replication server, once or for good.

mod batch;
mod pacing;
mod source;
mod start;

use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};

use super::{Summary, Updater, format_time};
use crate::postgres::Reconnection;
use crate::postgres::bookkeeping::State;
use crate::read::{Replication, fetch};
use crate::run::Stopped;
use batch::Batch;
use pacing::Pacing;
use source::{Position, Source};
use start::Gap;

/// How soon a follower that waits notices that it has lost its lock.
const LOCK_CHECK: Duration = Duration::from_millis(250);
/// How often it asks the database whether another command wants that lock.
const REQUEST_CHECK: Duration = Duration::from_secs(1);

/// Applies what is new on `server`, or else on the one that the import names. With `follows`, it ends only when stopped.
pub fn catch_up(updater: Updater, server: Option<&str>, follows: bool) -> Result<Summary> {
    let options = updater.options;
    let known = &updater.state.replication;
    let url = server.or(known.server.as_deref()).filter(|url| fetch::is_url(url));
    let url =
        url.context("the imported file names no replication server. Give one with --server, or name change files")?;
    let source = Source::new(url, &options.workers.stop);
    if let Some(other) = known.server.as_deref().filter(|other| !source.is_at(other)) {
        (options.log)(&format!(
            "Warning: the data is from {}, and these changes are from {}. If that is another region's server, stop now: its changes would add foreign objects and miss your own.",
            fetch::redact(other),
            source.name()
        ));
    }
    let mut follower = Follower {
        source,
        follows,
        log: options.log,
        pacing: Pacing::new(follows),
        batch: None,
        target: None,
        latest: None,
        measured: None,
        interval: None,
        last_request_check: Instant::now(),
        summary: Summary { sequence: known.sequence, ..Summary::default() },
    };
    match follower.run(updater) {
        Err(error) if !(follows && error.is::<Stopped>()) => Err(error),
        _ => Ok(follower.summary),
    }
}

struct Follower {
    source: Source,
    follows: bool,
    log: fn(&str),
    pacing: Pacing,
    /// The server's state, while the search for where to start is under way.
    target: Option<Position>,
    /// What follows that search. With neither, the server is to be asked for its state.
    batch: Option<Batch>,
    /// What it answered last.
    latest: Option<Position>,
    /// Where it stood when `interval` was last measured.
    measured: Option<Position>,
    /// The time between two of its files.
    interval: Option<Duration>,
    last_request_check: Instant,
    summary: Summary,
}

/// What one round of requests calls for.
enum Next {
    /// Another round, after this pause.
    Wait(Duration),
    Finish,
}

impl Follower {
    fn run(&mut self, mut updater: Updater) -> Result<()> {
        if self.follows {
            // Better now than with the first change file, which may be a day away.
            updater.check_tables()?;
            updater.offer_to_give_way()?;
        }
        loop {
            let files_before = self.files_in_hand();
            let positions_before = self.source.known_positions();
            let fetched = self.fetch(&updater);
            if self.files_in_hand() > files_before || self.source.known_positions() > positions_before {
                self.pacing.reset();
            }
            let has_gap = fetched.as_ref().is_err_and(anyhow::Error::is::<Gap>);
            let is_applicable = self.batch.as_ref().is_some_and(Batch::can_be_applied) && !has_gap;
            let applied = if is_applicable { self.apply(&mut updater) } else { Ok(()) };
            if let Err(error) = applied {
                updater = self.recover(updater, error)?;
            }
            let next = match fetched {
                Err(error) => self.after_failure(error)?,
                Ok(()) if is_applicable => Next::Wait(Duration::ZERO),
                Ok(()) => match self.learn_interval() {
                    Ok(()) => self.after_no_news(),
                    Err(error) => self.after_failure(error)?,
                },
            };
            match next {
                Next::Wait(pause) => updater = self.wait(updater, pause)?,
                Next::Finish => return Ok(()),
            }
        }
    }

    fn files_in_hand(&self) -> u64 {
        self.batch.as_ref().map_or(0, |batch| batch.changes.files)
    }

    /// Talks to the server, and to nothing else.
    fn fetch(&mut self, updater: &Updater) -> Result<()> {
        if let Some(batch) = &mut self.batch {
            return batch.fill(&mut self.source);
        }
        // Under a rate limit, asking again for what is known could use up all requests.
        let latest = match self.target.take() {
            Some(latest) => latest,
            None => self.source.latest()?,
        };
        if self.latest.replace(latest).is_none() {
            self.warn_if_behind(latest, &updater.state);
        }
        let start = start::find(&mut self.source, &updater.state, latest, &self.log);
        if start.as_ref().is_err_and(anyhow::Error::is::<fetch::Transient>) {
            self.target = Some(latest);
        } else {
            self.source.forget_positions();
        }
        self.batch.insert(Batch::new(start?, latest, updater.needs_of_state().metadata)).fill(&mut self.source)
    }

    fn warn_if_behind(&self, latest: Position, state: &State) {
        let is_later = |time: &i64| *time > latest.timestamp;
        let server_time = format_time(latest.timestamp);
        if let Some(time) = state.complete_until.or(state.replication.timestamp).filter(is_later) {
            (self.log)(&format!(
                "The data is of {}, and the server has only reached {server_time}.",
                format_time(time)
            ));
        } else if let Some(time) = state.newest_edit.filter(is_later) {
            (self.log)(&format!(
                "Warning: the data has edits of {} from files that were applied by name, and the server has only reached {server_time}. Where it has the same objects, they go back to its versions.",
                format_time(time)
            ));
        }
    }

    /// Finds out how far apart the server's files are, for a follower that is about to wait.
    fn learn_interval(&mut self) -> Result<()> {
        let Some(latest) = self.latest.filter(|_| self.follows) else { return Ok(()) };
        let earlier = match self.measured {
            Some(earlier) => Some(earlier),
            None => self.source.position(latest.sequence.saturating_sub(1))?,
        };
        self.measured = Some(latest);
        let Some(earlier) = earlier.filter(|earlier| earlier.sequence < latest.sequence) else { return Ok(()) };
        let seconds = u64::try_from(latest.timestamp - earlier.timestamp).unwrap_or(0);
        let interval = Duration::from_secs(seconds / (latest.sequence - earlier.sequence));
        if self.interval.replace(interval).is_none() {
            (self.log)(&format!(
                "The server's change files are {} s apart, so it is asked for news at least every {} s.",
                interval.as_secs(),
                pacing::longest_poll(interval).as_secs()
            ));
        }
        Ok(())
    }

    fn apply(&mut self, updater: &mut Updater) -> Result<()> {
        let Some(batch) = self.batch.take() else { return Ok(()) };
        let Position { sequence, timestamp } = batch.position(updater.state.replication.timestamp);
        let replication =
            Replication { server: Some(self.source.name()), sequence: Some(sequence), timestamp: Some(timestamp) };
        let state = State { replication, complete_until: None, ..updater.state.clone() };
        let applied = updater.apply(&batch.changes, state)?;
        (self.log)(&format!(
            "At sequence {sequence}, of {}: {} objects changed.",
            format_time(timestamp),
            applied.changed_objects
        ));
        self.summary.add(applied);
        self.batch = batch.next();
        Ok(())
    }

    fn after_failure(&mut self, error: anyhow::Error) -> Result<Next> {
        if error.is::<Stopped>() {
            return Err(error);
        }
        if error.is::<Gap>() {
            // The server may have started to count anew.
            self.batch = None;
        }
        let Some(pause) = self.pacing.after_failure(&error) else { return Err(error) };
        (self.log)(&format!("{error:#}. Trying again in {} s.", pause.as_secs()));
        Ok(Next::Wait(pause))
    }

    fn after_no_news(&mut self) -> Next {
        self.batch = None;
        let Some(latest) = self.latest.filter(|_| self.follows) else { return Next::Finish };
        let age = jiff::Timestamp::now().as_second() - latest.timestamp;
        Next::Wait(self.pacing.after_no_news(self.interval.unwrap_or_default(), age))
    }

    /// Sleeps. Meanwhile it takes the lock again if the database has lost it, and gives way if it is asked to.
    fn wait<'a>(&mut self, mut updater: Updater<'a>, pause: Duration) -> Result<Updater<'a>> {
        let end = Instant::now() + pause;
        loop {
            if updater.has_lost_lock() {
                self.batch = None;
                updater = updater.reopen(&anyhow!("the connection to the database was lost"), self.patience())?;
            }
            if self.follows && self.last_request_check.elapsed() > REQUEST_CHECK {
                self.last_request_check = Instant::now();
                if updater.is_asked_to_give_way() {
                    self.batch = None;
                    return updater.give_way();
                }
            }
            let Some(left) = end.checked_duration_since(Instant::now()) else { return Ok(updater) };
            updater.options.workers.stop.sleep(left.min(LOCK_CHECK))?;
        }
    }

    fn recover<'a>(&mut self, updater: Updater<'a>, error: anyhow::Error) -> Result<Updater<'a>> {
        // The database may be ahead of what we know of it, or after a failover, behind.
        self.batch = None;
        updater.recover(error, self.patience())
    }

    fn patience(&self) -> Option<Duration> {
        if self.follows { None } else { Reconnection::ATTENDED }
    }
}
