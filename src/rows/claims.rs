//! What an object's parent relations mean for its own rows.
//!
//! A relation *claims* a member in the tables where its own row already stands for that member:
//! a multipart its parts, and an old-style multipolygon the ways whose tags it has taken.

use std::rc::Rc;

use anyhow::Result;
use foldhash::{HashMap, HashSet};

use super::kin::{MAX_DEPTH, RelationType, can_claim};
use super::{Context, Feature, Mapper, Sink, old_style};
use crate::osm::{Kind, ObjectId};
use crate::style::Tag;

/// Neighbouring members tend to share parents, so it is enough to remember so many parents and tags.
const MAX_REMEMBERED: usize = 32_768;

pub struct Parent<'a> {
    pub id: ObjectId,
    /// A remembered parent keeps them only if the style asks about parents.
    pub tags: Vec<Tag<'a>>,
    kin: RelationType,
    /// The tables in which it has a row, if it can claim anything.
    tables: Vec<usize>,
    adopted_tags: Option<Vec<Tag<'a>>>,
}

#[derive(Default)]
pub struct Claims {
    pub as_part: Vec<usize>,
    pub as_area: Vec<usize>,
    /// Whether a multipolygon or boundary has it as a member, so that it need not be closed.
    pub is_ring_piece: bool,
}

#[derive(Default)]
pub struct Parents<'a> {
    remembered: HashMap<i64, Option<Rc<Parent<'a>>>>,
    remembered_tags: usize,
}

impl<'a> Parents<'a> {
    pub fn of(&mut self, context: Context<'a>, id: ObjectId) -> Vec<Rc<Parent<'a>>> {
        if self.remembered.len() + self.remembered_tags > MAX_REMEMBERED {
            *self = Parents::default();
        }
        let parents = context.surroundings.parents(id).into_iter();
        let mut load = |number| load(context, number).inspect(|parent| self.remembered_tags += parent.tags.len());
        parents.filter_map(|number| self.remembered.entry(number).or_insert_with(|| load(number)).clone()).collect()
    }

    pub fn claims(&mut self, context: Context<'a>, feature: &Feature, parents: &[Rc<Parent<'a>>]) -> Claims {
        let id = feature.subject.id;
        let mut claims = Claims {
            is_ring_piece: parents.iter().any(|parent| parent.kin == RelationType::Area),
            ..Claims::default()
        };
        for parent in parents.iter().filter(|_| id.kind == Kind::Way) {
            if parent
                .adopted_tags
                .as_ref()
                .is_some_and(|tags| *tags == old_style::sorted(feature.subject.tags.to_vec()))
            {
                claims.as_area.extend(&parent.tables);
            }
        }
        for whole in self.wholes(context, parents.to_vec()) {
            // Multiparts that contain each other would otherwise leave no row at all.
            let above = if id.kind == Kind::Relation { self.of(context, whole.id) } else { Vec::new() };
            if !self.wholes(context, above).iter().any(|other| other.id == id) {
                claims.as_part.extend(&whole.tables);
            }
        }
        claims
    }

    /// The multiparts among these parents, and those that they in turn are parts of.
    fn wholes(&mut self, context: Context<'a>, mut level: Vec<Rc<Parent<'a>>>) -> Vec<Rc<Parent<'a>>> {
        let (mut wholes, mut seen) = (Vec::new(), HashSet::default());
        for _ in 0..MAX_DEPTH {
            level.retain(|parent| parent.kin == RelationType::Multipart && seen.insert(parent.id));
            if level.is_empty() {
                break;
            }
            let above = level.iter().flat_map(|parent| self.of(context, parent.id)).collect();
            wholes.extend(std::mem::replace(&mut level, above));
        }
        wholes
    }
}

/// Without `tables`, for a parent whose tags are all that is needed.
pub fn tags_only<'a>(context: Context<'a>, number: i64) -> Option<Parent<'a>> {
    let tags = context.style.vocabulary.resolve(&context.surroundings.tags(Kind::Relation.id(number))?);
    Some(Parent {
        id: Kind::Relation.id(number),
        kin: RelationType::of(&tags),
        tags,
        tables: Vec::new(),
        adopted_tags: None,
    })
}

fn load<'a>(context: Context<'a>, number: i64) -> Option<Rc<Parent<'a>>> {
    let mut parent = tags_only(context, number)?;
    let is_old_style = old_style::applies(context.style, &parent.tags);
    if can_claim(context.style, &parent.tags) {
        let relation = context.surroundings.object(parent.id)?;
        let mut probe = Probe(Vec::new());
        Mapper::new(context).map_unclaimed(&Feature::of(&relation, &parent.tags), &mut probe).ok()?;
        parent.tables = probe.0;
        if is_old_style {
            parent.adopted_tags = old_style::resolve(context, relation.body.members()).candidates.pop();
        }
    }
    if context.style.parent_filters.is_empty() {
        parent.tags = Vec::new();
    }
    Some(Rc::new(parent))
}

/// Notes which tables get a row.
struct Probe(Vec<usize>);

impl Sink for Probe {
    fn row(&mut self, table: usize, _: u64, _: &[u8]) -> Result<()> {
        if !self.0.contains(&table) {
            self.0.push(table);
        }
        Ok(())
    }
}
