//! All objects as they are after a number of layers. The newest layer that knows of one decides.

use crate::feature::Surroundings;
use crate::osm::{Body, Kind, Location, Object, ObjectId, Path, rank};
use crate::state::layer::Layer;
use crate::store::{IdFile, multimap, record};

/// Oldest first.
pub struct Snapshot<'a>(pub &'a [Layer]);

impl<'a> Snapshot<'a> {
    fn newest(&self, key: u64, file: impl Fn(&'a Layer) -> &'a IdFile) -> &'a [u8] {
        self.0.iter().rev().find_map(|layer| file(layer).get(key)).unwrap_or_default()
    }

    /// An object as it is stored: a way lacks its locations.
    pub fn stored(&self, id: ObjectId) -> Option<Object<'a>> {
        let key = rank(id.number);
        if id.kind != Kind::Node {
            return record::decode(id, self.newest(key, |layer| &layer.objects[id.kind]));
        }
        let (layer, location) =
            self.0.iter().rev().find_map(|layer| Some((layer, layer.nodes.cursor().get(id.number)?)))?;
        match layer.objects[Kind::Node].get(key) {
            Some(bytes) => record::decode(id, bytes),
            None => (!location.is_missing()).then(|| Object::bare(id, Body::Node(location))),
        }
    }

    pub fn located_path(&self, way: i64) -> Option<Path<'static>> {
        let mut path = record::decode_path(self.newest(rank(way), |layer| &layer.objects[Kind::Way]))?;
        self.locate(&mut path);
        Some(path)
    }

    fn locate(&self, path: &mut Path) {
        let mut cursors: Vec<_> = self.0.iter().rev().map(|layer| layer.nodes.cursor()).collect();
        // In the order of their ids, each chunk of a node file is unpacked once.
        let mut slots: Vec<_> = path.nodes.iter().zip(path.locations.to_mut()).collect();
        slots.sort_unstable_by_key(|&(&node, _)| node);
        for (&node, slot) in slots {
            *slot = cursors.iter_mut().find_map(|cursor| cursor.get(node)).unwrap_or(Location::MISSING);
        }
    }

    pub fn ways_near(&self, neighbourhood: u64) -> impl Iterator<Item = i64> + use<'a> {
        multimap::decode(self.newest(neighbourhood, |layer| &layer.ways_of_nodes))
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
        record::decode_tags(self.newest(rank(id.number), |layer| &layer.objects[id.kind]))
    }

    fn parents(&self, id: ObjectId) -> Vec<i64> {
        multimap::decode(self.newest(rank(id.number), |layer| &layer.parents[id.kind])).collect()
    }
}
