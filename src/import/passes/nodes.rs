//! Pass 1 over the nodes: their locations go into the node file, and tagged ones become rows.

use anyhow::Result;

use super::pass::Pass;
use super::worker::Worker;
use crate::geometry::Extent;
use crate::import::checkpoint::Checkpoint;
use crate::import::source::Source;
use crate::import::stores::{MEMBER_NODES, Stores};
use crate::osm::{Block, Kind, rank};
use crate::read::pbf::Scratch;
use crate::run::Unit;
use crate::state::layer;
use crate::store::{IdFileWriter, SegmentWriter, record, write_nodes};
use crate::style::Needs;

/// Reads all blocks of nodes.
pub fn run(pass: &Pass, source: &Source, stores: &Stores, checkpoint: &mut Checkpoint) -> Result<()> {
    let job = pass.job;
    let blocks = source.blocks_of(Kind::Node);
    let meter = job.progress.stage("nodes", source.bytes(blocks.clone()), Unit::Bytes);
    let create = |name| IdFileWriter::create(job.work.join(name));
    let locations = create(layer::NODES)?;
    let members = create(MEMBER_NODES)?;
    let state = job.options.state_dir.as_ref().map(|_| create(layer::OBJECTS[Kind::Node])).transpose()?;
    let provenance = pass.provenance_list(Kind::Node)?;
    let turn_of = pass.turns(blocks.clone());
    let needs_extent = checkpoint.boxes.is_none() && (job.is_updatable() || pass.makes_sea());

    let shares = pass.readers().run(blocks, |indexes| {
        let mut worker = Worker::new(pass, stores, &indexes.stop);
        let mut locations = locations.segments();
        let mut members = members.segments();
        let mut state = state.as_ref().map(IdFileWriter::segments);
        let mut provenance = provenance.lister();
        let mut extent = Extent::default();
        let mut scratch = Scratch::default();
        let mut block = Block::default();
        for index in indexes {
            source.read(index, Kind::Node, pass.metadata, &mut scratch, &mut block)?;
            write_nodes(&block.nodes.ids, &block.node_locations, &mut locations)?;
            worker.keep_or_map(
                &block,
                Kind::Node,
                turn_of(index),
                stores.parents[Kind::Node].as_ref(),
                &mut members,
            )?;
            if let Some(state) = &mut state {
                keep_for_updates(&block, job.needs, state)?;
            }
            provenance.add_group(&block.nodes)?;
            if needs_extent {
                extent.add(&block.node_locations);
            }
            meter.advance(source.bytes(index..index + 1));
        }
        Ok((worker.finish()?, extent))
    })?;
    let (seen, extents): (Vec<_>, Vec<_>) = shares.into_iter().unzip();
    checkpoint.add(seen);
    if needs_extent {
        checkpoint.boxes = Some(Extent::from_iter(extents).into_boxes());
    }
    source.check_order(Kind::Node)?;
    provenance.finish()?;
    checkpoint.node_file_bytes = locations.finish()?.bytes();
    [members].into_iter().chain(state).try_for_each(|file| file.finish().map(drop))
}

/// Most nodes need no record, as the node file says all there is to say of them.
fn keep_for_updates(block: &Block, needs: Needs, nodes: &mut SegmentWriter) -> Result<()> {
    let keeps_plain_meta = needs.metadata && !needs.spares_plain_nodes;
    for (index, &id) in block.nodes.ids.iter().enumerate() {
        let has_tags = !block.nodes.tags_of(index).is_empty();
        if layer::needs_record(has_tags, block.node_locations[index], keeps_plain_meta) {
            nodes.push(rank(id), |out| record::encode_from(block, Kind::Node, index, needs.metadata, out))?;
        }
    }
    nodes.flush()
}
