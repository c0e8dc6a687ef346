//! Removes records from a stream.

use anyhow::Result;

use super::run::Decompressor;
use super::stream::Stream;
use crate::run::Stop;

/// What becomes of the runs that have been rewritten.
#[derive(Clone, Copy, PartialEq)]
pub enum OldRuns {
    /// They stay in the file, as a checkpoint lists them.
    Kept,
    Freed,
}

impl Stream {
    /// Keeps only the records that pass a test.
    pub fn retain(&self, old_runs: OldRuns, stop: &Stop, mut is_kept: impl FnMut(&[u8]) -> bool) -> Result<()> {
        let before = std::mem::take(&mut *self.state());
        let mut decompressor = Decompressor::default();
        for run in before.packed_runs {
            stop.check()?;
            let mut reader = self.reader(&run, 0);
            let mut writer = self.writer()?;
            let mut records = 0;
            let mut bytes = 0;
            while let Some(key) = reader.advance(&mut decompressor)? {
                if is_kept(reader.record()) {
                    writer.write(key, reader.record())?;
                    records += 1;
                    bytes += reader.record().len() as u64;
                }
            }
            self.add(writer.finish()?, records, bytes);
            if old_runs == OldRuns::Freed {
                run.extents.into_iter().for_each(|extent| self.file.free(extent));
            }
        }
        Ok(())
    }
}
