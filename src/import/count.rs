//! Reads the input and stores nothing, which shows whether it is sound.

use std::fs::File;

use anyhow::{Context, Result};

use super::input::Input;
use super::inputs::{LocalFile, Receiver};
use super::work_dir::WorkDir;
use crate::osm::{Block, Kind, Metadata};
use crate::read::pbf::{PbfFile, Scratch};
use crate::read::{self, InputOptions, Purpose, StreamFormat};
use crate::run::{Progress, Stop, Unit};

/// The numbers of nodes, ways and relations in some inputs.
pub fn count_objects(
    inputs: &[Input],
    options: InputOptions,
    purpose: Purpose,
    progress: &dyn Progress,
    stop: &Stop,
) -> Result<[u64; 3]> {
    let work = WorkDir::open(None, &format!("counting in process {}", std::process::id()))?;
    let mut counter = Counter { purpose, stop, counts: [0; 3] };
    let outcome = Receiver { work: &work, progress, stop, input_options: options }.receive(inputs).and_then(|files| {
        progress.stage("read", 0, Unit::Steps);
        files.iter().try_for_each(|file| match file.format {
            Some(format) => counter.add_stream(file, format).with_context(|| format!("cannot read {}", file.name)),
            None => counter.add_pbf(&PbfFile::open(&file.path, &file.name)?),
        })
    });
    work.remove();
    outcome.map(|()| counter.counts)
}

struct Counter<'a> {
    purpose: Purpose,
    stop: &'a Stop,
    counts: [u64; 3],
}

impl Counter<'_> {
    fn add_stream(&mut self, file: &LocalFile, format: StreamFormat) -> Result<()> {
        let mut content = read::sniff_or(File::open(&file.path)?, Some(format))?;
        let outcome = format.read(&mut content.bytes, self.purpose, &mut |object, _| {
            self.counts[object.id.kind as usize] += 1;
            Ok(self.stop.check()?)
        });
        outcome.map(drop)
    }

    fn add_pbf(&mut self, file: &PbfFile) -> Result<()> {
        let mut scratch = Scratch::default();
        let mut block = Block::default();
        for index in 0..file.block_count() {
            self.stop.check()?;
            file.read(index, Metadata::None, &mut scratch, &mut block)?;
            for kind in Kind::ALL {
                self.counts[kind as usize] += block.group(kind).ids.len() as u64;
            }
        }
        Ok(())
    }
}
