//! How a long job tells what it is doing. The command line decides how that looks.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub trait Progress: Sync {
    /// Ends the stage before, and starts another. `total` is 0 if it is not known.
    fn stage(&self, name: &'static str, total: u64, unit: Unit) -> Meter;

    fn note(&self, message: &str);
}

#[derive(Clone, Copy, PartialEq)]
pub enum Unit {
    Bytes,
    Rows,
    Steps,
}

/// How much of a stage is done. Any thread may advance it.
#[derive(Clone, Default)]
pub struct Meter(Arc<AtomicU64>);

impl Meter {
    pub fn advance(&self, amount: u64) {
        self.0.fetch_add(amount, Ordering::Relaxed);
    }

    pub fn set(&self, done: u64) {
        self.0.store(done, Ordering::Relaxed);
    }

    pub fn done(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}
