//! Collects the change files that one transaction applies.

use anyhow::{Result, bail};

use super::source::{Position, Source};
use super::start::{Gap, Start};
use crate::read::fetch::Transient;
use crate::update::Changes;

/// Change files are applied together up to these limits, so that an object edited in many is rebuilt once.
const MAX_BYTES: usize = 32 << 20;
const MAX_FILES: u64 = 500;

/// The files that have arrived on the way to the server's latest. It outlives a failed request.
pub struct Batch {
    pub changes: Changes,
    bytes: usize,
    /// The last file that has been dealt with.
    sequence: u64,
    /// The server's time for that file, once known.
    timestamp: Option<i64>,
    start: Start,
    latest: Position,
    /// Whether it is full with one file.
    is_single: bool,
}

impl Batch {
    /// A batch with no files yet.
    pub fn new(start: Start, latest: Position, keeps_meta: bool, is_single: bool) -> Batch {
        let changes = Changes::new(keeps_meta);
        Batch { changes, bytes: 0, sequence: start.after, timestamp: None, start, latest, is_single }
    }

    /// Fetches files until the batch is full, the latest has arrived, or a request fails.
    pub fn fill(&mut self, source: &mut Source) -> Result<()> {
        while !self.has_latest() && (self.sequence < self.start.must_reach || !self.is_full()) {
            let next = self.sequence + 1;
            match source.change_file(next, self.changes.keeps_meta())? {
                Some(file) => {
                    self.bytes += file.bytes;
                    self.changes.append(file.changes);
                }
                // Without it, the files before it could put older versions in the place of newer ones.
                None if next <= self.start.repeats_until => self.changes = Changes::new(self.changes.keeps_meta()),
                None => return self.fail_for_missing(next, source),
            }
            self.sequence = next;
        }
        let position = if self.has_latest() { Some(self.latest) } else { source.position(self.sequence)? };
        self.timestamp = position.map(|position| position.timestamp);
        Ok(())
    }

    /// A mirror can publish its state before its files. It is a gap only if later files are there.
    fn fail_for_missing(&self, sequence: u64, source: &Source) -> Result<()> {
        let missing = format!("change file {sequence} is missing ({})", source.change_file_name(sequence));
        if sequence == self.latest.sequence || source.change_file(self.latest.sequence, false)?.is_none() {
            bail!(Transient::new(format!("{missing}, though the server's state.txt counts it")));
        }
        bail!(Gap(missing))
    }

    fn is_full(&self) -> bool {
        self.bytes >= MAX_BYTES || self.changes.files >= if self.is_single { 1 } else { MAX_FILES }
    }

    /// Whether it reaches the newest file that the server has.
    pub fn has_latest(&self) -> bool {
        self.sequence >= self.latest.sequence
    }

    /// Whether it holds changes, and applying them would leave no object older than it is now.
    pub fn can_be_applied(&self) -> bool {
        self.changes.files > 0 && self.sequence >= self.start.must_reach
    }

    /// Where applying it leads, for data that is of `data_time` now.
    pub fn position(&self, data_time: Option<i64>) -> Position {
        let estimate = self.changes.newest_edit.min(self.latest.timestamp).max(data_time.unwrap_or(0));
        Position { sequence: self.sequence, timestamp: self.timestamp.unwrap_or(estimate) }
    }

    /// The batch that follows this one, if the server had more.
    pub fn next(self) -> Option<Batch> {
        let start = Start::after(self.sequence);
        (!self.has_latest()).then(|| Batch::new(start, self.latest, self.changes.keeps_meta(), self.is_single))
    }
}
