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

use super::checkpoint::{Checkpoint, Reached};
use super::inputs::LocalFile;
use super::source::{Blocks, Source, Unsorted};
use super::stores::{MEMBER_NODES, MEMBER_WAYS, Stores};
use super::{Job, parents, sorted_copy};
use crate::osm::{Kind, Metadata};
use crate::postgres::bookkeeping::Extracts;
use crate::read::Replication;
use crate::read::pbf::PbfFile;
use crate::state::layer;
use crate::store::Sorter;
use pass::{Engine, Pass};
use sea::Coastline;

const ROWS: &str = "rows";

/// Makes all rows, going on from the checkpoint.
pub fn run(job: &Job, files: &[LocalFile], mut checkpoint: Checkpoint) -> Result<(Checkpoint, Sorter)> {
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

fn both_passes(job: &Job, source: &Source, checkpoint: &mut Checkpoint) -> Result<Sorter> {
    let rows = match checkpoint.reached {
        Reached::Start | Reached::SortedCopy => Sorter::create(job.work.path(), ROWS, job.schema().tables.len())?,
        Reached::PassOne | Reached::PassTwo => Sorter::resume(job.work.path(), ROWS, &checkpoint.rows)?,
    };
    let is_updatable = job.is_updatable();
    let metadata = match job.needs.metadata {
        true => Metadata::All,
        false if is_updatable => Metadata::Versions,
        false => Metadata::None,
    };
    if checkpoint.reached == Reached::PassTwo {
        return Ok(rows);
    }
    let input_bytes = source.bytes(source.all_blocks());
    let is_wanted = &vec![true; job.schema().tables.len()];
    let lists_provenance = is_updatable && !checkpoint.uses_sorted_copy;
    let pass =
        Pass { job, rows: &rows, is_wanted, engine: Engine::start(job)?, input_bytes, metadata, lists_provenance };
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
    pass_two(&pass, source, checkpoint)?;
    checkpoint.cannot_be_resumed = pass.script().is_some_and(|script| script.has_outside_input());
    drop(pass);
    merged::run(job, &rows, is_updatable, checkpoint)?;
    checkpoint.rows = rows.state();
    // The database is about to want the disk and the page cache.
    let spent: Vec<&str> =
        [MEMBER_NODES, MEMBER_WAYS].into_iter().chain(layer::files().filter(|_| !is_updatable)).collect();
    checkpoint.save(job, Reached::PassTwo, &spent)?;
    Ok(rows)
}

fn pass_two(pass: &Pass, source: &Source, checkpoint: &mut Checkpoint) -> Result<()> {
    let mut stores = Stores::after_pass_one(pass.job)?;
    pass.finish_kind(Kind::Node)?;
    let coastline = Coastline::create(pass)?;
    stores.objects[Kind::Way] = Some(ways::run(pass, source, &stores, &coastline, checkpoint)?);
    pass.finish_kind(Kind::Way)?;
    match pass.script() {
        None => relations::map_with_members(pass, &stores, checkpoint)?,
        Some(script) => {
            relations::give_to_script(pass, &stores, checkpoint)?;
            pass.finish_kind(Kind::Relation)?;
            marked::run(pass, source, &stores, script.take_marks(), checkpoint)?;
            pass.report_serial_share();
        }
    }
    stores.check()?;
    sea::run(pass, coastline, checkpoint)
}
