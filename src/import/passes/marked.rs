//! A script's second stage: the nodes and ways that relations have marked lose their rows, and are processed again.
//!
//! Any object can be marked, member or not. So they are read from the input again, and nothing is kept for them.

use std::collections::BTreeSet;

use anyhow::{Context, Result};
use foldhash::HashSet;

use super::pass::Pass;
use super::worker::Worker;
use crate::import::checkpoint::Checkpoint;
use crate::import::source::Source;
use crate::import::stores::Stores;
use crate::osm::{Block, ByKind, Kind, ObjectId};
use crate::read::pbf::Scratch;
use crate::rows::{OwnerReader, fields};
use crate::run::Unit;
use crate::schema::problems;
use crate::store::{Locator, OldRuns};
use crate::style::Step;

/// Does nothing if nothing is marked.
pub fn run(
    pass: &Pass,
    source: &Source,
    stores: &Stores,
    marks: ByKind<BTreeSet<i64>>,
    checkpoint: &mut Checkpoint,
) -> Result<()> {
    let kinds = kinds_with(&marks);
    if kinds.is_empty() {
        return Ok(());
    }
    let input_bytes = kinds.iter().map(|&kind| source.bytes(source.blocks_of(kind))).sum();
    let meter = pass.job.progress.stage("stage 2", input_bytes, Unit::Bytes);
    checkpoint.give_up_pass_one(pass.job)?;
    clear_rows(pass, &marks, checkpoint)?;

    let nodes = stores.nodes.as_ref().context("pass 1 has not written the node file")?;
    for kind in kinds {
        let blocks = source.blocks_of(kind);
        let turn_of = pass.turns(blocks.clone());
        checkpoint.add(pass.readers().run(blocks, |indexes| {
            let mut worker = Worker::new(pass, stores, &indexes.stop);
            let mut locator = Locator::new(nodes);
            let mut scratch = Scratch::default();
            let mut whole = Block::default();
            let mut chosen = Block::default();
            for index in indexes {
                source.read(index, kind, pass.metadata, &mut scratch, &mut whole)?;
                chosen.clear();
                for (position, &number) in whole.group(kind).ids.iter().enumerate() {
                    if marks[kind].contains(&number) {
                        chosen.push(&whole.object(kind, position));
                    }
                }
                locator.locate(std::slice::from_mut(&mut chosen));
                worker.give_to_script(&chosen, kind, turn_of(index), Step::Marked)?;
                meter.advance(source.bytes(index..index + 1));
            }
            worker.finish()
        })?);
    }
    Ok(())
}

/// Removes the rows of the marked objects from each table that has ids, and their problems from the counts too.
pub fn clear_rows(pass: &Pass, marks: &ByKind<BTreeSet<i64>>, checkpoint: &mut Checkpoint) -> Result<()> {
    let kinds = kinds_with(marks);
    let marked: HashSet<ObjectId> =
        kinds.iter().flat_map(|&kind| marks[kind].iter().map(move |&number| kind.id(number))).collect();
    let schema = pass.job.schema();
    let cleared_problems = pass.job.workers.run(0..schema.tables.len(), |numbers| {
        let stop = numbers.stop.clone();
        let mut cleared_problems = BTreeSet::new();
        for number in numbers {
            let table = &schema.tables[number];
            let may_have_marked = kinds.iter().any(|kind| table.stored_id(kind.id(1)).is_some());
            let Some(reader) = OwnerReader::new(table).filter(|_| may_have_marked) else { continue };
            pass.rows.streams()[number].retain(OldRuns::Freed, &stop, |row| {
                let Some(owner) = reader.owner(row).filter(|owner| marked.contains(owner)) else { return true };
                if number == schema.problems() {
                    let [code, action] = [problems::column::PROBLEM, problems::column::ACTION].map(|it| text(row, it));
                    cleared_problems.insert((owner, code, action));
                }
                false
            })?;
        }
        Ok(cleared_problems)
    })?;
    for (_, code, action) in cleared_problems.iter().flatten() {
        checkpoint.tally.forget_problem(code, action);
    }
    Ok(())
}

/// The kinds of which any object is marked.
pub fn kinds_with(marks: &ByKind<BTreeSet<i64>>) -> Vec<Kind> {
    Kind::ALL.into_iter().filter(|&kind| !marks[kind].is_empty()).collect()
}

fn text(row: &[u8], column: usize) -> String {
    let field = fields(row).find(|field| field.column == column);
    field.map(|field| String::from_utf8_lossy(field.value()).into_owned()).unwrap_or_default()
}
