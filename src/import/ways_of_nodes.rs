//! Notes on disk which ways use which nodes, so that an update can find the ways of a moved node.

use anyhow::{Context, Result};

use super::job::Job;
use crate::osm::{Kind, id_of_rank};
use crate::run::Workers;
use crate::state::layer;
use crate::store::multimap::MultimapWriter;
use crate::store::{IdFile, record};

/// Only updates need this, so it waits until the load has cores to spare.
pub fn write(job: &Job, workers: &Workers) -> Result<()> {
    // An earlier run may have published its file by a hard link, so that one must not be written over.
    let _ = std::fs::remove_file(job.work.join(layer::WAYS_OF_NODES));
    let ways = IdFile::open(&job.work.join(layer::OBJECTS[Kind::Way]))?;
    let writer = MultimapWriter::create(job.work.path(), layer::WAYS_OF_NODES, workers)?;
    workers.run(0..ways.segment_count(), |segments| {
        let mut buffer = writer.buffer(job.budget.sort_buffer(ways.bytes()));
        let mut nodes = Vec::new();
        let mut keys = Vec::new();
        for (key, bytes) in segments.flat_map(|segment| ways.segment_entries(segment)) {
            record::decode_nodes(bytes, &mut nodes).context("a work file is damaged")?;
            layer::neighbourhoods(&nodes, &mut keys);
            keys.iter().try_for_each(|&neighbourhood| buffer.push(neighbourhood, id_of_rank(key)))?;
        }
        buffer.flush()
    })?;
    ways.check()?;
    writer.finish(workers, job.budget.per_worker).map(drop)
}
