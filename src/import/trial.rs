//! `osmgres style check --against`: makes the rows as an import does, and describes them in place of loading them.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use anyhow::Result;
use itertools::Itertools;

use super::checkpoint::Checkpoint;
use super::job::{Job, Options};
use super::shortfall::Shortfall;
use super::{inputs, passes};
use crate::rows::{self, fields};
use crate::run::{Progress, Stop, Timeline};
use crate::schema::Table;
use crate::store::{Merge, Stream};

const SAMPLE_ROWS: usize = 3;
/// The samples are the fullest of so many rows.
const ROWS_LOOKED_AT: usize = 2000;
const MERGE_BYTES: usize = 8 << 20;
const COMMONEST_MISFITS: usize = 5;

/// What a style has made of some files.
pub struct Trial {
    pub objects: [u64; 3],
    /// The style's tables, but for those that only a server can derive.
    pub tables: Vec<TableTrial>,
    pub shortfall: Shortfall,
    /// Objects, by problem and then by action.
    pub problems: BTreeMap<String, BTreeMap<String, u64>>,
}

pub struct TableTrial {
    pub layout: Table,
    pub rows: u64,
    /// One for each of the layout's.
    pub columns: Vec<ColumnTrial>,
    /// A few rows, with each column as text.
    pub samples: Vec<Vec<Option<String>>>,
}

pub struct ColumnTrial {
    /// The number of rows in which it is not NULL.
    pub filled: u64,
    /// The number of values that it could not read.
    pub misfits: u64,
    /// The commonest of those, and how often each occurs.
    pub commonest_misfits: Vec<(String, u64)>,
}

/// Needs no database, and leaves no file behind.
pub fn run(options: &Options, progress: &dyn Progress, stop: &Stop) -> Result<Trial> {
    let destination = format!("a trial in process {}", std::process::id());
    let progress = &Timeline::new(progress);
    let mut job = Job::new(options, options.style.schema().clone(), &destination, progress, stop)?;
    job.output.counts_each_misfit = true;
    let trial = map_and_describe(&job);
    job.work.remove();
    trial
}

fn map_and_describe(job: &Job) -> Result<Trial> {
    // A process of the same number may have been killed here.
    job.work.clear()?;
    let files = inputs::make_local(&job.intake(), &job.options.inputs)?;
    let (counts, rows) = passes::run(job, &files, Checkpoint::resume(job, "", &[])?)?;
    let streams = rows.streams();
    let is_made = |table: &Table| table.is_users() && !table.is_derived();
    let mut tables = Vec::new();
    for (number, layout) in job.schema().tables.iter().enumerate().filter(|(_, table)| is_made(table)) {
        tables.push(TableTrial {
            rows: streams[number].records(),
            columns: (0..layout.columns.len()).map(|column| describe_column(number, column, &counts)).collect(),
            samples: samples(layout, &streams[number])?,
            layout: layout.clone(),
        });
    }
    let rows_of = |number: usize, table: &Table| is_made(table).then(|| streams[number].records());
    let shortfall = Shortfall::find(job.schema(), &counts, rows_of);
    Ok(Trial { objects: counts.objects, tables, shortfall, problems: counts.tally.problems })
}

fn describe_column(table: usize, column: usize, counts: &Checkpoint) -> ColumnTrial {
    let misfits = counts.tally.misfits.get(&table).and_then(|columns| columns.get(&column));
    let frequencies = misfits.into_iter().flat_map(|misfits| &misfits.frequencies);
    let commonest = frequencies.sorted_by_key(|&(_, &times)| Reverse(times)).take(COMMONEST_MISFITS);
    ColumnTrial {
        filled: counts.uses.get(table).map_or(0, |uses| uses.of(column)),
        misfits: misfits.map_or(0, |misfits| misfits.count),
        commonest_misfits: commonest.map(|(value, &times)| (value.clone(), times)).collect(),
    }
}

fn samples(layout: &Table, stream: &Stream) -> Result<Vec<Vec<Option<String>>>> {
    let mut merge = Merge::new(stream, MERGE_BYTES)?;
    let mut fullest: Vec<Vec<u8>> = Vec::new();
    for _ in 0..ROWS_LOOKED_AT {
        let Some((_, row)) = merge.next_record()? else { break };
        let fullness = fields(row).count();
        let place = fullest.partition_point(|other| fields(other).count() >= fullness);
        if place < SAMPLE_ROWS {
            fullest.insert(place, row.to_vec());
            fullest.truncate(SAMPLE_ROWS);
        }
    }
    Ok(fullest.iter().map(|row| rows::texts(layout, row)).collect())
}
