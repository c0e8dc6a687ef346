//! Pass 1 over the nodes: their locations go into the node file, and tagged ones become rows.

use anyhow::Result;

use super::Pass;
use super::worker::Worker;
use crate::import::checkpoint::Checkpoint;
use crate::import::stores::{MEMBERS, Stores};
use crate::osm::{Block, Kind, rank};
use crate::read::pbf::Scratch;
use crate::run::Unit;
use crate::state::layer;
use crate::store::{IdFileWriter, record, write_nodes};

pub fn run(pass: &Pass, stores: &Stores, checkpoint: &mut Checkpoint) -> Result<()> {
    let Pass { job, source, .. } = *pass;
    let blocks = source.blocks_of(Kind::Node);
    let meter = job.progress.stage("nodes", source.bytes(blocks.clone()), Unit::Bytes);
    let create = |name| IdFileWriter::create(job.work.join(name));
    let (locations, members) = (create(layer::NODES)?, create(MEMBERS[Kind::Node as usize])?);
    let state = job.options.state_dir.as_ref().map(|_| create(layer::OBJECTS[Kind::Node])).transpose()?;
    let keeps_meta = job.options.style.uses_metadata;

    checkpoint.add(job.workers.run(blocks, |indexes| {
        let mut worker = Worker::new(pass, stores);
        let (mut locations, mut members, mut state) =
            (locations.segments(), members.segments(), state.as_ref().map(IdFileWriter::segments));
        let (mut scratch, mut block) = (Scratch::default(), Block::default());
        for index in indexes {
            source.read(index, Kind::Node, pass.metadata, &mut scratch, &mut block)?;
            write_nodes(&block.nodes.ids, &block.node_locations, &mut locations)?;
            worker.keep_or_map(&block, Kind::Node, &mut members)?;
            if let Some(state) = &mut state {
                for (index, &id) in block.nodes.ids.iter().enumerate() {
                    if layer::needs_record(
                        !block.nodes.tags_of(index).is_empty(),
                        block.node_locations[index],
                        keeps_meta,
                    ) {
                        state.push(rank(id), |out| record::encode_from(&block, Kind::Node, index, keeps_meta, out))?;
                    }
                }
                state.flush()?;
            }
            meter.advance(source.bytes(index..index + 1));
        }
        worker.finish()
    })?);
    source.check_order(Kind::Node)?;
    checkpoint.node_file_bytes = locations.finish()?.bytes();
    [members].into_iter().chain(state).try_for_each(|file| file.finish().map(drop))
}
