//! A compiled table: which objects it takes, and where each column's value comes from.

use super::condition::Test;
use super::spec::{GeometryKind, Origin, Reduction};
use super::tags::{Patterns, Word, WordSet, find};
use super::tiling::{GeneralisedCopy, Tiling};
use super::value::Value;
use super::{Condition, Layout, Style, Subject};

pub struct Table {
    pub layout: Layout,
    pub geometry: GeometryKind,
    pub from: Vec<Origin>,
    /// `None` takes relations of any type.
    pub relation_types: Option<Test>,
    pub roles: Option<Test>,
    pub filter: Option<Condition>,
    pub unless: Option<Condition>,
    pub areas: Option<Condition>,
    /// An index into the style's projections.
    pub projection: usize,
    pub row_per_part: bool,
    pub merge_lines: bool,
    pub max_length: Option<f64>,
    pub min_area: Option<f64>,
    pub min_length: Option<f64>,
    pub tiling: Option<Tiling>,
    /// One for each column of the layout.
    pub sources: Vec<Source>,
    /// Wide tables have sixty columns and an object three tags, so rows are filled from the tags.
    pub readers_by_key: Vec<Readers>,
    /// The columns that are not just a tag's text.
    pub computed_columns: Vec<u16>,
    /// A bit for each of the first 64 of those that is the same for all objects of a kind that lack its keys.
    pub tag_driven: u64,
}

/// The columns that read one key.
#[derive(Clone, Default)]
pub struct Readers {
    pub plain: Vec<u16>,
    /// Bits as in `tag_driven`.
    pub computed: u64,
}

pub enum Source {
    OsmType,
    OsmId { signed: bool },
    RelationId,
    Role,
    Position,
    Value(Value),
    Tags(Box<TagSet>),
    Geometry(GeometryColumn),
}

impl Source {
    /// Whether it is one of the columns that every table of its kind starts with.
    pub fn is_id(&self) -> bool {
        !matches!(self, Source::Value(_) | Source::Tags(_) | Source::Geometry(_))
    }
}

/// The columns that name the object of a row.
#[derive(Clone, Copy)]
pub struct Ids {
    /// `None` if the ids of relations are negated instead.
    pub kind: Option<usize>,
    pub number: usize,
}

pub struct TagSet {
    pub whose: Option<super::spec::Whose>,
    pub left_out: WordSet,
    pub prefix: Option<String>,
    pub only: Option<Patterns>,
    pub except: Patterns,
    pub added: Vec<(String, Value)>,
}

impl TagSet {
    /// The keys that it adds with an area or a length as their value.
    pub fn measure_keys(&self) -> impl Iterator<Item = &str> {
        self.added.iter().filter(|(_, value)| value.is_measure()).map(|(key, _)| key.as_str())
    }
}

pub struct GeometryColumn {
    pub projection: usize,
    pub reduction: Reduction,
    pub simplify: Option<f64>,
}

impl Table {
    pub fn ids(&self) -> Ids {
        if matches!(self.sources[0], Source::OsmType) {
            Ids { kind: Some(0), number: 1 }
        } else {
            Ids { kind: None, number: 0 }
        }
    }

    /// The main one, which is the last column.
    pub fn geometry_column(&self) -> Option<usize> {
        (self.geometry != GeometryKind::None).then(|| self.sources.len() - 1)
    }

    /// The columns that hold one value each, other than ids.
    pub fn value_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.sources.len()).filter(|&column| matches!(self.sources[column], Source::Value(_)))
    }

    pub fn copy(&self) -> Option<&GeneralisedCopy> {
        self.tiling.as_ref()?.copy.as_ref()
    }

    pub fn takes(&self, origin: Origin) -> bool {
        self.from.contains(&origin)
    }

    pub fn takes_type_of(&self, relation: &Subject) -> bool {
        self.relation_types.as_ref().is_none_or(|test| test.passes(find(relation.tags, Word::TYPE)))
    }

    pub fn takes_role(&self, style: &Style, role: &str) -> bool {
        self.roles.as_ref().is_none_or(|test| test.passes(Some(style.vocabulary.term(role))))
    }

    /// Whether `where` and `unless` let an object in.
    #[inline]
    pub fn matches(&self, subject: &Subject) -> bool {
        self.filter.as_ref().map_or(!subject.tags.is_empty(), |filter| filter.holds(subject))
            && !self.unless.as_ref().is_some_and(|unless| unless.holds(subject))
    }
}
