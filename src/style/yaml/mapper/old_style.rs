//! Multipolygons from before 2017, whose tags are on their outer ways.

use crate::feature::Feature;
use crate::osm::{Action, Code, Problem};
use crate::style::yaml::rules::YamlStyle;
use crate::style::yaml::tags::{Tag, Word};

/// Whether a relation with these tags takes those of its outer ways.
pub fn applies(style: &YamlStyle, tags: &[Tag]) -> bool {
    let has_only_its_type = matches!(tags, [tag] if tag.key.word == Word::TYPE && tag.value.text == "multipolygon");
    let rules = style.needs.build_rules;
    has_only_its_type && !rules.classic_polygons && !rules.literal_areas
}

/// What the outer ways of such a relation say that it is.
pub enum OuterTags<'a> {
    /// All that have tags have these. There is a problem if some have none.
    Agreed { tags: Vec<Tag<'a>>, problem: Option<Problem> },
    /// They differ, so the relation gets no row.
    Conflicting { candidates: Vec<Vec<Tag<'a>>>, problem: Problem },
}

/// Finds what a multipolygon inherits from its outer ways.
pub fn outer_tags<'a>(style: &YamlStyle, relation: &Feature<'a>) -> OuterTags<'a> {
    let mut tagged = Vec::new();
    let mut first_untagged = None;
    for &way in relation.outer_ways() {
        let tags =
            comparable(style.vocabulary.resolve(way.kind, relation.context.surroundings.tags(way).unwrap_or_default()));
        if tags.is_empty() {
            first_untagged.get_or_insert(way);
        } else {
            tagged.push((tags, way));
        }
    }
    tagged.sort_unstable();
    tagged.dedup_by(|(tags, _), (other_tags, _)| tags == other_tags);

    if let [(_, one), (_, other), ..] = &*tagged {
        let detail = format!("outer {one} and {other} have different tags");
        let problem = Problem::new(Code::OldStyleConflict, Action::Dropped, detail);
        return OuterTags::Conflicting { candidates: tagged.into_iter().map(|(tags, _)| tags).collect(), problem };
    }
    let Some((tags, way)) = tagged.pop() else { return OuterTags::Agreed { tags: Vec::new(), problem: None } };
    let problem = first_untagged.map(|other| {
        Problem::new(
            Code::OldStyleConflict,
            Action::Kept,
            format!("it takes the tags of {way}, but outer {other} has none"),
        )
    });
    OuterTags::Agreed { tags, problem }
}

/// Tags in a form that can be compared: sorted, and without a stray `type`.
pub fn comparable(mut tags: Vec<Tag>) -> Vec<Tag> {
    tags.retain(|tag| tag.key.word != Word::TYPE);
    tags.sort_unstable();
    tags
}
