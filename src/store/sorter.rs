//! Sorts more records than fit in memory: threads fill buffers, and write each as a sorted run.
//!
//! Records are ordered by key and then by content, so the result does not depend on which thread
//! saw which record, or on how often it spilled.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::stream::{HEADER_BYTES, Header, RunWriter, Stream, StreamState, append_record};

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
        let streams = (0..streams).map(|index| Stream::create(stream_path(folder, name, index)));
        Ok(Sorter { streams: streams.collect::<Result<_>>()? })
    }

    /// What it takes to go on from here in another process. All buffers must have been flushed.
    pub fn state(&self) -> Vec<StreamState> {
        self.streams.iter().map(Stream::state).collect()
    }

    /// Goes on from a [`state`](Self::state), and drops whatever was written after it.
    pub fn resume(folder: &Path, name: &str, states: &[StreamState]) -> Result<Sorter> {
        let mut streams = Vec::new();
        for (index, state) in states.iter().enumerate() {
            streams.push(Stream::resume(stream_path(folder, name, index), state)?);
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
    /// Records with their headers, as they will be written.
    records: Vec<u8>,
    entries: Vec<Entry>,
}

/// Stands for a record while the buffer is sorted.
#[derive(Clone, Copy)]
struct Entry {
    stream: u16,
    /// The size of header and record, or `u16::MAX` if it is at least that. It saves a cache miss for each record.
    length: u16,
    key: u64,
    /// Where the header starts in the buffer.
    start: u32,
}

impl Entry {
    /// Stream and key as one number, which is quicker to compare than a pair.
    #[inline]
    fn order(&self) -> u128 {
        u128::from(self.stream) << 64 | u128::from(self.key)
    }

    /// Its header and record.
    #[inline]
    fn bytes_in<'a>(&self, records: &'a [u8]) -> &'a [u8] {
        let bytes = &records[self.start as usize..];
        let length = match self.length {
            u16::MAX => HEADER_BYTES + Header::parse(bytes).length,
            length => length.into(),
        };
        &bytes[..length]
    }
}

impl SortBuffer<'_> {
    /// Keeps the `start` of an entry within 32 bits.
    const MAX_BYTES: usize = 1 << 30;

    /// Adds a record to a stream.
    #[inline]
    pub fn push(&mut self, stream: usize, key: u64, record: &[u8]) -> Result<()> {
        let used = self.records.len() + self.entries.len() * size_of::<Entry>();
        if used + HEADER_BYTES + record.len() > self.limit {
            self.flush()?;
        }
        if self.entries.is_empty() {
            // Pages cost nothing until they are used, while growing would hold two copies at once.
            self.records.reserve_exact(self.limit);
            self.entries.reserve_exact(self.limit / (size_of::<Entry>() + HEADER_BYTES));
        }
        self.entries.push(Entry {
            stream: stream as u16,
            length: (HEADER_BYTES + record.len()).try_into().unwrap_or(u16::MAX),
            key,
            start: self.records.len() as u32,
        });
        append_record(&mut self.records, key, record);
        Ok(())
    }

    /// Writes what it holds, as one run for each stream.
    pub fn flush(&mut self) -> Result<()> {
        self.entries.sort_unstable_by_key(Entry::order);
        for entries in self.entries.chunk_by_mut(|a, b| a.stream == b.stream) {
            let stream = &self.sorter.streams[usize::from(entries[0].stream)];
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
            ties.sort_unstable_by_key(|entry| &entry.bytes_in(records)[HEADER_BYTES..]);
        }
    }
}

fn write_run(stream: &Stream, entries: &[Entry], records: &[u8]) -> Result<()> {
    let bytes = entries.iter().map(|entry| entry.bytes_in(records).len() as u64).sum();
    let mut run = RunWriter::new(stream, bytes);
    for entry in entries {
        run.write(entry.bytes_in(records))?;
    }
    run.finish()?;
    stream.count_records(entries.len());
    Ok(())
}
