//! The two passes over the input, which leave every table's rows sorted on disk.
//!
//! Relations come last in a file but are read first. So each block is unpacked once, and a node or
//! way is known to be a member when it goes by. A member's rows can depend on its relations, so
//! members are mapped last. Everything else becomes rows at once.
//!
//! A script must see the objects in the order of the input. It gets members as they go by, and relations last.

mod marked;
mod merged;
mod nodes;
mod pass;
mod relations;
mod sea;
pub mod stored;
mod ways;
mod worker;

use anyhow::Result;
use itertools::izip;

use super::checkpoint::{Checkpoint, ROWS, Reached};
use super::inputs::LocalFile;
use super::source::{Blocks, Source, Unsorted};
use super::stores::{MEMBER_NODES, MEMBER_WAYS, Stores};
use super::{Job, parents, sorted_copy};
use crate::osm::{Kind, Metadata};
use crate::postgres::bookkeeping::Extracts;
use crate::read::Replication;
use crate::read::pbf::PbfFile;
use crate::rows::packings;
use crate::state::layer;
use crate::store::Sorter;
use crate::style::ScriptRun;
use pass::{Engine, Pass};
use sea::{COASTLINE, Coastline};

/// Makes all rows, going on from the checkpoint.
pub fn run(job: &Job, files: &[LocalFile], mut checkpoint: Checkpoint) -> Result<(Checkpoint, Sorter)> {
    if checkpoint.reached == Reached::PassTwo {
        let rows = open_rows(job, &checkpoint)?;
        return Ok((checkpoint, rows));
    }
    if let [file] = files
        && file.format.is_none()
        && !checkpoint.uses_sorted_copy
    {
        let pbf = PbfFile::open(&file.path, &file.name)?;
        let replication = pbf.header.replication.clone();
        checkpoint.replication = replication.clone();
        checkpoint.boxes = checkpoint.boxes.or(pbf.header.boxes.clone());
        match both_passes(job, &Source::new(Blocks::Pbf(pbf), job.options.input_options)?, &mut checkpoint) {
            Err(error) if error.is::<Unsorted>() => {
                job.progress.note(&format!("{} is not sorted, so a sorted copy is made first.", file.name));
                checkpoint.start_over(job)?;
                checkpoint.replication = replication;
            }
            result => return result.map(|rows| (checkpoint, rows)),
        }
    }
    if checkpoint.reached == Reached::Start {
        write_sorted_copy(job, files, &mut checkpoint)?;
        checkpoint.uses_sorted_copy = true;
        checkpoint.save(job, Reached::SortedCopy, &[])?;
    }
    let source = Source::new(Blocks::SortedCopy(sorted_copy::open(&job.intake())?), job.options.input_options)?;
    let rows = both_passes(job, &source, &mut checkpoint)?;
    Ok((checkpoint, rows))
}

/// Also works out which extracts the files are, and where each stands.
fn write_sorted_copy(job: &Job, files: &[LocalFile], checkpoint: &mut Checkpoint) -> Result<()> {
    let headers: Vec<Replication> = files.iter().map(|file| Ok(file.header()?.replication)).collect::<Result<_>>()?;
    let mut extracts = Extracts::new(&files[0].name, Replication::default());
    let mut numbers = Vec::new();
    for (file, header) in files.iter().zip(&headers) {
        let number = extracts.enlist(&file.name, header.server.as_deref());
        extracts.include(number, &Replication { server: header.server.clone(), ..Replication::default() });
        numbers.push(number);
    }
    let coverages = sorted_copy::write(&job.intake(), files, job.is_updatable().then_some(&numbers))?;
    for (number, header, coverage) in izip!(numbers, headers, &coverages) {
        extracts.include(number, &Replication { timestamp: coverage.time, ..header });
    }
    checkpoint.replication.timestamp = coverages.iter().filter_map(|coverage| coverage.time).min();
    checkpoint.boxes = Some(coverages.into_iter().flat_map(|coverage| coverage.boxes).collect());
    checkpoint.extracts = Some(extracts);
    Ok(())
}

fn open_rows(job: &Job, checkpoint: &Checkpoint) -> Result<Sorter> {
    let packings = packings(job.schema());
    if checkpoint.reached < Reached::PassOne {
        Sorter::with_packings(job.work.path(), ROWS, packings)
    } else {
        Sorter::resume(job.work.path(), ROWS, packings, &checkpoint.rows)
    }
}

fn both_passes(job: &Job, source: &Source, checkpoint: &mut Checkpoint) -> Result<Sorter> {
    let rows = open_rows(job, checkpoint)?;
    let is_updatable = job.is_updatable();
    let metadata = match job.needs.metadata {
        true => Metadata::All,
        false if is_updatable => Metadata::Versions,
        false => Metadata::None,
    };
    let input_bytes = source.bytes(source.all_blocks());
    let is_wanted = &vec![true; job.schema().tables.len()];
    let lists_provenance = is_updatable && !checkpoint.uses_sorted_copy;
    let engine = Engine::start(job)?;
    let nodes_and_ways = 0..source.blocks_of(Kind::Way).end;
    let budget = job.budget.for_blocks(source.bytes_of_large_block(nodes_and_ways)?);
    if budget.workers < job.options.jobs {
        let (workers, jobs) = (budget.workers, job.options.jobs);
        job.progress.note(&format!("Note: the memory that was given is enough for {workers} of {jobs} threads."));
    }
    let pass = Pass { job, rows: &rows, is_wanted, engine, budget, input_bytes, metadata, lists_provenance };
    if checkpoint.reached < Reached::PassOne {
        let relations = relations::store(&pass, source, checkpoint)?;
        let parents = parents::write(job, &relations)?;
        nodes::run(&pass, source, &Stores { parents, ..Stores::default() }, checkpoint)?;
        // What a script remembers of the nodes would be lost to a later run.
        if pass.script().is_none_or(|script| script.is_as_loaded() && !script.has_outside_input()) {
            checkpoint.rows = rows.state();
            checkpoint.save(job, Reached::PassOne, &[])?;
        }
    }
    match pass.script() {
        None => pass_two_with_mappers(&pass, source, checkpoint)?,
        Some(script) => pass_two_with_script(&pass, script, source, checkpoint)?,
    }
    sea::run(&pass, checkpoint)?;
    checkpoint.cannot_be_resumed = pass.script().is_some_and(|script| script.has_outside_input());
    drop(pass);
    merged::run(job, &rows, is_updatable, checkpoint)?;
    checkpoint.rows = rows.state();
    // The database is about to want the disk and the page cache.
    let mut spent = vec![MEMBER_NODES, MEMBER_WAYS, COASTLINE];
    spent.extend(sorted_copy::FILES);
    spent.extend(layer::files().filter(|_| !is_updatable));
    checkpoint.save(job, Reached::PassTwo, &spent)?;
    Ok(rows)
}

fn pass_two_with_mappers(pass: &Pass, source: &Source, checkpoint: &mut Checkpoint) -> Result<()> {
    let job = pass.job;
    if checkpoint.reached < Reached::Ways {
        map_ways(pass, source, checkpoint)?.check()?;
        checkpoint.rows = pass.rows.state();
        let spent: &[&str] = if job.is_updatable() { &[] } else { &[layer::NODES] };
        checkpoint.save(job, Reached::Ways, spent)?;
    }
    let stores = Stores::after_ways(job)?;
    relations::map_with_members(pass, &stores, checkpoint)?;
    stores.check()
}

fn pass_two_with_script(
    pass: &Pass,
    script: &dyn ScriptRun,
    source: &Source,
    checkpoint: &mut Checkpoint,
) -> Result<()> {
    script.finish_kind(Kind::Node)?;
    let stores = map_ways(pass, source, checkpoint)?;
    script.finish_kind(Kind::Way)?;
    relations::give_to_script(pass, &stores, checkpoint)?;
    script.finish_kind(Kind::Relation)?;
    marked::run(pass, source, &stores, script.take_marks(), checkpoint)?;
    pass.report_serial_share();
    stores.check()
}

/// Returns all the stores that there are after that.
fn map_ways(pass: &Pass, source: &Source, checkpoint: &mut Checkpoint) -> Result<Stores> {
    let mut stores = Stores::after_pass_one(pass.job)?;
    let coastline = Coastline::create(pass)?;
    stores.objects[Kind::Way] = Some(ways::run(pass, source, &stores, &coastline, checkpoint)?);
    coastline.finish(checkpoint)?;
    Ok(stores)
}
