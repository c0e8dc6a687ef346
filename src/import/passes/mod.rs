//! The two passes over the input, which leave every table's rows sorted on disk.
//!
//! Relations come last in a file but are read first. So each block is unpacked once, and a node or
//! way is known to be a member when it goes by. Members wait until all are stored, because their
//! rows can depend on their relations; everything else becomes rows at once.

mod nodes;
mod relations;
mod ways;
mod worker;

use anyhow::Result;

use super::checkpoint::{Checkpoint, Reached};
use super::inputs::LocalFile;
use super::source::{Blocks, Source, Unsorted};
use super::stores::{MEMBERS, Stores};
use super::{Job, links, sorted_copy};
use crate::osm::{Kind, Metadata};
use crate::read::pbf::PbfFile;
use crate::state::layer;
use crate::store::Sorter;

const ROWS: &str = "rows";

/// What the stages of a pass share.
struct Pass<'a> {
    job: &'a Job<'a>,
    source: &'a Source,
    rows: &'a Sorter,
    input_bytes: u64,
    metadata: Metadata,
}

pub fn run(job: &Job, files: &[LocalFile], mut checkpoint: Checkpoint) -> Result<(Checkpoint, Sorter)> {
    if let [file] = files
        && file.format.is_none()
        && !checkpoint.uses_sorted_copy
    {
        let pbf = PbfFile::open(&file.path, &file.name)?;
        let replication = pbf.replication.clone();
        checkpoint.replication = replication.clone();
        match both_passes(job, &Source::new(Blocks::Pbf(pbf))?, &mut checkpoint) {
            Err(error) if error.is::<Unsorted>() => {
                job.progress.note(&format!("{} is not sorted, so a sorted copy is made first.", file.name));
                checkpoint.start_over(job)?;
                checkpoint.replication = replication;
            }
            result => return result.map(|rows| (checkpoint, rows)),
        }
    }
    if checkpoint.reached == Reached::Start {
        checkpoint.replication.timestamp = sorted_copy::write(job, files)?;
        checkpoint.uses_sorted_copy = true;
        checkpoint.save(job, Reached::SortedCopy, &[])?;
    }
    let rows = both_passes(job, &Source::new(Blocks::SortedCopy(sorted_copy::open(job)?))?, &mut checkpoint)?;
    Ok((checkpoint, rows))
}

fn both_passes(job: &Job, source: &Source, checkpoint: &mut Checkpoint) -> Result<Sorter> {
    let rows = match checkpoint.reached {
        Reached::Start | Reached::SortedCopy => Sorter::create(job.work.path(), ROWS, job.layouts.len())?,
        Reached::PassOne | Reached::PassTwo => Sorter::resume(job.work.path(), ROWS, &checkpoint.rows)?,
    };
    let is_updatable = job.options.state_dir.is_some();
    let metadata = match job.options.style.uses_metadata {
        true => Metadata::All,
        false if is_updatable && checkpoint.replication.timestamp.is_none() => Metadata::NewestEdit,
        false => Metadata::None,
    };
    let pass = Pass { job, source, rows: &rows, input_bytes: source.bytes(source.all_blocks()), metadata };
    if checkpoint.reached < Reached::PassOne {
        let relations = relations::store(&pass, checkpoint)?;
        let parents = links::write_parents(job, &relations)?;
        nodes::run(&pass, &Stores { parents, ..Stores::default() }, checkpoint)?;
        checkpoint.rows = rows.state();
        checkpoint.save(job, Reached::PassOne, &[])?;
    }
    if checkpoint.reached < Reached::PassTwo {
        let mut stores = Stores::after_pass_one(job)?;
        stores.objects[Kind::Way as usize] = Some(ways::run(&pass, &stores, checkpoint)?);
        relations::map_with_members(&pass, &stores, checkpoint)?;
        checkpoint.rows = rows.state();
        // The database is about to want the disk and the page cache.
        let spent: Vec<&str> = MEMBERS.into_iter().chain(layer::files().filter(|_| !is_updatable)).collect();
        checkpoint.save(job, Reached::PassTwo, &spent)?;
    }
    Ok(rows)
}
