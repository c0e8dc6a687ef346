//! Counts of problems, and of values that did not fit their column.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::misfit::Misfit;
use super::near_misses::NearMisses;
use crate::osm::{Action, Code, ObjectId};

/// A column of names that is read as numbers would have millions. The common ones turn up early.
const MAX_COUNTED_VALUES: usize = 10_000;

/// What a row writer has counted, for the summary.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Tally {
    /// Objects, by code and then by action.
    pub problems: BTreeMap<String, BTreeMap<String, u64>>,
    /// Boundaries that lack member ways, as those at the edge of an extract do.
    pub cut_off_boundaries: u64,
    /// By table and then by column.
    pub misfits: BTreeMap<usize, BTreeMap<usize, Misfits>>,
    /// By table.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub near_misses: BTreeMap<usize, NearMisses>,
    /// Whether it fills [`Misfits::frequencies`].
    #[serde(skip)]
    pub(super) counts_each_value: bool,
}

/// The values that one column could not take.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Misfits {
    pub count: u64,
    /// Values, each with an object that has it. The least are kept, whichever thread met them.
    pub examples: BTreeMap<String, String>,
    /// How often each value occurs, if that is asked for.
    #[serde(skip)]
    pub frequencies: BTreeMap<String, u64>,
}

impl Tally {
    pub(super) fn count_problem(&mut self, code: Code, action: Action) {
        *self.problems.entry(code.name().into()).or_default().entry(action.name().into()).or_default() += 1;
    }

    /// Takes back one object's problem, whose rows have been removed.
    pub fn forget_problem(&mut self, code: &str, action: &str) {
        if let Some(count) = self.problems.get_mut(code).and_then(|actions| actions.get_mut(action)) {
            *count = count.saturating_sub(1);
        }
        for actions in self.problems.values_mut() {
            actions.retain(|_, count| *count > 0);
        }
        self.problems.retain(|_, actions| !actions.is_empty());
    }

    pub(super) fn count_misfit(&mut self, table: usize, column: usize, id: ObjectId, text: String) {
        let misfits = self.misfits.entry(table).or_default().entry(column).or_default();
        misfits.count += 1;
        if self.counts_each_value {
            misfits.count_value(text.clone(), 1);
        }
        misfits.remember(text, id.to_string());
    }

    /// Takes in what another writer has counted.
    pub fn add(&mut self, other: Tally) {
        for (code, actions) in other.problems {
            let counts = self.problems.entry(code).or_default();
            actions.into_iter().for_each(|(action, count)| *counts.entry(action).or_default() += count);
        }
        self.cut_off_boundaries += other.cut_off_boundaries;
        for (table, more) in other.near_misses {
            self.near_misses.entry(table).or_default().add(more);
        }
        for (table, columns) in other.misfits {
            for (column, more) in columns {
                let misfits = self.misfits.entry(table).or_default().entry(column).or_default();
                misfits.count += more.count;
                more.frequencies.into_iter().for_each(|(text, times)| misfits.count_value(text, times));
                more.examples.into_iter().for_each(|(text, id)| misfits.remember(text, id));
            }
        }
    }
}

impl Misfits {
    fn count_value(&mut self, text: String, times: u64) {
        if self.frequencies.len() < MAX_COUNTED_VALUES || self.frequencies.contains_key(&text) {
            *self.frequencies.entry(text).or_default() += times;
        }
    }

    fn remember(&mut self, text: String, id: String) {
        if self.examples.get(&text).is_none_or(|other| id < *other) {
            self.examples.insert(text, id);
        }
        if self.examples.len() > Misfit::EXAMPLES {
            self.examples.pop_last();
        }
    }
}
