//! Turns what the user named into local files of a known format.

use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use anyhow::{Context, Result};
use bytesize::ByteSize;

use super::input::Input;
use super::intake::Intake;
use super::work_dir::WorkDir;
use crate::digest;
use crate::read::fetch::{self, Http};
use crate::read::pbf::{Header, PbfFile};
use crate::read::{self, InputOptions, StreamFormat};
use crate::run::{Progress, Stop, Unit};

/// Bytes of work files for each byte of PBF, at most. Measured on the benchmarks' inputs, with the default style.
const WORK_PER_INPUT: u64 = 4;
/// What a sorted copy and the state for updates add to that.
const SORTED_COPY_PER_INPUT: u64 = 7;
const STATE_PER_INPUT: u64 = 4;
/// The same for the tables with their indexes.
const TABLES_PER_INPUT: u64 = 16;

/// An input that can be read more than once.
pub struct LocalFile {
    pub path: PathBuf,
    pub name: String,
    pub bytes: u64,
    /// `None` is PBF.
    pub format: Option<StreamFormat>,
    is_compressed: bool,
    /// Changes when the content may have.
    pub identity: String,
}

impl LocalFile {
    /// Only a PBF has one that can be read ahead.
    pub fn header(&self) -> Result<Header> {
        match self.format {
            None => Ok(PbfFile::open(&self.path, &self.name)?.header),
            Some(_) => Ok(Header::default()),
        }
    }
}

/// Makes all inputs local, and warns if the disk is too small to import them.
pub fn make_local(intake: &Intake, inputs: &[Input]) -> Result<Vec<LocalFile>> {
    let Intake { work, progress, workers, input_options, .. } = *intake;
    let files = Receiver { work, progress, stop: &workers.stop, input_options }.receive(inputs)?;
    warn_if_disk_is_short(intake, &files);
    Ok(files)
}

/// Stores downloads and pipes in the work folder, and finds the format of each input.
pub struct Receiver<'a> {
    pub work: &'a WorkDir,
    pub progress: &'a dyn Progress,
    pub stop: &'a Stop,
    pub input_options: InputOptions,
}

impl Receiver<'_> {
    /// A local file for each input.
    pub fn receive(&self, inputs: &[Input]) -> Result<Vec<LocalFile>> {
        let local = |(number, input): (usize, &Input)| match input {
            Input::Url(url) => {
                let path = self.work.join(&format!("input-{}", digest::short(url.as_bytes())));
                Http::new(self.stop).download(url, &path, self.progress)?;
                self.inspect(number, input, path).with_context(|| format!("cannot read {input}"))
            }
            _ => self
                .spool(number, input)
                .and_then(|path| self.inspect(number, input, path))
                .with_context(|| format!("cannot read {input}")),
        };
        inputs.iter().enumerate().map(local).collect()
    }

    /// The path of a regular file, or of a copy of what comes through a pipe.
    fn spool(&self, number: usize, input: &Input) -> Result<PathBuf> {
        let pipe: Box<dyn std::io::Read + Send> = match input {
            Input::File(path) if fs::metadata(path)?.is_file() => return Ok(path.clone()),
            Input::File(path) => Box::new(File::open(path)?),
            _ => Box::new(std::io::stdin()),
        };
        let copy = self.work.join(&format!("input-pipe-{number}"));
        fetch::save(pipe, &copy, &self.progress.stage("receive", 0, Unit::Bytes), self.stop).map(|()| copy)
    }

    fn inspect(&self, number: usize, input: &Input, mut path: PathBuf) -> Result<LocalFile> {
        let file = File::open(&path)?;
        let found = file.metadata()?;
        let identity = format!(
            "{} {} {} {}.{}",
            path.canonicalize()?.display(),
            found.ino(),
            found.len(),
            found.mtime(),
            found.mtime_nsec()
        );
        let read::Content { format, was_compressed, mut bytes } =
            read::sniff_or(file, self.input_options.format_if_unknown)?;
        if format.is_none() && was_compressed {
            path = self.work.join(&format!("input-unpacked-{number}"));
            let mut unpacked = File::create(&path)?;
            let meter = self.progress.stage("unpack", 0, Unit::Bytes);
            while let count @ 1.. = std::io::copy(&mut Read::take(&mut bytes, 1 << 20), &mut unpacked)? {
                self.stop.check()?;
                meter.advance(count);
            }
        }
        Ok(LocalFile {
            bytes: fs::metadata(&path)?.len(),
            path,
            name: input.to_string(),
            format,
            is_compressed: was_compressed,
            identity,
        })
    }
}

fn warn_if_disk_is_short(intake: &Intake, files: &[LocalFile]) {
    let as_pbf = |file: &LocalFile| match (file.format, file.is_compressed) {
        (Some(StreamFormat::Xml | StreamFormat::Opl), false) => file.bytes / 10,
        _ => file.bytes,
    };
    let input: u64 = files.iter().map(as_pbf).sum();
    let sorted_copy = if files.len() > 1 || files[0].format.is_some() { SORTED_COPY_PER_INPUT } else { 0 };
    let state = if intake.is_updatable { STATE_PER_INPUT } else { 0 };
    let work = input * (WORK_PER_INPUT + sorted_copy + state);
    let tables = input * TABLES_PER_INPUT;
    let used: u64 = intake.work.files().filter_map(|path| Some(fs::metadata(path).ok()?.len())).sum();
    let [work_size, tables_size] = [work, tables].map(|bytes| ByteSize(bytes).display().si());
    let estimate = format!("about {work_size} for work files, and {tables_size} in the database");
    match intake.work.free_bytes().filter(|free| free + used < work + tables) {
        Some(free) => {
            let folder = intake.work.path().display();
            let size = ByteSize(free).display().si();
            let verdict = if free + used < work {
                "Make room, or choose another --work-dir"
            } else {
                "That is too little if the database is on the same disk"
            };
            intake
                .progress
                .note(&format!("Warning: this import needs {estimate}, but {folder} has only {size} free. {verdict}."));
        }
        None if input > 1 << 30 => intake.progress.note(&format!("This import needs {estimate}.")),
        None => {}
    }
}
