//! A request to stop early, shared by all the threads of a job.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};

/// How often a sleeping thread looks whether it should stop.
const CHECK_INTERVAL: Duration = Duration::from_millis(50);

/// A flag that asks a job to stop. Its clones share it.
#[derive(Clone, Default)]
pub struct Stop {
    flag: Arc<AtomicBool>,
    parent: Option<Box<Stop>>,
}

/// The error with which a thread gives up because it was asked to.
#[derive(Debug, thiserror::Error)]
#[error("interrupted")]
pub struct Stopped;

impl Stop {
    /// Raised by Ctrl-C or SIGTERM. A second signal ends the process at once.
    pub fn on_signals() -> std::io::Result<Stop> {
        let stop = Stop::default();
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register_conditional_shutdown(signal, 128 + signal, stop.flag.clone())?;
            signal_hook::flag::register(signal, stop.flag.clone())?;
        }
        Ok(stop)
    }

    /// A stop that follows this one, and can also be raised by itself.
    pub fn child(&self) -> Stop {
        Stop { flag: Arc::default(), parent: Some(Box::new(self.clone())) }
    }

    /// Asks all who check this stop, or a child of it, to give up.
    pub fn raise(&self) {
        self.flag.store(true, Ordering::Relaxed);
    }

    /// Fails once this stop or an ancestor has been raised.
    pub fn check(&self) -> Result<(), Stopped> {
        if self.flag.load(Ordering::Relaxed) {
            return Err(Stopped);
        }
        match &self.parent {
            Some(parent) => parent.check(),
            None => Ok(()),
        }
    }

    /// Waits, but fails soon after the stop is raised.
    pub fn sleep(&self, duration: Duration) -> Result<(), Stopped> {
        let end = Instant::now() + duration;
        while let Some(left) = end.checked_duration_since(Instant::now()) {
            self.check()?;
            std::thread::sleep(left.min(CHECK_INTERVAL));
        }
        self.check()
    }
}
