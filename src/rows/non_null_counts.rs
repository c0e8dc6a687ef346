//! Counts the rows that have a value in each column.

use serde::{Deserialize, Serialize};

use super::fields;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct NonNullCounts(Vec<u64>);

impl NonNullCounts {
    #[inline]
    pub fn count(&mut self, row: &[u8]) {
        fields(row).for_each(|(column, _)| *self.slot(column) += 1);
    }

    pub fn add(&mut self, other: &NonNullCounts) {
        other.0.iter().enumerate().for_each(|(column, count)| *self.slot(column) += count);
    }

    pub fn of(&self, column: usize) -> u64 {
        self.0.get(column).copied().unwrap_or(0)
    }

    #[inline]
    fn slot(&mut self, column: usize) -> &mut u64 {
        if column >= self.0.len() {
            self.0.resize(column + 1, 0);
        }
        &mut self.0[column]
    }
}
