//! Folds several layers into one that says the same.

use std::path::Path;

use anyhow::Result;
use itertools::Itertools;

use super::layer::{self, Layer};
use crate::osm::{Kind, id_of_rank};
use crate::run::Stop;
use crate::store::{IdFile, IdFileWriter, write_nodes};

const NODES_PER_SEGMENT: usize = 8000;

/// `layers` are oldest first. With nothing beneath them, deletions need not be remembered.
pub fn write(layers: &[Layer], is_bottom: bool, folder: &Path, stop: &Stop) -> Result<()> {
    std::fs::create_dir_all(folder)?;
    let merge = |name: &str, file: &dyn Fn(&Layer) -> &IdFile| -> Result<()> {
        let out = IdFileWriter::create(folder.join(name))?;
        let mut segments = out.segments();
        for (key, _, value) in
            newest(layers, |layer| file(layer).entries()).filter(|(_, _, value)| !is_bottom || !value.is_empty())
        {
            stop.check()?;
            segments.push(key, |out| out.extend_from_slice(value))?;
        }
        segments.flush()?;
        out.finish().map(drop)
    };
    merge(layer::WAYS_OF_NODES, &|layer| &layer.ways_of_nodes)?;
    for kind in Kind::ALL {
        merge(layer::PARENTS[kind], &|layer| &layer.parents[kind])?;
        if kind != Kind::Node {
            merge(layer::OBJECTS[kind], &|layer| &layer.objects[kind])?;
        }
    }
    merge_nodes(layers, is_bottom, folder, stop)
}

/// A node's record counts only if it is in the layer that has the node's location.
fn merge_nodes(layers: &[Layer], is_bottom: bool, folder: &Path, stop: &Stop) -> Result<()> {
    let [locations, records] =
        [layer::NODES, layer::OBJECTS[Kind::Node]].map(|name| IdFileWriter::create(folder.join(name)));
    let (locations, records) = (locations?, records?);
    let (mut location_segments, mut record_segments) = (locations.segments(), records.segments());
    let mut all_records = newest(layers, |layer| layer.objects[Kind::Node].entries()).peekable();
    for nodes in &newest(layers, |layer| layer.nodes.entries()).chunks(NODES_PER_SEGMENT) {
        stop.check()?;
        let (mut ids, mut places) = (Vec::new(), Vec::new());
        for (key, age, location) in nodes {
            let record = all_records.next_if(|record| record.0 == key).filter(|record| record.1 == age);
            record.map(|(_, _, bytes)| record_segments.push(key, |out| out.extend_from_slice(bytes))).transpose()?;
            if !is_bottom || record.is_some() || !location.is_missing() {
                ids.push(id_of_rank(key));
                places.push(location);
            }
        }
        write_nodes(&ids, &places, &mut location_segments)?;
    }
    record_segments.flush()?;
    locations.finish().and(records.finish()).map(drop)
}

/// Each key once, in order, with the age of the newest layer that has it, and its value there.
fn newest<'a, T, I: Iterator<Item = (u64, T)>>(
    layers: &'a [Layer],
    entries: impl Fn(&'a Layer) -> I,
) -> impl Iterator<Item = (u64, usize, T)> {
    let aged = layers
        .iter()
        .rev()
        .enumerate()
        .map(move |(age, layer)| entries(layer).map(move |(key, value)| (key, age, value)));
    aged.kmerge_by(|a, b| (a.0, a.1) < (b.0, b.1)).dedup_by(|a, b| a.0 == b.0)
}
