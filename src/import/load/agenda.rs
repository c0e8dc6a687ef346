//! The tasks of a load, and which of them can start.

use std::collections::VecDeque;

/// What one connection does in one go. Tables are known by their numbers in the schema.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Task {
    /// All the work on an ordinary table.
    Load(usize),
    /// The work on the largest table, step by step.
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
    /// The table that is complete once this is done.
    pub fn completes(&self) -> Option<usize> {
        match *self {
            Task::Load(table) | Task::Finish(table) | Task::Derive { table, .. } => Some(table),
            Task::Fill(_) | Task::Index { .. } | Task::WaysOfNodes => None,
        }
    }

    /// Whether it can only start after another.
    pub fn waits_for(&self, earlier: Task) -> bool {
        match (*self, earlier) {
            (Task::Index { table, .. } | Task::Finish(table), Task::Fill(filled)) => table == filled,
            (Task::Finish(table), Task::Index { table: indexed, .. }) => table == indexed,
            (Task::Derive { source, .. }, _) => earlier.completes() == Some(source),
            _ => false,
        }
    }
}

/// A task that has had to wait goes ahead of the others. The largest table's steps decide when the load ends, and a
/// derived table's source is still cached.
pub struct Agenda {
    ready: VecDeque<Task>,
    /// Those that wait for another, the most urgent first.
    waiting: Vec<Task>,
    unfinished: Vec<Task>,
}

impl Agenda {
    /// The tasks are in the order of their urgency.
    pub fn new(tasks: Vec<Task>) -> Agenda {
        let (waiting, ready): (Vec<Task>, Vec<Task>) = tasks.iter().partition(|task| must_wait(task, &tasks));
        Agenda { ready: ready.into(), waiting, unfinished: tasks }
    }

    /// How many tasks are still to be taken, whether they can start or not.
    pub fn remaining(&self) -> usize {
        self.ready.len() + self.waiting.len()
    }

    /// The most urgent task that can start now.
    pub fn take(&mut self) -> Option<Task> {
        self.ready.pop_front()
    }

    /// Adds the tasks that have waited for this one.
    pub fn mark_done(&mut self, task: Task) {
        self.unfinished.retain(|&other| other != task);
        let freed: Vec<Task> = self.waiting.extract_if(.., |task| !must_wait(task, &self.unfinished)).collect();
        for task in freed.into_iter().rev() {
            self.ready.push_front(task);
        }
    }
}

fn must_wait(task: &Task, unfinished: &[Task]) -> bool {
    unfinished.iter().any(|&other| task.waits_for(other))
}
