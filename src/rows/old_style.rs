//! Multipolygons from before 2017, whose tags are on their outer ways.

use super::Context;
use super::areas::MemberWays;
use crate::geometry::area::Assembly;
use crate::osm::{Action, Code, Member, Problem};
use crate::style::spec::Quirk;
use crate::style::{Style, Tag, Word};

pub fn applies(style: &Style, tags: &[Tag]) -> bool {
    matches!(tags, [tag] if tag.key.word == Word::TYPE && tag.value.text == "multipolygon")
        && !style.has(Quirk::ClassicPolygons)
}

pub struct OldStyle<'a> {
    pub assembly: Assembly,
    /// The distinct, sorted tags of the outer ways that have any. With more than one, they disagree.
    pub candidates: Vec<Vec<Tag<'a>>>,
    pub conflict: Option<Problem>,
}

pub fn resolve<'a>(context: Context<'a>, members: &[Member<'a>]) -> OldStyle<'a> {
    let ways = MemberWays::fetch(context, members);
    let assembly = ways.assemble(context);
    let (mut tagged, mut untagged) = (Vec::new(), None);
    for (index, (way, _)) in ways.found.iter().enumerate() {
        // Roles are all there is to go by when the rings do not assemble.
        if assembly.is_outer.get(index).copied().unwrap_or(way.role != "inner") {
            let tags = sorted(context.style.vocabulary.resolve(&context.surroundings.tags(way.id).unwrap_or_default()));
            if tags.is_empty() { untagged = untagged.or(Some(way.id)) } else { tagged.push((tags, way.id)) }
        }
    }
    tagged.sort_unstable();
    tagged.dedup_by(|a, b| a.0 == b.0);
    let conflict = match (&*tagged, untagged) {
        ([(_, one), (_, other), ..], _) => {
            Some((Action::Dropped, format!("outer {one} and {other} have different tags")))
        }
        ([(_, one)], Some(other)) => {
            Some((Action::Kept, format!("it takes the tags of {one}, but outer {other} has none")))
        }
        _ => None,
    };
    OldStyle {
        assembly,
        candidates: tagged.into_iter().map(|(tags, _)| tags).collect(),
        conflict: conflict.map(|(action, detail)| Problem::new(Code::OldStyleConflict, action, detail)),
    }
}

/// Tags in a form that can be compared, without a stray `type`.
pub fn sorted(mut tags: Vec<Tag>) -> Vec<Tag> {
    tags.retain(|tag| tag.key.word != Word::TYPE);
    tags.sort_unstable();
    tags
}
