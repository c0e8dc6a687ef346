//! Reads the input and stores nothing, which shows whether it is sound.

use std::fs::File;
use std::io::Read;

use anyhow::{Context, Result};

use super::input::Input;
use super::work_dir::WorkDir;
use crate::digest;
use crate::osm::{Block, Kind, Metadata};
use crate::read::fetch::{self, Http};
use crate::read::pbf::{PbfFile, Scratch};
use crate::read::{self, InputOptions, Purpose};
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
    let mut counter = Counter { options, purpose, work: &work, progress, stop, counts: [0; 3] };
    let outcome =
        inputs.iter().try_for_each(|input| counter.add(input).with_context(|| format!("cannot read {input}")));
    let counts = counter.counts;
    work.remove();
    outcome.map(|()| counts)
}

struct Counter<'a> {
    options: InputOptions,
    purpose: Purpose,
    work: &'a WorkDir,
    progress: &'a dyn Progress,
    stop: &'a Stop,
    counts: [u64; 3],
}

impl Counter<'_> {
    fn add(&mut self, input: &Input) -> Result<()> {
        let mut path = self.work.join(&format!("input-{}", digest::short(input.to_string().as_bytes())));
        let save = |pipe: Box<dyn Read + Send>| {
            fetch::save(pipe, &path, &self.progress.stage("receive", 0, Unit::Bytes), self.stop)
        };
        match input {
            Input::File(file) if file.is_file() => path.clone_from(file),
            Input::File(pipe) => save(Box::new(File::open(pipe)?))?,
            Input::Stdin => save(Box::new(std::io::stdin()))?,
            Input::Url(url) => Http::new(self.stop).download(url, &path, self.progress)?,
        }
        self.progress.stage("read", 0, Unit::Steps);
        let mut content = read::sniff_or(File::open(&path)?, self.options.format_if_unknown)?;
        if let Some(format) = content.format {
            let outcome = format.read(&mut content.bytes, self.purpose, &mut |object, _| {
                self.counts[object.id.kind as usize] += 1;
                Ok(self.stop.check()?)
            });
            return outcome.map(drop);
        }
        if content.was_compressed {
            path = self.work.join("input-unpacked");
            std::io::copy(&mut content.bytes, &mut File::create(&path)?)?;
        }
        self.add_pbf(&PbfFile::open(&path, &input.to_string())?)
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
