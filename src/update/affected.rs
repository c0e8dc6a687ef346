//! Finds every object whose rows a set of changes could alter. Naming too many costs only time.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::new_layer::Changed;
use crate::feature::Surroundings;
use crate::osm::{Kind, ObjectId};
use crate::state::Snapshot;
use crate::style::{MemberDependence, Rules};

/// The objects to map again, sorted.
pub fn objects(style: &dyn Rules, before: &Snapshot, after: &Snapshot, changed: &[Changed]) -> Vec<ObjectId> {
    let mut affected: BTreeSet<ObjectId> = changed.iter().map(|change| change.id).collect();
    let edited_relations: HashSet<ObjectId> = affected.iter().copied().filter(|id| id.kind == Kind::Relation).collect();
    affected.extend(ways_of_moved_nodes(after, changed));
    add_ancestors(style, after, &mut affected, &edited_relations);

    // Downwards: a member's rows depend on who lists it, and on whether a parent that claims it has a row.
    let mut pending: Vec<ObjectId> = affected.iter().copied().filter(|id| id.kind == Kind::Relation).collect();
    while let Some(id) = pending.pop() {
        for snapshot in [before, after] {
            let affects_members = match style.member_dependence(&snapshot.tags(id).unwrap_or_default()) {
                MemberDependence::None => false,
                MemberDependence::OnRelationItself => edited_relations.contains(&id),
                MemberDependence::OnItsRows => true,
            };
            if affects_members {
                for member in snapshot.stored(id).iter().flat_map(|relation| relation.body.members()) {
                    if affected.insert(member.id) && member.id.kind == Kind::Relation {
                        pending.push(member.id);
                    }
                }
            }
        }
    }
    affected.into_iter().collect()
}

/// The ways that use a node that has come, gone or moved.
pub fn ways_of_moved_nodes(snapshot: &Snapshot, changed: &[Changed]) -> Vec<ObjectId> {
    let moved: HashSet<i64> = changed.iter().filter(|change| change.has_moved).map(|change| change.id.number).collect();
    snapshot.ways_using(&moved).into_iter().map(|way| Kind::Way.id(way)).collect()
}

/// A country is not built from its subareas, so a moved village border need not climb that far.
/// An edited relation does, as it may have closed or opened a cycle.
fn add_ancestors(
    style: &dyn Rules,
    snapshot: &Snapshot,
    affected: &mut BTreeSet<ObjectId>,
    edited_relations: &HashSet<ObjectId>,
) {
    let reads_children =
        |relation: i64| style.reads_child_relations(&snapshot.tags(Kind::Relation.id(relation)).unwrap_or_default());
    let mut pending: Vec<(ObjectId, bool)> = affected.iter().map(|&id| (id, edited_relations.contains(&id))).collect();
    let mut reached: HashMap<i64, bool> = HashMap::default();
    while let Some((id, is_structural)) = pending.pop() {
        for parent in snapshot.parents(id) {
            let is_news = reached.get(&parent).is_none_or(|&was_structural| is_structural && !was_structural);
            if is_news && (id.kind != Kind::Relation || is_structural || reads_children(parent)) {
                reached.insert(parent, is_structural);
                pending.push((Kind::Relation.id(parent), is_structural));
            }
        }
    }
    affected.extend(reached.into_keys().map(|relation| Kind::Relation.id(relation)));
}
