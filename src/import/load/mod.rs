//! Loads the sorted rows into staging tables, over a few connections. [`plan`] decides who does what.

mod agenda;
mod meters;
mod plan;
mod steps;

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::job::Job;
use super::ways_of_nodes;
use crate::postgres::staging::Staging;
use crate::postgres::{Feed, Server, Session};
use crate::rows::NonNullCounts;
use crate::run::Workers;
use crate::schema::Table;
use crate::state::{self, layer};
use crate::store::Stream;
use agenda::{Agenda, Task};
use meters::Meters;
use plan::{Derived, MAX_CONNECTIONS, Plan, Size};
use steps::{Cost, Steps};

const POLL: Duration = Duration::from_millis(10);

/// The rows of all tables, and where they go.
pub struct Load<'a> {
    pub job: &'a Job<'a>,
    pub server: &'a Server,
    pub staging: &'a Staging<'a>,
    pub rows: &'a [Stream],
    pub uses: &'a [NonNullCounts],
}

impl Load<'_> {
    /// Loads the tables that are neither staged nor staying, over `first` and further connections.
    ///
    /// Returns how many rows each table has, unless it stays.
    pub fn run(&self, first: Session, is_staged: &[bool]) -> Result<Vec<u64>> {
        let job = self.job;
        let (sizes, derived) = self.missing_tables(is_staged)?;
        let steps = Steps::begin(job.timeline, &job.schema().tables);
        let meters = Meters::new(job.progress, &sizes, derived.len(), self.known_row_counts(&first, is_staged)?);
        let plan = Plan::new(sizes, derived, job.workers.count);
        let mut agenda = plan.agenda(job.is_updatable());

        // If the server allows no more connections, those that it does allow do it all.
        let mut sessions = vec![first];
        sessions.extend((1..plan.connections()).map_while(|_| self.server.connect(&job.workers.stop).ok()));
        let loading = Loading { load: self, plan: &plan, meters: &meters, steps };
        if plan.shares_first_task()
            && let Some(task) = agenda.take()
        {
            loading.perform(task, &sessions.iter().collect::<Vec<_>>(), &job.workers)?;
            agenda.mark_done(task);
        }
        loading.work_through(agenda, sessions)?;
        loading.steps.end();
        Ok(meters.row_counts.into_iter().map(AtomicU64::into_inner).collect())
    }

    fn missing_tables(&self, is_staged: &[bool]) -> Result<(Vec<Size>, Vec<Derived>)> {
        let schema = self.job.schema();
        let mut sizes = Vec::new();
        let mut derived = Vec::new();
        for (table, (layout, rows)) in schema.tables.iter().zip(self.rows).enumerate() {
            if is_staged[table] || self.staging.staying.contains(&layout.full_name()) {
                continue;
            }
            ensure!(
                !rows.is_discarded(),
                "the database has lost the table {:?}, which was already loaded. Run the same command again",
                layout.name
            );
            match schema.source_of(table) {
                Some(source) => derived.push(Derived { table, source }),
                None => sizes.push(Size {
                    table,
                    rows: rows.records(),
                    bytes: rows.bytes(),
                    indexes: slowest_indexes_first(layout),
                    can_be_shared: !layout.needs_exact_order(),
                }),
            }
        }
        Ok((sizes, derived))
    }

    /// Only the server knows those of the derived tables that an earlier attempt has made.
    fn known_row_counts(&self, session: &Session, is_staged: &[bool]) -> Result<Vec<u64>> {
        let mut counts: Vec<u64> = self.rows.iter().map(Stream::records).collect();
        for (table, layout) in self.job.schema().tables.iter().enumerate() {
            if is_staged[table] && layout.is_derived() {
                counts[table] = self.staging.count_rows(session, table)?;
            }
        }
        Ok(counts)
    }
}

/// A B-tree takes a fraction of the time of any other kind.
fn slowest_indexes_first(layout: &Table) -> Vec<usize> {
    let mut numbers: Vec<usize> = (0..layout.indexes.len()).collect();
    numbers.sort_by_key(|&number| layout.indexes[number].method_name() == "btree");
    numbers
}

/// A load that is under way.
struct Loading<'a> {
    load: &'a Load<'a>,
    plan: &'a Plan,
    meters: &'a Meters<'a>,
    steps: Steps<'a>,
}

impl Loading<'_> {
    /// Gives each connection a thread. Only the first task starts before its head start is over.
    fn work_through(&self, agenda: Agenda, sessions: Vec<Session>) -> Result<()> {
        let Load { job, server, .. } = *self.load;
        let head_start = self.plan.head_start(sessions.len());
        let workers = Workers::new(sessions.len(), &job.workers.stop);
        let turns = 0..agenda.remaining();
        let sessions = Mutex::new(sessions);
        let agenda = Mutex::new(agenda);
        let agenda = || agenda.lock().expect("no loader panicked");
        let loaded = workers.run(turns, |turns| {
            let mut session = sessions.lock().expect("no loader panicked").pop().expect("each worker has a session");
            let spare_workers = Workers::new(job.workers.count + 1 - workers.count, &turns.stop);
            session.watch(&spare_workers.stop);
            for turn in turns {
                let task = loop {
                    let may_start = turn == 0 || self.meters.rows.done() >= head_start;
                    match may_start.then(|| agenda().take()).flatten() {
                        Some(task) => break task,
                        None => spare_workers.stop.sleep(POLL)?,
                    }
                };
                server.revive(&mut session)?;
                self.perform(task, &[&session], &spare_workers)?;
                agenda().mark_done(task);
            }
            Ok(())
        });
        loaded.map(drop)
    }

    /// Only filling a table uses more than the first session.
    fn perform(&self, task: Task, sessions: &[&Session], spare_workers: &Workers) -> Result<()> {
        let Load { job, staging, rows, uses, .. } = *self.load;
        let start = Instant::now();
        let uncounted = NonNullCounts::default();
        let sent = |rows| self.meters.add_rows(rows);
        let merging = Mutex::default();
        let feed = |table: usize| Feed {
            rows: &rows[table],
            uses: uses.get(table).unwrap_or(&uncounted),
            memory: job.budget.per_worker,
            sent: &sent,
            merging: &merging,
        };
        match task {
            Task::Load(table) => staging.load(sessions[0], table, feed(table))?,
            Task::Fill(table) => staging.fill(sessions, table, feed(table))?,
            Task::Index { table, number } => staging.index(sessions[0], table, number, rows[table].records())?,
            Task::Finish(table) => staging.finish(sessions[0], table)?,
            Task::Derive { table, source } => {
                self.meters.row_counts[table].store(staging.derive(sessions[0], table, source)?, Ordering::Relaxed);
            }
            Task::WaysOfNodes => {
                ways_of_nodes::write(job, spare_workers)?;
                state::sync_files(job.work.path(), [layer::WAYS_OF_NODES])?;
            }
        }
        if let Some(table) = task.completes() {
            rows[table].discard();
            self.meters.add_finished_table();
        }

        let time = start.elapsed();
        let merging = merging.into_inner().expect("merging does not panic");
        let cost = match task {
            Task::WaysOfNodes => Cost::on_workers(time, spare_workers),
            Task::Fill(_) if self.plan.would_share_first_task(MAX_CONNECTIONS) => {
                Cost::on_server(time, merging, sessions.len(), MAX_CONNECTIONS)
            }
            _ => Cost::on_server(time, merging, 1, 1),
        };
        self.steps.add(task, cost);
        Ok(())
    }
}
