//! The last state of each object in one or more change files.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::io::Read;
use std::ops::RangeInclusive;

use anyhow::{Result, bail};

use crate::osm::{Body, Kind, Location, Object, ObjectId, Path, id_of_rank, rank};
use crate::read::{self, InputOptions, Purpose, Status};
use crate::run::Stop;
use crate::store::record;

const SECONDS_PER_HOUR: i64 = 3600;

/// What some change files say, with later versions in the place of earlier ones.
#[derive(Clone)]
pub struct Changes {
    keeps_meta: bool,
    /// By kind and then by rank.
    objects: [BTreeMap<u64, Change>; 3],
    pub files: u64,
    /// In seconds since 1970, or 0 if no object has a timestamp.
    pub newest_edit: i64,
    /// For each hour since 1970 in which objects were created or modified, the first and last time.
    /// A deletion does not count, as it often has the time of an earlier edit.
    edit_times: BTreeMap<i64, RangeInclusive<i64>>,
}

#[derive(Clone)]
struct Change {
    /// 0 if the file does not say.
    version: i64,
    is_deleted: bool,
    /// That of a deletion has only metadata, and is empty if those are not kept.
    record: Vec<u8>,
}

/// An object as the change files have it.
pub(super) struct Input<'a> {
    /// Bare but for its metadata, if it is deleted. A way lacks its locations.
    pub object: Object<'a>,
    pub is_deleted: bool,
}

impl Change {
    fn supersedes(&self, earlier: &Change) -> bool {
        self.version == 0 || self.version >= earlier.version
    }
}

impl Changes {
    /// No changes. `keeps_meta` is whether the style reads metadata.
    pub fn new(keeps_meta: bool) -> Changes {
        Changes { keeps_meta, objects: Default::default(), files: 0, newest_edit: 0, edit_times: BTreeMap::new() }
    }

    /// Reads one whole file.
    pub fn read(input: impl Read, options: InputOptions, keeps_meta: bool, stop: &Stop) -> Result<Changes> {
        let mut content = read::sniff_or(input, options.format_if_unknown)?;
        let Some(format) = content.format else { bail!(read::NOT_CHANGES) };
        let mut changes = Changes { files: 1, ..Changes::new(keeps_meta) };
        format.read(&mut content.bytes, Purpose::Changes, &mut |object, status| {
            let is_outside = matches!(object.body, Body::Node(location) if !options.keeps_node_at(location));
            if status == Status::Deleted || !is_outside {
                changes.add(object, status);
            }
            Ok(stop.check()?)
        })?;
        Ok(changes)
    }

    fn add(&mut self, object: &Object, status: Status) {
        if status == Status::Implied {
            return;
        }
        let time = object.meta.timestamp;
        self.newest_edit = self.newest_edit.max(time);
        let mut change =
            Change { version: object.meta.version, is_deleted: status == Status::Deleted, record: Vec::new() };
        if !change.is_deleted {
            record::encode(object, self.keeps_meta, &mut change.record);
            if time > 0 {
                self.include_times(time..=time);
            }
        } else if self.keeps_meta {
            record::encode(&Object { meta: object.meta, ..empty_object(object.id) }, true, &mut change.record);
        }
        match self.objects[object.id.kind as usize].entry(rank(object.id.number)) {
            Entry::Occupied(earlier) if !change.supersedes(earlier.get()) => {}
            entry => drop(entry.insert_entry(change)),
        }
    }

    fn include_times(&mut self, times: RangeInclusive<i64>) {
        let known = self.edit_times.entry(times.start() / SECONDS_PER_HOUR).or_insert(times.clone());
        *known = *known.start().min(times.start())..=*known.end().max(times.end());
    }

    /// The times of the oldest and the newest object that is created or modified.
    pub fn edit_times(&self) -> Option<RangeInclusive<i64>> {
        let first = self.edit_times.values().next()?;
        let last = self.edit_times.values().next_back()?;
        Some(*first.start()..=*last.end())
    }

    /// How far its edits go on from `time` without a pause of more than an hour.
    pub fn unbroken_until(&self, time: i64) -> i64 {
        let mut reached = time;
        for times in self.edit_times.values() {
            if times.start().saturating_sub(SECONDS_PER_HOUR) <= reached {
                reached = reached.max(*times.end());
            }
        }
        reached
    }

    /// Adds the changes of files that come after these.
    pub fn append(&mut self, later: Changes) {
        self.files += later.files;
        self.newest_edit = self.newest_edit.max(later.newest_edit);
        for times in later.edit_times.into_values() {
            self.include_times(times);
        }
        for (objects, later_objects) in self.objects.iter_mut().zip(later.objects) {
            if objects.is_empty() {
                *objects = later_objects;
                continue;
            }
            for (key, change) in later_objects {
                // An object that leaves an extract is deleted under a made-up version, and can come back with its own.
                if objects.get(&key).is_none_or(|earlier| earlier.is_deleted || change.supersedes(earlier)) {
                    objects.insert(key, change);
                }
            }
        }
    }

    pub(super) fn keeps_meta(&self) -> bool {
        self.keeps_meta
    }

    /// In order, with an empty record for a deletion.
    pub(super) fn of_kind(&self, kind: Kind) -> impl Iterator<Item = (u64, &[u8])> {
        let changes = self.objects[kind as usize].iter();
        changes.map(|(&key, change)| (key, if change.is_deleted { &[][..] } else { &change.record }))
    }

    /// The rank and version of each object of one kind, in order. A deletion has no version.
    pub(super) fn versions(&self, kind: Kind) -> impl Iterator<Item = (u64, Option<i64>)> {
        self.objects[kind as usize].iter().map(|(&key, change)| (key, (!change.is_deleted).then_some(change.version)))
    }

    /// A copy that says nothing of some objects.
    pub(super) fn without(&self, ids: &[ObjectId]) -> Changes {
        let mut rest = self.clone();
        for id in ids {
            rest.objects[id.kind as usize].remove(&rank(id.number));
        }
        rest
    }

    /// The objects of one kind, in order.
    pub(super) fn inputs(&self, kind: Kind) -> impl Iterator<Item = Input<'_>> {
        self.objects[kind as usize].iter().map(move |(&key, change)| {
            let id = kind.id(id_of_rank(key));
            let object = record::decode(id, &change.record).unwrap_or_else(|| empty_object(id));
            Input { object, is_deleted: change.is_deleted }
        })
    }

    /// The ids of the objects that are neither deleted nor in their first version.
    pub(super) fn modified(&self, kind: Kind) -> impl Iterator<Item = i64> {
        let changes = self.objects[kind as usize].iter();
        changes.filter(|(_, change)| !change.is_deleted && change.version != 1).map(|(&key, _)| id_of_rank(key))
    }

    /// Whether the files say anything of an object.
    pub(super) fn contains(&self, id: ObjectId) -> bool {
        self.objects[id.kind as usize].contains_key(&rank(id.number))
    }
}

fn empty_object(id: ObjectId) -> Object<'static> {
    let body = match id.kind {
        Kind::Node => Body::Node(Location::MISSING),
        Kind::Way => Body::Way(Path::default()),
        Kind::Relation => Body::Relation(Vec::new()),
    };
    Object::bare(id, body)
}
