//! Relations: stored at the start of pass 1, and turned into rows with their members at the end of pass 2.

use anyhow::{Context, Result};

use super::Pass;
use super::worker::{Seen, Worker};
use crate::import::checkpoint::Checkpoint;
use crate::import::stores::Stores;
use crate::osm::{Block, Kind, id_of_rank, rank};
use crate::read::pbf::Scratch;
use crate::run::Unit;
use crate::state::layer;
use crate::store::{IdFile, IdFileWriter, record};

/// One relation can take as long as a million ways, so they are dealt out in small lots.
const RELATION_LOTS_PER_SEGMENT: usize = 8;

pub fn store(pass: &Pass, checkpoint: &mut Checkpoint) -> Result<IdFile> {
    let Pass { job, source, .. } = *pass;
    let blocks = source.blocks_of(Kind::Relation);
    let meter = job.progress.stage("prepare", source.bytes(blocks.clone()), Unit::Bytes);
    let file = IdFileWriter::create(job.work.join(layer::OBJECTS[Kind::Relation]))?;
    checkpoint.add(job.workers.run(blocks, |indexes| {
        let (mut segments, mut scratch, mut block, mut seen) =
            (file.segments(), Scratch::default(), Block::default(), Seen::default());
        for index in indexes {
            source.read(index, Kind::Relation, pass.metadata, &mut scratch, &mut block)?;
            for (position, &id) in block.relations.ids.iter().enumerate() {
                segments.push(rank(id), |out| {
                    record::encode_from(&block, Kind::Relation, position, job.options.style.uses_metadata, out)
                })?;
            }
            segments.flush()?;
            seen.count(&block, Kind::Relation);
            meter.advance(source.bytes(index..index + 1));
        }
        Ok(seen)
    })?);
    source.check_order(Kind::Relation)?;
    file.finish()
}

pub fn map_with_members(pass: &Pass, stores: &Stores, checkpoint: &mut Checkpoint) -> Result<()> {
    let mut lots = Vec::new();
    for (kind, file) in
        Kind::ALL.into_iter().zip(&stores.objects).rev().filter_map(|(kind, file)| Some((kind, file.as_ref()?)))
    {
        let per_segment = if kind == Kind::Relation { RELATION_LOTS_PER_SEGMENT } else { 1 };
        lots.extend((0..file.segment_count() * per_segment).map(|lot| (kind, file, lot as u32, per_segment as u32)));
    }
    let meter = pass.job.progress.stage("relations", lots.len() as u64, Unit::Steps);
    checkpoint.add(pass.job.workers.run(0..lots.len(), |mut numbers| {
        let mut worker = Worker::new(pass, stores);
        while let Some(number) = numbers.next() {
            let (kind, file, lot, per_segment) = lots[number];
            let entries = file.segment_entries((lot / per_segment) as usize).skip((lot % per_segment) as usize);
            for (key, bytes) in entries.step_by(per_segment as usize) {
                numbers.stop.check()?;
                let object = record::decode(kind.id(id_of_rank(key)), bytes).context("a work file is damaged")?;
                worker.mapper.map(&object, &mut worker.rows)?;
            }
            meter.advance(1);
        }
        worker.finish()
    })?);
    Ok(())
}
