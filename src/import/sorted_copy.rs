//! Merges any input into one sorted copy, in which each object occurs once, in its newest version.

use std::fs::File;
use std::io::Read;
use std::sync::atomic::{AtomicI64, Ordering};

use anyhow::{Context, Result};

use super::inputs::LocalFile;
use super::intake::Intake;
use crate::osm::{Block, Body, Kind, Metadata, Object, rank};
use crate::read::pbf::{PbfFile, Scratch};
use crate::read::{self, Purpose, Status};
use crate::run::{Meter, Unit};
use crate::store::{IdFile, IdFileWriter, Merge, SortBuffer, Sorter, record};

const FILES: [&str; 3] = ["sorted-nodes", "sorted-ways", "sorted-relations"];

/// The bytes before a record, which sort the best copy of an object first. The last says whether it is deleted.
const PRECEDENCE_BYTES: usize = 18;

enum Task<'a> {
    Block(&'a PbfFile, usize),
    Stream(&'a LocalFile, read::StreamFormat),
}

/// Opens the copy's files of nodes, ways and relations.
pub fn open(intake: &Intake) -> Result<[IdFile; 3]> {
    let [nodes, ways, relations] = FILES.map(|name| IdFile::open(&intake.work.join(name)));
    Ok([nodes?, ways?, relations?])
}

/// Returns the time of the oldest file, from which updates must start: its own timestamp, or else its newest edit.
pub fn write(intake: &Intake, files: &[LocalFile]) -> Result<Option<i64>> {
    let pbfs = files.iter().filter(|file| file.format.is_none()).map(|file| PbfFile::open(&file.path, &file.name));
    let pbfs: Vec<PbfFile> = pbfs.collect::<Result<_>>()?;
    let streams = files.iter().filter_map(|file| Some(Task::Stream(file, file.format?)));
    let blocks_of = |pbf| (0..PbfFile::block_count(pbf)).map(|index| Task::Block(pbf, index)).collect();
    let tasks_by_file = streams.map(|task| vec![task]).chain(pbfs.iter().map(blocks_of));
    let times: Vec<_> = files.iter().map(|_| AtomicI64::new(0)).collect();
    let tasks: Vec<(Task, &AtomicI64)> =
        tasks_by_file.zip(&times).flat_map(|(tasks, time)| tasks.into_iter().map(move |task| (task, time))).collect();

    let input_bytes = files.iter().map(|file| file.bytes).sum();
    let meter = intake.progress.stage("read", input_bytes, Unit::Bytes);
    let sorter = Sorter::create(intake.work.path(), "unsorted", Kind::ALL.len())?;
    intake.workers.run(0..tasks.len(), |numbers| {
        let stop = numbers.stop.clone();
        let mut collector = Collector {
            buffer: sorter.buffer(intake.budget.sort_buffer(input_bytes)),
            bytes: Vec::new(),
            newest_edit: 0,
            intake,
        };
        let mut scratch = Scratch::default();
        let mut block = Block::default();
        for number in numbers {
            let (task, time) = &tasks[number];
            let own_time = match *task {
                Task::Block(pbf, index) => {
                    pbf.read(index, Metadata::All, &mut scratch, &mut block)?;
                    for kind in block.kinds() {
                        (0..block.group(kind).ids.len())
                            .try_for_each(|index| collector.add(&block.object(kind, index), Status::Present))?;
                    }
                    meter.advance(pbf.block_bytes(index));
                    pbf.replication.timestamp
                }
                Task::Stream(file, format) => {
                    let mut visit = |object: &Object, status| {
                        stop.check().map_err(Into::into).and_then(|()| collector.add(object, status))
                    };
                    let content = File::open(&file.path)
                        .map_err(Into::into)
                        .and_then(|opened| read::sniff_or(Metered(opened, &meter), Some(format)));
                    content
                        .and_then(|mut content| format.read(&mut content.bytes, Purpose::Snapshot, &mut visit))
                        .with_context(|| format!("cannot read {}", file.name))?
                }
            };
            time.fetch_max(own_time.unwrap_or(std::mem::take(&mut collector.newest_edit)), Ordering::Relaxed);
        }
        collector.buffer.flush()
    })?;
    merge(intake, &sorter)?;
    sorter.remove();
    Ok(times.into_iter().map(AtomicI64::into_inner).filter(|&time| time > 0).min())
}

fn merge(intake: &Intake, sorter: &Sorter) -> Result<()> {
    let meter = intake.progress.stage("sort", sorter.streams().iter().map(|stream| stream.bytes()).sum(), Unit::Bytes);
    let merged = intake.workers.run(0..FILES.len(), |mut kinds| {
        while let Some(kind) = kinds.next() {
            let file = IdFileWriter::create(intake.work.join(FILES[kind]))?;
            let mut copies = Merge::new(&sorter.streams()[kind], intake.budget.per_worker)?;
            let mut segments = file.segments();
            let mut previous = None;
            while let Some((key, bytes)) = copies.next_record()? {
                kinds.stop.check()?;
                meter.advance(bytes.len() as u64 + 12);
                let (precedence, record) = bytes.split_at(PRECEDENCE_BYTES);
                if previous.replace(key) != Some(key) && precedence[PRECEDENCE_BYTES - 1] == 0 {
                    segments.push(key, |out| out.extend_from_slice(record))?;
                }
            }
            segments.flush()?;
            file.finish()?;
        }
        Ok(())
    });
    merged.map(drop)
}

struct Collector<'a> {
    intake: &'a Intake<'a>,
    buffer: SortBuffer<'a>,
    bytes: Vec<u8>,
    newest_edit: i64,
}

impl Collector<'_> {
    /// Without versions, as Overpass repeats an object with `out skel`, the fuller copy wins.
    fn add(&mut self, object: &Object, status: Status) -> Result<()> {
        let located = match &object.body {
            Body::Node(location) => usize::from(!location.is_missing()),
            Body::Way(path) => path.known_locations().count() + path.nodes.len(),
            Body::Relation(members) => members.len(),
        };
        let clamp = |number: i64| number.clamp(0, u32::MAX.into()) as u32;
        let descending = |number: u32| (!number).to_be_bytes();
        self.newest_edit = self.newest_edit.max(object.meta.timestamp);
        self.bytes.clear();
        self.bytes.extend(descending(clamp(object.meta.version)));
        self.bytes.push(!(status as u8));
        for number in [clamp(object.meta.timestamp), object.tags.len() as u32, located as u32] {
            self.bytes.extend(descending(number));
        }
        self.bytes.push(u8::from(status == Status::Deleted));
        let keeps_meta = self.intake.needs_metadata || self.intake.is_updatable;
        record::encode(object, keeps_meta, &mut self.bytes);
        self.buffer.push(object.id.kind as usize, rank(object.id.number), &self.bytes)
    }
}

struct Metered<'a>(File, &'a Meter);

impl Read for Metered<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.advance(count as u64))
    }
}
