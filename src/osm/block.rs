//! Thousands of objects in a few flat arrays: the unit of work of a thread.

use itertools::Itertools;

use super::strings::{Strings, span};
use super::{Body, Kind, Location, Member, Meta, Object, ObjectId, Path};

/// The memory of a block with more objects, tags, way nodes and members than this is given back when it is cleared.
const MOST_ITEMS_TO_REUSE: usize = 8_000_000;

/// Objects of any kind that share a table of strings. Cleared and refilled, it stops allocating.
#[derive(Default)]
pub struct Block {
    pub strings: Strings,
    pub nodes: Group,
    pub ways: Group,
    pub relations: Group,
    /// One for each node.
    pub node_locations: Vec<Location>,
    /// The node ids of all ways, end to end.
    pub way_nodes: Vec<i64>,
    /// One for each of `way_nodes`: missing until looked up, unless the input has them inline.
    pub way_locations: Vec<Location>,
    /// For each way, where its nodes end in `way_nodes`.
    pub way_ends: Vec<u32>,
    /// The members of all relations, end to end.
    pub members: Vec<BlockMember>,
    /// For each relation, where its members end in `members`.
    pub member_ends: Vec<u32>,
}

/// The ids, tags and metadata of a block's objects of one kind.
#[derive(Default)]
pub struct Group {
    pub ids: Vec<i64>,
    /// The tags of all objects, end to end. Each is a key and a value, as indexes into the block's strings.
    pub tags: Vec<[u32; 2]>,
    /// For each object, where its tags end in `tags`.
    pub tag_ends: Vec<u32>,
    /// Empty unless all metadata was asked for.
    pub meta: Vec<BlockMeta>,
    /// Empty unless only versions were asked for.
    pub versions: Vec<u32>,
    /// The latest timestamp, if any metadata was asked for. Otherwise 0.
    pub newest_edit: i64,
}

/// How much of its objects' metadata a block is read with.
#[derive(Clone, Copy, PartialEq)]
pub enum Metadata {
    None,
    /// Each object's version, and the time of the newest edit.
    Versions,
    All,
}

/// A [`Meta`] whose user name is an index into the block's strings.
#[derive(Clone, Copy, Default)]
pub struct BlockMeta {
    pub version: i64,
    pub timestamp: i64,
    pub changeset: i64,
    pub uid: i64,
    pub user: Option<u32>,
}

/// A [`Member`] whose role is an index into the block's strings.
///
/// A block can have millions. With an [`ObjectId`] and its padding, each would be half as large again.
#[derive(Clone, Copy)]
pub struct BlockMember {
    pub kind: Kind,
    pub number: i64,
    pub role: u32,
}

impl Block {
    /// Empties the block, and keeps its memory unless it has grown very large.
    pub fn clear(&mut self) {
        if self.items() > MOST_ITEMS_TO_REUSE {
            *self = Block::default();
        }
        self.strings.clear();
        self.nodes.clear();
        self.ways.clear();
        self.relations.clear();
        self.node_locations.clear();
        self.way_nodes.clear();
        self.way_locations.clear();
        self.way_ends.clear();
        self.members.clear();
        self.member_ends.clear();
    }

    /// The objects of one kind.
    pub fn group(&self, kind: Kind) -> &Group {
        match kind {
            Kind::Node => &self.nodes,
            Kind::Way => &self.ways,
            Kind::Relation => &self.relations,
        }
    }

    /// The objects of one kind, for a reader to add to.
    pub fn group_mut(&mut self, kind: Kind) -> &mut Group {
        match kind {
            Kind::Node => &mut self.nodes,
            Kind::Way => &mut self.ways,
            Kind::Relation => &mut self.relations,
        }
    }

    /// Makes an object of the tags, nodes and members that were added since the last one.
    pub fn end_object(&mut self, id: ObjectId, meta: BlockMeta, location: Location) {
        let group = self.group_mut(id.kind);
        group.ids.push(id.number);
        group.tag_ends.push(group.tags.len() as u32);
        group.meta.push(meta);
        group.newest_edit = group.newest_edit.max(meta.timestamp);
        match id.kind {
            Kind::Node => self.node_locations.push(location),
            Kind::Way => self.way_ends.push(self.way_nodes.len() as u32),
            Kind::Relation => self.member_ends.push(self.members.len() as u32),
        }
    }

    /// Adds a copy of an object.
    pub fn push(&mut self, object: &Object) {
        for (key, value) in &object.tags {
            let key = self.strings.push_text(key, object.mended_text);
            let value = self.strings.push_text(value, object.mended_text);
            self.group_mut(object.id.kind).tags.push([key, value]);
        }
        let mut location = Location::MISSING;
        match &object.body {
            Body::Node(at) => location = *at,
            Body::Way(path) => {
                self.way_nodes.extend_from_slice(&path.nodes);
                self.way_locations.extend_from_slice(&path.locations);
            }
            Body::Relation(members) => {
                for &Member { id: ObjectId { kind, number }, role } in members {
                    self.members.push(BlockMember { kind, number, role: self.strings.push_text(role, false) });
                }
            }
        }
        let Meta { version, timestamp, changeset, uid, user } = object.meta;
        let user = (!user.is_empty()).then(|| self.strings.push_text(user, false));
        self.end_object(object.id, BlockMeta { version, timestamp, changeset, uid, user }, location);
    }

    /// Discards the nodes whose locations fail a test. Ways forget such locations too.
    pub fn retain_nodes(&mut self, keeps: impl Fn(Location) -> bool) {
        let all = std::mem::take(&mut self.nodes);
        self.nodes.newest_edit = all.newest_edit;
        for index in self.node_locations.iter().positions(|&location| keeps(location)) {
            self.nodes.ids.push(all.ids[index]);
            self.nodes.tags.extend_from_slice(all.tags_of(index));
            self.nodes.tag_ends.push(self.nodes.tags.len() as u32);
            self.nodes.meta.extend(all.meta.get(index));
            self.nodes.versions.extend(all.versions.get(index));
        }
        self.node_locations.retain(|&location| keeps(location));
        for location in self.way_locations.iter_mut().filter(|location| !keeps(**location)) {
            *location = Location::MISSING;
        }
    }

    /// The number of objects, tags, way nodes and members.
    #[inline]
    pub fn items(&self) -> usize {
        let groups = [&self.nodes, &self.ways, &self.relations];
        let objects_and_tags: usize = groups.iter().map(|group| group.ids.len() + group.tags.len()).sum();
        objects_and_tags + self.way_nodes.len() + self.members.len()
    }

    /// The keys, values and roles of one object.
    pub fn texts_of(&self, kind: Kind, index: usize) -> impl Iterator<Item = &str> {
        let members = if kind == Kind::Relation { self.members_of(index) } else { &[] };
        let roles = members.iter().map(|member| &member.role);
        let keys_and_values = self.group(kind).tags_of(index).as_flattened();
        keys_and_values.iter().chain(roles).map(|&string| self.strings.get(string))
    }

    /// Roughly the memory that a block of ways takes.
    pub fn way_bytes(&self) -> usize {
        let Group { ids, tags, meta, .. } = &self.ways;
        self.strings.bytes()
            + 16 * (self.way_nodes.len() + ids.len())
            + size_of_val(tags.as_slice())
            + size_of_val(meta.as_slice())
    }

    /// The id of the first way that knows where one of its nodes is.
    pub fn first_way_with_locations(&self) -> Option<i64> {
        let node = self.way_locations.iter().position(|location| !location.is_missing())?;
        Some(self.ways.ids[self.way_ends.partition_point(|&end| end as usize <= node)])
    }

    /// The kinds of object that are present, in order.
    pub fn kinds(&self) -> impl Iterator<Item = Kind> {
        Kind::ALL.into_iter().filter(|&kind| !self.group(kind).ids.is_empty())
    }

    /// The metadata of one object. Empty if the block was read without.
    pub fn meta(&self, kind: Kind, index: usize) -> Meta<'_> {
        let Some(&meta) = self.group(kind).meta.get(index) else { return Meta::default() };
        let BlockMeta { version, timestamp, changeset, uid, user } = meta;
        let user = user.map_or("", |user| self.strings.get(user));
        Meta { version, timestamp, changeset, uid, user }
    }

    /// The location, nodes or members of one object.
    pub fn body(&self, kind: Kind, index: usize) -> Body<'_> {
        match kind {
            Kind::Node => Body::Node(self.node_locations[index]),
            Kind::Way => Body::Way(self.path(index)),
            Kind::Relation => {
                let members = self.members_of(index);
                let with_role = |member: &BlockMember| Member {
                    id: member.kind.id(member.number),
                    role: self.strings.get(member.role),
                };
                Body::Relation(members.iter().map(with_role).collect())
            }
        }
    }

    /// The nodes of one way.
    #[inline]
    pub fn path(&self, index: usize) -> Path<'_> {
        let span = span(&self.way_ends, index);
        Path { nodes: self.way_nodes[span.clone()].into(), locations: self.way_locations[span].into() }
    }

    /// The members of one relation.
    pub fn members_of(&self, index: usize) -> &[BlockMember] {
        &self.members[span(&self.member_ends, index)]
    }

    /// One whole object, with its strings looked up.
    pub fn object(&self, kind: Kind, index: usize) -> Object<'_> {
        let group = self.group(kind);
        let tags = group.tags_of(index);
        Object {
            id: kind.id(group.ids[index]),
            tags: tags.iter().map(|&[key, value]| (self.strings.get(key), self.strings.get(value))).collect(),
            mended_text: self.strings.any_mended(tags),
            meta: self.meta(kind, index),
            body: self.body(kind, index),
        }
    }
}

impl Group {
    /// The keys and values of one object, as indexes into the block's strings.
    #[inline]
    pub fn tags_of(&self, index: usize) -> &[[u32; 2]] {
        &self.tags[span(&self.tag_ends, index)]
    }

    /// The version of an object. 0 if it has none, or none was read.
    #[inline]
    pub fn version(&self, index: usize) -> i64 {
        match self.versions.get(index) {
            Some(&version) => version.into(),
            None => self.meta.get(index).map_or(0, |meta| meta.version),
        }
    }

    /// The indexes of the objects that have tags. Among nodes, that is few.
    #[inline]
    pub fn tagged(&self) -> impl Iterator<Item = usize> {
        let mut start = 0;
        self.tag_ends.iter().positions(move |&end| {
            let has_tags = end != start;
            start = end;
            has_tags
        })
    }

    fn clear(&mut self) {
        self.ids.clear();
        self.tags.clear();
        self.tag_ends.clear();
        self.meta.clear();
        self.versions.clear();
        self.newest_edit = 0;
    }
}
