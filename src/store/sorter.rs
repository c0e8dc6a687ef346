//! Sorts more records than fit in memory: threads fill buffers, and write each as a sorted run.
//!
//! Records are ordered by key and then by content, so the result does not depend on which thread
//! saw which record, or on how often it spilled.

use std::ops::Range;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::Result;

use super::spill::SpillFile;

/// In a run, each record follows its key (`u64`) and length (`u32`), both little-endian.
pub(super) const HEADER_BYTES: usize = 12;
const WRITE_BYTES: usize = 256 << 10;

/// Several independent streams of records, which share the threads' buffers.
pub struct Sorter {
    streams: Vec<Stream>,
}

/// The runs of one stream. [`Merge`](super::Merge) reads them in order.
pub struct Stream {
    pub(super) file: SpillFile,
    pub(super) runs: Mutex<Vec<Range<u64>>>,
    records: AtomicU64,
}

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct StreamState {
    runs: Vec<Range<u64>>,
    records: u64,
}

impl Sorter {
    pub fn create(folder: &Path, name: &str, streams: usize) -> Result<Sorter> {
        let stream = |index| {
            let file = SpillFile::create(folder.join(format!("{name}-{index}")))?;
            Ok(Stream { file, runs: Mutex::default(), records: AtomicU64::new(0) })
        };
        Ok(Sorter { streams: (0..streams).map(stream).collect::<Result<_>>()? })
    }

    /// What it takes to go on from here in another process. All buffers must have been flushed.
    pub fn state(&self) -> Vec<StreamState> {
        let state = |stream: &Stream| StreamState {
            runs: stream.runs.lock().expect("no writer panicked").clone(),
            records: stream.records(),
        };
        self.streams.iter().map(state).collect()
    }

    pub fn resume(folder: &Path, name: &str, state: &[StreamState]) -> Result<Sorter> {
        let stream = |(index, StreamState { runs, records }): (usize, &StreamState)| {
            let file = SpillFile::reopen(
                folder.join(format!("{name}-{index}")),
                runs.iter().map(|run| run.end).max().unwrap_or(0),
            )?;
            Ok(Stream { file, runs: Mutex::new(runs.clone()), records: AtomicU64::new(*records) })
        };
        Ok(Sorter { streams: state.iter().enumerate().map(stream).collect::<Result<_>>()? })
    }

    /// Gives the disk back early. Whatever stays goes with the work folder.
    pub fn remove(self) {
        self.streams.iter().for_each(|stream| drop(std::fs::remove_file(stream.file.path())));
    }

    pub fn buffer(&self, bytes: usize) -> SortBuffer<'_> {
        SortBuffer { sorter: self, limit: bytes.min(SortBuffer::MAX_BYTES), records: Vec::new(), entries: Vec::new() }
    }

    pub fn streams(&self) -> &[Stream] {
        &self.streams
    }
}

impl Stream {
    pub fn records(&self) -> u64 {
        self.records.load(Ordering::Relaxed)
    }

    pub fn bytes(&self) -> u64 {
        self.runs.lock().expect("no writer panicked").iter().map(|run| run.end - run.start).sum()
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

#[derive(Clone, Copy)]
struct Entry {
    stream: u16,
    /// With its header, or `u16::MAX` if it is at least that. It saves a cache miss for each record.
    length: u16,
    key: u64,
    /// An offset into the buffer, not the file: see `MAX_BYTES`.
    start: u32,
}

impl SortBuffer<'_> {
    const MAX_BYTES: usize = 1 << 30;

    #[inline]
    pub fn push(&mut self, stream: usize, key: u64, record: &[u8]) -> Result<()> {
        if self.records.len() + self.entries.len() * size_of::<Entry>() + HEADER_BYTES + record.len() > self.limit {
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

    pub fn flush(&mut self) -> Result<()> {
        let records = &self.records;
        let record = |entry: &Entry| {
            let bytes = &records[entry.start as usize..];
            &bytes[..if entry.length < u16::MAX { entry.length.into() } else { HEADER_BYTES + parse_header(bytes).1 }]
        };
        self.entries.sort_unstable_by_key(|entry| u128::from(entry.stream) << 64 | u128::from(entry.key));
        for entries in self.entries.chunk_by_mut(|a, b| a.stream == b.stream) {
            for ties in entries.chunk_by_mut(|a, b| a.key == b.key).filter(|ties| ties.len() > 1) {
                ties.sort_unstable_by_key(|entry| &record(entry)[HEADER_BYTES..]);
            }
            let stream = &self.sorter.streams[entries[0].stream as usize];
            let mut run = RunWriter::new(stream, entries.iter().map(|entry| record(entry).len() as u64).sum());
            for entry in entries.iter() {
                run.write(record(entry))?;
            }
            run.finish()?;
            stream.records.fetch_add(entries.len() as u64, Ordering::Relaxed);
        }
        self.records.clear();
        self.entries.clear();
        Ok(())
    }
}

#[inline]
pub(super) fn append_record(out: &mut Vec<u8>, key: u64, record: &[u8]) {
    out.extend_from_slice(&key.to_le_bytes());
    out.extend_from_slice(&(record.len() as u32).to_le_bytes());
    out.extend_from_slice(record);
}

/// The key and length at the start of `bytes`.
#[inline]
pub(super) fn parse_header(bytes: &[u8]) -> (u64, usize) {
    let (key, length) = bytes[..HEADER_BYTES].split_at(8);
    let key = u64::from_le_bytes(key.try_into().expect("8 bytes"));
    (key, u32::from_le_bytes(length.try_into().expect("4 bytes")) as usize)
}

/// Writes a run of a known length.
pub(super) struct RunWriter<'a> {
    stream: &'a Stream,
    written: Range<u64>,
    pending: Vec<u8>,
}

impl<'a> RunWriter<'a> {
    pub(super) fn new(stream: &'a Stream, bytes: u64) -> Self {
        let start = stream.file.reserve(bytes);
        RunWriter { stream, written: start..start, pending: Vec::with_capacity(WRITE_BYTES.min(bytes as usize)) }
    }

    #[inline]
    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if self.pending.len() + bytes.len() > WRITE_BYTES {
            self.write_pending()?;
        }
        self.pending.extend_from_slice(bytes);
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<()> {
        self.write_pending()?;
        self.stream.runs.lock().expect("no writer panicked").push(self.written);
        Ok(())
    }

    fn write_pending(&mut self) -> Result<()> {
        self.stream.file.write_at(&self.pending, self.written.end)?;
        self.written.end += self.pending.len() as u64;
        self.pending.clear();
        Ok(())
    }
}
