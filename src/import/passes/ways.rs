//! Pass 2 over the ways: their nodes are looked up, and they become lines and areas.

use anyhow::{Context, Result, bail};

use super::pass::Pass;
use super::sea::Coastline;
use super::worker::Worker;
use crate::import::checkpoint::Checkpoint;
use crate::import::source::Source;
use crate::import::stores::{MEMBER_WAYS, Stores};
use crate::osm::{Block, Kind, rank};
use crate::read::pbf::Scratch;
use crate::run::Unit;
use crate::state::layer;
use crate::store::{IdFile, IdFileWriter, Locator, SegmentWriter, record};

/// Returns the ways that are members of relations.
pub fn run(
    pass: &Pass,
    source: &Source,
    stores: &Stores,
    coastline: &Coastline,
    checkpoint: &mut Checkpoint,
) -> Result<IdFile> {
    let job = pass.job;
    let blocks = source.blocks_of(Kind::Way);
    let meter = job.progress.stage("ways", source.bytes(blocks.clone()), Unit::Bytes);
    let nodes = stores.nodes.as_ref().context("pass 1 has not written the node file")?;
    let members = IdFileWriter::create(job.work.join(MEMBER_WAYS))?;
    let create_state = |_| IdFileWriter::create(job.work.join(layer::OBJECTS[Kind::Way]));
    let state = job.options.state_dir.as_ref().map(create_state).transpose()?;
    let provenance = pass.provenance_list(Kind::Way)?;
    // A worker with several blocks would hold a script's turns, and all others would wait for it.
    let lookup_bytes = if pass.script().is_some() { 0 } else { pass.budget.per_worker / 2 };
    let turn_of = pass.turns(blocks.clone());

    checkpoint.add(pass.readers().run(blocks, |mut indexes| {
        let mut worker = Worker::new(pass, stores, &indexes.stop);
        let mut locator = Locator::new(nodes);
        let mut members = members.segments();
        let mut state = state.as_ref().map(IdFileWriter::segments);
        let mut provenance = provenance.lister();
        let mut coastline = coastline.collector();
        let mut scratch = Scratch::default();
        let mut batch = Vec::new();
        loop {
            // One block at a time suits the processor's cache, and as many as fit suit a disk.
            let room = if locator.reads_from_disk() { lookup_bytes } else { 0 };
            let mut taken = Vec::new();
            let mut bytes = 0;
            while bytes <= room
                && taken.len() < Locator::MAX_BLOCKS
                && let Some(index) = indexes.next()
            {
                batch.resize_with(batch.len().max(taken.len() + 1), Block::default);
                let block = &mut batch[taken.len()];
                source.read(index, Kind::Way, pass.metadata, &mut scratch, block)?;
                if let Some(state) = &mut state {
                    keep_for_updates(block, job.needs.metadata, state)?;
                }
                provenance.add_group(&block.ways)?;
                taken.push(index);
                bytes += Locator::memory_for(block);
            }
            if taken.is_empty() {
                break;
            }
            batch.truncate(taken.len());
            locator.locate(&mut batch);
            for (block, index) in batch.iter().zip(taken) {
                worker.keep_or_map(
                    block,
                    Kind::Way,
                    turn_of(index),
                    stores.parents[Kind::Way].as_ref(),
                    &mut members,
                )?;
                coastline.add_block(block)?;
                meter.advance(source.bytes(index..index + 1));
            }
        }
        coastline.finish();
        worker.finish()
    })?);
    source.check_order(Kind::Way)?;
    state.map(IdFileWriter::finish).transpose()?;
    provenance.finish()?;
    members.finish()
}

fn keep_for_updates(block: &Block, keeps_meta: bool, ways: &mut SegmentWriter) -> Result<()> {
    if let Some(way) = block.first_way_with_locations() {
        bail!(
            "way {way} has its locations inline, and updates need the nodes themselves. Import a file with nodes, or leave out --updatable"
        );
    }
    for (position, &id) in block.ways.ids.iter().enumerate() {
        ways.push(rank(id), |out| record::encode_from(block, Kind::Way, position, keeps_meta, out))?;
    }
    ways.flush()
}
