//! Unites the areas that tiles show merged, once all rows are made.

use anyhow::Result;

use crate::derive::merged::SortedCopy;
use crate::import::checkpoint::Checkpoint;
use crate::import::job::Job;
use crate::run::Unit;
use crate::store::Sorter;

/// With `keeps_parts`, what they are made of is loaded too, for updates.
pub fn run(job: &Job, rows: &Sorter, keeps_parts: bool, checkpoint: &mut Checkpoint) -> Result<()> {
    let tables = job.schema().tables.iter().enumerate().filter(|&(number, _)| rows.streams()[number].records() > 0);
    let copies: Vec<_> =
        tables.filter_map(|(number, table)| Some((number, SortedCopy::new(table, rows, number)?))).collect();
    if copies.is_empty() {
        return Ok(());
    }
    let meter = job.progress.stage("merge", copies.len() as u64, Unit::Steps);
    for (number, copy) in copies {
        let counts = copy.add_unions(&job.workers, job.budget.per_worker)?;
        if let Some(uses) = checkpoint.uses.get_mut(number) {
            uses.add(&counts);
        }
        if !keeps_parts {
            copy.drop_parts(&job.workers)?;
        }
        meter.advance(1);
    }
    Ok(())
}
