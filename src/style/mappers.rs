//! Keeps the workers' mappers between the stages of a job.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::interface::{Mapper, Rules};

/// The mappers of one style. There are never more than the workers that have needed one at the same time.
pub struct Mappers<'a> {
    style: &'a dyn Rules,
    idle: Mutex<Vec<Box<dyn Mapper + 'a>>>,
}

impl<'a> Mappers<'a> {
    /// Makes none until one is needed.
    pub fn new(style: &'a dyn Rules) -> Self {
        Mappers { style, idle: Mutex::default() }
    }

    /// One that an earlier stage has put back, or else a new one.
    pub fn take(&self) -> Box<dyn Mapper + 'a> {
        let idle = self.idle().pop();
        idle.unwrap_or_else(|| self.style.mapper())
    }

    /// Keeps a mapper for the next stage.
    pub fn put_back(&self, mapper: Box<dyn Mapper + 'a>) {
        self.idle().push(mapper);
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Box<dyn Mapper + 'a>>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
