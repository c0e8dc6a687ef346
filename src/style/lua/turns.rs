//! Lets threads take numbered turns in order.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use crate::run::{Stop, Stopped};

const POLL: Duration = Duration::from_millis(50);

/// Turns from 0 on. A thread that fails keeps its turn, and must raise the others' stop.
#[derive(Default)]
pub struct Turns {
    reserved: AtomicU64,
    current: Mutex<u64>,
    has_passed: Condvar,
}

impl Turns {
    /// Sets aside so many numbers, and returns the first.
    pub fn reserve(&self, count: usize) -> u64 {
        self.reserved.fetch_add(count as u64, Ordering::Relaxed)
    }

    /// Returns when all earlier turns have passed.
    pub fn wait_for(&self, turn: u64, stop: &Stop) -> Result<(), Stopped> {
        let mut current = self.current.lock().unwrap_or_else(PoisonError::into_inner);
        while *current != turn {
            stop.check()?;
            (current, _) = self.has_passed.wait_timeout(current, POLL).unwrap_or_else(PoisonError::into_inner);
        }
        Ok(())
    }

    /// Whether all earlier turns have passed.
    pub fn is_current(&self, turn: u64) -> bool {
        *self.current.lock().unwrap_or_else(PoisonError::into_inner) == turn
    }

    /// Ends the current turn.
    pub fn pass(&self) {
        *self.current.lock().unwrap_or_else(PoisonError::into_inner) += 1;
        self.has_passed.notify_all();
    }
}
