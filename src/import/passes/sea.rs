//! Collects the coast while the ways go by, and makes the sea of it afterwards.

use std::sync::{Mutex, PoisonError};

use anyhow::Result;

use super::pass::Pass;
use super::worker::Worker;
use crate::derive::sea::{self, Builder, Coast, Fault, Frames, Landmarks, Level, Strand, is_coast};
use crate::import::checkpoint::Checkpoint;
use crate::import::stores::Stores;
use crate::osm::{Block, Body, Location, Object, rank};
use crate::rows::RowWriter;
use crate::run::{Meter, Unit};
use crate::state::Snapshot;
use crate::store::{IdFile, IdFileWriter, SegmentWriter};

/// The work file of the coast as it is mapped.
pub const COASTLINE: &str = "coastline";
const GENERALISED: &str = "generalised-coastline";

/// The strands of each way of the coast, unless no table wants them.
pub struct Coastline {
    file: Option<IdFileWriter>,
    landmarks: Mutex<Landmarks>,
}

/// One thread's end of it.
pub struct Collector<'a> {
    coastline: &'a Coastline,
    ways: Option<SegmentWriter<'a>>,
    landmarks: Landmarks,
}

impl Coastline {
    pub fn create(pass: &Pass) -> Result<Coastline> {
        let file = pass.makes_sea().then(|| IdFileWriter::create(pass.job.work.join(COASTLINE))).transpose()?;
        Ok(Coastline { file, landmarks: Mutex::default() })
    }

    pub fn collector(&self) -> Collector<'_> {
        Collector {
            coastline: self,
            ways: self.file.as_ref().map(IdFileWriter::segments),
            landmarks: Landmarks::default(),
        }
    }

    /// Leaves its file in the work folder and its landmarks in the checkpoint, where [`run`] finds them.
    pub fn finish(self, checkpoint: &mut Checkpoint) -> Result<()> {
        checkpoint.landmarks = self.landmarks.into_inner().unwrap_or_else(PoisonError::into_inner);
        self.file.map_or(Ok(()), |file| file.finish().map(drop))
    }
}

impl Collector<'_> {
    /// Takes what it needs of the located ways of a block, and flushes.
    pub fn add_block(&mut self, block: &Block) -> Result<()> {
        let Block { strings, ways, .. } = block;
        let Some(coast) = &mut self.ways else { return Ok(()) };
        let may_have_coast = (0..strings.count()).any(|index| strings.get(index as u32) == "coastline");
        for index in ways.tagged() {
            let way = ways.ids[index];
            let tags = ways.tags_of(index).iter().map(|&[key, value]| (strings.get(key), strings.get(value)));
            if self.landmarks.wants(way, tags.clone().map(|(key, _)| key)) {
                self.landmarks.add(way, &block.path(index).locations);
            }
            if may_have_coast && is_coast(tags) {
                push(coast, way, &block.path(index).locations)?;
            }
        }
        self.flush()
    }

    /// The same for an object of a state. Ways are in order between flushes.
    pub fn add_stored(&mut self, object: &mut Object, snapshot: &Snapshot) -> Result<()> {
        let (Some(coast), Body::Way(path)) = (&mut self.ways, &mut object.body) else { return Ok(()) };
        let way = object.id.number;
        if self.landmarks.wants(way, object.tags.iter().map(|&(key, _)| key)) {
            snapshot.locate(path);
            self.landmarks.add(way, &path.locations);
        }
        if is_coast(object.tags.iter().copied()) {
            snapshot.locate(path);
            push(coast, way, &path.locations)?;
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Result<()> {
        self.ways.as_mut().map_or(Ok(()), SegmentWriter::flush)
    }

    /// Hands in its landmarks.
    pub fn finish(self) {
        self.coastline.landmarks.lock().unwrap_or_else(PoisonError::into_inner).add_all(self.landmarks);
    }
}

fn push(coast: &mut SegmentWriter, way: i64, locations: &[Location]) -> Result<()> {
    coast.push(rank(way), |out| Strand::all_of_way(way, locations).iter().for_each(|strand| strand.encode(out)))
}

/// Makes the rows of all tables of the sea, and lists the coast's problems.
pub fn run(pass: &Pass, checkpoint: &mut Checkpoint) -> Result<()> {
    if !pass.makes_sea() {
        return Ok(());
    }
    let landmarks = std::mem::take(&mut checkpoint.landmarks);
    let job = pass.job;
    let mut file = IdFile::open(&job.work.join(COASTLINE))?;
    let levels = sea::levels(job.schema());
    let frames = &Frames::new(checkpoint.boxes.as_deref().unwrap_or_default(), job.output.clip.as_ref());
    let has_coast = file.segment_count() > 0;
    let meter = has_coast.then(|| job.progress.stage("sea", levels.len() as u64, Unit::Steps));
    let mut faults = Vec::new();
    for level in &levels {
        let mut coast = Coast::new(file.entries().map(|(_, strands)| strands))?;
        if level.number == 0 {
            if coast.is_empty() {
                break;
            }
            faults = sea::mend(&mut coast, frames, &landmarks)?;
        }
        faults.extend(write_cells(pass, &Builder { output: &job.output, frames, level, coast: &coast }, checkpoint)?);
        if let Some(table) = job.schema().coast() {
            derive_alone(pass, checkpoint, |rows| {
                coast.strands().try_for_each(|strand| sea::write_strand(table, level.number, &strand, rows))
            })?;
        }
        let next = levels.get(level.number + 1).map(|next| generalise(pass, &coast, next)).transpose()?;
        drop(coast);
        file.check()?;
        file = next.unwrap_or(file);
        meter.iter().for_each(|meter: &Meter| meter.advance(1));
    }
    let _ = std::fs::remove_file(job.work.join(GENERALISED));
    list(pass, faults, checkpoint)
}

/// Adds faults of the coast to the table of problems.
pub fn list(pass: &Pass, faults: Vec<Fault>, checkpoint: &mut Checkpoint) -> Result<()> {
    derive_alone(pass, checkpoint, |rows| sea::write_problems(&pass.job.output, faults, rows))
}

/// Makes some rows on this thread.
fn derive_alone(
    pass: &Pass,
    checkpoint: &mut Checkpoint,
    write: impl FnOnce(&mut RowWriter) -> Result<()>,
) -> Result<()> {
    let no_objects = Stores::default();
    let mut worker = Worker::new(pass, &no_objects, &pass.job.workers.stop);
    worker.derive(write)?;
    checkpoint.add(vec![worker.finish()?]);
    Ok(())
}

fn write_cells(pass: &Pass, builder: &Builder<Coast>, checkpoint: &mut Checkpoint) -> Result<Vec<Fault>> {
    let cells = builder.level.grid(builder.coast, builder.frames).cells(&|_| Ok(true))?;
    let no_objects = Stores::default();
    let shares = pass.job.workers.run(0..cells.len(), |numbers| {
        let mut worker = Worker::new(pass, &no_objects, &numbers.stop);
        let mut faults = Vec::new();
        for number in numbers {
            faults.extend(worker.derive(|rows| builder.write_cell(cells[number], rows))?);
        }
        Ok((worker.finish()?, faults))
    })?;
    let (seen, faults): (Vec<_>, Vec<_>) = shares.into_iter().unzip();
    checkpoint.add(seen);
    Ok(faults.concat())
}

/// The new file takes the name of the last level's, which stays readable for as long as it is open.
fn generalise(pass: &Pass, coast: &Coast, level: &Level) -> Result<IdFile> {
    let path = pass.job.work.join(GENERALISED);
    let _ = std::fs::remove_file(&path);
    let file = IdFileWriter::create(path)?;
    let mut strands = file.segments();
    for (number, strand) in (0..).zip(coast.strands().filter_map(|strand| level.generalise(&strand))) {
        pass.job.workers.stop.check()?;
        strands.push(number, |out| strand.encode(out))?;
    }
    strands.flush()?;
    file.finish()
}
