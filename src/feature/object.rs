//! One object, with its geometries built at most once.

use std::cell::OnceCell;

use super::areas::{self, BuiltArea};
use super::built::Built;
use super::context::Context;
use super::lines::{self, LineRules};
use super::multipart::{self, PartRules};
use super::nesting;
use super::relation_type::RelationType;
use super::tags::RawTags;
use crate::geometry::ShapeInDegrees;
use crate::osm::{Action, Body, Code, Kind, Meta, Object, ObjectId, Problem};

/// What a mapper is given.
pub struct Feature<'a> {
    pub id: ObjectId,
    pub tags: RawTags<'a>,
    /// Empty unless the style needs metadata.
    pub meta: Meta<'a>,
    pub body: &'a Body<'a>,
    /// Whether a tag held a NUL or invalid UTF-8, which the reader has replaced.
    pub mended_text: bool,
    pub context: Context<'a>,
    point: OnceCell<Built>,
    line: OnceCell<Built>,
    area: OnceCell<BuiltArea>,
}

impl<'a> Feature<'a> {
    /// A way must come with its locations.
    pub fn of(object: &'a Object<'a>, context: Context<'a>) -> Self {
        Feature::new(object.id, RawTags::Pairs(&object.tags), object.meta, &object.body, object.mended_text, context)
    }

    #[inline]
    pub(super) fn new(
        id: ObjectId,
        tags: RawTags<'a>,
        meta: Meta<'a>,
        body: &'a Body<'a>,
        mended_text: bool,
        context: Context<'a>,
    ) -> Self {
        Feature {
            id,
            tags,
            meta,
            body,
            mended_text,
            context,
            point: OnceCell::new(),
            line: OnceCell::new(),
            area: OnceCell::new(),
        }
    }

    /// The ids of the relations that list it, as far as the style needs their members.
    pub fn parents(&self) -> Vec<i64> {
        self.context.surroundings.parents(self.id)
    }

    /// How a relation is built. Any other object is [`RelationType::Other`].
    #[inline]
    pub fn relation_type(&self) -> RelationType {
        match self.id.kind {
            Kind::Relation => self.context.rules.relation_type(self.tags.iter()),
            Kind::Node | Kind::Way => RelationType::Other,
        }
    }

    /// Whether it is a way that ends where it starts.
    #[inline]
    pub fn is_closed_way(&self) -> bool {
        matches!(self.body, Body::Way(path) if self.context.rules.is_closed(path))
    }

    /// The point of a node. Other objects have none.
    pub fn point(&self) -> &Built {
        self.point.get_or_init(|| match self.body {
            Body::Node(location) if location.is_missing() => {
                let problem = Problem::new(Code::InvalidLocation, Action::Dropped, "it has no location on the globe");
                Built { shape: None, problems: vec![problem] }
            }
            Body::Node(location) => {
                Built { shape: Some(ShapeInDegrees::Points(vec![*location])), problems: Vec::new() }
            }
            Body::Way(_) | Body::Relation(_) => Built::default(),
        })
    }

    /// The line of a way, or all ways of a relation joined end to end.
    pub fn line(&self) -> &Built {
        self.line.get_or_init(|| self.line_by(LineRules::ALL_MERGED))
    }

    /// The same by other rules. It is built anew each time.
    pub fn line_by(&self, rules: LineRules) -> Built {
        lines::build(self.context, self.id, self.relation_type(), self.body, rules)
    }

    /// The area that a way, or the ways of a relation, enclose.
    pub fn area(&self) -> &Built {
        &self.built_area().built
    }

    /// The member ways that run along the shells of a relation's area.
    pub fn outer_ways(&self) -> &[ObjectId] {
        &self.built_area().outer_ways
    }

    fn built_area(&self) -> &BuiltArea {
        self.area.get_or_init(|| areas::build(self.context, self.id, self.body))
    }

    /// The parts of a multipart relation, as one shape. They inherit `tags`. It is built anew each time.
    pub fn multipart(&self, tags: &[(&str, &str)], rules: &PartRules) -> Built {
        multipart::build(self.context, self.id, self.body.members(), tags, rules)
    }

    /// Reports a relation that contains itself, directly or through others.
    pub fn cycle(&self) -> Option<Problem> {
        nesting::find_cycle(self.context.surroundings, self.id.number, self.body.members())
    }
}
