//! Loads the sorted rows into staging tables, over a few connections. [`plan`] decides who does what.

mod agenda;
mod plan;

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use anyhow::Result;

use super::job::Job;
use super::ways_of_nodes;
use crate::postgres::staging::Staging;
use crate::postgres::{Feed, Server, Session};
use crate::rows::NonNullCounts;
use crate::run::{Meter, Progress, Unit, Workers};
use crate::state::{self, layer};
use crate::store::Stream;
use agenda::{Agenda, Task};
use plan::{Derived, Plan, Size};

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
        let (sizes, derived) = self.missing_tables(is_staged);
        let meters = Meters::new(job.progress, &sizes, derived.len(), self.known_row_counts(&first, is_staged)?);
        let plan = Plan::new(sizes, derived, job.workers.count);
        let mut agenda = plan.agenda(job.is_updatable());

        // If the server allows no more connections, those that it does allow do it all.
        let mut sessions = vec![first];
        sessions.extend((1..plan.connections()).map_while(|_| self.server.connect(&job.workers.stop).ok()));
        if plan.shares_first_task()
            && let Some(task) = agenda.take()
        {
            self.perform(task, &sessions.iter().collect::<Vec<_>>(), &meters, &job.workers)?;
            agenda.mark_done(task);
        }
        let head_start = plan.head_start(sessions.len());
        self.work_through(agenda, sessions, head_start, &meters)?;
        Ok(meters.row_counts.into_iter().map(AtomicU64::into_inner).collect())
    }

    fn missing_tables(&self, is_staged: &[bool]) -> (Vec<Size>, Vec<Derived>) {
        let schema = self.job.schema();
        let mut sizes = Vec::new();
        let mut derived = Vec::new();
        for (table, (layout, rows)) in schema.tables.iter().zip(self.rows).enumerate() {
            if is_staged[table] || self.staging.staying.contains(&layout.full_name()) {
                continue;
            }
            match schema.source_of(table) {
                Some(source) => derived.push(Derived { table, source }),
                None => {
                    sizes.push(Size { table, rows: rows.records(), bytes: rows.bytes(), indexes: layout.indexes.len() })
                }
            }
        }
        (sizes, derived)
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

    /// Gives each connection a thread. Only the first task starts before `head_start` rows are sent.
    fn work_through(&self, agenda: Agenda, sessions: Vec<Session>, head_start: u64, meters: &Meters) -> Result<()> {
        let workers = Workers { count: sessions.len(), ..self.job.workers.clone() };
        let turns = 0..agenda.remaining();
        let sessions = Mutex::new(sessions);
        let agenda = Mutex::new(agenda);
        let agenda = || agenda.lock().expect("no loader panicked");
        let loaded = workers.run(turns, |turns| {
            let mut session = sessions.lock().expect("no loader panicked").pop().expect("each worker has a session");
            let spare_workers = Workers { count: self.job.workers.count + 1 - workers.count, stop: turns.stop.clone() };
            session.watch(&spare_workers.stop);
            for turn in turns {
                let task = loop {
                    let may_start = turn == 0 || meters.rows.done() >= head_start;
                    match may_start.then(|| agenda().take()).flatten() {
                        Some(task) => break task,
                        None => spare_workers.stop.sleep(POLL)?,
                    }
                };
                self.server.revive(&mut session)?;
                self.perform(task, &[&session], meters, &spare_workers)?;
                agenda().mark_done(task);
            }
            Ok(())
        });
        loaded.map(drop)
    }

    /// Only filling a table uses more than the first session.
    fn perform(&self, task: Task, sessions: &[&Session], meters: &Meters, spare_workers: &Workers) -> Result<()> {
        let Load { job, staging, .. } = *self;
        let uncounted = NonNullCounts::default();
        let sent = |rows| meters.add_rows(rows);
        let feed = |table: usize| Feed {
            rows: &self.rows[table],
            uses: self.uses.get(table).unwrap_or(&uncounted),
            memory: job.budget.per_worker,
            sent: &sent,
        };
        match task {
            Task::Load(table) => staging.load(sessions[0], table, feed(table))?,
            Task::Fill(table) => staging.fill(sessions, table, feed(table))?,
            Task::Index { table, number } => staging.index(sessions[0], table, number, self.rows[table].records())?,
            Task::Finish(table) => staging.finish(sessions[0], table)?,
            Task::Derive { table, source } => {
                meters.row_counts[table].store(staging.derive(sessions[0], table, source)?, Ordering::Relaxed);
            }
            Task::WaysOfNodes => {
                ways_of_nodes::write(job, spare_workers)?;
                state::sync_files(job.work.path(), [layer::WAYS_OF_NODES])?;
            }
        }
        if matches!(task, Task::Load(_) | Task::Finish(_) | Task::Derive { .. }) {
            meters.add_finished_table();
        }
        Ok(())
    }
}

/// Shows the rows that are sent, and after the last of them, the tables that are finished.
struct Meters<'a> {
    progress: &'a dyn Progress,
    rows: Meter,
    all_rows: u64,
    tables: OnceLock<Meter>,
    all_tables: u64,
    finished_tables: AtomicU64,
    /// For each table of the schema. That of a derived one is set when it has been made.
    row_counts: Vec<AtomicU64>,
}

impl<'a> Meters<'a> {
    fn new(progress: &'a dyn Progress, sizes: &[Size], derived_tables: usize, row_counts: Vec<u64>) -> Self {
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

    fn add_rows(&self, rows: u64) {
        self.rows.advance(rows);
        self.show_tables();
    }

    fn add_finished_table(&self) {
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
