//! Makes rows of the objects in a state. Anything can be looked up there, so one pass does it, and writes nothing else.

use std::collections::BTreeSet;

use anyhow::Result;

use super::pass::{Engine, Pass};
use super::sea::{self, Coastline};
use super::worker::Worker;
use super::{marked, merged};
use crate::derive::sea::Fault;
use crate::feature::Surroundings;
use crate::import::checkpoint::{Checkpoint, ROWS};
use crate::import::job::Job;
use crate::osm::{Block, Body, ByKind, Kind, Metadata, Object, rank};
use crate::rows::packings;
use crate::run::Unit;
use crate::schema::RowOrigin;
use crate::state::layer::Layer;
use crate::state::{BlockLocator, PlainNodes, Scan, Snapshot};
use crate::store::Sorter;
use crate::style::{Mapping, Rules, Step};

const MARKED_PER_LOT: usize = 4000;
/// A state is about this many times as large as the same data in a PBF file.
const STATE_BYTES_PER_INPUT_BYTE: u64 = 2;

/// Makes the rows of some tables. `checkpoint` only gives the boxes, and takes the counts. `faults_of_coast` are
/// those of a sea that stays.
pub fn run(
    job: &Job,
    snapshot: &Snapshot,
    is_wanted: &[bool],
    faults_of_coast: Vec<Fault>,
    checkpoint: &mut Checkpoint,
) -> Result<Sorter> {
    let rows = Sorter::with_packings(job.work.path(), ROWS, packings(job.schema()))?;
    if job.schema().tables.iter().zip(is_wanted).all(|(table, is_wanted)| !is_wanted || table.is_derived()) {
        return Ok(rows);
    }
    let input_bytes = snapshot.0.iter().map(Layer::bytes).sum::<u64>() / STATE_BYTES_PER_INPUT_BYTE;
    let pass = Pass {
        job,
        rows: &rows,
        is_wanted,
        engine: Engine::start(job)?,
        budget: job.budget,
        input_bytes,
        metadata: Metadata::All,
        lists_provenance: false,
    };
    let coastline = Coastline::create(&pass)?;
    for (kind, stage) in ByKind::new("nodes", "ways", "relations").into_pairs() {
        map_kind(&pass, snapshot, kind, stage, &coastline, checkpoint)?;
        pass.script().map_or(Ok(()), |script| script.finish_kind(kind))?;
    }
    if let Some(script) = pass.script() {
        process_marked(&pass, snapshot, &script.take_marks(), checkpoint)?;
        pass.report_serial_share();
    }
    coastline.finish(checkpoint)?;
    sea::run(&pass, checkpoint)?;
    sea::list(&pass, faults_of_coast, checkpoint)?;
    drop(pass);
    merged::run(job, &rows, true, checkpoint)?;
    snapshot.0.iter().try_for_each(Layer::check)?;
    Ok(rows)
}

/// Tells the objects that can have a row in some tables from the rest, which need not even be located.
struct Filter<'a> {
    rules: &'a dyn Rules,
    tables: Vec<usize>,
}

impl<'a> Filter<'a> {
    /// `None` if any object can matter: to a script, or to the table of problems.
    fn new(pass: &Pass<'a>) -> Option<Filter<'a>> {
        let Mapping::AnyOrder(rules) = pass.job.options.style.mapping() else { return None };
        let mut tables = Vec::new();
        for (number, table) in pass.job.schema().tables.iter().enumerate().filter(|&(it, _)| pass.is_wanted[it]) {
            match table.origin {
                RowOrigin::Mapped => tables.push(number),
                RowOrigin::TileCopy { of, .. } if of < pass.job.schema().mapped().len() => tables.push(of),
                RowOrigin::TileCopy { .. } | RowOrigin::Sea { .. } | RowOrigin::Coast | RowOrigin::Derived(_) => {}
                RowOrigin::Problems => return None,
            }
        }
        Some(Filter { rules, tables })
    }

    fn passes(&self, object: &Object, has_parents: bool) -> bool {
        (has_parents && self.rules.needs().parents) || self.rules.may_give_rows(object, &self.tables)
    }
}

fn map_kind(
    pass: &Pass,
    snapshot: &Snapshot,
    kind: Kind,
    stage: &'static str,
    coastline: &Coastline,
    checkpoint: &mut Checkpoint,
) -> Result<()> {
    let needs = pass.job.needs;
    let plain_nodes = match (needs.untagged[Kind::Node], needs.parents) {
        (true, _) => PlainNodes::All,
        (false, true) => PlainNodes::Members,
        (false, false) => PlainNodes::None,
    };
    let scan = Scan::new(snapshot, kind, plain_nodes);
    let filter = Filter::new(pass);
    let ranges = 0..scan.range_count();
    let meter = pass.job.progress.stage(stage, ranges.len() as u64, Unit::Steps);
    let turn_of = pass.turns(ranges.clone());
    checkpoint.add(pass.job.workers.run(ranges, |mut ranges| {
        let mut worker = Worker::new(pass, snapshot, &ranges.stop);
        let mut locator = BlockLocator::new(snapshot);
        let mut coastline = coastline.collector();
        let mut block = Block::default();
        while let Some(range) = ranges.next() {
            let members = scan.members(range);
            block.clear();
            for mut object in scan.objects(range) {
                coastline.add_stored(&mut object, snapshot)?;
                let has_parents = members.binary_search(&rank(object.id.number)).is_ok();
                if filter.as_ref().is_some_and(|filter| !filter.passes(&object, has_parents)) {
                    continue;
                }
                if pass.script().is_some() || !(has_parents || kind == Kind::Relation) {
                    block.push(&object);
                    continue;
                }
                ranges.stop.check()?;
                if let Body::Way(path) = &mut object.body {
                    snapshot.locate(path);
                }
                worker.map(&object)?;
            }
            coastline.flush()?;
            locator.locate(&mut block);
            worker.map_block(&block, kind, turn_of(range), |_| true)?;
            meter.advance(1);
        }
        coastline.finish();
        worker.finish()
    })?);
    Ok(())
}

/// A script's second stage.
fn process_marked(
    pass: &Pass,
    snapshot: &Snapshot,
    marks: &ByKind<BTreeSet<i64>>,
    checkpoint: &mut Checkpoint,
) -> Result<()> {
    let kinds = marked::kinds_with(marks);
    if kinds.is_empty() {
        return Ok(());
    }
    let meter = pass.job.progress.stage("stage 2", marks.values().map(|ids| ids.len() as u64).sum(), Unit::Steps);
    marked::clear_rows(pass, marks, checkpoint)?;
    for kind in kinds {
        let mut ids: Vec<i64> = marks[kind].iter().copied().collect();
        ids.sort_by_key(|&id| rank(id));
        let lots: Vec<&[i64]> = ids.chunks(MARKED_PER_LOT).collect();
        let turn_of = pass.turns(0..lots.len());
        checkpoint.add(pass.job.workers.run(0..lots.len(), |numbers| {
            let mut worker = Worker::new(pass, snapshot, &numbers.stop);
            let mut block = Block::default();
            for number in numbers {
                block.clear();
                for object in lots[number].iter().filter_map(|&id| snapshot.object(kind.id(id))) {
                    block.push(&object);
                }
                worker.give_to_script(&block, kind, turn_of(number), Step::Marked)?;
                meter.advance(lots[number].len() as u64);
            }
            worker.finish()
        })?);
    }
    Ok(())
}
