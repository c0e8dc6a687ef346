//! The surroundings of an object during an import: what the passes have kept for relations.

use anyhow::Result;

use super::Job;
use crate::feature::Surroundings;
use crate::osm::{ByKind, Kind, Object, ObjectId, Path, rank};
use crate::state::layer;
use crate::store::{IdFile, NodeFile, multimap, record};

/// The work file of the nodes that are members of relations.
pub const MEMBER_NODES: &str = "member-nodes";
/// That of the ways that are, with their locations.
pub const MEMBER_WAYS: &str = "member-ways";

/// Each is `None` until its stage has written it.
#[derive(Default)]
pub struct Stores {
    pub nodes: Option<NodeFile>,
    /// The members that are nodes and ways, and all relations.
    pub objects: ByKind<Option<IdFile>>,
    pub parents: ByKind<Option<IdFile>>,
}

fn open(job: &Job, name: &str) -> Result<Option<IdFile>> {
    IdFile::open(&job.work.join(name)).map(Some)
}

impl Stores {
    /// Opens what pass 1 has written.
    pub fn after_pass_one(job: &Job) -> Result<Stores> {
        Ok(Stores {
            nodes: open(job, layer::NODES)?.map(NodeFile),
            objects: ByKind::new(open(job, MEMBER_NODES)?, None, open(job, layer::OBJECTS[Kind::Relation])?),
            parents: ByKind::try_from_fn(|kind| open(job, layer::PARENTS[kind]))?,
        })
    }

    /// Opens what the relations need. That leaves out the node file.
    pub fn after_ways(job: &Job) -> Result<Stores> {
        let names = ByKind::new(MEMBER_NODES, MEMBER_WAYS, layer::OBJECTS[Kind::Relation]);
        Ok(Stores {
            nodes: None,
            objects: ByKind::try_from_fn(|kind| open(job, names[kind]))?,
            parents: ByKind::try_from_fn(|kind| open(job, layer::PARENTS[kind]))?,
        })
    }

    /// Fails if any look-up has met damage, and so has found nothing.
    pub fn check(&self) -> Result<()> {
        let others = self.objects.values().chain(self.parents.values()).flatten();
        self.nodes.iter().map(NodeFile::file).chain(others).try_for_each(IdFile::check)
    }

    /// The size of the records of a relation's own ways.
    pub fn bytes_of_ways(&self, relation: &Object) -> usize {
        let ways = relation.body.members().iter().filter(|member| member.id.kind == Kind::Way);
        ways.filter_map(|way| self.record(way.id)).map(<[u8]>::len).sum()
    }

    fn record(&self, id: ObjectId) -> Option<&[u8]> {
        self.objects[id.kind].as_ref()?.get(rank(id.number))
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
        let list = self.parents[id.kind].as_ref().and_then(|parents| parents.get(rank(id.number)));
        multimap::decode(list.unwrap_or_default()).collect()
    }
}
