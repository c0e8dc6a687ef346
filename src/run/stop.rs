//! A request to stop early, shared by all the threads of a job.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM};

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

    pub fn raise(&self) {
        self.flag.store(true, Ordering::Relaxed);
    }

    pub fn check(&self) -> Result<(), Stopped> {
        if self.flag.load(Ordering::Relaxed) {
            Err(Stopped)
        } else {
            self.parent.as_deref().map_or(Ok(()), Stop::check)
        }
    }

    pub fn sleep(&self, duration: std::time::Duration) -> Result<(), Stopped> {
        let end = std::time::Instant::now() + duration;
        while let Some(left) = end.checked_duration_since(std::time::Instant::now()) {
            self.check()?;
            std::thread::sleep(left.min(std::time::Duration::from_millis(50)));
        }
        self.check()
    }
}
