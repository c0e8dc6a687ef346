//! Merges a table's sorted rows, and sends them over one connection or several.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use itertools::Itertools;

use super::batch::{Batch, Batcher};
use super::{Session, TargetSchema, copy};
use crate::rows::NonNullCounts;
use crate::schema::Table;
use crate::store::{Merge, Stream};

/// The rows of one table.
#[derive(Clone, Copy)]
pub struct Feed<'a> {
    pub rows: &'a Stream,
    pub uses: &'a NonNullCounts,
    /// For merging them, and holding some back.
    pub memory: usize,
    /// Hears of each batch that has been sent.
    pub sent: &'a (dyn Fn(u64) + Sync),
    /// Gets the time that making the batches has taken.
    pub merging: &'a Mutex<Duration>,
}

/// A lone session must have created the table in its open transaction, as it writes the rows frozen.
pub fn run(sessions: &[&Session], target: &TargetSchema, layout: &Table, name: &str, feed: Feed) -> Result<()> {
    let table = target.table(name);
    let rows = feed.rows.records();
    let batcher = Batcher::new(layout, rows, feed.uses, feed.memory / 4, target.round_trip);
    // The connections take turns to make their next batch. The first to fail takes away the rest.
    let source = Mutex::new(Some((Merge::new(feed.rows, feed.memory / 2)?, batcher)));
    let lock = || source.lock().expect("merging does not panic");
    let next = || {
        let mut source = lock();
        let (merge, batcher) = source.as_mut()?;
        let start = Instant::now();
        let batch = next_batch(merge, batcher);
        *feed.merging.lock().expect("merging does not panic") += start.elapsed();
        batch.transpose()
    };
    let send = |session: &Session| {
        let taken = std::iter::from_fn(next)
            .process_results(|batches| copy::send(session, &table, layout, sessions.len() == 1, batches, feed.sent));
        taken.flatten().inspect_err(|_| *lock() = None)
    };
    let taken = std::thread::scope(|scope| {
        let threads: Vec<_> = sessions.iter().map(|session| scope.spawn(|| send(session))).collect();
        threads.into_iter().map(|thread| thread.join().expect("COPY does not panic")).sum::<Result<u64>>()
    })?;
    ensure!(taken == rows, "the server took {taken} of {rows} rows");
    Ok(())
}

fn next_batch(merge: &mut Merge, batcher: &mut Batcher) -> Result<Option<Batch>> {
    while let Some((_, row)) = merge.next_record()? {
        if let Some(batch) = batcher.push(row) {
            return Ok(Some(batch));
        }
    }
    Ok(batcher.flush())
}
