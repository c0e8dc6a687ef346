//! Folds several layers into one that says the same.

use std::path::Path;

use anyhow::Result;
use itertools::Itertools;

use super::layer::{self, Layer};
use super::provenance::Provenance;
use super::provenance_file::{ProvenanceFile, ProvenanceWriter};
use crate::osm::{Kind, id_of_rank};
use crate::run::Stop;
use crate::store::{IdFile, IdFileWriter, write_nodes};

const NODES_PER_SEGMENT: usize = 8000;

/// The folding of some layers into a new one.
pub struct Compaction<'a> {
    /// Oldest first.
    pub layers: &'a [Layer],
    /// Whether older layers lie beneath these. If none does, a deletion hides nothing and is dropped.
    pub keeps_deletions: bool,
    /// The folder of the new layer.
    pub folder: &'a Path,
    pub stop: &'a Stop,
}

/// What one layer says about a key.
struct Entry<T> {
    key: u64,
    /// How many of the layers are newer than this one.
    age: usize,
    value: T,
}

impl<'a> Compaction<'a> {
    /// Writes all files of the new layer.
    pub fn write(&self) -> Result<()> {
        std::fs::create_dir_all(self.folder)?;
        self.merge_file(layer::WAYS_OF_NODES, &|layer| &layer.ways_of_nodes)?;
        for kind in Kind::ALL {
            self.merge_file(layer::PARENTS[kind], &|layer| &layer.parents[kind])?;
            self.merge_provenance(kind)?;
        }
        for kind in [Kind::Way, Kind::Relation] {
            self.merge_file(layer::OBJECTS[kind], &|layer| &layer.objects[kind])?;
        }
        self.merge_nodes()
    }

    fn merge_file(&self, name: &str, file_of: &dyn Fn(&Layer) -> &IdFile) -> Result<()> {
        let file = IdFileWriter::create(self.folder.join(name))?;
        let mut segments = file.segments();
        for entry in self.newest_entries(|layer| file_of(layer).entries()) {
            self.stop.check()?;
            let is_deletion = entry.value.is_empty();
            if self.keeps_deletions || !is_deletion {
                segments.push(entry.key, |out| out.extend_from_slice(entry.value))?;
            }
        }
        segments.flush()?;
        file.finish()?;
        Ok(())
    }

    fn merge_provenance(&self, kind: Kind) -> Result<()> {
        if self.layers.iter().all(|layer| layer.provenance[kind].is_none()) {
            return Ok(());
        }
        let file = IdFileWriter::create(self.folder.join(layer::PROVENANCE[kind]))?;
        let mut writer = ProvenanceWriter::new(file.segments());
        for entry in self.newest_entries(|layer| layer.provenance[kind].iter().flat_map(ProvenanceFile::entries)) {
            self.stop.check()?;
            if self.keeps_deletions || entry.value != Provenance::gone() {
                writer.push(entry.key, &entry.value)?;
            }
        }
        writer.flush()?;
        file.finish()?;
        Ok(())
    }

    /// Merges the locations and the records of nodes. A record counts only if its layer has the newest location.
    fn merge_nodes(&self) -> Result<()> {
        let location_file = IdFileWriter::create(self.folder.join(layer::NODES))?;
        let record_file = IdFileWriter::create(self.folder.join(layer::OBJECTS[Kind::Node]))?;
        let mut location_segments = location_file.segments();
        let mut record_segments = record_file.segments();
        let mut records = self.newest_entries(|layer| layer.objects[Kind::Node].entries()).peekable();
        for nodes in &self.newest_entries(|layer| layer.nodes.entries()).chunks(NODES_PER_SEGMENT) {
            self.stop.check()?;
            let mut ids = Vec::new();
            let mut locations = Vec::new();
            for node in nodes {
                let newest_record = records.next_if(|record| record.key == node.key);
                let record = newest_record.filter(|record| record.age == node.age);
                if let Some(record) = &record {
                    record_segments.push(node.key, |out| out.extend_from_slice(record.value))?;
                }
                let is_deletion = record.is_none() && node.value.is_missing();
                if self.keeps_deletions || !is_deletion {
                    ids.push(id_of_rank(node.key));
                    locations.push(node.value);
                }
            }
            write_nodes(&ids, &locations, &mut location_segments)?;
        }
        record_segments.flush()?;
        location_file.finish()?;
        record_file.finish()?;
        Ok(())
    }

    /// For each key in order, the entry of the newest layer that has it.
    fn newest_entries<T, I: Iterator<Item = (u64, T)>>(
        &self,
        entries_of: impl Fn(&'a Layer) -> I,
    ) -> impl Iterator<Item = Entry<T>> {
        let mut by_layer = Vec::new();
        for (age, layer) in self.layers.iter().rev().enumerate() {
            by_layer.push(entries_of(layer).map(move |(key, value)| Entry { key, age, value }));
        }
        let merged = by_layer.into_iter().kmerge_by(|a, b| (a.key, a.age) < (b.key, b.age));
        merged.dedup_by(|a, b| a.key == b.key)
    }
}
