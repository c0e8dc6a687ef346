//! Writes the layer that holds what a set of changes really changes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Context, Result};

use super::Changes;
use crate::feature::Surroundings;
use crate::osm::{Body, Kind, Location, Meta, Object, ObjectId, id_of_rank, rank};
use crate::state::Snapshot;
use crate::state::layer;
use crate::store::{IdFileWriter, multimap, record, write_nodes};
use crate::style::Needs;

/// An object that is no longer as it was.
pub struct Changed {
    pub id: ObjectId,
    /// Whether it is a node that has come, gone or moved, so that its ways are affected.
    pub has_moved: bool,
}

/// The whole new list for each key whose list changes.
type Lists = BTreeMap<u64, BTreeSet<i64>>;

/// Writes the layer into `folder`, and returns the objects that really change.
pub fn write(before: &Snapshot, changes: &Changes, needs: Needs, folder: &Path) -> Result<Vec<Changed>> {
    let keeps_plain_meta = needs.metadata && !needs.spares_plain_nodes;
    std::fs::create_dir_all(folder).with_context(|| format!("cannot write to {}", folder.display()))?;
    let mut changed = Vec::new();
    let mut ids = Vec::new();
    let mut locations = Vec::new();
    let mut ways_of_nodes = Lists::new();
    let mut parents = <[Lists; 3]>::default();
    for kind in Kind::ALL {
        let file = IdFileWriter::create(folder.join(layer::OBJECTS[kind]))?;
        let mut records = file.segments();
        for (key, bytes) in changes.of_kind(kind) {
            let id = kind.id(id_of_rank(key));
            let old = before.stored(id);
            let mut new = record::decode(id, bytes);
            let location = location_of(&new);
            let needs_record = |node: &Object| layer::needs_record(!node.tags.is_empty(), location, keeps_plain_meta);
            let has_record = kind != Kind::Node || new.as_ref().is_some_and(needs_record);
            if !has_record && let Some(node) = &mut new {
                node.meta = Meta::default();
            }
            if old == new {
                continue;
            }
            changed.push(Changed { id, has_moved: location_of(&old) != location });
            if kind == Kind::Node {
                ids.push(id.number);
                locations.push(location);
            }
            if has_record {
                records.push(key, |out| out.extend_from_slice(bytes))?;
            }
            for (key, is_added) in differences([&old, &new].map(neighbourhoods)) {
                toggle(
                    ways_of_nodes.entry(key).or_insert_with(|| before.ways_near(key).collect()),
                    id.number,
                    is_added,
                );
            }
            for (member, is_added) in differences([&old, &new].map(members)) {
                let list = parents[member.kind as usize].entry(rank(member.number));
                toggle(list.or_insert_with(|| before.parents(member).into_iter().collect()), id.number, is_added);
            }
        }
        records.flush()?;
        file.finish()?;
    }
    let nodes = IdFileWriter::create(folder.join(layer::NODES))?;
    write_nodes(&ids, &locations, &mut nodes.segments())?;
    nodes.finish()?;
    for (name, lists) in layer::PARENTS.values().copied().zip(parents).chain([(layer::WAYS_OF_NODES, ways_of_nodes)]) {
        let file = IdFileWriter::create(folder.join(name))?;
        let mut segments = file.segments();
        lists
            .into_iter()
            .try_for_each(|(key, list)| segments.push(key, |out| multimap::encode(&mut Vec::from_iter(list), out)))?;
        segments.flush()?;
        file.finish()?;
    }
    Ok(changed)
}

fn location_of(object: &Option<Object>) -> Location {
    if let Some(Object { body: Body::Node(location), .. }) = object { *location } else { Location::MISSING }
}

fn neighbourhoods(object: &Option<Object>) -> BTreeSet<u64> {
    let Some(Object { body: Body::Way(path), .. }) = object else { return BTreeSet::new() };
    path.nodes.iter().copied().map(layer::neighbourhood).collect()
}

fn members(object: &Option<Object>) -> BTreeSet<ObjectId> {
    object.iter().flat_map(|object| object.body.members()).map(|member| member.id).collect()
}

/// What only one of the two has, and whether that is the new one.
fn differences<T: Ord + Copy>([old, new]: [BTreeSet<T>; 2]) -> Vec<(T, bool)> {
    old.symmetric_difference(&new).map(|item| (*item, new.contains(item))).collect()
}

fn toggle(list: &mut BTreeSet<i64>, id: i64, is_added: bool) {
    if is_added {
        list.insert(id)
    } else {
        list.remove(&id)
    };
}
