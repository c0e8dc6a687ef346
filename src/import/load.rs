//! Loads the tables over a few connections, the largest first, so that its index overlaps the rest.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use anyhow::Result;

use super::{Job, links};
use crate::postgres::staging::Staging;
use crate::postgres::{Feed, Server, Session};
use crate::rows::NonNullCounts;
use crate::run::Unit;
use crate::run::Workers;
use crate::state::{self, layer};
use crate::store::{Sorter, Stream};

const MAX_CONNECTIONS: usize = 6;
/// Below this, loading the PostGIS library into one more backend costs more than the backend saves.
const BYTES_PER_CONNECTION: u64 = 1 << 20;
/// A table above this size, with more than one connection's share of the rows, is worked on by several.
const BOTTLENECK_BYTES: u64 = 32 << 20;
/// Filling a table together forgoes COPY FREEZE. With two connections on two cores, it measured no faster.
const MIN_SHARING_CONNECTIONS: usize = 4;
/// So many bytes take the server as long as one more row does.
const BYTES_PER_ROW_OF_WORK: u64 = 1000;
/// What merging a table's rows takes, and so does each further index, as a share of its COPY and first index.
const SIDE_WORK: f64 = 0.2;
const POLL: Duration = Duration::from_millis(10);

#[derive(Clone, Copy)]
enum Task {
    /// All the work on an ordinary table.
    Load(usize),
    /// The work on the bottleneck, step by step.
    Fill(usize),
    Index(usize, usize),
    Finish(usize),
    /// The last file of the state for updates, which no table waits for.
    WaysOfNodes,
}

/// The tasks that can start. The bottleneck's come first, and each is added when those before it are done.
struct Agenda {
    ready: VecDeque<Task>,
    /// The bottleneck's indexes that are not yet built.
    indexes: usize,
}

impl Agenda {
    fn mark_done(&mut self, task: Task) {
        let table = match task {
            Task::Load(_) | Task::Finish(_) | Task::WaysOfNodes => return,
            Task::Fill(table) => {
                (0..self.indexes).rev().for_each(|number| self.ready.push_front(Task::Index(table, number)));
                table
            }
            Task::Index(table, _) => {
                self.indexes -= 1;
                table
            }
        };
        if self.indexes == 0 {
            self.ready.push_front(Task::Finish(table));
        }
    }
}

pub fn run(
    job: &Job,
    server: &Server,
    first: Session,
    staging: &Staging,
    rows: &Sorter,
    uses: &[NonNullCounts],
    is_staged: &[bool],
) -> Result<()> {
    let streams = rows.streams();
    let mut tables: Vec<usize> = (0..streams.len()).filter(|&table| !is_staged[table]).collect();
    tables.sort_by_key(|&table| Reverse(streams[table].bytes()));
    if tables.len() < streams.len() {
        job.progress.note(&format!("{} of {} tables are already loaded.", streams.len() - tables.len(), streams.len()));
    }
    let total: u64 = tables.iter().map(|&table| streams[table].records()).sum();
    let bytes: u64 = tables.iter().map(|&table| streams[table].bytes()).sum();
    let meter = job.progress.stage("load", total, Unit::Rows);
    let (finished, indexing) = (AtomicU64::new(0), OnceLock::new());
    let report = |rows: u64| {
        meter.advance(rows);
        if meter.done() == total {
            indexing
                .get_or_init(|| job.progress.stage("index", tables.len() as u64, Unit::Steps))
                .set(finished.load(Ordering::Relaxed));
        }
    };

    let uncounted = NonNullCounts::default();
    let feed = |table: usize| Feed {
        rows: &streams[table],
        uses: uses.get(table).unwrap_or(&uncounted),
        memory: job.budget.per_worker,
        sent: &report,
    };

    let count = job.workers.count.min(MAX_CONNECTIONS).min((bytes / BYTES_PER_CONNECTION) as usize + 1);
    let bottleneck = tables
        .first()
        .copied()
        .filter(|&table| streams[table].bytes() > BOTTLENECK_BYTES && streams[table].records() * count as u64 > total);
    let indexes = bottleneck.map_or(0, |table| job.layouts[table].indexes.len());
    let ready =
        tables.iter().map(|&table| if bottleneck == Some(table) { Task::Fill(table) } else { Task::Load(table) });
    let mut agenda = Agenda { ready: ready.collect(), indexes };
    if job.options.state_dir.is_some() {
        // After the largest tables have started, and before the small ones, which even out the end.
        agenda.ready.insert(count.min(tables.len()), Task::WaysOfNodes);
    }
    let mut turns = agenda.ready.len() + indexes + usize::from(bottleneck.is_some());

    let shared = bottleneck.filter(|_| count >= MIN_SHARING_CONNECTIONS);
    let further_indexes = indexes.saturating_sub(1);
    let mut sessions = vec![first];
    // If the server allows no more connections, those that it does allow do it all.
    let wanted = if shared.is_some() { count } else { count.min(tables.len() + further_indexes) };
    sessions.extend((1..wanted).map_while(|_| server.connect(&job.workers.stop).ok()));
    if let Some(table) = shared {
        staging.fill(&sessions.iter().collect::<Vec<_>>(), table, feed(table))?;
        agenda.ready.pop_front();
        agenda.mark_done(Task::Fill(table));
        turns -= 1;
    }

    let head_start = head_start(tables.iter().map(|&table| &streams[table]), further_indexes, sessions.len());
    let workers = Workers { count: sessions.len(), ..job.workers.clone() };
    let (sessions, agenda) = (Mutex::new(sessions), Mutex::new(agenda));
    let agenda = || agenda.lock().expect("no loader panicked");
    let loaded = workers.run(0..turns, |turns| {
        let mut session = sessions.lock().expect("no loader panicked").pop().expect("each worker has a session");
        let stop = turns.stop.clone();
        session.watch(&stop);
        for turn in turns {
            let task = loop {
                let task = (turn == 0 || meter.done() >= head_start).then(|| agenda().ready.pop_front());
                match task.flatten() {
                    Some(task) => break task,
                    None => stop.sleep(POLL)?,
                }
            };
            server.revive(&mut session)?;
            match task {
                Task::Load(table) => staging.load(&session, table, feed(table))?,
                Task::Fill(table) => staging.fill(&[&session], table, feed(table))?,
                Task::Index(table, number) => staging.index(&session, table, number, streams[table].records())?,
                Task::Finish(table) => staging.finish(&session, table)?,
                Task::WaysOfNodes => {
                    let spare = Workers { count: job.workers.count + 1 - workers.count, stop: stop.clone() };
                    links::write_ways_of_nodes(job, &spare)?;
                    state::sync_files(job.work.path(), [layer::WAYS_OF_NODES])?;
                }
            }
            agenda().mark_done(task);
            finished.fetch_add(matches!(task, Task::Load(_) | Task::Finish(_)).into(), Ordering::Relaxed);
            report(0);
        }
        Ok(())
    });
    loaded.map(drop)
}

/// How many rows of the first table to send before the others start.
///
/// If it outlasts them all, they would only slow its COPY and then leave cores idle during its index.
/// COPY is about half of its time, so this uses half of the time that they have to spare.
fn head_start<'a>(mut tables: impl Iterator<Item = &'a Stream>, further_indexes: usize, connections: usize) -> u64 {
    let work = |table: &Stream| (table.records() + table.bytes() / BYTES_PER_ROW_OF_WORK) as f64;
    let Some(first) = tables.next().filter(|_| connections > 1) else { return 0 };
    let (sum, most) = tables.map(work).fold((0.0, 0.0), |(sum, most), work| (sum + work, work.max(most)));
    let sum = sum + (1 + further_indexes) as f64 * SIDE_WORK * work(first);
    let spare = 1.0 - f64::max(sum / (connections - 1) as f64, most) / work(first);
    (first.records() as f64 * spare) as u64
}
