//! How long to wait before asking a server again.

use std::time::Duration;

use super::start::Gap;
use crate::read::fetch::{self, LONGEST_ATTENDED_WAIT, Transient};

const SHORTEST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_BACKOFF: Duration = Duration::from_secs(300);
/// A server is asked for news at most about this often in the time between two of its files...
const POLLS_PER_FILE: u32 = 24;
/// ...within these bounds on the longest pause.
const LONGEST_POLL: std::ops::RangeInclusive<Duration> = Duration::from_secs(60)..=Duration::from_secs(3600);
/// How many failures in a row end a command that someone is waiting for.
const ATTENDED_FAILURES: u32 = 4;
/// How often in a row a follower must find a gap to believe it.
const GAP_FAILURES: u32 = 5;
/// A server that has worked may refuse requests this often in a row, which is for over eight minutes.
const REFUSAL_FAILURES: u32 = 10;

/// Counts the requests in a row that have brought nothing.
pub struct Pacing {
    follows: bool,
    has_worked: bool,
    failures: u32,
    /// Those at their end that did not look transient.
    refusals: u32,
    empty_polls: u32,
}

impl Pacing {
    /// `follows` is whether the update goes on once it has caught up.
    pub fn new(follows: bool) -> Pacing {
        Pacing { follows, has_worked: false, failures: 0, refusals: 0, empty_polls: 0 }
    }

    /// Notes that a request has got us further.
    pub fn reset(&mut self) {
        *self = Pacing { has_worked: true, ..Pacing::new(self.follows) };
    }

    /// The pause after a failed request, or `None` if it is time to give up.
    pub fn after_failure(&mut self, error: &anyhow::Error) -> Option<Duration> {
        let backoff = doubled(self.failures).min(LONGEST_BACKOFF);
        let pause = backoff.max(fetch::retry_after(error).unwrap_or_default());
        self.failures = self.failures.saturating_add(1);
        self.refusals = if error.is::<Transient>() { 0 } else { self.refusals + 1 };
        let goes_on = match (self.follows, error.is::<Transient>()) {
            (true, true) => true,
            (false, true) => self.failures < ATTENDED_FAILURES && pause <= LONGEST_ATTENDED_WAIT,
            (true, false) if error.is::<Gap>() => self.refusals < GAP_FAILURES,
            (true, false) => self.has_worked && self.refusals < REFUSAL_FAILURES,
            (false, false) => false,
        };
        goes_on.then_some(pause)
    }

    /// The pause when there is no news. The server's latest file is `age` seconds old.
    pub fn after_no_news(&mut self, interval: Duration, age: i64) -> Duration {
        self.has_worked = true;
        self.failures = 0;
        self.refusals = 0;
        let longest = longest_poll(interval);
        let due_in = u64::try_from(age).ok().and_then(|age| interval.checked_sub(Duration::from_secs(age)));
        if let Some(due_in) = due_in.filter(|due_in| due_in > LONGEST_POLL.start()) {
            return due_in.min(longest);
        }
        let pause = doubled(self.empty_polls).min(longest);
        self.empty_polls = self.empty_polls.saturating_add(1);
        pause
    }
}

/// The longest pause between two polls of a server that publishes at this interval.
pub fn longest_poll(interval: Duration) -> Duration {
    (interval / POLLS_PER_FILE).clamp(*LONGEST_POLL.start(), *LONGEST_POLL.end())
}

fn doubled(times: u32) -> Duration {
    SHORTEST_PAUSE * 2_u32.saturating_pow(times)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How often a server is asked from one file to the next, if each appears `delay` seconds after its timestamp.
    fn polls(interval: u64, delay: i64) -> usize {
        let mut pacing = Pacing::new(true);
        let mut age = delay;
        let mut polls = 0;
        while age < delay + interval as i64 {
            age += pacing.after_no_news(Duration::from_secs(interval), age).as_secs() as i64;
            polls += 1;
        }
        polls
    }

    #[test]
    fn a_server_is_polled_by_its_own_interval() {
        assert!((24..40).contains(&polls(86_400, 6 * 3600)));
        assert!((24..40).contains(&polls(3600, 120)));
        assert!((2..8).contains(&polls(60, 2)));
    }

    #[test]
    fn only_a_follower_outlasts_a_failing_server() {
        let failure = anyhow::Error::from(Transient::new("the server answers 503"));
        let mut follower = Pacing::new(true);
        assert!((0..1000).all(|_| follower.after_failure(&failure).is_some_and(|pause| pause <= LONGEST_BACKOFF)));
        assert!(follower.after_failure(&Gap(String::new()).into()).is_some(), "one 404 is not a gap yet");
        let mut once = Pacing::new(false);
        assert_eq!((0..1000).map_while(|_| once.after_failure(&failure)).count(), 3);
    }
}
