//! All objects as they are after a number of layers. The newest layer that knows of one decides.

use std::collections::BTreeSet;

use foldhash::HashSet;
use itertools::Itertools;

use super::layer::{self, Layer};
use super::provenance::Provenance;
use super::provenance_file::ProvenanceLookup;
use crate::feature::Surroundings;
use crate::geometry::Extent;
use crate::osm::{Body, Kind, Location, Object, ObjectId, Path, rank};
use crate::store::{IdFile, multimap, record};

/// The objects that some layers hold together. The layers are oldest first.
///
/// What is damaged looks absent, so [`Layer::check`] must pass before anything is done with the answers.
pub struct Snapshot<'a>(pub &'a [Layer]);

impl<'a> Snapshot<'a> {
    fn newest_first(&self) -> impl Iterator<Item = &'a Layer> + use<'a> {
        self.0.iter().rev()
    }

    /// Decodes the record of the newest layer that has one for an object. `None` if that is a deletion.
    fn decode_newest<T>(&self, id: ObjectId, decode: impl FnOnce(&'a [u8]) -> Option<T>) -> Option<T> {
        for layer in self.newest_first() {
            let file = &layer.objects[id.kind];
            match file.get(rank(id.number)) {
                None => continue,
                Some([]) => return None,
                Some(bytes) => return file.require(decode(bytes)),
            }
        }
        None
    }

    /// The encoded list of ids for a key, from the newest layer that has one.
    fn newest_list(&self, key: u64, file_of: impl Fn(&'a Layer) -> &'a IdFile) -> &'a [u8] {
        self.newest_first().find_map(|layer| file_of(layer).get(key)).unwrap_or_default()
    }

    /// An object as it is stored: a way lacks its locations.
    pub fn stored(&self, id: ObjectId) -> Option<Object<'a>> {
        match id.kind {
            Kind::Node => self.node(id),
            Kind::Way | Kind::Relation => self.decode_newest(id, |bytes| record::decode(id, bytes)),
        }
    }

    /// A node is in the newest layer that has its location.
    fn node(&self, id: ObjectId) -> Option<Object<'a>> {
        let (layer, location) =
            self.newest_first().find_map(|layer| Some((layer, layer.nodes.cursor().get(id.number)?)))?;
        layer.node(id, location)
    }

    /// Starts to look up the provenance of objects of one kind. `has_versions` is as the import's record says.
    pub fn provenance(&self, kind: Kind, has_versions: bool) -> ProvenanceLookup<'a> {
        let files = self.newest_first().filter_map(move |layer| layer.provenance[kind].as_ref());
        ProvenanceLookup::new(files, Provenance::unlisted(has_versions))
    }

    /// Where its nodes lie, or have lain. It reads them all.
    pub fn extent(&self) -> Extent {
        let mut extent = Extent::default();
        for lot in &self.0.iter().flat_map(|layer| layer.nodes.entries()).chunks(4096) {
            extent.add(&lot.map(|(_, location)| location).collect_vec());
        }
        extent
    }

    /// The nodes of a way, with their locations.
    pub fn located_path(&self, way: i64) -> Option<Path<'static>> {
        let mut path = self.decode_newest(Kind::Way.id(way), record::decode_path)?;
        self.locate(&mut path);
        Some(path)
    }

    /// Looks up where the nodes of a way are.
    pub fn locate(&self, path: &mut Path) {
        let mut cursors: Vec<_> = self.newest_first().map(|layer| layer.nodes.cursor()).collect();
        // In the order of their ids, each chunk of a node file is unpacked once.
        let mut slots: Vec<_> = path.nodes.iter().zip(path.locations.to_mut()).collect();
        slots.sort_unstable_by_key(|&(&node, _)| node);
        for (&node, slot) in slots {
            *slot = cursors.iter_mut().find_map(|cursor| cursor.get(node)).unwrap_or(Location::MISSING);
        }
    }

    /// The ways that use any node of a [neighbourhood](layer::neighbourhood).
    pub fn ways_near(&self, neighbourhood: u64) -> impl Iterator<Item = i64> + use<'a> {
        multimap::decode(self.newest_list(neighbourhood, |layer| &layer.ways_of_nodes))
    }

    /// The ways that use any of these nodes, in ascending order.
    pub fn ways_using(&self, nodes: &HashSet<i64>) -> Vec<i64> {
        let neighbourhoods: HashSet<u64> = nodes.iter().copied().map(layer::neighbourhood).collect();
        let candidates: BTreeSet<i64> = neighbourhoods.into_iter().flat_map(|key| self.ways_near(key)).collect();
        let uses_any = |&way: &i64| {
            let path = self.decode_newest(Kind::Way.id(way), record::decode_path);
            path.is_some_and(|path| path.nodes.iter().any(|node| nodes.contains(node)))
        };
        candidates.into_iter().filter(uses_any).collect()
    }
}

impl Surroundings for Snapshot<'_> {
    fn object(&self, id: ObjectId) -> Option<Object<'_>> {
        let mut object = self.stored(id)?;
        if let Body::Way(path) = &mut object.body {
            self.locate(path);
        }
        Some(object)
    }

    fn tags(&self, id: ObjectId) -> Option<Vec<(&str, &str)>> {
        self.decode_newest(id, record::decode_tags)
    }

    fn path(&self, way: i64) -> Option<Path<'_>> {
        self.located_path(way)
    }

    fn parents(&self, id: ObjectId) -> Vec<i64> {
        multimap::decode(self.newest_list(rank(id.number), |layer| &layer.parents[id.kind])).collect()
    }
}
