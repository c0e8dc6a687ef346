//! Sorts more records than fit in memory: threads fill buffers, and write each as a sorted run.
//!
//! Records are ordered by key and then by content, so the result does not depend on which thread
//! saw which record, or on how often it spilled.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::packing::{AsTheyAre, Packing};
use super::stream::{Stream, StreamState};

/// Sorted records lie all over the buffer. Copying so many in one go lets the processor wait for them all at once.
const GATHERED_RECORDS: usize = 32;

/// Several independent streams of records, which share the threads' buffers.
pub struct Sorter {
    streams: Vec<Stream>,
}

fn stream_path(folder: &Path, name: &str, index: usize) -> PathBuf {
    folder.join(format!("{name}-{index}"))
}

impl Sorter {
    /// Starts a number of empty streams, each in a file whose name begins with `name`.
    pub fn create(folder: &Path, name: &str, streams: usize) -> Result<Sorter> {
        let packings = (0..streams).map(|_| Box::new(AsTheyAre) as Box<dyn Packing>);
        Sorter::with_packings(folder, name, packings.collect())
    }

    /// The same, with a stream for each way of packing records.
    pub fn with_packings(folder: &Path, name: &str, packings: Vec<Box<dyn Packing>>) -> Result<Sorter> {
        let mut streams = Vec::new();
        for (index, packing) in packings.into_iter().enumerate() {
            streams.push(Stream::create(stream_path(folder, name, index), packing)?);
        }
        Ok(Sorter { streams })
    }

    /// What it takes to go on from here in another process. All buffers must have been flushed.
    pub fn state(&self) -> Vec<StreamState> {
        self.streams.iter().map(|stream| stream.state().clone()).collect()
    }

    /// Whether the file of one stream still has the records that its state lists.
    pub fn has_records(folder: &Path, name: &str, index: usize, state: &StreamState) -> bool {
        state.is_within(&stream_path(folder, name, index))
    }

    /// Goes on from a [`state`](Self::state), and drops whatever was written after it.
    pub fn resume(
        folder: &Path,
        name: &str,
        packings: Vec<Box<dyn Packing>>,
        states: &[StreamState],
    ) -> Result<Sorter> {
        let mut streams = Vec::new();
        for (index, (packing, state)) in packings.into_iter().zip(states).enumerate() {
            streams.push(Stream::resume(stream_path(folder, name, index), packing, state)?);
        }
        Ok(Sorter { streams })
    }

    /// Removes its files to free the disk early. One that cannot be removed goes with the work folder.
    pub fn remove(self) {
        for stream in &self.streams {
            let _ = std::fs::remove_file(stream.file.path());
        }
    }

    /// Gives one thread a buffer of about this size to add records through.
    pub fn buffer(&self, bytes: usize) -> SortBuffer<'_> {
        SortBuffer { sorter: self, limit: bytes.min(SortBuffer::MAX_BYTES), records: Vec::new(), entries: Vec::new() }
    }

    /// The streams, by the index that [`SortBuffer::push`] takes.
    pub fn streams(&self) -> &[Stream] {
        &self.streams
    }
}

/// One thread's share of a [`Sorter`].
pub struct SortBuffer<'a> {
    sorter: &'a Sorter,
    limit: usize,
    /// The records, end to end.
    records: Vec<u8>,
    entries: Vec<Entry>,
}

/// Stands for a record while the buffer is sorted.
#[derive(Clone, Copy)]
struct Entry {
    stream: u32,
    key: u64,
    /// Where the record lies in the buffer.
    start: u32,
    length: u32,
}

impl Entry {
    /// Stream and key as one number, which is quicker to compare than a pair.
    #[inline]
    fn order(&self) -> u128 {
        u128::from(self.stream) << 64 | u128::from(self.key)
    }

    #[inline]
    fn record_in<'a>(&self, records: &'a [u8]) -> &'a [u8] {
        &records[self.start as usize..][..self.length as usize]
    }
}

impl SortBuffer<'_> {
    /// Keeps the `start` of an entry within 32 bits.
    const MAX_BYTES: usize = 1 << 30;

    /// Adds a record to a stream.
    #[inline]
    pub fn push(&mut self, stream: usize, key: u64, record: &[u8]) -> Result<()> {
        let used = self.records.len() + self.entries.len() * size_of::<Entry>();
        if used + record.len() > self.limit {
            self.flush()?;
        }
        if self.entries.is_empty() {
            // Pages cost nothing until they are used, while growing would hold two copies at once.
            self.records.reserve_exact(self.limit);
            self.entries.reserve_exact(self.limit / size_of::<Entry>() + 1);
        }
        let start = self.records.len() as u32;
        self.entries.push(Entry { stream: stream as u32, key, start, length: record.len() as u32 });
        self.records.extend_from_slice(record);
        Ok(())
    }

    /// Writes what it holds, as one run for each stream.
    pub fn flush(&mut self) -> Result<()> {
        self.entries.sort_unstable_by_key(Entry::order);
        for entries in self.entries.chunk_by_mut(|a, b| a.stream == b.stream) {
            let stream = &self.sorter.streams[entries[0].stream as usize];
            break_ties(entries, &self.records);
            write_run(stream, entries, &self.records)?;
        }
        self.records.clear();
        self.entries.clear();
        Ok(())
    }
}

/// Orders the entries that have the same key by their records.
fn break_ties(entries: &mut [Entry], records: &[u8]) {
    for ties in entries.chunk_by_mut(|a, b| a.key == b.key) {
        if ties.len() > 1 {
            ties.sort_unstable_by_key(|entry| entry.record_in(records));
        }
    }
}

fn write_run(stream: &Stream, entries: &[Entry], records: &[u8]) -> Result<()> {
    let mut run = stream.writer()?;
    let mut gathered = Vec::new();
    for entries in entries.chunks(GATHERED_RECORDS) {
        gathered.clear();
        for entry in entries {
            gathered.extend_from_slice(entry.record_in(records));
        }
        let mut rest = &gathered[..];
        for entry in entries {
            let (record, later) = rest.split_at(entry.length as usize);
            run.write(entry.key, record)?;
            rest = later;
        }
    }
    let bytes = entries.iter().map(|entry| u64::from(entry.length)).sum();
    stream.add(run.finish()?, entries.len() as u64, bytes);
    Ok(())
}
