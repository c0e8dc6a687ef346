//! Merges any input into one sorted copy, in which each object occurs once, in its newest version.

use std::fs::File;
use std::io::Read;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};
use itertools::{Itertools, izip};

use super::inputs::LocalFile;
use super::intake::Intake;
use super::precedence::Precedence;
use super::provenance::{ProvenanceList, ProvenanceLister};
use crate::geometry::{Bounds, Extent};
use crate::osm::{Block, Body, Kind, Metadata, Object, rank};
use crate::read::pbf::{PbfFile, Scratch};
use crate::read::{self, Purpose, Status};
use crate::run::{Meter, Unit};
use crate::state::{ExtractSet, Provenance};
use crate::store::{IdFile, IdFileWriter, Merge, SegmentWriter, SortBuffer, Sorter, record};

/// The work files of the copy.
pub const FILES: [&str; 3] = ["sorted-nodes", "sorted-ways", "sorted-relations"];

enum Task<'a> {
    Block(&'a PbfFile, usize),
    Stream(&'a LocalFile, read::StreamFormat),
}

/// Opens the copy's files of nodes, ways and relations.
pub fn open(intake: &Intake) -> Result<[IdFile; 3]> {
    let [nodes, ways, relations] = FILES.map(|name| IdFile::open(&intake.work.join(name)));
    Ok([nodes?, ways?, relations?])
}

/// When and where a file's data is.
pub struct Coverage {
    /// Its own timestamp, or else its newest edit. Updates must start from there.
    pub time: Option<i64>,
    /// From its header, or else around its nodes.
    pub boxes: Vec<Bounds>,
}

/// Returns the coverage of each file.
///
/// `extracts` has the number of each file's extract, if the provenance of the objects is to be listed.
pub fn write(intake: &Intake, files: &[LocalFile], extracts: Option<&[u32]>) -> Result<Vec<Coverage>> {
    let open_pbf = |file: &LocalFile| file.format.is_none().then(|| PbfFile::open(&file.path, &file.name)).transpose();
    let pbfs: Vec<Option<PbfFile>> = files.iter().map(open_pbf).collect::<Result<_>>()?;
    // A stream cannot be shared out, so those start first.
    let mut tasks = Vec::new();
    for (place, file) in files.iter().enumerate() {
        tasks.extend(file.format.map(|format| (place, Task::Stream(file, format))));
    }
    for (place, pbf) in pbfs.iter().enumerate() {
        let Some(pbf) = pbf else { continue };
        tasks.extend((0..pbf.block_count()).map(|index| (place, Task::Block(pbf, index))));
    }
    let times: Vec<_> = pbfs.iter().map(|pbf| pbf.as_ref().and_then(|pbf| pbf.header.replication.timestamp)).collect();
    let times: Vec<_> = times.into_iter().map(|time| AtomicI64::new(time.unwrap_or(0))).collect();

    let input_bytes = files.iter().map(|file| file.bytes).sum();
    let meter = intake.progress.stage("read", input_bytes, Unit::Bytes);
    let sorter = Sorter::create(intake.work.path(), "unsorted", Kind::ALL.len())?;
    let extents: Vec<Mutex<Extent>> = files.iter().map(|_| Mutex::default()).collect();
    let large_blocks: Vec<u64> =
        pbfs.iter().flatten().map(|pbf| pbf.bytes_of_large_block(0..pbf.block_count())).try_collect()?;
    let budget = intake.budget.for_blocks(large_blocks.into_iter().max().unwrap_or(0));
    intake.workers.at_most(budget.workers).run(0..tasks.len(), |numbers| {
        let stop = numbers.stop.clone();
        let mut collector = Collector {
            buffer: sorter.buffer(budget.sort_buffer(input_bytes)),
            bytes: Vec::new(),
            extract: 0,
            newest_edit: 0,
            extent: Extent::default(),
            intake,
        };
        let mut scratch = Scratch::default();
        let mut block = Block::default();
        for number in numbers {
            let &(place, ref task) = &tasks[number];
            collector.extract = extracts.map_or(0, |extracts| extracts[place]);
            let own_time = match *task {
                Task::Block(pbf, index) => {
                    pbf.read(index, Metadata::All, &mut scratch, &mut block)?;
                    for kind in block.kinds() {
                        (0..block.group(kind).ids.len())
                            .try_for_each(|index| collector.add(&block.object(kind, index), Status::Present))?;
                    }
                    meter.advance(pbf.block_bytes(index));
                    pbf.header.replication.timestamp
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
            let newest_edit = std::mem::take(&mut collector.newest_edit);
            times[place].fetch_max(own_time.unwrap_or(newest_edit), Ordering::Relaxed);
            extents[place]
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .add_all(std::mem::take(&mut collector.extent));
        }
        collector.buffer.flush()
    })?;
    merge(intake, &sorter, extracts.is_some())?;
    sorter.remove();
    let coverage = |(pbf, time, extent): (&Option<PbfFile>, AtomicI64, Mutex<Extent>)| {
        let extent = extent.into_inner().unwrap_or_else(PoisonError::into_inner);
        Coverage {
            time: Some(time.into_inner()).filter(|&time| time > 0),
            boxes: pbf.as_ref().and_then(|pbf| pbf.header.boxes.clone()).unwrap_or_else(|| extent.into_boxes()),
        }
    };
    Ok(izip!(&pbfs, times, extents).map(coverage).collect())
}

fn merge(intake: &Intake, sorter: &Sorter, lists_provenance: bool) -> Result<()> {
    let meter = intake.progress.stage("sort", sorter.streams().iter().map(|stream| stream.bytes()).sum(), Unit::Bytes);
    let merged = intake.workers.run(0..FILES.len(), |mut kinds| {
        while let Some(kind) = kinds.next() {
            let file = IdFileWriter::create(intake.work.join(FILES[kind]))?;
            let provenance = ProvenanceList::create(intake.work.path(), Kind::ALL[kind], lists_provenance)?;
            let mut copies = Merge::new(&sorter.streams()[kind], intake.budget.per_worker)?;
            let mut winners =
                Winners { segments: file.segments(), lister: provenance.lister(), rank: None, provenance: None };
            while let Some((key, bytes)) = copies.next_record()? {
                kinds.stop.check()?;
                meter.advance(bytes.len() as u64);
                let (&precedence, record) = bytes.split_first_chunk().context("a work file is damaged")?;
                winners.consider(key, Precedence(precedence), record)?;
            }
            winners.finish()?;
            file.finish()?;
            provenance.finish()?;
        }
        Ok(())
    });
    merged.map(drop)
}

/// Writes the first copy of each object, and notes which extracts have any.
struct Winners<'a> {
    segments: SegmentWriter<'a>,
    lister: ProvenanceLister<'a>,
    /// That of the current object.
    rank: Option<u64>,
    /// `None` if it is deleted.
    provenance: Option<Provenance>,
}

impl Winners<'_> {
    fn consider(&mut self, rank: u64, precedence: Precedence, record: &[u8]) -> Result<()> {
        if self.rank != Some(rank) {
            self.end_object()?;
            self.rank = Some(rank);
            if !precedence.is_deleted() {
                self.segments.push(rank, |out| out.extend_from_slice(record))?;
                self.provenance = Some(Provenance::new(precedence.version(), ExtractSet::default()));
            }
        }
        if let Some(provenance) = &mut self.provenance {
            provenance.holders.insert(precedence.extract());
        }
        Ok(())
    }

    fn end_object(&mut self) -> Result<()> {
        self.rank.zip(self.provenance.take()).map_or(Ok(()), |(rank, provenance)| self.lister.add(rank, &provenance))
    }

    fn finish(mut self) -> Result<()> {
        self.end_object()?;
        self.segments.flush()?;
        self.lister.flush()
    }
}

struct Collector<'a> {
    intake: &'a Intake<'a>,
    buffer: SortBuffer<'a>,
    bytes: Vec<u8>,
    /// That of the file that is being read.
    extract: u32,
    newest_edit: i64,
    extent: Extent,
}

impl Collector<'_> {
    fn add(&mut self, object: &Object, status: Status) -> Result<()> {
        self.newest_edit = self.newest_edit.max(object.meta.timestamp);
        match &object.body {
            &Body::Node(location) => self.extent.add(&[location]),
            Body::Way(path) => self.extent.add(&path.locations),
            Body::Relation(_) => {}
        }
        self.bytes.clear();
        self.bytes.extend(Precedence::new(object, status, self.extract).0);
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
