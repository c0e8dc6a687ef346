//! Decides which tables take an object, and as what. It builds nothing and writes nothing.

use itertools::Itertools;

use super::shortlist::Shortlists;
use crate::feature::{Feature, RelationType};
use crate::osm::{ByKind, Kind};
use crate::schema::GeometryKind;
use crate::style::yaml::condition::Subject;
use crate::style::yaml::rules::{Selection, YamlStyle};

/// Which of an object's geometries a table gets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum KindToBuild {
    Point,
    Line,
    Area,
    Multipart,
}

/// A table that takes an object.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Offer {
    /// The number of the style's selection that does.
    pub selection: usize,
    pub kind: KindToBuild,
}

/// The tables in which a parent's row stands for an object, which so gets none of its own.
#[derive(Default)]
pub struct CoveredByParent {
    /// Those with a row for a multipart that it is a part of.
    pub as_part: Vec<usize>,
    /// Those with a row for an old-style multipolygon that has taken its tags. It may still be a line there.
    pub as_area: Vec<usize>,
    /// Whether a multipolygon or boundary has it as a member, so that it need not be closed.
    pub is_ring_piece: bool,
}

/// Where one object goes.
#[derive(Default)]
pub struct Placement {
    pub offers: Vec<Offer>,
    /// Whether another table would take it, but for a parent's row.
    pub is_covered: bool,
    /// The tables whose conditions it meets, and which take no object of its geometry.
    pub near_misses: Vec<usize>,
}

/// The selections of a style, by the kinds of object that they take.
pub struct Placer<'a> {
    style: &'a YamlStyle,
    /// For each kind, those that take it or that count it as a near miss.
    selections: ByKind<Vec<usize>>,
    shortlists: Shortlists,
}

impl<'a> Placer<'a> {
    pub fn new(style: &'a YamlStyle) -> Self {
        let is_concerned = |kind, selection: &Selection| selection.takes_kind(kind) || selection.counts_near_misses;
        let concerned = |kind| style.selections.iter().positions(|selection| is_concerned(kind, selection)).collect();
        Placer { style, selections: ByKind::from_fn(concerned), shortlists: Shortlists::new(&style.selections) }
    }

    /// The selections that take objects of a kind, with their numbers.
    #[inline]
    pub fn selections_for(&self, kind: Kind) -> impl Iterator<Item = (usize, &'a Selection)> {
        let concerned = self.selections[kind].iter().map(|&number| (number, &self.style.selections[number]));
        concerned.filter(move |(_, selection)| selection.takes_kind(kind))
    }

    /// Fills `placement` anew, so that no object needs an allocation.
    #[inline]
    pub fn place(&self, feature: &Feature, subject: &Subject, covered: &CoveredByParent, placement: &mut Placement) {
        placement.offers.clear();
        placement.near_misses.clear();
        placement.is_covered = false;
        let shortlist = self.shortlists.for_tags(subject.tags);
        if shortlist.is_empty() {
            return;
        }
        let object = feature.id.kind;
        let relation_type = feature.relation_type();
        let is_closed = feature.is_closed_way();
        let is_area_by_default = is_closed && self.style.areas.holds(subject);
        for &selection in self.selections[object].iter().filter(|&&selection| shortlist.may_have(selection)) {
            let rules = &self.style.selections[selection];
            let is_area = rules.areas.as_ref().map_or(is_area_by_default, |areas| is_closed && areas.holds(subject));
            let is_taken = rules.takes_kind(object) && (object != Kind::Relation || rules.takes_type_of(subject));
            let kind = kind_in(rules.geometry, object, relation_type, is_area).filter(|_| is_taken);
            if (kind.is_none() && !rules.counts_near_misses) || !rules.matches(subject) {
                continue;
            }
            let table = rules.table;
            match kind {
                None => placement.near_misses.push(table),
                Some(_) if covered.as_part.contains(&table) => placement.is_covered = true,
                Some(KindToBuild::Area) if covered.as_area.contains(&table) => placement.is_covered = true,
                Some(kind) => placement.offers.push(Offer { selection, kind }),
            }
        }
        // Another rule of the same table may have taken it.
        let Placement { offers, near_misses, .. } = placement;
        near_misses.dedup();
        near_misses.retain(|&table| offers.iter().all(|offer| self.style.selections[offer.selection].table != table));
    }
}

/// What one table would build of an object. `None` if it holds another kind of geometry than the object has.
pub fn kind_to_build(
    style: &YamlStyle,
    table: &Selection,
    feature: &Feature,
    subject: &Subject,
) -> Option<KindToBuild> {
    let is_area = feature.is_closed_way() && style.has_area_tags(table, subject);
    kind_in(table.geometry, feature.id.kind, feature.relation_type(), is_area)
}

#[inline]
fn kind_in(table: GeometryKind, object: Kind, relation_type: RelationType, way_is_area: bool) -> Option<KindToBuild> {
    let kind = match (object, relation_type) {
        (Kind::Node, _) => KindToBuild::Point,
        (Kind::Way, _) if way_is_area => KindToBuild::Area,
        (Kind::Way, _) => KindToBuild::Line,
        (Kind::Relation, RelationType::Multipart) => KindToBuild::Multipart,
        // A boundary can be drawn as a line, and a circular route as an area.
        (Kind::Relation, _) if table == GeometryKind::Line => KindToBuild::Line,
        (Kind::Relation, _) if table == GeometryKind::Polygon => KindToBuild::Area,
        (Kind::Relation, RelationType::Area) => KindToBuild::Area,
        (Kind::Relation, RelationType::Other) => KindToBuild::Line,
    };
    match (table, kind) {
        (GeometryKind::Line, KindToBuild::Point | KindToBuild::Area) => None,
        (GeometryKind::Polygon, KindToBuild::Point | KindToBuild::Line) => None,
        _ => Some(kind),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::feature::Context;
    use crate::osm::Object;
    use crate::style::yaml::explain::{SampleSurroundings, sample_object};
    use crate::style::yaml::load_text;
    use crate::style::yaml::spec::SampleKind;

    const STYLE: &str =
        "tables: {lines: {geometry: line}, areas: {geometry: polygon}, rings: {geometry: line, areas: []}}";
    const LINES: usize = 0;
    const AREAS: usize = 1;
    const RINGS: usize = 2;

    fn place(kind: SampleKind, tag: (&str, &str), covered: &CoveredByParent) -> Placement {
        let style = load_text("test", STYLE).unwrap();
        let object = Object { tags: vec![tag], ..sample_object(kind) };
        let context = Context { rules: style.needs.build_rules, surroundings: &SampleSurroundings };
        let tags = style.vocabulary.resolve(object.id.kind, [tag]);
        let mut placement = Placement::default();
        let subject = Subject::new(object.id, &tags, &object.meta);
        Placer::new(&style).place(&Feature::of(&object, context), &subject, covered, &mut placement);
        placement
    }

    #[test]
    fn a_closed_way_is_an_area_or_a_line_by_each_tables_rule() {
        let offers = |tag| place(SampleKind::ClosedWay, tag, &CoveredByParent::default()).offers;
        let line_in = |selection| Offer { selection, kind: KindToBuild::Line };
        assert_eq!(
            offers(("landuse", "forest")),
            [Offer { selection: AREAS, kind: KindToBuild::Area }, line_in(RINGS)]
        );
        assert_eq!(offers(("junction", "roundabout")), [line_in(LINES), line_in(RINGS)]);
    }

    #[test]
    fn an_old_style_parent_covers_a_way_only_as_an_area() {
        let covered = CoveredByParent { as_area: vec![AREAS, RINGS], ..CoveredByParent::default() };
        let placement = place(SampleKind::ClosedWay, ("landuse", "forest"), &covered);
        assert!(placement.is_covered);
        assert_eq!(placement.offers, [Offer { selection: RINGS, kind: KindToBuild::Line }]);
    }
}
