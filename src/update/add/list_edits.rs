//! Works out a new layer's lists of parents, or of the ways of nodes, from any number of edits.

use std::path::Path;

use anyhow::Result;
use itertools::Itertools;

use crate::import::Intake;
use crate::store::multimap::{self, MultimapBuffer, MultimapWriter};
use crate::store::{IdFile, IdFileWriter};

/// The ids that leave the lists of one file, and those that join them. An id that does both stays.
pub struct ListEdits {
    name: &'static str,
    leaving: MultimapWriter,
    joining: MultimapWriter,
}

/// One thread's end of [`ListEdits`].
pub struct ListEditBuffer<'a> {
    pub leaving: MultimapBuffer<'a>,
    pub joining: MultimapBuffer<'a>,
}

impl ListEdits {
    /// No edits yet, for the layer's file with this name.
    pub fn create(intake: &Intake, name: &'static str) -> Result<ListEdits> {
        let create = |what: &str| MultimapWriter::create(intake.work.path(), &format!("{what}-{name}"), intake.workers);
        Ok(ListEdits { name, leaving: create("leaving")?, joining: create("joining")? })
    }

    /// Gives one thread buffers of about this size together.
    pub fn buffer(&self, bytes: usize) -> ListEditBuffer<'_> {
        ListEditBuffer { leaving: self.leaving.buffer(bytes / 4), joining: self.joining.buffer(bytes - bytes / 4) }
    }

    /// Writes the whole new list for each key with an edit. All buffers must have been flushed.
    pub fn write(self, intake: &Intake, layer: &Path, old_list: impl Fn(u64) -> Vec<i64>) -> Result<()> {
        let leaving = self.leaving.finish(intake.workers, intake.budget.per_worker / 2)?;
        let joining = self.joining.finish(intake.workers, intake.budget.per_worker / 2)?;
        let file = IdFileWriter::create(layer.join(self.name))?;
        let mut segments = file.segments();
        for edits in leaving.entries().merge_join_by(joining.entries(), |(a, _), (b, _)| a.cmp(b)) {
            intake.workers.stop.check()?;
            let (key, _) = edits.into_left();
            let mut list = old_list(key);
            if let Some(&(_, ids)) = edits.as_ref().left() {
                let ascending: Vec<i64> = multimap::decode(ids).collect();
                list.retain(|id| ascending.binary_search(id).is_err());
            }
            if let Some((_, ids)) = edits.right() {
                list.extend(multimap::decode(ids));
            }
            segments.push(key, |out| multimap::encode(&mut list, out))?;
        }
        segments.flush()?;
        file.finish()?;
        [&leaving, &joining].into_iter().try_for_each(IdFile::check)
    }
}

impl ListEditBuffer<'_> {
    /// Writes out all that it holds.
    pub fn flush(&mut self) -> Result<()> {
        self.leaving.flush()?;
        self.joining.flush()
    }
}
