//! Remembers the paths of the ways that a set of changes leaves alone.
//!
//! A moved node rebuilds every route through it, before and after the change, and routes share their
//! ways. Looking up the nodes of all those ways anew each time would be most of a small update.

use std::sync::{Mutex, MutexGuard};

use foldhash::HashMap;

use super::snapshot::Snapshot;
use crate::feature::Surroundings;
use crate::osm::{Kind, Object, ObjectId, Path};

/// About 32 MB.
const MAX_REMEMBERED_NODES: usize = 1 << 21;
/// What an entry takes beyond its nodes, in nodes.
const NODES_PER_ENTRY: usize = 6;

/// The paths that are the same before and after a set of changes, as far as they have been looked up.
pub struct PathCache<'a> {
    /// The objects that the changes may affect, sorted. Any other way is the same before and after.
    affected: &'a [ObjectId],
    remembered: Mutex<Remembered>,
}

#[derive(Default)]
struct Remembered {
    paths: HashMap<i64, Option<Path<'static>>>,
    /// The size of the paths, counted in nodes.
    nodes: usize,
}

impl Remembered {
    /// Starts afresh when it is full.
    fn insert(&mut self, way: i64, path: Option<Path<'static>>) {
        if self.nodes > MAX_REMEMBERED_NODES {
            *self = Remembered::default();
        }
        self.nodes += NODES_PER_ENTRY + path.as_ref().map_or(0, |path| path.nodes.len());
        self.paths.insert(way, path);
    }
}

impl<'a> PathCache<'a> {
    /// An empty cache, which never keeps the `affected` objects. They must be sorted.
    pub fn new(affected: &'a [ObjectId]) -> Self {
        PathCache { affected, remembered: Mutex::default() }
    }

    fn get(&self, snapshot: &Snapshot, way: i64) -> Option<Path<'static>> {
        if let Some(path) = self.remembered().paths.get(&way) {
            return path.clone();
        }
        let path = snapshot.located_path(way);
        let is_affected = self.affected.binary_search(&Kind::Way.id(way)).is_ok();
        if !is_affected {
            self.remembered().insert(way, path.clone());
        }
        path
    }

    fn remembered(&self) -> MutexGuard<'_, Remembered> {
        self.remembered.lock().expect("no mapper panicked")
    }
}

/// The snapshot before or after the changes, with the paths that the two share.
pub struct CachedSnapshot<'a> {
    pub snapshot: &'a Snapshot<'a>,
    pub paths: &'a PathCache<'a>,
}

impl Surroundings for CachedSnapshot<'_> {
    fn object(&self, id: ObjectId) -> Option<Object<'_>> {
        self.snapshot.object(id)
    }

    fn tags(&self, id: ObjectId) -> Option<Vec<(&str, &str)>> {
        self.snapshot.tags(id)
    }

    fn path(&self, way: i64) -> Option<Path<'_>> {
        self.paths.get(self.snapshot, way)
    }

    fn parents(&self, id: ObjectId) -> Vec<i64> {
        self.snapshot.parents(id)
    }
}
