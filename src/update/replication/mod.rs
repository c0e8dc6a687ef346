//! Catches up with replication servers, once or for good. They take turns, so one transaction runs at a time.

mod batch;
mod feeds;
mod follower;
mod pacing;
mod source;
mod start;

use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};

pub use feeds::FeedChoice;
pub use start::position_before;

use super::{Summary, Updater};
use crate::postgres::Reconnection;
use crate::run::Stopped;
use feeds::Feed;
use follower::{Follower, Next, Turn};

/// How soon a follower that waits notices that it has lost its lock.
const LOCK_CHECK: Duration = Duration::from_millis(250);
/// How often it asks the database whether another command wants that lock.
const REQUEST_CHECK: Duration = Duration::from_secs(1);

/// Applies what is new on the chosen servers. With `follows`, it ends only when stopped.
pub fn catch_up(updater: Updater, choice: FeedChoice, follows: bool) -> Result<Summary> {
    let mut rota = Rota {
        choice,
        follows,
        feeds: Vec::new(),
        queue: Vec::new(),
        failure: None,
        last_request_check: Instant::now(),
        summary: Summary { sequence: updater.sequence(), ..Summary::default() },
    };
    match rota.run(updater) {
        Err(error) if !(follows && error.is::<Stopped>()) => Err(error),
        _ => rota.failure.map_or(Ok(rota.summary), Err),
    }
}

struct Rota<'a> {
    choice: FeedChoice<'a>,
    follows: bool,
    feeds: Vec<Feed>,
    /// Those that have not finished, each with the time of its next turn.
    queue: Vec<(Instant, Follower)>,
    /// Why the first was given up. It ends the command, once the others have caught up.
    failure: Option<anyhow::Error>,
    last_request_check: Instant,
    summary: Summary,
}

impl Rota<'_> {
    fn run(&mut self, mut updater: Updater) -> Result<()> {
        self.plan(&updater)?;
        if self.follows {
            // Better now than with the first change file, which may be a day away.
            updater.check_tables()?;
            updater.offer_to_give_way()?;
        }
        loop {
            self.queue.sort_by_key(|&(due, _)| due);
            let Some(&(due, _)) = self.queue.first() else { return Ok(()) };
            let pause = due.saturating_duration_since(Instant::now());
            if updater.has_lost_lock() {
                updater = updater.reopen(&anyhow!("the connection to the database was lost"), self.patience())?;
                self.plan(&updater)?;
            } else if self.is_asked_to_give_way(&mut updater) {
                updater = updater.give_way()?;
                self.plan(&updater)?;
            } else if !pause.is_zero() {
                updater.options.workers.stop.sleep(pause.min(LOCK_CHECK))?;
            } else if let Err(error) = self.give_turn(&mut updater) {
                updater = updater.recover(error, self.patience())?;
                self.plan(&updater)?;
            }
        }
    }

    /// For an import that has just been opened. While we did not hold it, it may have got another extract.
    fn plan(&mut self, updater: &Updater) -> Result<()> {
        let extracts = &updater.state.extracts;
        let feeds = self.choice.feeds(extracts, &self.feeds)?;
        if feeds != self.feeds && self.failure.is_none() {
            self.choice.remarks(extracts, &feeds).iter().for_each(|remark| (updater.options.log)(remark));
            let follower = |feed: &Feed| (Instant::now(), Follower::new(feed.clone(), updater, self.follows));
            self.queue = feeds.iter().map(follower).collect();
            self.feeds = feeds;
        }
        self.queue.iter_mut().for_each(|(_, follower)| follower.start_over());
        Ok(())
    }

    fn is_asked_to_give_way(&mut self, updater: &mut Updater) -> bool {
        if !self.follows || self.last_request_check.elapsed() < REQUEST_CHECK {
            return false;
        }
        self.last_request_check = Instant::now();
        updater.is_asked_to_give_way()
    }

    /// Gives it to the first in the queue. Fails if the database has, or if the command is to stop.
    fn give_turn(&mut self, updater: &mut Updater) -> Result<()> {
        let (_, mut follower) = self.queue.remove(0);
        let Turn { applied, next } = follower.take_turn(updater);
        let applied = applied.map(|summary| summary.into_iter().for_each(|summary| self.summary.add(summary)));
        match next {
            Ok(Next::Wait(pause)) => self.queue.push((Instant::now() + pause, follower)),
            Ok(Next::Finish) => {}
            Err(error) if error.is::<Stopped>() => return Err(error),
            Err(error) => self.give_up(&follower.feed, error, updater),
        }
        applied
    }

    fn give_up(&mut self, feed: &Feed, mut error: anyhow::Error, updater: &Updater) {
        let extracts = &updater.state.extracts;
        if extracts.are_several() {
            error = error.context(format!("cannot update {}", extracts.names(&feed.extracts)));
        }
        if self.failure.is_some() {
            return (updater.options.log)(&format!("Warning: {error:#}."));
        }
        self.failure = Some(error);
        if self.follows {
            for (due, follower) in &mut self.queue {
                *due = Instant::now();
                follower.wind_down();
            }
        }
    }

    fn patience(&self) -> Option<Duration> {
        if self.follows { None } else { Reconnection::ATTENDED }
    }
}
