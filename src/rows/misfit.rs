//! Values that a column could not take, as summaries report them. `--json` prints them as they are.

use serde::Serialize;

/// Values that did not fit a column, and are NULL there.
#[derive(Clone, Serialize)]
pub struct Misfit {
    pub table: String,
    pub column: String,
    pub count: u64,
    pub examples: Vec<Example>,
}

/// One such value, and an object that has it.
#[derive(Clone, Serialize)]
pub struct Example {
    pub value: String,
    pub object: String,
}

impl Misfit {
    /// How many examples are kept for one column.
    pub const EXAMPLES: usize = 3;

    /// Adds to a list that has one entry for each column.
    pub fn merge(list: &mut Vec<Misfit>, more: Vec<Misfit>) {
        for misfit in more {
            match list.iter_mut().find(|known| known.table == misfit.table && known.column == misfit.column) {
                Some(known) => {
                    known.count += misfit.count;
                    known.examples.extend(misfit.examples);
                    known.examples.truncate(Misfit::EXAMPLES);
                }
                None => list.push(misfit),
            }
        }
    }

    /// The examples on one line, with long values cut short.
    pub fn describe_examples(&self) -> String {
        let describe = |example: &Example| format!("{:?} ({})", format!("{:.24}", example.value), example.object);
        self.examples.iter().map(describe).collect::<Vec<_>>().join(", ")
    }

    /// A line for the log, if it was the server that rejected them.
    pub fn warning(&self) -> String {
        let Misfit { table, column, count, .. } = self;
        format!(
            "Warning: a cast or an index rejects {count} of the values of {table}.{column}, so they are left out: {}",
            self.describe_examples()
        )
    }
}
