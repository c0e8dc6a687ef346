//! Removes records from a stream.

use anyhow::Result;

use super::merge::Merge;
use super::stream::{RunWriter, Stream, append_record};
use crate::run::Stop;

impl Stream {
    /// Keeps only the records that pass a test. Each run is rewritten in place, so no earlier state can be resumed.
    pub fn retain(&self, stop: &Stop, mut is_kept: impl FnMut(&[u8]) -> bool) -> Result<()> {
        let runs = std::mem::take(&mut *self.runs());
        self.forget_records();
        let mut bytes = Vec::new();
        for run in runs {
            stop.check()?;
            // It never writes more than has been read, so nothing is overwritten before that.
            let mut writer = RunWriter::at(self, run.start);
            let mut reader = Merge::of_runs(&self.file, &[run], usize::MAX)?;
            let mut kept = 0;
            while let Some((key, record)) = reader.next_record()? {
                if is_kept(record) {
                    bytes.clear();
                    append_record(&mut bytes, key, record);
                    writer.write(&bytes)?;
                    kept += 1;
                }
            }
            writer.finish()?;
            self.count_records(kept);
        }
        Ok(())
    }
}
