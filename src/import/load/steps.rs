//! Records the tasks of a load on the import's timeline.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use super::agenda::Task;
use crate::run::{Step, Timeline, Workers};
use crate::schema::Table;

/// What a task has taken, as a [`Step`] gives it.
pub struct Cost {
    time: Duration,
    cpu_time: Duration,
    server_time: Duration,
    serial_time: Duration,
}

impl Cost {
    /// That of a task on which some `connections` have worked, and at `most` could. One thread does the `merging` for all.
    pub fn on_server(time: Duration, merging: Duration, connections: usize, most: usize) -> Cost {
        let server_time = time * connections as u32;
        Cost { time, cpu_time: merging, server_time, serial_time: merging.max(server_time / most as u32) }
    }

    /// That of a task that these workers have done without the server.
    pub fn on_workers(time: Duration, workers: &Workers) -> Cost {
        let divisible = workers.divisible.take().min(time);
        let serial_time = time - divisible;
        Cost {
            time,
            cpu_time: serial_time + divisible * workers.count as u32,
            server_time: Duration::ZERO,
            serial_time,
        }
    }
}

/// The tasks that are done.
pub struct Steps<'a> {
    timeline: &'a Timeline<'a>,
    layouts: &'a [Table],
    /// The steps before the load.
    before: Vec<usize>,
    /// Each with its place on the timeline.
    done: Mutex<Vec<(Task, usize)>>,
}

impl<'a> Steps<'a> {
    pub fn begin(timeline: &'a Timeline<'a>, layouts: &'a [Table]) -> Self {
        Steps { timeline, layouts, before: timeline.fork(), done: Mutex::default() }
    }

    pub fn add(&self, task: Task, cost: Cost) {
        let mut done = self.done.lock().unwrap_or_else(PoisonError::into_inner);
        let awaited = done.iter().filter(|&&(earlier, _)| task.waits_for(earlier));
        let after: Vec<usize> = awaited.map(|&(_, place)| place).collect();
        let after = if after.is_empty() { self.before.clone() } else { after };
        let Cost { time, cpu_time, server_time, serial_time } = cost;
        let place = self.timeline.add(Step { name: self.name(task), after, time, cpu_time, server_time, serial_time });
        done.push((task, place));
    }

    pub fn end(self) {
        self.timeline.join();
    }

    fn name(&self, task: Task) -> String {
        let name = |table: usize| self.layouts[table].full_name();
        match task {
            Task::Load(table) => format!("load {}", name(table)),
            Task::Fill(table) => format!("copy {}", name(table)),
            Task::Index { table, number } => {
                let index = &self.layouts[table].indexes[number];
                let keys = index.expression.clone().unwrap_or_else(|| index.columns.join(", "));
                format!("index {} ({keys})", name(table))
            }
            Task::Finish(table) => format!("analyze {}", name(table)),
            Task::Derive { table, .. } => format!("derive {}", name(table)),
            Task::WaysOfNodes => "ways of nodes".into(),
        }
    }
}
