//! One stream of a sorter: a file of [runs](super::run), each of which holds records in order.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use anyhow::Result;

use super::packing::Packing;
use super::plain_runs;
use super::run::{Run, RunReader, RunWriter};
use super::spill::SpillFile;

/// The runs of one stream. [`Merge`](super::Merge) reads them in order.
pub struct Stream {
    pub(super) file: SpillFile,
    packing: Box<dyn Packing>,
    state: Mutex<StreamState>,
}

/// What another process needs to go on with a stream. It is stored as JSON.
#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct StreamState {
    /// Oldest first.
    #[serde(default)]
    pub(super) packed_runs: Vec<Run>,
    /// Only version 1 of the checkpoint has any.
    #[serde(default, rename = "runs", skip_serializing)]
    plain_runs: Vec<Range<u64>>,
    records: u64,
    #[serde(default)]
    bytes: u64,
}

impl StreamState {
    /// Whether the stream's file still has all of these runs.
    pub(super) fn is_within(&self, path: &Path) -> bool {
        std::fs::metadata(path).is_ok_and(|file| file.len() >= self.file_bytes())
    }

    fn file_bytes(&self) -> u64 {
        let extents = self.packed_runs.iter().flat_map(|run| &run.extents).chain(&self.plain_runs);
        extents.map(|extent| extent.end).max().unwrap_or(0)
    }
}

impl Stream {
    pub(super) fn create(path: PathBuf, packing: Box<dyn Packing>) -> Result<Stream> {
        Ok(Stream { file: SpillFile::create(path)?, packing, state: Mutex::default() })
    }

    /// One whose file [has been emptied](Self::discard) only knows its size.
    pub(super) fn resume(path: PathBuf, packing: Box<dyn Packing>, state: &StreamState) -> Result<Stream> {
        if !state.is_within(&path) {
            let state = StreamState { records: state.records, bytes: state.bytes, ..StreamState::default() };
            return Ok(Stream { file: SpillFile::create(path)?, packing, state: Mutex::new(state) });
        }
        let file = SpillFile::reopen(path, state.file_bytes())?;
        let mut state = state.clone();
        for run in std::mem::take(&mut state.plain_runs) {
            state.bytes += run.end - run.start;
            state.packed_runs.push(plain_runs::repack(&file, &*packing, run)?);
        }
        Ok(Stream { file, packing, state: Mutex::new(state) })
    }

    pub(super) fn state(&self) -> MutexGuard<'_, StreamState> {
        self.state.lock().expect("no writer panicked")
    }

    pub(super) fn writer(&self) -> Result<RunWriter<'_>> {
        RunWriter::new(&self.file, &*self.packing)
    }

    pub(super) fn reader(&self, run: &Run, read_ahead: usize) -> RunReader<'_> {
        RunReader::new(&self.file, &*self.packing, run, read_ahead)
    }

    /// Lists a run of records that the stream did not have.
    pub(super) fn add(&self, run: Run, records: u64, bytes: u64) {
        let mut state = self.state();
        state.packed_runs.push(run);
        state.records += records;
        state.bytes += bytes;
    }

    /// How many records have been written.
    pub fn records(&self) -> u64 {
        self.state().records
    }

    /// The size of those records before they were packed.
    pub fn bytes(&self) -> u64 {
        self.state().bytes
    }

    /// Frees the disk of records that have been used. They still count in its size.
    pub fn discard(&self) {
        self.state().packed_runs.clear();
        self.file.empty();
    }

    /// Whether it had records, and [has them no more](Self::discard).
    pub fn is_discarded(&self) -> bool {
        let state = self.state();
        state.records > 0 && state.packed_runs.is_empty()
    }
}
