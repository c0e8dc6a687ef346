//! How a YAML style answers what an import or an update asks of any style.

use super::condition::Subject;
use super::definitions;
use super::mapper::{self, YamlMapper};
use super::rules::{Selection, YamlStyle};
use super::spec::Origin;
use crate::feature::RelationType;
use crate::osm::{Body, Kind, Meta, Object};
use crate::schema::{GeometryKind, Schema};
use crate::style::{Definition, Mapper, Mapping, MemberDependence, Needs, Rules, Source, Style, StyleError};

impl Style for YamlStyle {
    fn source(&self) -> &Source {
        &self.source
    }

    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn needs(&self) -> Needs {
        self.needs
    }

    fn mapping(&self) -> Mapping<'_> {
        Mapping::AnyOrder(self)
    }

    fn locate_filter(&self, table: &str, message: String) -> Option<StyleError> {
        (self.locate_filter)(table, message)
    }

    fn warnings(&self) -> &[StyleError] {
        &self.warnings
    }

    fn needs_members(&self, relation: &Object) -> bool {
        let tags = self.vocabulary.resolve(Kind::Relation, relation.tags.iter().copied());
        let subject = Subject::new(relation.id, &tags, &relation.meta);
        let relation_type = self.relation_type(&relation.tags);
        self.parent_filters.iter().any(|filter| filter.holds(&subject))
            || self.selections.iter().any(|table| self.table_needs_members(table, &subject, relation_type))
    }
}

impl Rules for YamlStyle {
    fn mapper(&self) -> Box<dyn Mapper + '_> {
        Box::new(YamlMapper::new(self))
    }

    fn member_dependence(&self, tags: &[(&str, &str)]) -> MemberDependence {
        let relation_type = self.relation_type(tags);
        if mapper::can_cover_members(
            self,
            relation_type,
            &self.vocabulary.resolve(Kind::Relation, tags.iter().copied()),
        ) {
            MemberDependence::OnItsRows
        } else if self.needs.parents || (relation_type == RelationType::Area && !self.needs.build_rules.literal_areas) {
            // An open way is no broken ring while it is a piece of an area.
            MemberDependence::OnRelationItself
        } else {
            MemberDependence::None
        }
    }

    /// A country is not built from its subareas, unless a table lists them.
    fn reads_child_relations(&self, tags: &[(&str, &str)]) -> bool {
        let resolved = self.vocabulary.resolve(Kind::Relation, tags.iter().copied());
        let no_meta = Meta::default();
        let subject = Subject::new(Kind::Relation.id(0), &resolved, &no_meta);
        self.relation_type(tags) != RelationType::Area
            || self.selections.iter().any(|selection| self.may_list_members(selection, &subject))
    }

    fn may_give_rows(&self, object: &Object, tables: &[usize]) -> bool {
        let tags = self.vocabulary.resolve(object.id.kind, object.tags.iter().copied());
        let subject = Subject::new(object.id, &tags, &object.meta);
        let mut tables = self.selections.iter().filter(|selection| tables.contains(&selection.table));
        match object.id.kind {
            Kind::Node => tables.any(|table| table.takes(Origin::Nodes) && table.matches(&subject)),
            Kind::Way => tables.any(|table| table.takes(Origin::Ways) && table.matches(&subject)),
            Kind::Relation if mapper::is_old_style(self, &tags) => true,
            Kind::Relation => tables.any(|table| {
                table.takes(Origin::Members) || (table.takes(Origin::Relations) && table.matches(&subject))
            }),
        }
    }

    fn definitions(&self) -> Option<Vec<Definition>> {
        definitions::of(self)
    }

    /// An open way with the tags of an area counts as a broken ring only if no table takes it as a line.
    fn depends_on_other_tables(&self, way: &Object) -> bool {
        let Body::Way(path) = &way.body else { return false };
        if self.needs.build_rules.literal_areas || (path.nodes.len() >= 4 && path.ends_on_first_node()) {
            return false;
        }
        let tags = self.vocabulary.resolve(Kind::Way, way.tags.iter().copied());
        let subject = Subject::new(way.id, &tags, &way.meta);
        self.selections
            .iter()
            .any(|table| table.geometry == GeometryKind::Polygon && self.has_area_tags(table, &subject))
    }
}

impl YamlStyle {
    fn relation_type(&self, tags: &[(&str, &str)]) -> RelationType {
        self.needs.build_rules.relation_type(tags.iter().copied())
    }

    fn table_needs_members(&self, table: &Selection, relation: &Subject, relation_type: RelationType) -> bool {
        // Whether a member way is an area of its own depends on such a relation, even if that has no row.
        let builds_areas = table.geometry != GeometryKind::Line && table.from != [Origin::Nodes];
        let may_cover_members = relation_type != RelationType::Other && !self.needs.build_rules.literal_areas;
        if may_cover_members && builds_areas {
            return true;
        }
        if !table.takes_type_of(relation) {
            return false;
        }
        // A `where` that asks about parents cannot be decided yet.
        let may_match = || may_cover_members || self.needs.parents || table.matches(relation);
        self.may_list_members(table, relation) || (table.takes(Origin::Relations) && may_match())
    }
}
