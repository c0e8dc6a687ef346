//! A lot while a Lua state works on it, and what the script asks for and hands over meanwhile.

use std::sync::{Arc, Mutex, PoisonError};

use crossbeam_channel::Sender;
use foldhash::HashMap;
use mlua::{BString, Error, Result};

use super::inserts::{Inserts, Trouble};
use super::lot::{Constructed, Lot};
use crate::feature::{Construction, Context, Feature, Surroundings};
use crate::geometry::value::Geometry;
use crate::osm::{ByKind, Kind, Object, ObjectId};

/// Work on a relation, for the thread that can look up its members.
pub struct Errand {
    /// The relation's index in its block.
    pub index: usize,
    pub work: Box<dyn FnOnce(&Feature) + Send>,
}

/// What a lot has given.
#[derive(Default)]
pub struct Outcome {
    pub inserts: Inserts,
    pub marks: ByKind<Vec<i64>>,
    /// For the id caches: by table, the nodes that it was given.
    pub noted_nodes: HashMap<usize, Vec<i64>>,
}

/// The unset globals that a worker's script has looked for. Another thread can read them while the lot runs.
#[derive(Clone, Default)]
pub struct MissedGlobals(Arc<Mutex<Vec<BString>>>);

impl MissedGlobals {
    /// Notes one more.
    pub fn add(&self, name: BString) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(name);
    }

    /// All so far.
    pub fn names(&self) -> Vec<BString> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

/// The lot that a Lua state is working on.
pub struct OpenLot {
    pub lot: Arc<Lot>,
    pub outcome: Outcome,
    pub missed_globals: MissedGlobals,
    errands: Sender<Errand>,
    likely_areas: HashMap<usize, Constructed>,
    /// The geometries of the last object that asked for any. Scripts often ask again for each table.
    recent: Vec<(Construction, Arc<Geometry>)>,
    recent_position: usize,
}

impl OpenLot {
    /// `likely_areas` are those that have been built ahead.
    pub fn new(lot: Arc<Lot>, errands: Sender<Errand>, likely_areas: HashMap<usize, Constructed>) -> OpenLot {
        OpenLot {
            lot,
            outcome: Outcome::default(),
            missed_globals: MissedGlobals::default(),
            errands,
            likely_areas,
            recent: Vec::new(),
            recent_position: 0,
        }
    }

    /// The id of the object at a position.
    pub fn id(&self, position: usize) -> ObjectId {
        self.lot.kind.id(self.lot.bodies.group(self.lot.kind).ids[position])
    }

    /// Builds a geometry of the object at a position, and notes its problems.
    pub fn construct(&mut self, position: usize, construction: Construction) -> Result<Arc<Geometry>> {
        if self.recent_position != position {
            self.recent_position = position;
            self.recent.clear();
        }
        if let Some((_, geometry)) = self.recent.iter().find(|(known, _)| *known == construction) {
            return Ok(Arc::clone(geometry));
        }
        let is_area = construction == Construction::MultiPolygon;
        let (geometry, problems) = match is_area.then(|| self.likely_areas.remove(&position)).flatten() {
            Some(built) => built,
            None => {
                let (geometry, problems) =
                    self.with_feature(position, move |feature| feature.construct(construction))?;
                (Arc::new(geometry), problems)
            }
        };
        if !problems.is_empty() {
            let trouble = if geometry.is_null() { Trouble::Failed(problems) } else { Trouble::Flawed(problems) };
            self.outcome.inserts.troubles.push((position, trouble));
        }
        self.recent.push((construction, Arc::clone(&geometry)));
        Ok(geometry)
    }

    /// Works on the object at a position. It has no tags here, unless it is a relation.
    pub fn with_feature<T: Send + 'static>(
        &self,
        position: usize,
        work: impl FnOnce(&Feature) -> T + Send + 'static,
    ) -> Result<T> {
        let Lot { kind, bodies, rules, indexes, .. } = &*self.lot;
        if *kind != Kind::Relation {
            let object = Object::bare(self.id(position), bodies.body(*kind, position));
            return Ok(work(&Feature::of(&object, Context { rules: *rules, surroundings: &NothingElse })));
        }
        let (sender, answer) = crossbeam_channel::bounded(1);
        let work = Box::new(move |feature: &Feature| drop(sender.send(work(feature))));
        let was_sent = self.errands.send(Errand { index: indexes[position], work }).is_ok();
        was_sent.then(|| answer.recv().ok()).flatten().ok_or_else(|| Error::runtime("interrupted"))
    }
}

/// The geometry of a node or a way needs no other object.
struct NothingElse;

impl Surroundings for NothingElse {
    fn object(&self, _: ObjectId) -> Option<Object<'_>> {
        None
    }

    fn tags(&self, _: ObjectId) -> Option<Vec<(&str, &str)>> {
        None
    }

    fn parents(&self, _: ObjectId) -> Vec<i64> {
        Vec::new()
    }
}
