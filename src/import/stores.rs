//! The surroundings of an object during an import: what the passes have kept for relations.

use anyhow::Result;

use super::Job;
use crate::feature::Surroundings;
use crate::osm::{Kind, Object, ObjectId, Path, rank};
use crate::state::layer;
use crate::store::{IdFile, NodeFile, multimap, record};

/// Nodes and ways that are members of relations, the ways with their locations.
pub const MEMBERS: [&str; 2] = ["member-nodes", "member-ways"];

/// Each is `None` until its stage has written it.
#[derive(Default)]
pub struct Stores {
    pub nodes: Option<NodeFile>,
    /// The members that are nodes and ways, and all relations.
    pub objects: [Option<IdFile>; 3],
    pub parents: [Option<IdFile>; 3],
}

impl Stores {
    /// Opens what pass 1 has written.
    pub fn after_pass_one(job: &Job) -> Result<Stores> {
        let open = |name: &str| IdFile::open(&job.work.join(name)).map(Some);
        let [of_nodes, of_ways, of_relations] = Kind::ALL.map(|kind| open(layer::PARENTS[kind]));
        Ok(Stores {
            nodes: open(layer::NODES)?.map(NodeFile),
            objects: [open(MEMBERS[0])?, None, open(layer::OBJECTS[Kind::Relation])?],
            parents: [of_nodes?, of_ways?, of_relations?],
        })
    }

    fn record(&self, id: ObjectId) -> Option<&[u8]> {
        self.objects[id.kind as usize].as_ref()?.get(rank(id.number))
    }
}

impl Surroundings for Stores {
    fn object(&self, id: ObjectId) -> Option<Object<'_>> {
        record::decode(id, self.record(id)?)
    }

    fn tags(&self, id: ObjectId) -> Option<Vec<(&str, &str)>> {
        record::decode_tags(self.record(id)?)
    }

    fn path(&self, way: i64) -> Option<Path<'_>> {
        record::decode_path(self.record(Kind::Way.id(way))?)
    }

    fn parents(&self, id: ObjectId) -> Vec<i64> {
        let list = self.parents[id.kind as usize].as_ref().and_then(|parents| parents.get(rank(id.number)));
        multimap::decode(list.unwrap_or_default()).collect()
    }
}
