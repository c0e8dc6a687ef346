//! Some objects of one kind, packed for a Lua state. It owns its data, so that the state's thread can be left behind.
//!
//! One call into Lua for each field would cost more than most scripts do. So `runtime/objects.lua` builds the objects
//! from a list of strings and a list of numbers, in which each object is:
//!
//! ```text
//! callback (1 for tagged, 2 for untagged, 0 for none), id
//! version, timestamp, changeset, uid, user      if the lot has metadata
//! number of tags, then each key and value       unless it is deleted
//! is closed, number of nodes, then each id      for a way
//! number of members, then each kind, id, role   for a relation
//! ```
//!
//! A string is its position in the list, from 1, or 0 for none.

use std::sync::Arc;

use anyhow::Result;
use foldhash::HashMap;

use super::callbacks::{Callbacks, Recipients};
use crate::feature::{BuildRules, Construction, FeatureBlock, RelationType};
use crate::geometry::value::Geometry;
use crate::osm::{Block, BlockMeta, Kind, Problem, Strings};
use crate::rows::RowWriter;
use crate::style::Step;

/// A geometry, and why it is null or what it lacks.
pub type Constructed = (Arc<Geometry>, Vec<Problem>);

/// The objects of one turn that have a callback. Each is known by its position here.
pub struct Lot {
    pub step: Step,
    pub kind: Kind,
    pub recipients: Recipients,
    pub has_metadata: bool,
    /// Each object's index in the block that it came from.
    pub indexes: Vec<usize>,
    pub numbers: Vec<i64>,
    pub strings: Strings,
    /// Only the ids, and the locations of nodes and ways.
    pub bodies: Block,
    pub rules: BuildRules,
    without_place: Vec<usize>,
}

impl Lot {
    /// Leaves out the objects that no callback takes, and nodes that are nowhere.
    pub fn pack(objects: &FeatureBlock, step: Step, callbacks: &Callbacks, has_metadata: bool) -> Lot {
        let FeatureBlock { block, kind, .. } = *objects;
        let mut packer = Packer {
            block,
            positions: vec![0; block.strings.count()],
            lot: Lot {
                step,
                kind,
                recipients: callbacks.recipients(step, kind),
                has_metadata: has_metadata && !block.group(kind).meta.is_empty(),
                indexes: Vec::new(),
                numbers: Vec::new(),
                strings: Strings::default(),
                bodies: Block::default(),
                rules: objects.context.rules,
                without_place: Vec::new(),
            },
        };
        for &index in objects.indexes {
            packer.add(index);
        }
        packer.lot
    }

    /// Lists the nodes that a callback would have taken, if they had a location.
    pub fn report_nodes_without_place(&self, objects: &FeatureBlock, rows: &mut RowWriter) -> Result<()> {
        self.without_place.iter().try_for_each(|&index| {
            objects.with_feature(index, |node| rows.report(node, node.point().problems.clone(), false))
        })
    }

    /// Builds the areas that the script is likely to ask for, by position.
    pub fn likely_areas(&self, objects: &FeatureBlock) -> HashMap<usize, Constructed> {
        let mut areas = HashMap::default();
        if self.kind != Kind::Relation {
            return areas;
        }
        for (position, &index) in self.indexes.iter().enumerate() {
            objects.with_feature(index, |feature| {
                if feature.relation_type() == RelationType::Area {
                    let (geometry, problems) = feature.construct(Construction::MultiPolygon);
                    areas.insert(position, (Arc::new(geometry), problems));
                }
            });
        }
        areas
    }
}

struct Packer<'a> {
    block: &'a Block,
    /// For each of the block's strings, its position in the lot, or 0.
    positions: Vec<i64>,
    lot: Lot,
}

impl Packer<'_> {
    fn add(&mut self, index: usize) {
        let Lot { step, kind, .. } = self.lot;
        let group = self.block.group(kind);
        let tags = group.tags_of(index);
        let (callback, recipient) = match tags {
            [] => (2, &self.lot.recipients.of_untagged),
            _ => (1, &self.lot.recipients.of_tagged),
        };
        if recipient.is_none() {
            return;
        }
        if kind == Kind::Node && step != Step::Deleted && self.block.node_locations[index].is_missing() {
            self.lot.without_place.push(index);
            return;
        }
        self.lot.indexes.push(index);
        self.lot.bodies.group_mut(kind).ids.push(group.ids[index]);
        self.lot.numbers.extend([if step == Step::FormerRelations { 0 } else { callback }, group.ids[index]]);
        if self.lot.has_metadata {
            let BlockMeta { version, timestamp, changeset, uid, user } = group.meta[index];
            let user =
                user.filter(|&user| !self.block.strings.get(user).is_empty()).map_or(0, |user| self.string(user));
            self.lot.numbers.extend([version, timestamp, changeset, uid, user]);
        }
        if step == Step::Deleted {
            return;
        }
        self.lot.numbers.push(tags.len() as i64);
        for &string in tags.as_flattened() {
            let position = self.string(string);
            self.lot.numbers.push(position);
        }
        match kind {
            Kind::Node => self.lot.bodies.node_locations.push(self.block.node_locations[index]),
            Kind::Way => self.add_nodes(index),
            Kind::Relation => self.add_members(index),
        }
    }

    fn add_nodes(&mut self, index: usize) {
        let path = self.block.path(index);
        let is_closed = !path.nodes.is_empty() && path.nodes.first() == path.nodes.last();
        self.lot.numbers.extend([i64::from(is_closed), path.nodes.len() as i64]);
        self.lot.numbers.extend_from_slice(&path.nodes);

        let bodies = &mut self.lot.bodies;
        bodies.way_nodes.extend_from_slice(&path.nodes);
        bodies.way_locations.extend_from_slice(&path.locations);
        bodies.way_ends.push(bodies.way_nodes.len() as u32);
    }

    fn add_members(&mut self, index: usize) {
        let members = self.block.members_of(index);
        self.lot.numbers.push(members.len() as i64);
        for member in members {
            let role = self.string(member.role);
            self.lot.numbers.extend([member.kind as i64 + 1, member.number, role]);
        }
    }

    #[inline]
    fn string(&mut self, index: u32) -> i64 {
        let position = &mut self.positions[index as usize];
        if *position == 0 {
            *position = i64::from(self.lot.strings.push_text(self.block.strings.get(index), false)) + 1;
        }
        *position
    }
}
