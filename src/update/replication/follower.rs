//! Follows one server, a turn at a time.

use std::time::Duration;

use anyhow::Result;

use super::batch::Batch;
use super::feeds::Feed;
use super::pacing::{self, Pacing};
use super::source::{Position, Source};
use super::start::{self, Gap};
use crate::postgres::bookkeeping::Standing;
use crate::read::fetch;
use crate::run::Stopped;
use crate::update::admission::Admission;
use crate::update::{Summary, Updater, format_time};

/// What is known of one server between two turns.
pub struct Follower {
    pub feed: Feed,
    source: Source,
    follows: bool,
    log: FeedLog,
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
}

/// Says whose messages these are, if the import has several extracts.
struct FeedLog {
    log: fn(&str),
    prefix: String,
}

impl FeedLog {
    fn say(&self, message: &str) {
        (self.log)(&format!("{}{message}", self.prefix));
    }
}

/// How a turn has gone with the database, and with the server.
pub struct Turn {
    /// `None` if there was nothing to apply.
    pub applied: Result<Option<Summary>>,
    pub next: Result<Next>,
}

/// What a turn calls for.
pub enum Next {
    /// Another, after this pause.
    Wait(Duration),
    Finish,
}

impl Follower {
    /// Sends no request yet. With `follows`, it does not finish when it has caught up.
    pub fn new(feed: Feed, updater: &Updater, follows: bool) -> Follower {
        let extracts = &updater.state.extracts;
        let prefix =
            if extracts.are_several() { format!("{}: ", extracts.names(&feed.extracts)) } else { String::new() };
        Follower {
            source: Source::new(&feed.url, &updater.options.workers.stop),
            feed,
            follows,
            log: FeedLog { log: updater.options.log, prefix },
            pacing: Pacing::new(follows),
            target: None,
            batch: None,
            latest: None,
            measured: None,
            interval: None,
        }
    }

    /// Makes it finish once it has caught up.
    pub fn wind_down(&mut self) {
        self.follows = false;
        self.pacing = Pacing::new(false);
    }

    /// Forgets where the data stands. The database may be ahead of what we know of it, or after a failover, behind.
    pub fn start_over(&mut self) {
        self.batch = None;
    }

    /// Does one round of requests, and applies what can be.
    pub fn take_turn(&mut self, updater: &mut Updater) -> Turn {
        let files_before = self.files_in_hand();
        let positions_before = self.source.known_positions();
        let fetched = self.fetch(updater);
        if self.files_in_hand() > files_before || self.source.known_positions() > positions_before {
            self.pacing.reset();
        }
        let has_gap = fetched.as_ref().is_err_and(anyhow::Error::is::<Gap>);
        let is_applicable = self.batch.as_ref().is_some_and(Batch::can_be_applied) && !has_gap;
        let applied = match &fetched {
            _ if is_applicable => self.apply(updater),
            Ok(()) => self.record_server(updater).map(|()| None),
            Err(_) => Ok(None),
        };
        let next = match fetched {
            Err(error) => self.after_failure(error),
            Ok(()) if is_applicable || applied.is_err() => Ok(Next::Wait(Duration::ZERO)),
            Ok(()) => match self.learn_interval() {
                Ok(()) => Ok(self.after_no_news()),
                Err(error) => self.after_failure(error),
            },
        };
        Turn { applied, next }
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
        let standing = &updater.state.extracts.standing_towards(&self.feed.extracts, &self.feed.url);
        if self.latest.replace(latest).is_none() {
            self.warn_if_behind(latest, standing);
        }
        let start = start::find(&mut self.source, standing, latest, &|message| self.log.say(message));
        if start.as_ref().is_err_and(anyhow::Error::is::<fetch::Transient>) {
            self.target = Some(latest);
        } else {
            self.source.forget_positions();
        }
        let batch = Batch::new(start?, latest, updater.needs_of_state().metadata, updater.options.commits.each_file);
        self.batch.insert(batch).fill(&mut self.source)
    }

    fn warn_if_behind(&self, latest: Position, standing: &Standing) {
        let is_later = |time: &i64| *time > latest.timestamp;
        let server_time = format_time(latest.timestamp);
        if let Some(time) = standing.complete_time().filter(is_later) {
            self.log
                .say(&format!("The data is of {}, and the server has only reached {server_time}.", format_time(time)));
        } else if let Some(time) = standing.newest_edit.filter(is_later) {
            self.log.say(&format!(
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
            self.log.say(&format!(
                "The server's change files are {} s apart, so it is asked for news at least every {} s.",
                interval.as_secs(),
                pacing::longest_poll(interval).as_secs()
            ));
        }
        Ok(())
    }

    fn apply(&mut self, updater: &mut Updater) -> Result<Option<Summary>> {
        let Some(batch) = self.batch.take() else { return Ok(None) };
        let senders = &self.feed.extracts;
        let mut state = updater.state.clone();
        let Position { sequence, timestamp } = batch.position(state.extracts.standing(senders).replication.timestamp);
        let admission = Admission::of_changes(&state.extracts, senders, Some(timestamp));
        state.extracts.advance(senders, &self.source.name(), sequence, timestamp);
        let applied = updater.apply(&batch.changes, &admission, state)?;
        self.log.say(&format!(
            "At sequence {sequence}, of {}: {} objects changed.",
            format_time(timestamp),
            applied.changed_objects
        ));
        self.batch = batch.next();
        Ok(Some(applied))
    }

    /// Naming a server is how one of several extracts gets its own, even if that has no news yet.
    fn record_server(&self, updater: &mut Updater) -> Result<()> {
        let extracts = &updater.state.extracts;
        if !extracts.are_several() || self.feed.is_on_record(extracts) {
            return Ok(());
        }
        updater.amend_state(|state| state.extracts.assign(&self.feed.extracts, &self.source.name()))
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
        self.log.say(&format!("{error:#}. Trying again in {} s.", pause.as_secs()));
        Ok(Next::Wait(pause))
    }

    fn after_no_news(&mut self) -> Next {
        self.batch = None;
        let Some(latest) = self.latest.filter(|_| self.follows) else { return Next::Finish };
        let age = jiff::Timestamp::now().as_second() - latest.timestamp;
        Next::Wait(self.pacing.after_no_news(self.interval.unwrap_or_default(), age))
    }
}
