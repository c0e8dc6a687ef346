//! A compiled style: which objects each table takes, and where each column's value comes from.

use std::borrow::Cow;

use super::condition::{Condition, Subject, Test};
use super::spec::{Example, Origin, Whose};
use super::tags::{Patterns, Vocabulary, Word, WordSet, find};
use super::value::Value;
use crate::osm::Kind;
use crate::schema::{GeometryKind, RuleSet, Schema};
use crate::style::{Needs, NumberUse, Source, StyleError};

/// Given the name of a derived table and a message, points at the line of that table's `sql_filter`.
pub type LocateFilter = dyn Fn(&str, String) -> Option<StyleError> + Send + Sync;

/// A style in our own language, ready to run.
pub struct YamlStyle {
    /// Its text has `extends` resolved, and loads as the same style.
    pub source: Source,
    pub description: Option<String>,
    pub schema: Schema,
    /// What `osmgres style check` runs.
    pub examples: Vec<Example>,
    /// A translator replaces it, to point into the file that its user has written.
    pub locate_filter: Box<LocateFilter>,
    pub(super) needs: Needs,
    pub(super) vocabulary: Vocabulary,
    /// One for each of the schema's mapped tables.
    pub(super) tables: Vec<TableRules>,
    /// One or more for each of those, in their order.
    pub(super) selections: Vec<Selection>,
    /// Whether an object of which the input lacks a part gets no row.
    pub(super) drops_incomplete: bool,
    /// What was probably not meant.
    pub warnings: Vec<StyleError>,
    /// What is often meant, and sometimes not. Only `style check` shows these.
    pub notes: Vec<StyleError>,
    /// Which closed ways are areas, in tables that have no rule of their own.
    pub(super) areas: Condition,
    /// The relations whose tags some column or condition reads from their members.
    pub(super) parent_filters: Vec<Condition>,
}

impl YamlStyle {
    /// Whether `drop_tags` removes this key.
    pub fn drops(&self, key: &str) -> bool {
        self.vocabulary.drops(key)
    }

    /// The tables whose rows can depend on how numbers are read.
    pub fn tables_that_read_numbers(&self) -> Vec<String> {
        let tables = self.schema.mapped().iter().zip(&self.tables);
        tables.filter(|(_, rules)| rules.number_use != NumberUse::None).map(|(table, _)| table.name.clone()).collect()
    }

    /// Whether a closed way with these tags is an area in a table.
    pub(super) fn has_area_tags(&self, selection: &Selection, way: &Subject) -> bool {
        selection.areas.as_ref().unwrap_or(&self.areas).holds(way)
    }

    /// Whether a selection can give a row for any member of a relation.
    pub(super) fn may_list_members(&self, selection: &Selection, relation: &Subject) -> bool {
        // The relation's own parents may not be known yet.
        let may_hold = |filter: &Condition| self.needs.parents || filter.may_hold_for_members(relation);
        selection.takes(Origin::Members)
            && selection.takes_type_of(relation)
            && selection.filter.as_ref().is_none_or(may_hold)
    }

    /// Whether a table takes the members that have this role.
    pub(super) fn takes_role(&self, selection: &Selection, role: &str) -> bool {
        selection.roles.as_ref().is_none_or(|test| test.passes(Some(self.vocabulary.term(role))))
    }
}

/// Some objects that a table takes, and as what. A table with `rules` has one for each.
pub struct Selection {
    /// The table's number.
    pub table: usize,
    pub geometry: GeometryKind,
    pub from: Vec<Origin>,
    /// `None` takes relations of any type.
    pub relation_types: Option<Test>,
    pub roles: Option<Test>,
    /// The style's `where`.
    pub filter: Option<Condition>,
    pub unless: Option<Condition>,
    pub areas: Option<Condition>,
    pub merge_lines: bool,
    /// Whether the summary is to tell of the objects that match, and are of another geometry.
    pub counts_near_misses: bool,
}

impl Selection {
    /// Whether its `from` has this.
    pub fn takes(&self, origin: Origin) -> bool {
        self.from.contains(&origin)
    }

    /// Whether it gives rows for objects of this kind themselves.
    #[inline]
    pub fn takes_kind(&self, kind: Kind) -> bool {
        self.takes(match kind {
            Kind::Node => Origin::Nodes,
            Kind::Way => Origin::Ways,
            Kind::Relation => Origin::Relations,
        })
    }

    /// Whether its `relation_types` let a relation in.
    pub fn takes_type_of(&self, relation: &Subject) -> bool {
        self.relation_types.as_ref().is_none_or(|test| test.passes(find(relation.tags, Word::TYPE)))
    }

    /// Whether `where` and `unless` let an object in.
    #[inline]
    pub fn matches(&self, subject: &Subject) -> bool {
        self.filter.as_ref().map_or(!subject.tags.is_empty(), |filter| filter.holds(subject))
            && !self.unless.as_ref().is_some_and(|unless| unless.holds(subject))
    }
}

/// What the rows of one table hold.
#[derive(Default)]
pub struct TableRules {
    /// The condition of each rule of the table's layer.
    pub tile_conditions: Vec<Option<Condition>>,
    pub columns: ColumnRules,
    pub number_use: NumberUse,
}

impl TableRules {
    /// The rules of the table's layer that take an object.
    pub fn tile_rules_for(&self, subject: &Subject) -> RuleSet {
        let mut rules = 0;
        for (bit, condition) in self.tile_conditions.iter().enumerate() {
            if condition.as_ref().is_none_or(|condition| condition.holds(subject)) {
                rules |= 1 << bit;
            }
        }
        rules
    }
}

/// Where the values of a table's columns come from.
///
/// A wide table has sixty columns and an object three tags, so a row is filled from its tags where it can be.
#[derive(Default)]
pub struct ColumnRules {
    /// For each word of the vocabulary, the columns that read it as a key.
    pub readers_by_key: Vec<Readers>,
    /// The columns that are more than a tag's text.
    pub computed: Vec<ComputedColumn>,
    /// Bit `i` is set if computed column `i` reads only named tags. An object with none of them gets a constant,
    /// which is cached.
    pub reads_only_named_tags: u64,
}

/// The columns that read one key.
#[derive(Clone, Default)]
pub struct Readers {
    /// Those that hold its value as it is.
    pub plain: Vec<usize>,
    /// Bit `i` is set if computed column `i` reads it.
    pub computed: u64,
}

/// A column whose value takes some work.
pub struct ComputedColumn {
    /// Its number in the table.
    pub column: usize,
    pub source: ColumnSource,
}

/// What a column holds.
pub enum ColumnSource {
    Value(Value),
    Tags(Box<TagSet>),
}

/// Which tags go into a column of many.
pub struct TagSet {
    pub whose: Option<Whose>,
    /// The keys that have columns of their own.
    pub left_out: WordSet,
    pub prefix: Option<String>,
    /// What takes its place.
    pub new_prefix: Option<String>,
    pub only: Option<Patterns>,
    pub except: Patterns,
    pub added: Vec<(String, Value)>,
}

impl TagSet {
    /// What a key is called in the column. `None` if it lacks the prefix.
    #[inline]
    pub fn renamed<'a>(&self, key: &'a str) -> Option<Cow<'a, str>> {
        let Some(prefix) = &self.prefix else { return Some(key.into()) };
        let rest = key.strip_prefix(prefix)?;
        Some(self.new_prefix.as_ref().map_or(rest.into(), |new_prefix| [new_prefix, rest].concat().into()))
    }
}

impl ColumnRules {
    /// Adds the rule for the column with this number.
    pub fn add(&mut self, column: usize, source: ColumnSource) {
        if let ColumnSource::Value(Value::Tag(key)) = source {
            self.readers_of(key).plain.push(column);
            return;
        }
        let mut keys = Vec::new();
        let reads_only_keys = matches!(&source, ColumnSource::Value(value) if value.reads_only(&mut keys));
        if reads_only_keys && self.computed.len() < u64::BITS as usize {
            let bit = 1 << self.computed.len();
            self.reads_only_named_tags |= bit;
            for key in keys {
                self.readers_of(key).computed |= bit;
            }
        }
        self.computed.push(ComputedColumn { column, source });
    }

    fn readers_of(&mut self, key: Word) -> &mut Readers {
        if self.readers_by_key.len() <= key.index() {
            self.readers_by_key.resize(key.index() + 1, Readers::default());
        }
        &mut self.readers_by_key[key.index()]
    }
}
