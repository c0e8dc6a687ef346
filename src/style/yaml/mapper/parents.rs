//! What an object's parent relations mean for its own rows.
//!
//! A relation *covers* a member in the tables where its own row already stands for that member:
//! a multipart its parts, and an old-style multipolygon the ways whose tags it has taken.

use std::sync::Arc;

use anyhow::Result;
use foldhash::{HashMap, HashSet};

use super::old_style::{self, OuterTags};
use super::placement::{CoveredByParent, Placement, Placer};
use super::shapes;
use crate::feature::{Context, Feature, MAX_DEPTH, RelationType};
use crate::osm::{Kind, Meta, ObjectId};
use crate::rows::RowWriter;
use crate::schema::GeometryKind;
use crate::style::yaml::condition::Subject;
use crate::style::yaml::rules::YamlStyle;
use crate::style::yaml::tags::{OwnedTag, Tag};

/// Neighbouring members tend to share parents, so it is enough to remember so many parents and tags.
const MAX_REMEMBERED: usize = 32_768;

/// Whether a relation's row can stand for its members, so that they have none of their own.
pub fn can_cover_members(style: &YamlStyle, relation_type: RelationType, tags: &[Tag]) -> bool {
    relation_type == RelationType::Multipart || old_style::applies(style, tags)
}

/// What its members need to know of a relation.
pub struct Parent {
    pub id: ObjectId,
    /// Empty unless the style asks about parents.
    pub tags: Vec<OwnedTag>,
    relation_type: RelationType,
    /// The tables in which it has a row, if it can cover anything.
    tables: Vec<usize>,
    /// Those that an old-style multipolygon has taken from its outer ways.
    adopted_tags: Vec<OwnedTag>,
}

/// Looks up parents, and remembers the latest.
pub struct Parents<'a> {
    style: &'a YamlStyle,
    placer: Placer<'a>,
    remembered: HashMap<i64, Option<Arc<Parent>>>,
    remembered_tags: usize,
}

impl<'a> Parents<'a> {
    pub fn new(style: &'a YamlStyle) -> Self {
        Parents { style, placer: Placer::new(style), remembered: HashMap::default(), remembered_tags: 0 }
    }

    /// The relations that list an object. `rows` is only asked what it would write.
    pub fn of(&mut self, id: ObjectId, context: Context, rows: &RowWriter) -> Result<Vec<Arc<Parent>>> {
        if self.remembered.len() + self.remembered_tags > MAX_REMEMBERED {
            self.remembered.clear();
            self.remembered_tags = 0;
        }
        let mut parents = Vec::new();
        for number in context.surroundings.parents(id) {
            if let Some(known) = self.remembered.get(&number) {
                parents.extend(known.clone());
                continue;
            }
            let parent = self.load(Kind::Relation.id(number), context, rows)?.map(Arc::new);
            self.remembered_tags += parent.as_ref().map_or(0, |parent| parent.tags.len());
            parents.extend(parent.clone());
            self.remembered.insert(number, parent);
        }
        Ok(parents)
    }

    /// The tables in which these parents, or those above them, stand for an object.
    pub fn cover(
        &mut self,
        feature: &Feature,
        tags: &[Tag],
        parents: &[Arc<Parent>],
        rows: &RowWriter,
    ) -> Result<CoveredByParent> {
        let mut covered = CoveredByParent::default();
        for parent in parents {
            covered.is_ring_piece |= parent.relation_type == RelationType::Area;
            let adopted_tags = parent.adopted_tags.iter().map(OwnedTag::borrowed);
            let may_have_adopted = feature.id.kind == Kind::Way && !parent.adopted_tags.is_empty();
            if may_have_adopted && adopted_tags.eq(old_style::comparable(tags.to_vec())) {
                covered.as_area.extend(&parent.tables);
            }
        }
        for whole in self.multiparts_above(parents.to_vec(), feature.context, rows)? {
            // Multiparts that contain each other would otherwise leave no row at all.
            if feature.id.kind != Kind::Relation || !self.is_part_of(whole.id, feature.id, feature.context, rows)? {
                covered.as_part.extend(&whole.tables);
            }
        }
        Ok(covered)
    }

    fn is_part_of(&mut self, part: ObjectId, whole: ObjectId, context: Context, rows: &RowWriter) -> Result<bool> {
        let parents = self.of(part, context, rows)?;
        Ok(self.multiparts_above(parents, context, rows)?.iter().any(|multipart| multipart.id == whole))
    }

    /// The multiparts among some parents, and those that they in turn are parts of.
    fn multiparts_above(
        &mut self,
        parents: Vec<Arc<Parent>>,
        context: Context,
        rows: &RowWriter,
    ) -> Result<Vec<Arc<Parent>>> {
        let mut multiparts = Vec::new();
        let mut seen = HashSet::default();
        let mut level = parents;
        for _ in 0..MAX_DEPTH {
            level.retain(|parent| parent.relation_type == RelationType::Multipart && seen.insert(parent.id));
            if level.is_empty() {
                break;
            }
            let mut above = Vec::new();
            for multipart in &level {
                above.extend(self.of(multipart.id, context, rows)?);
            }
            multiparts.append(&mut level);
            level = above;
        }
        Ok(multiparts)
    }

    fn load(&self, id: ObjectId, context: Context, rows: &RowWriter) -> Result<Option<Parent>> {
        let Some(raw_tags) = context.surroundings.tags(id) else { return Ok(None) };
        let relation_type = context.rules.relation_type(raw_tags.iter().copied());
        let tags = self.style.vocabulary.resolve(Kind::Relation, raw_tags);
        let mut parent = Parent { id, relation_type, tags: Vec::new(), tables: Vec::new(), adopted_tags: Vec::new() };
        if self.style.needs.parents {
            parent.tags = tags.iter().map(OwnedTag::of).collect();
        }
        if !can_cover_members(self.style, relation_type, &tags) {
            return Ok(Some(parent));
        }
        let Some(relation) = context.surroundings.object(id) else { return Ok(None) };
        let relation = Feature::of(&relation, context);
        if !old_style::applies(self.style, &tags) {
            parent.tables = self.tables_with_row(&relation, &tags, rows)?;
        } else if let OuterTags::Agreed { tags: adopted, .. } = old_style::outer_tags(self.style, &relation) {
            parent.tables = self.tables_with_row(&relation, &[&adopted[..], &tags].concat(), rows)?;
            parent.adopted_tags = adopted.iter().map(OwnedTag::of).collect();
        }
        Ok(Some(parent))
    }

    /// The tables in which a relation would have a row if no other covered it.
    fn tables_with_row(&self, relation: &Feature, tags: &[Tag], rows: &RowWriter) -> Result<Vec<usize>> {
        let resolve = |number| {
            let id = Kind::Relation.id(number);
            Some((id, self.style.vocabulary.resolve(Kind::Relation, relation.context.surroundings.tags(id)?)))
        };
        let parent_tags: Vec<_> = relation.parents().into_iter().filter_map(resolve).collect();
        let no_meta = Meta::default();
        let parents: Vec<_> = parent_tags.iter().map(|(id, tags)| Subject::new(*id, tags, &no_meta)).collect();
        let subject = Subject { parents: &parents, ..Subject::new(relation.id, tags, &relation.meta) };

        let mut placement = Placement::default();
        self.placer.place(relation, &subject, &CoveredByParent::default(), &mut placement);
        let mut tables = Vec::new();
        for offer in placement.offers {
            let rules = &self.style.selections[offer.selection];
            let has_row = if rules.geometry == GeometryKind::None {
                rows.is_in_region_of(rules.table, relation.context, relation.body)
            } else {
                let built = shapes::build(self.style, rules, offer.kind, relation, &subject);
                built.shape.as_ref().map_or(Ok(false), |shape| rows.would_write(rules.table, shape))?
            };
            if has_row {
                tables.push(rules.table);
            }
        }
        Ok(tables)
    }
}
