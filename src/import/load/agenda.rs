//! The tasks of a load, and which of them can start.

use std::collections::VecDeque;

/// What one connection does in one go. Tables are known by their numbers in the schema.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Task {
    /// All the work on an ordinary table.
    Load(usize),
    /// The work on the bottleneck, step by step.
    Fill(usize),
    Index {
        table: usize,
        number: usize,
    },
    Finish(usize),
    /// All the work on a derived table.
    Derive {
        table: usize,
        source: usize,
    },
    /// The last file of the state for updates, which no table waits for.
    WaysOfNodes,
}

impl Task {
    fn table(&self) -> Option<usize> {
        match *self {
            Task::Load(table) | Task::Fill(table) | Task::Finish(table) => Some(table),
            Task::Index { table, .. } | Task::Derive { table, .. } => Some(table),
            Task::WaysOfNodes => None,
        }
    }

    fn has_source(&self, table: usize) -> bool {
        matches!(*self, Task::Derive { source, .. } if source == table)
    }
}

/// The bottleneck's tasks come first, and each is added when those before it are done.
/// A derived table goes ahead of the others too: its source is still cached, and more may wait for it.
pub struct Agenda {
    ready: VecDeque<Task>,
    /// The derived tables whose sources are not complete.
    waiting: Vec<Task>,
    /// The bottleneck's indexes that are not yet built.
    pending_indexes: usize,
    remaining: usize,
}

impl Agenda {
    /// At most one of the tasks is a [`Task::Fill`], whose table has this many indexes.
    pub fn new(tasks: Vec<Task>, indexes_of_bottleneck: usize) -> Agenda {
        let has_bottleneck = tasks.iter().any(|task| matches!(task, Task::Fill(_)));
        let later_tasks = if has_bottleneck { indexes_of_bottleneck + 1 } else { 0 };
        let must_wait = |task: &Task| tasks.iter().filter_map(Task::table).any(|table| task.has_source(table));
        let (waiting, ready): (Vec<Task>, Vec<Task>) = tasks.iter().copied().partition(must_wait);
        let remaining = tasks.len() + later_tasks;
        Agenda { ready: ready.into(), waiting, pending_indexes: indexes_of_bottleneck, remaining }
    }

    /// How many tasks are still to be taken, whether they can start or not.
    pub fn remaining(&self) -> usize {
        self.remaining
    }

    /// The most urgent task that can start now.
    pub fn take(&mut self) -> Option<Task> {
        let task = self.ready.pop_front()?;
        self.remaining -= 1;
        Some(task)
    }

    /// Adds the tasks that have waited for this one.
    pub fn mark_done(&mut self, task: Task) {
        let table = match task {
            Task::WaysOfNodes => return,
            Task::Load(table) | Task::Finish(table) | Task::Derive { table, .. } => {
                for derived in self.waiting.extract_if(.., |task| task.has_source(table)) {
                    self.ready.push_front(derived);
                }
                return;
            }
            Task::Fill(table) => {
                for number in (0..self.pending_indexes).rev() {
                    self.ready.push_front(Task::Index { table, number });
                }
                table
            }
            Task::Index { table, .. } => {
                self.pending_indexes -= 1;
                table
            }
        };
        if self.pending_indexes == 0 {
            self.ready.push_front(Task::Finish(table));
        }
    }
}
