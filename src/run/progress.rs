//! How a long job tells what it is doing. The command line decides how that looks.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// Hears what a job is doing.
pub trait Progress: Sync {
    /// Ends the stage before, and starts another. `total` is 0 if it is not known.
    fn stage(&self, name: &'static str, total: u64, unit: Unit) -> Meter;

    /// Tells the user something, without ending the stage.
    fn note(&self, message: &str);
}

/// Tells nobody.
pub struct Silent;

impl Progress for Silent {
    fn stage(&self, _: &'static str, _: u64, _: Unit) -> Meter {
        Meter::default()
    }

    fn note(&self, _: &str) {}
}

/// What a stage counts.
#[derive(Clone, Copy, PartialEq)]
pub enum Unit {
    Bytes,
    Rows,
    Steps,
}

/// How much of a stage is done. Any thread may advance it.
#[derive(Clone, Default)]
pub struct Meter {
    done: Arc<AtomicU64>,
}

impl Meter {
    /// Adds to what is done.
    pub fn advance(&self, amount: u64) {
        self.done.fetch_add(amount, Ordering::Relaxed);
    }

    /// Says how much is done in all.
    pub fn set(&self, done: u64) {
        self.done.store(done, Ordering::Relaxed);
    }

    /// How much is done so far.
    pub fn done(&self) -> u64 {
        self.done.load(Ordering::Relaxed)
    }
}
