//! Reads the sorted runs of a stream as one.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use anyhow::Result;

use super::spill::SpillFile;
use super::stream::{HEADER_BYTES, Header, RunWriter, Stream, append_record, total_bytes};

/// With smaller reads, taking turns among the runs is random access.
const MIN_READ_BYTES: usize = 32 << 10;
/// Larger reads are no faster.
const MAX_READ_BYTES: usize = 256 << 10;
/// So many runs are merged at once, however little memory there is.
const MIN_FAN_IN: usize = 8;

/// Gives the records of a stream in order.
pub struct Merge<'a> {
    file: &'a SpillFile,
    cursors: BinaryHeap<Cursor>,
    /// Whether the record on top of the heap has been given out.
    started: bool,
}

impl<'a> Merge<'a> {
    /// Starts reading, after first merging runs into fewer if `memory` cannot buffer them all.
    pub fn new(stream: &'a Stream, memory: usize) -> Result<Self> {
        let fan_in = (memory / MIN_READ_BYTES).max(MIN_FAN_IN);
        loop {
            let mut runs = stream.runs();
            let excess = runs.len().saturating_sub(fan_in);
            if excess == 0 {
                return Merge::of_runs(&stream.file, &runs, memory);
            }
            let oldest: Vec<_> = runs.drain(..fan_in.min(excess + 1)).collect();
            drop(runs);
            Merge::combine_runs(stream, &oldest, memory)?;
        }
    }

    /// Writes the records of some runs as a new run of the stream.
    fn combine_runs(stream: &Stream, runs: &[Range<u64>], memory: usize) -> Result<()> {
        let mut merge = Merge::of_runs(&stream.file, runs, memory)?;
        let mut combined = RunWriter::new(stream, total_bytes(runs));
        let mut bytes = Vec::new();
        while let Some((key, record)) = merge.next_record()? {
            bytes.clear();
            append_record(&mut bytes, key, record);
            combined.write(&bytes)?;
        }
        combined.finish()
    }

    /// Starts reading some runs, each with an equal share of the memory.
    pub(super) fn of_runs(file: &'a SpillFile, runs: &[Range<u64>], memory: usize) -> Result<Self> {
        let read_bytes = (memory / runs.len().max(1)).clamp(MIN_READ_BYTES, MAX_READ_BYTES);
        let mut cursors = BinaryHeap::new();
        for run in runs {
            let reader = RunReader { unread: run.clone(), read_bytes, buffer: Vec::new(), record: 0..0 };
            let mut cursor = Cursor { key: 0, reader: Box::new(reader) };
            if cursor.advance(file)? {
                cursors.push(cursor);
            }
        }
        Ok(Merge { file, cursors, started: false })
    }

    /// The key and bytes of the next record.
    #[inline]
    pub fn next_record(&mut self) -> Result<Option<(u64, &[u8])>> {
        if self.started
            && let Some(mut least) = self.cursors.peek_mut()
        {
            let has_more = least.advance(self.file)?;
            if !has_more {
                PeekMut::pop(least);
            }
        }
        self.started = true;
        Ok(self.cursors.peek().map(|cursor| (cursor.key, cursor.record())))
    }
}

/// The current record of one run. It is small, so that the heap moves little.
struct Cursor {
    key: u64,
    reader: Box<RunReader>,
}

struct RunReader {
    /// The part of the run that is not yet in the buffer.
    unread: Range<u64>,
    /// How much to read at a time.
    read_bytes: usize,
    buffer: Vec<u8>,
    /// Where the current record lies in the buffer.
    record: Range<usize>,
}

impl Cursor {
    fn record(&self) -> &[u8] {
        &self.reader.buffer[self.reader.record.clone()]
    }

    /// Moves to the next record, if there is one.
    #[inline]
    fn advance(&mut self, file: &SpillFile) -> Result<bool> {
        let reader = &mut *self.reader;
        if reader.record.end == reader.buffer.len() && reader.unread.is_empty() {
            return Ok(false);
        }
        let Header { key, length } = Header::parse(reader.ahead(HEADER_BYTES, file)?);
        reader.ahead(HEADER_BYTES + length, file)?;
        let start = reader.record.end + HEADER_BYTES;
        reader.record = start..start + length;
        self.key = key;
        Ok(true)
    }
}

impl RunReader {
    /// At least `bytes` of what follows the current record.
    #[inline]
    fn ahead(&mut self, bytes: usize, file: &SpillFile) -> Result<&[u8]> {
        let kept = self.buffer.len() - self.record.end;
        if kept < bytes {
            self.buffer.copy_within(self.record.end.., 0);
            self.record = 0..0;
            let wanted = self.read_bytes.max(bytes) - kept;
            let fresh = (wanted as u64).min(self.unread.end - self.unread.start);
            self.buffer.resize(kept + fresh as usize, 0);
            self.buffer.shrink_to(self.read_bytes);
            file.read_at(&mut self.buffer[kept..], self.unread.start)?;
            self.unread.start += fresh;
        }
        Ok(&self.buffer[self.record.end..])
    }
}

impl Ord for Cursor {
    /// Reversed, as the heap puts its greatest on top.
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.key.cmp(&self.key).then_with(|| other.record().cmp(self.record()))
    }
}

impl PartialOrd for Cursor {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Cursor {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Cursor {}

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
