//! What can go wrong when a relation's members are followed: they are missing, too deep, or go round in a circle.

use foldhash::HashSet;

use super::surroundings::Surroundings;
use crate::osm::{Action, Code, Kind, Member, ObjectId, Problem};

/// How deep relations are followed into one another. Real ones nest about five deep.
pub const MAX_DEPTH: usize = 32;
/// A search for a cycle gives up after this many relations.
const MAX_SEARCHED: usize = 10_000;

/// A relation that is yet to be searched, and the member of the first relation through which it was reached.
struct Lead {
    relation: i64,
    through: i64,
}

pub(super) fn find_cycle(surroundings: &dyn Surroundings, start: i64, members: &[Member]) -> Option<Problem> {
    let mut leads: Vec<Lead> = child_relations(members).map(|child| Lead { relation: child, through: child }).collect();
    let mut seen = HashSet::default();
    while let Some(Lead { relation, through }) = leads.pop().filter(|_| seen.len() < MAX_SEARCHED) {
        if relation == start {
            let how = if through == start { "as a member".into() } else { format!("through relation {through}") };
            return Some(Problem::new(Code::RelationCycle, Action::Kept, format!("it contains itself, {how}")));
        }
        if seen.insert(relation)
            && let Some(child) = surroundings.object(Kind::Relation.id(relation))
        {
            leads.extend(child_relations(child.body.members()).map(|relation| Lead { relation, through }));
        }
    }
    None
}

fn child_relations<'a>(members: &'a [Member]) -> impl Iterator<Item = i64> + 'a {
    members.iter().filter(|member| member.id.kind == Kind::Relation).map(|member| member.id.number)
}

pub(super) fn too_deep() -> Problem {
    Problem::new(
        Code::NestedTooDeep,
        Action::Kept,
        format!("members more than {MAX_DEPTH} relations deep are left out"),
    )
}

/// Reports the members that the input lacks, kind by kind.
pub fn report_missing_members(missing: &[ObjectId], action: Action, problems: &mut Vec<Problem>) {
    for kind in Kind::ALL {
        let numbers: Vec<i64> = missing.iter().filter(|id| id.kind == kind).map(|id| id.number).collect();
        if !numbers.is_empty() {
            problems.push(Problem::missing(Code::MissingMember, action, kind.name(), &numbers));
        }
    }
}
