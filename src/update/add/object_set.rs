//! A set of objects on disk, each with some bytes. Any thread adds to it in any order, and it is read in order.

use std::path::PathBuf;

use anyhow::Result;

use crate::import::Intake;
use crate::osm::{ByKind, Kind, ObjectId, id_of_rank, rank};
use crate::store::{IdFile, IdFileWriter, Merge, SortBuffer, Sorter};

/// A worker takes one lot at a time, and a relation can be as much work as thousands of ways.
const OBJECTS_PER_LOT: ByKind<usize> = ByKind::new(4096, 2048, 32);

/// An [`ObjectSet`] that is being filled.
pub struct ObjectSetWriter {
    paths: ByKind<PathBuf>,
    sorter: Sorter,
}

/// One thread's end of an [`ObjectSetWriter`].
pub struct ObjectSetBuffer<'a>(SortBuffer<'a>);

impl ObjectSetWriter {
    /// Starts an empty set, in work files whose names begin with `name`.
    pub fn create(intake: &Intake, name: &str) -> Result<ObjectSetWriter> {
        Ok(ObjectSetWriter {
            paths: ByKind::from_fn(|kind| intake.work.join(&format!("{name}-{}s", kind.name()))),
            sorter: Sorter::create(intake.work.path(), name, Kind::ALL.len())?,
        })
    }

    /// Gives one thread a buffer of about this size to add objects through.
    pub fn buffer(&self, bytes: usize) -> ObjectSetBuffer<'_> {
        ObjectSetBuffer(self.sorter.buffer(bytes))
    }

    /// An object that was added several times keeps the bytes that sort first. All buffers must have been flushed.
    pub fn finish(self, intake: &Intake) -> Result<ObjectSet> {
        let counts = intake.workers.run(0..Kind::ALL.len(), |tasks| {
            tasks.map(|task| self.write_file(Kind::ALL[task], intake)).sum::<Result<u64>>()
        })?;
        self.sorter.remove();
        let files = ByKind::try_from_fn(|kind| IdFile::open(&self.paths[kind]))?;
        Ok(ObjectSet { files, count: counts.into_iter().sum() })
    }

    /// Makes a segment of each lot, and returns the number of objects.
    fn write_file(&self, kind: Kind, intake: &Intake) -> Result<u64> {
        let file = IdFileWriter::create(self.paths[kind].clone())?;
        let mut segments = file.segments();
        let mut entries = Merge::new(&self.sorter.streams()[kind as usize], intake.budget.per_worker / 2)?;
        let mut previous = None;
        let mut count = 0;
        while let Some((key, bytes)) = entries.next_record()? {
            if previous.replace(key) == Some(key) {
                continue;
            }
            segments.push(key, |out| out.extend_from_slice(bytes))?;
            count += 1;
            if count % OBJECTS_PER_LOT[kind] == 0 {
                intake.workers.stop.check()?;
                segments.flush()?;
            }
        }
        segments.flush()?;
        file.finish()?;
        Ok(count as u64)
    }
}

impl ObjectSetBuffer<'_> {
    /// Adds an object.
    pub fn insert(&mut self, id: ObjectId, bytes: &[u8]) -> Result<()> {
        self.0.push(id.kind as usize, rank(id.number), bytes)
    }

    /// Writes out all that it holds.
    pub fn flush(&mut self) -> Result<()> {
        self.0.flush()
    }
}

/// A finished set.
pub struct ObjectSet {
    files: ByKind<IdFile>,
    pub count: u64,
}

/// Some of a set's objects, all of one kind.
#[derive(Clone, Copy)]
pub struct Lot<'a> {
    kind: Kind,
    file: &'a IdFile,
    segment: usize,
}

impl ObjectSet {
    /// Whether it has this object.
    pub fn contains(&self, id: ObjectId) -> bool {
        self.files[id.kind].get(rank(id.number)).is_some()
    }

    /// The objects of one kind, in order.
    pub fn of_kind(&self, kind: Kind) -> impl Iterator<Item = (ObjectId, &[u8])> {
        self.files[kind].entries().map(move |(key, bytes)| (kind.id(id_of_rank(key)), bytes))
    }

    /// All objects, for workers to share. Relations come first, as they take longest.
    pub fn lots(&self) -> Vec<Lot<'_>> {
        let mut lots = Vec::new();
        for kind in Kind::ALL.into_iter().rev() {
            let file = &self.files[kind];
            lots.extend((0..file.segment_count()).map(|segment| Lot { kind, file, segment }));
        }
        lots
    }

    /// Fails if reading it has met damage.
    pub fn check(&self) -> Result<()> {
        self.files.values().try_for_each(IdFile::check)
    }
}

impl<'a> Lot<'a> {
    /// Its objects, in order.
    pub fn entries(self) -> impl Iterator<Item = (ObjectId, &'a [u8])> {
        self.file.segment_entries(self.segment).map(move |(key, bytes)| (self.kind.id(id_of_rank(key)), bytes))
    }
}
