//! Streams one sorted file into a layer, which gets only what is new to the state or really changes.

use std::path::Path;

use anyhow::{Context, Result, bail};
use foldhash::HashSet;

use super::backlog::{BacklogBuffer, BacklogWriter};
use super::list_edits::{ListEditBuffer, ListEdits};
use super::summary::ObjectCounts;
use crate::feature::Surroundings;
use crate::geometry::{Clip, Extent};
use crate::import::Intake;
use crate::import::source::Source;
use crate::osm::{Block, Body, ByKind, Kind, Location, Meta, Metadata, Object, id_of_rank, rank};
use crate::read::pbf::Scratch;
use crate::run::Unit;
use crate::state::{ProvenanceLookup, ProvenanceWriter, Snapshot, layer};
use crate::store::multimap::MultimapBuffer;
use crate::store::{IdFileWriter, SegmentWriter, record, write_nodes};
use crate::style::Needs;
use crate::update::admission::Admission;

/// One file, and what it is laid over.
pub struct FileLayer<'a> {
    pub intake: &'a Intake<'a>,
    pub source: &'a Source,
    /// Its place among the files that are added together.
    pub file_number: usize,
    /// The state with the earlier files.
    pub beneath: &'a Snapshot<'a>,
    /// As the record of that state says.
    pub has_versions: bool,
    pub admission: &'a Admission,
    /// What the state must be given.
    pub needs: Needs,
    pub clip: Option<&'a Clip>,
    pub backlog: &'a BacklogWriter<'a>,
    pub folder: &'a Path,
}

/// What a file has turned out to hold.
#[derive(Default)]
pub struct Contents {
    pub counts: ByKind<ObjectCounts>,
    /// In seconds since 1970, or 0 if no object has a timestamp.
    pub newest_edit: i64,
    /// Whether the import has a region, and a node of the file lies in it.
    pub touches_clip: bool,
    pub extent: Extent,
}

impl Contents {
    fn add(&mut self, other: Contents) {
        Kind::ALL.into_iter().for_each(|kind| self.counts[kind].add(other.counts[kind]));
        self.newest_edit = self.newest_edit.max(other.newest_edit);
        self.touches_clip |= other.touches_clip;
        self.extent.add_all(other.extent);
    }
}

/// The files that all workers write to.
struct Files {
    locations: IdFileWriter,
    records: ByKind<IdFileWriter>,
    provenance: ByKind<IdFileWriter>,
    ways_of_nodes: ListEdits,
    parents: ByKind<ListEdits>,
}

impl FileLayer<'_> {
    /// Writes all files of the layer, in memory that does not grow with the input.
    pub fn write(&self) -> Result<Contents> {
        let FileLayer { intake, source, beneath, folder, .. } = *self;
        std::fs::create_dir_all(folder).with_context(|| format!("cannot write to {}", folder.display()))?;
        let files = Files {
            locations: IdFileWriter::create(folder.join(layer::NODES))?,
            records: ByKind::try_from_fn(|kind| IdFileWriter::create(folder.join(layer::OBJECTS[kind])))?,
            provenance: ByKind::try_from_fn(|kind| IdFileWriter::create(folder.join(layer::PROVENANCE[kind])))?,
            ways_of_nodes: ListEdits::create(intake, layer::WAYS_OF_NODES)?,
            parents: ByKind::try_from_fn(|kind| ListEdits::create(intake, layer::PARENTS[kind]))?,
        };
        let meter = intake.progress.stage("store", source.bytes(source.all_blocks()), Unit::Bytes);
        let mut contents = Contents::default();
        for kind in Kind::ALL {
            let shares = intake.workers.run(source.blocks_of(kind), |indexes| {
                let mut worker = Worker::new(self, &files, kind);
                let mut scratch = Scratch::default();
                let mut block = Block::default();
                for index in indexes {
                    source.read(index, kind, Metadata::All, &mut scratch, &mut block)?;
                    worker.take_block(&block)?;
                    meter.advance(source.bytes(index..index + 1));
                }
                worker.finish()
            })?;
            source.check_order(kind)?;
            shares.into_iter().for_each(|share| contents.add(share));
        }

        files.locations.finish()?;
        files
            .records
            .into_pairs()
            .chain(files.provenance.into_pairs())
            .try_for_each(|(_, file)| file.finish().map(drop))?;
        files.ways_of_nodes.write(intake, folder, |key| beneath.ways_near(key).collect())?;
        for (kind, edits) in files.parents.into_pairs() {
            edits.write(intake, folder, |key| beneath.parents(kind.id(id_of_rank(key))))?;
        }
        Ok(contents)
    }
}

/// One thread's share of the objects of one kind.
struct Worker<'a> {
    layer: &'a FileLayer<'a>,
    kind: Kind,
    locations: SegmentWriter<'a>,
    records: SegmentWriter<'a>,
    old_provenance: ProvenanceLookup<'a>,
    provenance: ProvenanceWriter<'a>,
    ways_of_nodes: ListEditBuffer<'a>,
    parents: ByKind<ListEditBuffer<'a>>,
    backlog: BacklogBuffer<'a>,
    /// The nodes of the current block that go into the layer.
    node_ids: Vec<i64>,
    node_locations: Vec<Location>,
    /// Those of them that have come or moved.
    moved_nodes: HashSet<i64>,
    /// Room for those of one way.
    neighbourhoods: Vec<u64>,
    contents: Contents,
}

impl<'a> Worker<'a> {
    fn new(layer: &'a FileLayer<'a>, files: &'a Files, kind: Kind) -> Self {
        // A buffer takes memory only once it is used, and no kind has both sorts of list.
        let bytes = layer.intake.budget.sort_buffer(layer.source.bytes(layer.source.all_blocks())) / 2;
        Worker {
            layer,
            kind,
            locations: files.locations.segments(),
            records: files.records[kind].segments(),
            old_provenance: layer.beneath.provenance(kind, layer.has_versions),
            provenance: ProvenanceWriter::new(files.provenance[kind].segments()),
            ways_of_nodes: files.ways_of_nodes.buffer(bytes),
            parents: ByKind::from_fn(|kind| files.parents[kind].buffer(bytes / Kind::ALL.len())),
            backlog: layer.backlog.buffer(layer.file_number, bytes),
            node_ids: Vec::new(),
            node_locations: Vec::new(),
            moved_nodes: HashSet::default(),
            neighbourhoods: Vec::new(),
            contents: Contents::default(),
        }
    }

    fn take_block(&mut self, block: &Block) -> Result<()> {
        let FileLayer { beneath, clip, .. } = *self.layer;
        let kind = self.kind;
        let group = block.group(kind);
        if let Some(way) = block.first_way_with_locations() {
            bail!("way {way} has its locations inline, and updates need the nodes themselves. Add a file with nodes");
        }
        self.contents.newest_edit = self.contents.newest_edit.max(group.newest_edit);
        self.contents.extent.add(&block.node_locations);
        if let Some(clip) = clip.filter(|_| !self.contents.touches_clip) {
            self.contents.touches_clip = block.node_locations.iter().any(|&location| clip.contains(location));
        }

        // Nearly all nodes are new, and cursors that go through the ids in order are quick to say so.
        let mut cursors: Vec<_> = beneath.0.iter().map(|layer| layer.nodes.cursor()).collect();
        for (index, &number) in group.ids.iter().enumerate() {
            let may_be_stored = kind != Kind::Node || cursors.iter_mut().any(|cursor| cursor.get(number).is_some());
            let old = may_be_stored.then(|| beneath.stored(kind.id(number))).flatten();
            if !self.admit(block, index, old.as_ref())? {
                self.contents.counts[kind].kept += 1;
                continue;
            }
            let counts = &mut self.contents.counts[kind];
            match old {
                None => counts.added += 1,
                Some(_) => counts.replaced += 1,
            }
            self.store(block, index, old.as_ref().map(|old| &old.body))?;
            self.backlog.add(block, kind, index, old.is_some())?;
        }

        write_nodes(&self.node_ids, &self.node_locations, &mut self.locations)?;
        self.backlog.add_moved_nodes(&self.moved_nodes)?;
        self.node_ids.clear();
        self.node_locations.clear();
        self.moved_nodes.clear();
        self.provenance.flush()?;
        self.records.flush()
    }

    /// Notes that the file's extract has an object, and says whether its copy takes the place of the `old` one.
    fn admit(&mut self, block: &Block, index: usize, old: Option<&Object>) -> Result<bool> {
        let FileLayer { admission, needs, .. } = *self.layer;
        let group = block.group(self.kind);
        let rank = rank(group.ids[index]);
        let Some(old) = old else {
            self.provenance.push(rank, &admission.take(group.version(index)).provenance)?;
            return Ok(true);
        };
        let offered = block.object(self.kind, index);
        let held = self.old_provenance.get(rank);
        let verdict = admission.offer(held, &offered.meta);
        if verdict.provenance != *held {
            self.provenance.push(rank, &verdict.provenance)?;
        }
        Ok(verdict.is_taken && *old != as_stored(offered, needs))
    }

    /// Puts an object into the layer, and moves it from the lists of its `old` version to its own.
    fn store(&mut self, block: &Block, index: usize, old: Option<&Body>) -> Result<()> {
        let needs = self.layer.needs;
        let kind = self.kind;
        let group = block.group(kind);
        let number = group.ids[index];
        let body = block.body(kind, index);
        match &body {
            &Body::Node(location) => {
                self.node_ids.push(number);
                self.node_locations.push(location);
                if old != Some(&body) {
                    self.moved_nodes.insert(number);
                }
                if !has_record(!group.tags_of(index).is_empty(), location, needs) {
                    return Ok(());
                }
            }
            Body::Way(path) => {
                let lists = &mut self.ways_of_nodes;
                if let Some(Body::Way(old)) = old {
                    list_way(number, &old.nodes, &mut self.neighbourhoods, &mut lists.leaving)?;
                }
                list_way(number, &path.nodes, &mut self.neighbourhoods, &mut lists.joining)?;
            }
            Body::Relation(members) => {
                for member in old.map_or(&[][..], Body::members) {
                    self.parents[member.id.kind].leaving.push(rank(member.id.number), number)?;
                }
                for member in members {
                    self.parents[member.id.kind].joining.push(rank(member.id.number), number)?;
                }
            }
        }
        self.records.push(rank(number), |out| record::encode_from(block, kind, index, needs.metadata, out))
    }

    fn finish(mut self) -> Result<Contents> {
        self.ways_of_nodes.flush()?;
        Kind::ALL.into_iter().try_for_each(|kind| self.parents[kind].flush())?;
        self.backlog.flush()?;
        Ok(self.contents)
    }
}

fn list_way(way: i64, nodes: &[i64], keys: &mut Vec<u64>, lists: &mut MultimapBuffer) -> Result<()> {
    layer::neighbourhoods(nodes, keys);
    keys.iter().try_for_each(|&key| lists.push(key, way))
}

fn has_record(has_tags: bool, location: Location, needs: Needs) -> bool {
    layer::needs_record(has_tags, location, needs.metadata && !needs.spares_plain_nodes)
}

/// An object without the metadata that the state would not keep of it.
fn as_stored(object: Object, needs: Needs) -> Object {
    let lacks_record = matches!(object.body, Body::Node(at) if !has_record(!object.tags.is_empty(), at, needs));
    if needs.metadata && !lacks_record { object } else { Object { meta: Meta::default(), ..object } }
}
