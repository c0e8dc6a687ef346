//! Loads the tables over a few connections, the largest first, so that its index overlaps the rest.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, OnceLock};

use anyhow::Result;

use super::Job;
use crate::postgres::staging::Staging;
use crate::postgres::{Server, Session};
use crate::progress::Unit;
use crate::store::Sorter;
use crate::workers::Workers;

const MAX_CONNECTIONS: usize = 6;
/// Below this, loading the PostGIS library into one more backend costs more than the backend saves.
const BYTES_PER_CONNECTION: u64 = 1 << 20;

pub fn run(
    job: &Job,
    server: &Server,
    first: Session,
    staging: &Staging,
    rows: &Sorter,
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

    let count = job.workers.count.min(MAX_CONNECTIONS).min((bytes / BYTES_PER_CONNECTION) as usize + 1);
    let spare = Mutex::new(Some(first));
    let loaded = Workers { count, ..job.workers.clone() }.run(0..tables.len(), |tasks| {
        let first = spare.lock().expect("no loader panicked").take();
        // The server may allow no more connections. The first one can do it all.
        let Some(mut session) = first.or_else(|| server.connect(&tasks.stop).ok()) else { return Ok(()) };
        session.watch(&tasks.stop);
        for table in tasks.map(|task| tables[task]) {
            staging.load(&session, table, &streams[table], job.budget.per_worker, &report)?;
            finished.fetch_add(1, Ordering::Relaxed);
            report(0);
        }
        Ok(())
    });
    loaded.map(drop)
}
