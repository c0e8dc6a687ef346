//! Collects the values that the server rejects while tables are loaded and published.

use std::sync::Mutex;

use crate::rows::Misfit;
use crate::run::Progress;
use crate::schema::COPY_PREFIX;

/// Any thread can add to it.
pub struct Rejected<'a> {
    progress: &'a dyn Progress,
    misfits: Mutex<Vec<Misfit>>,
}

impl<'a> Rejected<'a> {
    /// `progress` hears of each at once.
    pub fn new(progress: &'a dyn Progress) -> Self {
        Rejected { progress, misfits: Mutex::default() }
    }

    /// Those of a tile copy only repeat its table's.
    pub fn add(&self, mut misfits: Vec<Misfit>) {
        misfits.retain(|misfit| !misfit.table.starts_with(COPY_PREFIX));
        misfits.iter().for_each(|misfit| self.progress.note(&misfit.warning()));
        Misfit::merge(&mut self.misfits.lock().expect("no loader panicked"), misfits);
    }

    /// All of them, by column.
    pub fn into_misfits(self) -> Vec<Misfit> {
        self.misfits.into_inner().expect("no loader panicked")
    }
}
