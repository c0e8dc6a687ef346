//! Lists the versions of an updatable import's objects, and which of its extracts have each.

use std::path::Path;

use anyhow::Result;

use crate::osm::{Group, Kind, rank};
use crate::state::{ExtractSet, Provenance, ProvenanceWriter, layer};
use crate::store::IdFileWriter;

/// The list for one kind of object, which becomes a file of the state's first layer.
pub struct ProvenanceList(Option<IdFileWriter>);

/// One thread's end of it.
pub struct ProvenanceLister<'a>(Option<ProvenanceWriter<'a>>);

impl ProvenanceList {
    /// One that is not wanted takes everything, and writes nothing.
    pub fn create(work: &Path, kind: Kind, is_wanted: bool) -> Result<ProvenanceList> {
        let file = is_wanted.then(|| IdFileWriter::create(work.join(layer::PROVENANCE[kind])));
        Ok(ProvenanceList(file.transpose()?))
    }

    /// Whether all are there. An import that goes on from an earlier release's work lacks some.
    pub fn are_complete(work: &Path) -> bool {
        layer::PROVENANCE.values().all(|name| work.join(name).exists())
    }

    pub fn lister(&self) -> ProvenanceLister<'_> {
        ProvenanceLister(self.0.as_ref().map(|file| ProvenanceWriter::new(file.segments())))
    }

    /// Every lister must have been flushed.
    pub fn finish(self) -> Result<()> {
        self.0.map_or(Ok(()), |file| file.finish().map(drop))
    }
}

impl ProvenanceLister<'_> {
    /// Adds the objects of a block of the only input, and flushes.
    pub fn add_group(&mut self, group: &Group) -> Result<()> {
        if self.0.is_none() {
            return Ok(());
        }
        for (index, &id) in group.ids.iter().enumerate() {
            self.add(rank(id), &Provenance::new(group.version(index), ExtractSet::of(0)))?;
        }
        self.flush()
    }

    /// Ranks ascend between flushes.
    #[inline]
    pub fn add(&mut self, rank: u64, provenance: &Provenance) -> Result<()> {
        match &mut self.0 {
            Some(writer) if *provenance != Provenance::unlisted(true) => writer.push(rank, provenance),
            _ => Ok(()),
        }
    }

    pub fn flush(&mut self) -> Result<()> {
        self.0.as_mut().map_or(Ok(()), ProvenanceWriter::flush)
    }
}
