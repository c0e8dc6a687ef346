//! Asks a feature for the geometry that a table wants.

use std::ops::Deref;

use super::placement::KindToBuild;
use crate::feature::{Built, Feature, LineRules, PartRules};
use crate::osm::Object;
use crate::style::yaml::condition::Subject;
use crate::style::yaml::rules::{Selection, YamlStyle};

/// A geometry that all tables share, or one that was built by the rules of one.
pub enum TableShape<'a> {
    Shared(&'a Built),
    Own(Built),
}

impl Deref for TableShape<'_> {
    type Target = Built;

    #[inline]
    fn deref(&self) -> &Built {
        match self {
            TableShape::Shared(built) => built,
            TableShape::Own(built) => built,
        }
    }
}

/// `subject` is the feature as the style sees it.
#[inline]
pub fn build<'a>(
    style: &YamlStyle,
    table: &Selection,
    kind: KindToBuild,
    feature: &'a Feature,
    subject: &Subject,
) -> TableShape<'a> {
    let takes_role = |role: &str| style.takes_role(table, role);
    let lines = LineRules { takes_role: &takes_role, merges: table.merge_lines };
    match kind {
        KindToBuild::Point => TableShape::Shared(feature.point()),
        KindToBuild::Area => TableShape::Shared(feature.area()),
        KindToBuild::Line if table.roles.is_none() && table.merge_lines => TableShape::Shared(feature.line()),
        KindToBuild::Line => TableShape::Own(feature.line_by(lines)),
        KindToBuild::Multipart => {
            let is_area = |way: &Object| {
                let tags = style.vocabulary.resolve(way.id.kind, way.tags.iter().copied());
                style.has_area_tags(table, &Subject::new(way.id, &tags, &way.meta))
            };
            let inherited: Vec<_> = subject.tags.iter().map(|tag| (tag.key.text, tag.value.text)).collect();
            let rules = PartRules { geometry: table.geometry, lines, is_area: &is_area };
            TableShape::Own(feature.multipart(&inherited, &rules))
        }
    }
}
