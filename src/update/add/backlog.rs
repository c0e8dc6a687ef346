//! Which objects must be mapped because of the added files. No object is in both of the two sets.

use anyhow::{Context, Result};
use foldhash::HashSet;

use super::object_set::{ObjectSet, ObjectSetBuffer, ObjectSetWriter};
use crate::feature::Surroundings;
use crate::import::Intake;
use crate::osm::{Block, Body, Kind, Object, ObjectId};
use crate::state::Snapshot;
use crate::store::record;
use crate::style::{Mapping, Needs, Style};
use crate::update::affected;
use crate::update::new_layer::Changed;

/// Before a record comes the number of its file, inverted, so that the last file's sorts first.
const FILE_NUMBER_BYTES: usize = size_of::<usize>();

/// The objects to map.
pub struct Backlog {
    /// Those that are mapped once, as the files have them. For a script, all that the files have changed or brought.
    /// For rules, only those that have no rows yet.
    pub incoming: ObjectSet,
    /// All others whose rows may change. These are read from the state.
    pub affected: ObjectSet,
}

impl Backlog {
    /// How many objects there are.
    pub fn count(&self) -> u64 {
        self.incoming.count + self.affected.count
    }

    /// Fails if reading it has met damage.
    pub fn check(&self) -> Result<()> {
        self.incoming.check().and_then(|()| self.affected.check())
    }
}

/// An entry of [`Backlog::incoming`] as an object. A way gets its locations.
pub fn incoming_object<'a>((id, bytes): (ObjectId, &'a [u8]), after: &Snapshot) -> Result<Object<'a>> {
    let object = bytes.get(FILE_NUMBER_BYTES..).and_then(|bytes| record::decode(id, bytes));
    let mut object = object.context("a work file is damaged")?;
    if let Body::Way(path) = &mut object.body {
        after.locate(path);
    }
    Ok(object)
}

/// Hears of each object that goes into a new layer.
pub struct BacklogWriter<'a> {
    style: &'a dyn Style,
    /// The state without any of the files.
    before: &'a Snapshot<'a>,
    /// Whether rules must compare even the rows of new objects, as that is how stale tiles are found.
    compares_all: bool,
    incoming: ObjectSetWriter,
    /// The objects from which the search for affected ones starts.
    seeds: ObjectSetWriter,
}

impl<'a> BacklogWriter<'a> {
    /// An empty backlog.
    pub fn create(
        intake: &Intake,
        style: &'a dyn Style,
        before: &'a Snapshot<'a>,
        expires_tiles: bool,
    ) -> Result<Self> {
        Ok(BacklogWriter {
            style,
            before,
            compares_all: expires_tiles && matches!(style.mapping(), Mapping::AnyOrder(_)),
            incoming: ObjectSetWriter::create(intake, "incoming")?,
            seeds: ObjectSetWriter::create(intake, "seeds")?,
        })
    }

    /// Gives one thread buffers of about this size together, for the objects of the file with this number.
    pub fn buffer(&self, file_number: usize, bytes: usize) -> BacklogBuffer<'_> {
        BacklogBuffer {
            writer: self,
            needs: self.style.needs(),
            is_script: matches!(self.style.mapping(), Mapping::InOrder(_)),
            incoming: self.incoming.buffer(bytes - bytes / 4),
            seeds: self.seeds.buffer(bytes / 4),
            entry: (!file_number).to_be_bytes().into(),
        }
    }

    /// Finds the affected objects. The search starts afresh for each lot of seeds, so it needs little memory.
    pub fn finish(self, intake: &Intake, after: &Snapshot) -> Result<Backlog> {
        let BacklogWriter { style, before, .. } = self;
        let incoming = self.incoming.finish(intake)?;
        let seeds = self.seeds.finish(intake)?;
        let affected = ObjectSetWriter::create(intake, "affected")?;
        let lots = seeds.lots();
        intake.workers.run(0..lots.len(), |tasks| {
            let mut buffer = affected.buffer(intake.budget.sort_buffer(0));
            for task in tasks {
                let seeds = lots[task].entries().map(|(id, _)| id);
                let reached = match style.mapping() {
                    Mapping::AnyOrder(rules) => {
                        // The ways of moved nodes are seeds themselves.
                        let changed: Vec<Changed> = seeds.map(|id| Changed { id, has_moved: false }).collect();
                        affected::objects(rules, before, after, &changed)
                    }
                    Mapping::InOrder(_) => seeds.flat_map(|id| dependents_for_script(id, after)).collect(),
                };
                reached.into_iter().filter(|&id| !incoming.contains(id)).try_for_each(|id| buffer.insert(id, &[]))?;
            }
            buffer.flush()
        })?;
        seeds.check()?;
        Ok(Backlog { incoming, affected: affected.finish(intake)? })
    }
}

/// A way itself, and the relations of a node or a way. A script sees nothing of a relation within another.
fn dependents_for_script(id: ObjectId, after: &Snapshot) -> impl Iterator<Item = ObjectId> {
    let parents = if id.kind == Kind::Relation { Vec::new() } else { after.parents(id) };
    parents.into_iter().map(|parent| Kind::Relation.id(parent)).chain((id.kind == Kind::Way).then_some(id))
}

/// One thread's end of a [`BacklogWriter`].
pub struct BacklogBuffer<'a> {
    writer: &'a BacklogWriter<'a>,
    needs: Needs,
    is_script: bool,
    incoming: ObjectSetBuffer<'a>,
    seeds: ObjectSetBuffer<'a>,
    /// The number of the file, and room for a record.
    entry: Vec<u8>,
}

impl BacklogBuffer<'_> {
    /// Takes note of an object that is new, or that `replaces` a different one of the state or of an earlier file.
    pub fn add(&mut self, block: &Block, kind: Kind, index: usize, replaces: bool) -> Result<()> {
        let BacklogWriter { before, compares_all, .. } = *self.writer;
        let group = block.group(kind);
        let id = kind.id(group.ids[index]);
        let may_affect_others = replaces || kind == Kind::Relation;
        // Any other can have a row only as a member, and then the search for affected objects finds it.
        let is_due = may_affect_others || !group.tags_of(index).is_empty() || self.needs.untagged[kind];
        let must_be_compared = || compares_all || (replaces && before.stored(id).is_some());
        let is_incoming = is_due && (self.is_script || !must_be_compared());
        if is_incoming {
            self.entry.truncate(FILE_NUMBER_BYTES);
            record::encode_from(block, kind, index, self.needs.metadata, &mut self.entry);
            self.incoming.insert(id, &self.entry)?;
        }
        if may_affect_others || (is_due && !is_incoming) || !before.parents(id).is_empty() {
            self.seeds.insert(id, &[])?;
        }
        Ok(())
    }

    /// Takes note of some nodes that have come or moved, for the sake of the ways that were there before.
    pub fn add_moved_nodes(&mut self, nodes: &HashSet<i64>) -> Result<()> {
        self.writer.before.ways_using(nodes).into_iter().try_for_each(|way| self.seeds.insert(Kind::Way.id(way), &[]))
    }

    /// Writes out all that it holds.
    pub fn flush(&mut self) -> Result<()> {
        self.incoming.flush()?;
        self.seeds.flush()
    }
}
