//! The types of relation that have a meaning of their own, and relations within relations.

use foldhash::HashSet;

use super::{Context, Feature};
use crate::osm::{Action, Code, Kind, Member, ObjectId, Problem};
use crate::style::spec::{GeometryKind, Origin};
use crate::style::{Style, Subject, Tag, Word, find};

/// How deep relations are followed into one another. Real ones nest about five deep.
pub const MAX_DEPTH: usize = 32;
/// A search for a cycle gives up after this many relations.
const MAX_SEARCHED: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RelationType {
    /// A multipolygon or a boundary.
    Area,
    Multipart,
    /// A route, or anything else.
    Other,
}

impl RelationType {
    pub fn of(tags: &[Tag]) -> RelationType {
        match find(tags, Word::TYPE).map(|term| term.text) {
            Some("multipolygon" | "boundary") => RelationType::Area,
            Some("multipart") => RelationType::Multipart,
            _ => RelationType::Other,
        }
    }
}

/// Whether any row can depend on a relation's members, or a member's rows on the relation.
pub fn needs_members(style: &Style, relation: &Subject) -> bool {
    let kin = RelationType::of(relation.tags);
    style.parent_filters.iter().any(|filter| filter.holds(relation))
        || style.tables.iter().any(|table| {
            let builds_areas = table.geometry != GeometryKind::Line && table.from != [Origin::Nodes];
            let takes_it = table.takes(Origin::Relations) && table.takes_type_of(relation);
            // A `where` that asks about parents cannot be decided yet.
            let may_match =
                || kin == RelationType::Multipart || !style.parent_filters.is_empty() || table.matches(relation);
            (kin != RelationType::Other && builds_areas)
                || (table.takes(Origin::Members) && table.takes_type_of(relation))
                || (takes_it && (kin == RelationType::Area || may_match()))
        })
}

/// Whether a relation's row can stand for its members, so that they have none of their own.
pub fn can_claim(style: &Style, tags: &[Tag]) -> bool {
    RelationType::of(tags) == RelationType::Multipart || super::old_style::applies(style, tags)
}

fn child_relations<'a>(members: &'a [Member]) -> impl Iterator<Item = i64> + 'a {
    members.iter().filter(|member| member.id.kind == Kind::Relation).map(|member| member.id.number)
}

/// Reports a relation that contains itself, directly or through others.
pub(super) fn cycle(context: Context, relation: &Feature) -> Option<Problem> {
    let start = relation.subject.id.number;
    let mut pending: Vec<(i64, i64)> = child_relations(relation.members()).map(|child| (child, child)).collect();
    let mut seen = HashSet::default();
    while let Some((number, through)) = pending.pop().filter(|_| seen.len() < MAX_SEARCHED) {
        if number == start {
            let how = if through == start { "as a member".into() } else { format!("through relation {through}") };
            return Some(Problem::new(Code::RelationCycle, Action::Kept, format!("it contains itself, {how}")));
        }
        if seen.insert(number)
            && let Some(child) = context.surroundings.object(Kind::Relation.id(number))
        {
            pending.extend(child_relations(child.body.members()).map(|grandchild| (grandchild, through)));
        }
    }
    None
}

pub(super) fn too_deep() -> Problem {
    Problem::new(
        Code::NestedTooDeep,
        Action::Kept,
        format!("members more than {MAX_DEPTH} relations deep are left out"),
    )
}

/// Reports the members that the input lacks, kind by kind.
pub(super) fn report_missing(missing: &[ObjectId], action: Action, problems: &mut Vec<Problem>) {
    for kind in Kind::ALL {
        let numbers: Vec<i64> = missing.iter().filter(|id| id.kind == kind).map(|id| id.number).collect();
        if !numbers.is_empty() {
            problems.push(Problem::missing(Code::MissingMember, action, kind.name(), &numbers));
        }
    }
}
