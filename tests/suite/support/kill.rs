//! Kills processes, and makes sure that they were still running.

use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;

use super::finish;

/// How often a point is tried before the test fails.
const ATTEMPTS: u32 = 8;

/// Kills a process, which must not have ended by itself.
#[track_caller]
pub fn kill(mut child: Child) {
    child.kill().unwrap();
    let status = child.wait().unwrap();
    assert_eq!(status.signal(), Some(Signal::SIGKILL as i32), "it had already ended: {status}");
}

/// Kills runs of a command at points that are spread over the time that a whole run takes.
pub struct Killer {
    /// How long the latest whole run took.
    pub whole_run: Duration,
}

impl Killer {
    /// Kills a run after a share of its time. `prepare` sets the scene for a run, and returns its command.
    ///
    /// The machine's speed drifts, so a run may be over before that. Then it is tried again, and killed earlier.
    #[track_caller]
    pub fn kill_at(&mut self, share: f64, mut prepare: impl FnMut() -> Command) {
        for attempt in 0..ATTEMPTS {
            let delay = self.whole_run.mul_f64(share * 0.9_f64.powi((attempt * attempt) as i32));
            let mut child = prepare().spawn().unwrap();
            let start = Instant::now();
            while start.elapsed() < delay && child.try_wait().unwrap().is_none() {
                std::thread::sleep(Duration::from_millis(1));
            }
            let elapsed = start.elapsed();
            child.kill().unwrap();
            if child.wait().unwrap().signal() == Some(Signal::SIGKILL as i32) {
                return;
            }
            finish(child).succeeds();
            self.whole_run = elapsed;
        }
        panic!("each of {ATTEMPTS} runs ended before it could be killed");
    }
}
