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
    /// The last file of the state for updates, which no table waits for.
    WaysOfNodes,
}

/// The bottleneck's tasks come first, and each is added when those before it are done.
pub struct Agenda {
    ready: VecDeque<Task>,
    /// The bottleneck's indexes that are not yet built.
    pending_indexes: usize,
    remaining: usize,
}

impl Agenda {
    /// At most one of the tasks is a [`Task::Fill`], whose table has this many indexes.
    pub fn new(ready: Vec<Task>, indexes_of_bottleneck: usize) -> Agenda {
        let has_bottleneck = ready.iter().any(|task| matches!(task, Task::Fill(_)));
        let later_tasks = if has_bottleneck { indexes_of_bottleneck + 1 } else { 0 };
        Agenda { remaining: ready.len() + later_tasks, ready: ready.into(), pending_indexes: indexes_of_bottleneck }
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
            Task::Load(_) | Task::Finish(_) | Task::WaysOfNodes => return,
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
