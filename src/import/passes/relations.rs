//! Relations: stored at the start of pass 1, and turned into rows with their members at the end of pass 2.

use std::sync::Mutex;

use anyhow::{Context, Result};

use super::pass::Pass;
use super::worker::{Seen, Worker};
use crate::import::checkpoint::Checkpoint;
use crate::import::source::Source;
use crate::import::stores::Stores;
use crate::osm::{Block, Kind, Object, id_of_rank, rank};
use crate::read::pbf::Scratch;
use crate::run::{Appetite, Budget, Unit};
use crate::state::layer;
use crate::store::{IdFile, IdFileWriter, record};
use crate::style::Step;

/// One relation can take as long as a million ways, so they are dealt out in small lots.
const RELATION_LOTS_PER_SEGMENT: usize = 8;
/// A script's lots must keep the order, so they cannot be shuffled to even them out. They are smaller instead.
const SCRIPT_LOTS_PER_SEGMENT: usize = 16;
/// A relation of fewer ways is never huge, as OpenStreetMap allows each only 2,000 nodes.
const FEW_MEMBERS: usize = 32;
/// A node takes 5 bytes in its way's record, and up to 300 while an area and its tiles are made.
const BUILT_BYTES_PER_STORED_BYTE: usize = 60;

/// Copies all relations to a work file, in which they can be looked up.
pub fn store(pass: &Pass, source: &Source, checkpoint: &mut Checkpoint) -> Result<IdFile> {
    let job = pass.job;
    let blocks = source.blocks_of(Kind::Relation);
    let meter = job.progress.stage("prepare", source.bytes(blocks.clone()), Unit::Bytes);
    let file = IdFileWriter::create(job.work.join(layer::OBJECTS[Kind::Relation]))?;
    let provenance = pass.provenance_list(Kind::Relation)?;
    // A block of relations can be far larger than the others, and goes to no script.
    let budget = Budget::new(job.options.memory, job.workers.count, Appetite::PLAIN);
    let budget = budget.for_blocks(source.bytes_of_large_block(blocks.clone())?);
    checkpoint.add(job.workers.at_most(budget.workers).run(blocks, |indexes| {
        let mut segments = file.segments();
        let mut provenance = provenance.lister();
        let mut scratch = Scratch::default();
        let mut block = Block::default();
        let mut seen = Seen::default();
        for index in indexes {
            source.read(index, Kind::Relation, pass.metadata, &mut scratch, &mut block)?;
            for (position, &id) in block.relations.ids.iter().enumerate() {
                segments.push(rank(id), |out| {
                    record::encode_from(&block, Kind::Relation, position, job.needs.metadata, out)
                })?;
            }
            segments.flush()?;
            provenance.add_group(&block.relations)?;
            seen.count(&block, Kind::Relation);
            meter.advance(source.bytes(index..index + 1));
        }
        Ok(seen)
    })?);
    source.check_order(Kind::Relation)?;
    provenance.finish()?;
    file.finish()
}

/// Some objects of a work file: of one segment, every `step`th from the `first` on.
struct Lot<'a> {
    kind: Kind,
    file: &'a IdFile,
    segment: usize,
    first: usize,
    step: usize,
}

/// Maps the relations, which take longest, and then their members.
pub fn map_with_members(pass: &Pass, stores: &Stores, checkpoint: &mut Checkpoint) -> Result<()> {
    let mut lots = Vec::new();
    for kind in [Kind::Relation, Kind::Way, Kind::Node] {
        let Some(file) = &stores.objects[kind] else { continue };
        let step = if kind == Kind::Relation { RELATION_LOTS_PER_SEGMENT } else { 1 };
        for segment in 0..file.segment_count() {
            lots.extend((0..step).map(|first| Lot { kind, file, segment, first, step }));
        }
    }
    let meter = pass.job.progress.stage("relations", lots.len() as u64, Unit::Steps);
    let one_huge_relation = Mutex::new(());
    checkpoint.add(pass.job.workers.run(0..lots.len(), |mut numbers| {
        let mut worker = Worker::new(pass, stores, &numbers.stop);
        while let Some(number) = numbers.next() {
            let Lot { kind, file, segment, first, step } = lots[number];
            for (key, bytes) in file.segment_entries(segment).skip(first).step_by(step) {
                numbers.stop.check()?;
                let object = record::decode(kind.id(id_of_rank(key)), bytes).context("a work file is damaged")?;
                let _turn = is_huge(&object, pass, stores).then(|| one_huge_relation.lock());
                worker.map(&object)?;
            }
            meter.advance(1);
        }
        worker.finish()
    })?);
    Ok(())
}

/// Whether building it may take more than a worker's share of the memory.
fn is_huge(object: &Object, pass: &Pass, stores: &Stores) -> bool {
    object.body.members().len() > FEW_MEMBERS
        && stores.bytes_of_ways(object) * BUILT_BYTES_PER_STORED_BYTE > pass.job.budget.per_worker
}

/// Gives the relations to a script, which has already seen their members.
pub fn give_to_script(pass: &Pass, stores: &Stores, checkpoint: &mut Checkpoint) -> Result<()> {
    let file = stores.objects[Kind::Relation].as_ref().context("pass 1 has not stored the relations")?;
    let lots = 0..file.segment_count() * SCRIPT_LOTS_PER_SEGMENT;
    let meter = pass.job.progress.stage("relations", lots.len() as u64, Unit::Steps);
    let turn_of = pass.turns(lots.clone());
    checkpoint.add(pass.job.workers.run(lots, |numbers| {
        let mut worker = Worker::new(pass, stores, &numbers.stop);
        let mut block = Block::default();
        for number in numbers {
            let entries: Vec<_> = file.segment_entries(number / SCRIPT_LOTS_PER_SEGMENT).collect();
            let lot_size = entries.len().div_ceil(SCRIPT_LOTS_PER_SEGMENT).max(1);
            block.clear();
            for &(key, bytes) in entries.chunks(lot_size).nth(number % SCRIPT_LOTS_PER_SEGMENT).unwrap_or_default() {
                block.push(
                    &record::decode(Kind::Relation.id(id_of_rank(key)), bytes).context("a work file is damaged")?,
                );
            }
            worker.give_to_script(&block, Kind::Relation, turn_of(number), Step::Input)?;
            meter.advance(1);
        }
        worker.finish()
    })?);
    Ok(())
}
