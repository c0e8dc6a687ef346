//! Counts the rows that have a value in each column, so that COPY can leave out the rare ones.

use serde::{Deserialize, Serialize};

use super::format::fields;

/// For each column of one table, the number of rows in which it is not NULL.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct NonNullCounts(Vec<u64>);

impl NonNullCounts {
    /// Takes in one encoded row.
    #[inline]
    pub fn count(&mut self, row: &[u8]) {
        for field in fields(row) {
            *self.counter(field.column) += 1;
        }
    }

    /// Takes in what another thread has counted.
    pub fn add(&mut self, other: &NonNullCounts) {
        for (column, count) in other.0.iter().enumerate() {
            *self.counter(column) += count;
        }
    }

    /// The count of one column.
    pub fn of(&self, column: usize) -> u64 {
        self.0.get(column).copied().unwrap_or(0)
    }

    #[inline]
    fn counter(&mut self, column: usize) -> &mut u64 {
        if column >= self.0.len() {
            self.0.resize(column + 1, 0);
        }
        &mut self.0[column]
    }
}
