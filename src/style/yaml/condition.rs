//! Compiled conditions, and the object that they look at.

use regex::Regex;

use super::numbers::Reader;
use super::spec::Whose;
use super::tags::{Patterns, Tag, Term, Word, WordSet, find};
use crate::osm::{Kind, Meta, ObjectId};

/// All that a style can know about an object, apart from its geometry.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub id: ObjectId,
    pub tags: &'a [Tag<'a>],
    pub meta: &'a Meta<'a>,
    /// The relations that have it as a member, as far as the style asks about them.
    pub parents: &'a [Subject<'a>],
    /// Set in a `members` table, where `tags` are the relation's, overridden by the member's.
    pub membership: Option<&'a Membership<'a>>,
}

/// What ties a row to a relation, in a table of members.
pub struct Membership<'a> {
    pub relation: Subject<'a>,
    pub member: Subject<'a>,
    pub role: &'a str,
    /// Counted from 1.
    pub position: i32,
}

impl<'a> Subject<'a> {
    /// An object on its own.
    pub fn new(id: ObjectId, tags: &'a [Tag<'a>], meta: &'a Meta<'a>) -> Self {
        Subject { id, tags, meta, parents: &[], membership: None }
    }

    /// Its tags, less a relation's `type`, which says how it is built and not what it is.
    #[inline]
    pub fn descriptive_tags(&self) -> impl Iterator<Item = &'a Tag<'a>> + use<'a> {
        let has_own_type = || self.membership.is_some_and(|of| find(of.member.tags, Word::TYPE).is_some());
        let hides_type = self.id.kind == Kind::Relation || (self.membership.is_some() && !has_own_type());
        self.tags.iter().filter(move |tag| !(hides_type && tag.key.word == Word::TYPE))
    }

    /// The relation or the member, in a table of members.
    pub fn side(&self, whose: Whose) -> &Subject<'a> {
        match (self.membership, whose) {
            (Some(membership), Whose::Relation) => &membership.relation,
            (Some(membership), Whose::Member) => &membership.member,
            (None, _) => self,
        }
    }
}

/// A compiled `where`, `unless` or the like.
pub enum Condition {
    Tag(Word, Test),
    /// Some tag passes a test of its key and one of its value.
    SomeTag(Test, Test),
    Kind(Vec<Kind>),
    All(Vec<Condition>),
    Any(Alternatives),
    Not(Box<Condition>),
    Parent(Box<Condition>),
    Of(Whose, Box<Condition>),
}

/// A condition on one value.
pub enum Test {
    Present,
    OneOf(WordSet),
    Glob(Patterns),
    Regex(Regex),
    /// The value is a number whose comparison with the bound is one of those that `accepts`.
    Compare {
        read: Reader,
        bound: f64,
        accepts: fn(std::cmp::Ordering) -> bool,
    },
    Not(Box<Test>),
    All(Vec<Test>),
}

impl Test {
    /// `None` stands for a tag that is missing.
    #[inline(always)]
    pub fn passes(&self, value: Option<Term>) -> bool {
        match self {
            Test::Present => value.is_some(),
            Test::OneOf(words) => value.is_some_and(|value| words.contains(value.word)),
            _ => self.passes_otherwise(value),
        }
    }

    fn passes_otherwise(&self, value: Option<Term>) -> bool {
        match (self, value) {
            (Test::Not(test), _) => !test.passes(value),
            (Test::All(tests), _) => tests.iter().all(|test| test.passes(value)),
            (_, None) => false,
            (Test::Present | Test::OneOf(_), _) => self.passes(value),
            (Test::Glob(patterns), Some(value)) => patterns.matches(value.text),
            (Test::Regex(regex), Some(value)) => regex.is_match(value.text),
            (Test::Compare { read, bound, accepts }, Some(value)) => {
                read(value.text).and_then(|number| number.partial_cmp(bound)).is_some_and(accepts)
            }
        }
    }
}

impl Condition {
    /// Whether it is true of an object.
    pub fn holds(&self, subject: &Subject) -> bool {
        match self {
            Condition::Tag(key, test) => test.passes(find(subject.tags, *key)),
            Condition::SomeTag(..) => self.matched_tag(subject).is_some(),
            Condition::Kind(kinds) => kinds.contains(&subject.id.kind),
            Condition::All(conditions) => conditions.iter().all(|condition| condition.holds(subject)),
            Condition::Any(alternatives) => alternatives.any_holds(subject),
            Condition::Not(condition) => !condition.holds(subject),
            Condition::Parent(condition) => subject.parents.iter().any(|parent| condition.holds(parent)),
            Condition::Of(whose, condition) => condition.holds(subject.side(*whose)),
        }
    }

    /// False if what it asks of a relation rules out all its members, in a table of those.
    pub fn may_hold_for_members(&self, relation: &Subject) -> bool {
        match self {
            Condition::Of(Whose::Relation, condition) => condition.holds(relation),
            Condition::All(conditions) => conditions.iter().all(|condition| condition.may_hold_for_members(relation)),
            Condition::Any(any) => any.conditions.iter().any(|condition| condition.may_hold_for_members(relation)),
            _ => true,
        }
    }

    /// The first tag, in the order of the style, that makes this condition hold.
    pub fn matched_tag<'a>(&self, subject: &Subject<'a>) -> Option<&'a Tag<'a>> {
        match self {
            Condition::Tag(key, _) => subject.tags.iter().find(|tag| tag.key.word == *key),
            Condition::SomeTag(keys, test) => {
                subject.descriptive_tags().find(|tag| keys.passes(Some(tag.key)) && test.passes(Some(tag.value)))
            }
            Condition::All(conditions) => conditions.iter().find_map(|condition| condition.matched_tag(subject)),
            Condition::Any(alternatives) => {
                alternatives.conditions.iter().find(|condition| condition.holds(subject))?.matched_tag(subject)
            }
            Condition::Of(whose, condition) => condition.matched_tag(subject.side(*whose)),
            Condition::Kind(_) | Condition::Not(_) | Condition::Parent(_) => None,
        }
    }

    /// Adds the keys that it reads. False if it depends on more than those and the object's kind.
    pub(super) fn reads_only(&self, keys: &mut Vec<Word>) -> bool {
        match self {
            Condition::Tag(key, _) => {
                keys.push(*key);
                true
            }
            Condition::Kind(_) => true,
            Condition::All(conditions) | Condition::Any(Alternatives { conditions, .. }) => {
                conditions.iter().all(|condition| condition.reads_only(keys))
            }
            Condition::Not(condition) => condition.reads_only(keys),
            Condition::SomeTag(..) | Condition::Parent(_) | Condition::Of(..) => false,
        }
    }

    /// Keys of which an object must have one for this to hold. `None` if there are no such.
    pub(super) fn telling_keys(&self) -> Option<Vec<Word>> {
        match self {
            Condition::Tag(key, test) if !test.passes(None) => Some(vec![*key]),
            Condition::All(conditions) => conditions.iter().find_map(Condition::telling_keys),
            Condition::Any(alternatives) => {
                let of_each: Option<Vec<_>> = alternatives.conditions.iter().map(Condition::telling_keys).collect();
                Some(of_each?.concat())
            }
            _ => None,
        }
    }

    /// A key without which this cannot hold.
    fn required_key(&self) -> Option<Word> {
        match self {
            Condition::Tag(key, test) if !test.passes(None) => Some(*key),
            Condition::All(conditions) => conditions.iter().find_map(Condition::required_key),
            _ => None,
        }
    }
}

/// Conditions of which any may hold, filed by key: an object has three tags, but a list has sixty.
pub struct Alternatives {
    conditions: Vec<Condition>,
    by_key: Vec<Vec<usize>>,
    keyless: Vec<usize>,
}

impl Alternatives {
    pub(super) fn new(conditions: Vec<Condition>) -> Alternatives {
        let mut by_key = Vec::new();
        let mut keyless = Vec::new();
        for (index, condition) in conditions.iter().enumerate() {
            match condition.required_key() {
                Some(key) => {
                    by_key.resize(by_key.len().max(key.index() + 1), Vec::new());
                    by_key[key.index()].push(index);
                }
                None => keyless.push(index),
            }
        }
        Alternatives { conditions, by_key, keyless }
    }

    #[inline]
    fn any_holds(&self, subject: &Subject) -> bool {
        let any_of = |indexes: &[usize]| indexes.iter().any(|&index| self.conditions[index].holds(subject));
        subject.tags.iter().any(|tag| self.by_key.get(tag.key.word.index()).is_some_and(|indexes| any_of(indexes)))
            || any_of(&self.keyless)
    }
}
