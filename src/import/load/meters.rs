//! Shows the rows that are sent, and after the last of them, the tables that are finished.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use super::plan::Size;
use crate::run::{Meter, Progress, Unit};

/// The bars of a load.
pub struct Meters<'a> {
    progress: &'a dyn Progress,
    pub rows: Meter,
    all_rows: u64,
    tables: OnceLock<Meter>,
    all_tables: u64,
    finished_tables: AtomicU64,
    /// For each table of the schema. That of a derived one is set when it has been made.
    pub row_counts: Vec<AtomicU64>,
}

impl<'a> Meters<'a> {
    pub fn new(progress: &'a dyn Progress, sizes: &[Size], derived_tables: usize, row_counts: Vec<u64>) -> Self {
        let all_rows = sizes.iter().map(|size| size.rows).sum();
        Meters {
            progress,
            rows: progress.stage("load", all_rows, Unit::Rows),
            all_rows,
            tables: OnceLock::new(),
            all_tables: (sizes.len() + derived_tables) as u64,
            row_counts: row_counts.into_iter().map(AtomicU64::new).collect(),
            finished_tables: AtomicU64::new(0),
        }
    }

    pub fn add_rows(&self, rows: u64) {
        self.rows.advance(rows);
        self.show_tables();
    }

    pub fn add_finished_table(&self) {
        self.finished_tables.fetch_add(1, Ordering::Relaxed);
        self.show_tables();
    }

    fn show_tables(&self) {
        if self.rows.done() == self.all_rows {
            let tables = self.tables.get_or_init(|| self.progress.stage("index", self.all_tables, Unit::Steps));
            tables.set(self.finished_tables.load(Ordering::Relaxed));
        }
    }
}
