//! Reads the sorted runs of a stream as one.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use anyhow::Result;

use super::run::{Decompressor, READER_BYTES, Run, RunReader};
use super::stream::Stream;

/// Larger reads are no faster.
const MAX_READ_AHEAD: usize = 128 << 10;
/// So many runs are merged at once, however little memory there is.
const MIN_FAN_IN: usize = 8;

/// Gives the records of a stream in order.
pub struct Merge<'a> {
    cursors: BinaryHeap<Cursor<'a>>,
    decompressor: Decompressor,
    /// Whether the record on top of the heap has been given out.
    started: bool,
}

impl<'a> Merge<'a> {
    /// Starts reading, after first merging runs into fewer if `memory` cannot buffer them all.
    pub fn new(stream: &'a Stream, memory: usize) -> Result<Self> {
        let fan_in = (memory / READER_BYTES).max(MIN_FAN_IN);
        loop {
            let mut state = stream.state();
            let excess = state.packed_runs.len().saturating_sub(fan_in);
            if excess == 0 {
                return Merge::of_runs(stream, &state.packed_runs, memory);
            }
            let oldest: Vec<_> = state.packed_runs.drain(..fan_in.min(excess + 1)).collect();
            drop(state);
            let combined = Merge::combine_runs(stream, &oldest, memory)?;
            stream.state().packed_runs.push(combined);
        }
    }

    /// Writes the records of some runs as a new one. The old ones stay, as a checkpoint may list them.
    fn combine_runs(stream: &Stream, runs: &[Run], memory: usize) -> Result<Run> {
        let mut merge = Merge::of_runs(stream, runs, memory)?;
        let mut combined = stream.writer()?;
        while let Some((key, record)) = merge.next_record()? {
            combined.write(key, record)?;
        }
        combined.finish()
    }

    /// Starts reading some runs, each with an equal share of the memory.
    fn of_runs(stream: &'a Stream, runs: &[Run], memory: usize) -> Result<Self> {
        let share = memory / runs.len().max(1);
        let read_ahead = share.saturating_sub(READER_BYTES).min(MAX_READ_AHEAD);
        let mut decompressor = Decompressor::default();
        let mut cursors = BinaryHeap::new();
        for run in runs {
            let mut reader = Box::new(stream.reader(run, read_ahead));
            if let Some(key) = reader.advance(&mut decompressor)? {
                cursors.push(Cursor { key, reader });
            }
        }
        Ok(Merge { cursors, decompressor, started: false })
    }

    /// The key and bytes of the next record.
    #[inline]
    pub fn next_record(&mut self) -> Result<Option<(u64, &[u8])>> {
        if self.started
            && let Some(mut least) = self.cursors.peek_mut()
        {
            match least.reader.advance(&mut self.decompressor)? {
                Some(key) => least.key = key,
                None => drop(PeekMut::pop(least)),
            }
        }
        self.started = true;
        Ok(self.cursors.peek().map(|cursor| (cursor.key, cursor.reader.record())))
    }
}

/// The current record of one run. It is small, so that the heap moves little.
struct Cursor<'a> {
    key: u64,
    reader: Box<RunReader<'a>>,
}

impl Ord for Cursor<'_> {
    /// Reversed, as the heap puts its greatest on top.
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.key.cmp(&self.key).then_with(|| other.reader.record().cmp(self.reader.record()))
    }
}

impl PartialOrd for Cursor<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Cursor<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Cursor<'_> {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Sorter;

    #[test]
    fn any_budget_gives_the_same_order_also_past_4_gib() {
        let mut rng = fastrand::Rng::with_seed(2);
        let mut records: Vec<(u64, Vec<u8>)> = (0..5000)
            .map(|index| (rng.u64(..300), vec![rng.u8(..); if index % 500 == 0 { 300_000 } else { rng.usize(..40) }]))
            .collect();
        let unsorted = records.clone();
        records.sort();
        for memory in [1, 4000, 1 << 24] {
            let folder = tempfile::tempdir().unwrap();
            let sorter = Sorter::create(folder.path(), "test", 2).unwrap();
            sorter.streams()[1].file.reserve(5 << 30);
            let mut buffer = sorter.buffer(memory);
            for (key, record) in &unsorted {
                buffer.push(0, *key, b"another stream").unwrap();
                buffer.push(1, *key, record).unwrap();
            }
            buffer.flush().unwrap();
            let mut merge = Merge::new(&sorter.streams()[1], memory).unwrap();
            let merged: Vec<_> =
                std::iter::from_fn(|| merge.next_record().unwrap().map(|(k, r)| (k, r.to_vec()))).collect();
            assert!(merged == records);
        }
    }
}
