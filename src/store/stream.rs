//! One stream of a sorter: a file of runs, each of which holds records in order.
//!
//! In a run, each record follows its key (`u64`) and length (`u32`), both little-endian.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard};

use anyhow::Result;

use super::spill::SpillFile;

/// The size of a [`Header`] in a run.
pub(super) const HEADER_BYTES: usize = 12;
const WRITE_BYTES: usize = 256 << 10;

/// The runs of one stream. [`Merge`](super::Merge) reads them in order.
pub struct Stream {
    pub(super) file: SpillFile,
    runs: Mutex<Vec<Range<u64>>>,
    records: AtomicU64,
}

/// What another process needs to go on with a stream.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct StreamState {
    runs: Vec<Range<u64>>,
    records: u64,
}

impl Stream {
    pub(super) fn create(path: PathBuf) -> Result<Stream> {
        Ok(Stream { file: SpillFile::create(path)?, runs: Mutex::default(), records: AtomicU64::new(0) })
    }

    pub(super) fn resume(path: PathBuf, state: &StreamState) -> Result<Stream> {
        let length = state.runs.iter().map(|run| run.end).max().unwrap_or(0);
        let file = SpillFile::reopen(path, length)?;
        Ok(Stream { file, runs: Mutex::new(state.runs.clone()), records: AtomicU64::new(state.records) })
    }

    pub(super) fn state(&self) -> StreamState {
        StreamState { runs: self.runs().clone(), records: self.records() }
    }

    /// Where each run lies in the file, oldest first.
    pub(super) fn runs(&self) -> MutexGuard<'_, Vec<Range<u64>>> {
        self.runs.lock().expect("no writer panicked")
    }

    pub(super) fn count_records(&self, added: usize) {
        self.records.fetch_add(added as u64, Ordering::Relaxed);
    }

    pub(super) fn forget_records(&self) {
        self.records.store(0, Ordering::Relaxed);
    }

    /// How many records have been written.
    pub fn records(&self) -> u64 {
        self.records.load(Ordering::Relaxed)
    }

    /// The size of those records, with their headers.
    pub fn bytes(&self) -> u64 {
        total_bytes(&self.runs())
    }
}

/// The size of some runs together.
pub(super) fn total_bytes(runs: &[Range<u64>]) -> u64 {
    runs.iter().map(|run| run.end - run.start).sum()
}

/// What comes before a record.
pub(super) struct Header {
    pub key: u64,
    /// The size of the record without the header.
    pub length: usize,
}

impl Header {
    /// Reads the header at the start of `bytes`.
    #[inline]
    pub fn parse(bytes: &[u8]) -> Header {
        let (key, length) = bytes[..HEADER_BYTES].split_at(size_of::<u64>());
        Header {
            key: u64::from_le_bytes(key.try_into().expect("8 bytes")),
            length: u32::from_le_bytes(length.try_into().expect("4 bytes")) as usize,
        }
    }
}

/// Appends a record with its header.
#[inline]
pub(super) fn append_record(out: &mut Vec<u8>, key: u64, record: &[u8]) {
    out.extend_from_slice(&key.to_le_bytes());
    out.extend_from_slice(&(record.len() as u32).to_le_bytes());
    out.extend_from_slice(record);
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

    /// Writes over a run that is no longer listed.
    pub(super) fn at(stream: &'a Stream, start: u64) -> Self {
        RunWriter { stream, written: start..start, pending: Vec::new() }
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
        self.stream.runs().push(self.written);
        Ok(())
    }

    fn write_pending(&mut self) -> Result<()> {
        self.stream.file.write_at(&self.pending, self.written.end)?;
        self.written.end += self.pending.len() as u64;
        self.pending.clear();
        Ok(())
    }
}
