//! Compiled column values, and their evaluation.

use std::borrow::Cow;

use foldhash::HashMap;

use super::condition::{Condition, Subject};
use super::datum::Datum;
use super::numbers::{Reader, Readers, rounding};
use super::spec::{ColumnType, Countable, NumberSyntax, Property, Whose};
use super::substitution::Substitution;
use super::tags::{Word, find};
use crate::geometry::Regions;
use crate::geometry::value::Geometry;
use crate::osm::ByKind;
use crate::rows::Piece;

/// How a column's value follows from an object.
pub enum Value {
    Null,
    Constant(Datum<'static>),
    Tag(Word),
    Property(Property),
    First(Vec<Value>),
    Case(Vec<(Condition, Value)>),
    Fold(fn(f64, f64) -> f64, Vec<(Value, Reader)>),
    Of(Whose, Box<Value>),
    Parents(Box<Condition>, Box<Value>),
    /// Whether the geometry meets any of the regions.
    MeetsRegion(Regions),
    /// The name of the first that it meets.
    RegionName(Regions),
    Then(Box<Value>, Step),
}

/// One conversion of a value.
pub enum Step {
    Replace(String, String),
    ReplaceRegex(Substitution),
    Split(String),
    Lookup(HashMap<String, Datum<'static>>),
    Count(Countable),
    Convert(ColumnType, NumberSyntax, &'static Readers),
    Times(f64, Reader),
    Range(f64, f64, Reader),
    Digits(u32, Reader),
}

/// What a value may use beyond its subject, and what it met on the way.
pub struct Evaluation<'a> {
    pub filter: Option<&'a Condition>,
    /// The row's geometry, if it has one.
    pub piece: Option<Piece<'a>>,
    /// Text that did not fit a type or a range, and became NULL.
    pub misfit: Option<String>,
}

impl Value {
    /// Computes it for one object. `None` is NULL.
    pub fn evaluate<'a>(&'a self, subject: &Subject<'a>, with: &mut Evaluation) -> Option<Datum<'a>> {
        match self {
            Value::Null => None,
            Value::Constant(datum) => Some(datum.borrowed()),
            Value::Tag(key) => find(subject.tags, *key).map(|value| Datum::Text(value.text.into())),
            Value::Property(property) => read_property(*property, subject, with),
            Value::First(values) => values.iter().find_map(|value| value.evaluate(subject, with)),
            Value::Case(cases) => {
                cases.iter().find(|(condition, _)| condition.holds(subject))?.1.evaluate(subject, with)
            }
            Value::Fold(combine, terms) => {
                let mut result = None;
                let mut include = |datum: &Datum, read: Reader, with: &mut Evaluation| match datum.number(read) {
                    Some(number) => result = Some(result.map_or(number, |so_far| combine(so_far, number))),
                    None => with.misfit = Some(datum.text().into_owned()),
                };
                for (value, read) in terms {
                    match value.evaluate(subject, with) {
                        Some(Datum::List(items)) => items.iter().for_each(|item| include(item, *read, with)),
                        Some(datum) => include(&datum, *read, with),
                        None => {}
                    }
                }
                result.map(Datum::Real)
            }
            Value::Of(whose, value) => value.evaluate(subject.side(*whose), with),
            Value::Parents(condition, value) => {
                let parents = subject.parents.iter().filter(|parent| condition.holds(parent));
                let mut items: Vec<_> =
                    parents.filter_map(|parent| value.evaluate(parent, with)).flat_map(Datum::into_items).collect();
                // Shorter first puts A2 before A10.
                items.sort_by_cached_key(|item| (item.text().len(), item.text().into_owned()));
                items.dedup();
                Datum::list(items)
            }
            Value::MeetsRegion(regions) => Some(Datum::Boolean(first_region(regions, with).is_some())),
            Value::RegionName(regions) => first_region(regions, with).map(|name| Datum::Text(name.into())),
            Value::Then(value, step) => step.apply(value.evaluate(subject, with)?, with),
        }
    }

    /// Whether it can be a number that is computed from the area or the length of the geometry.
    pub fn is_measure(&self) -> bool {
        match self {
            Value::Property(property) => property.is_measure(),
            Value::First(values) => values.iter().any(Value::is_measure),
            Value::Fold(_, terms) => terms.iter().any(|(value, _)| value.is_measure()),
            Value::Case(cases) => cases.iter().any(|(_, value)| value.is_measure()),
            // These make names, lists and counts, of which one is not nearly another.
            Value::Then(
                _,
                Step::Replace(..) | Step::ReplaceRegex(_) | Step::Split(_) | Step::Lookup(_) | Step::Count(_),
            ) => false,
            Value::Then(value, _) | Value::Of(_, value) => value.is_measure(),
            Value::Null | Value::Constant(_) | Value::Tag(_) | Value::Parents(..) => false,
            Value::MeetsRegion(_) | Value::RegionName(_) => false,
        }
    }

    /// Adds the keys that it reads. False if it depends on more than those and the object's kind.
    pub(super) fn reads_only(&self, keys: &mut Vec<Word>) -> bool {
        match self {
            Value::Null | Value::Constant(_) => true,
            Value::Tag(key) => {
                keys.push(*key);
                true
            }
            Value::First(values) => values.iter().all(|value| value.reads_only(keys)),
            Value::Fold(_, terms) => terms.iter().all(|(value, _)| value.reads_only(keys)),
            Value::Case(cases) => {
                cases.iter().all(|(condition, value)| condition.reads_only(keys) && value.reads_only(keys))
            }
            Value::Then(value, _) => value.reads_only(keys),
            Value::Property(_) | Value::Of(..) | Value::Parents(..) => false,
            Value::MeetsRegion(_) | Value::RegionName(_) => false,
        }
    }
}

impl Step {
    fn apply<'a>(&'a self, datum: Datum<'a>, with: &mut Evaluation) -> Option<Datum<'a>> {
        let result = match (self, datum) {
            (Step::Convert(to, syntax, readers), datum) => datum.convert(*to, *syntax, readers),
            (Step::Split(separator), datum) => {
                let text = datum.text();
                let items = text.split(separator.as_str()).map(str::trim).filter(|item| !item.is_empty());
                return Datum::list(items.map(|item| Datum::Text(Cow::Owned(item.into()))).collect());
            }
            (Step::Count(Countable::Items), datum) => Ok(Datum::Integer(datum.into_items().len() as i64)),
            (_, Datum::List(items)) => {
                return Datum::list(items.into_iter().filter_map(|item| self.apply(item, with)).collect());
            }
            (Step::Replace(old, new), datum) => Ok(Datum::Text(datum.text().replace(old, new).into())),
            (Step::ReplaceRegex(substitution), datum) => Ok(Datum::Text(substitution.apply(&datum.text()).into())),
            (Step::Count(Countable::Characters), datum) => Ok(Datum::Integer(datum.text().chars().count() as i64)),
            (Step::Lookup(table), datum) => return table.get(&*datum.text()).map(Datum::borrowed),
            (Step::Times(factor, read), datum) => {
                datum.number(*read).map(|number| Datum::Real(number * factor)).ok_or(datum)
            }
            (Step::Range(min, max, read), datum) => match datum.number(*read) {
                Some(number) if (min..=max).contains(&&number) => Ok(datum),
                _ => Err(datum),
            },
            (Step::Digits(digits, read), datum) => {
                let round = |number| Datum::Rounded(rounding::round_to_digits(number, *digits), *digits);
                datum.number(*read).map(round).ok_or(datum)
            }
        };
        result.map_err(|misfit| with.misfit = Some(misfit.text().into_owned())).ok()
    }
}

impl Property {
    /// Whether it follows from the area or the length of the geometry.
    pub(super) fn is_measure(self) -> bool {
        use Property::{Area, AreaM2, AreaScaled, Length, LengthM};
        matches!(self, Area | AreaM2 | AreaScaled | Length | LengthM)
    }
}

fn first_region<'a>(regions: &'a Regions, with: &Evaluation) -> Option<&'a str> {
    regions.intersecting(&Geometry::of_shape(with.piece?.in_degrees)).next()
}

fn read_property<'a>(property: Property, subject: &Subject<'a>, with: &Evaluation) -> Option<Datum<'a>> {
    let matched = || with.filter?.matched_tag(subject);
    let known = |number: i64| (number != 0).then_some(number);
    let meta = subject.meta;
    match property {
        Property::Area => with.piece?.projected.area().map(Datum::Real),
        Property::Length => with.piece?.projected.length().map(Datum::Real),
        Property::AreaM2 => with.piece?.in_degrees.square_metres().map(Datum::Real),
        Property::AreaScaled => with.piece?.projected.scaled_mercator_area().map(Datum::Real),
        Property::LengthM => with.piece?.in_degrees.metres().map(Datum::Real),
        Property::MatchedKey => matched().map(|tag| Datum::Text(tag.key.text.into())),
        Property::MatchedValue => matched().map(|tag| Datum::Text(tag.value.text.into())),
        Property::Version => known(meta.version).map(Datum::Integer),
        Property::Timestamp => jiff::Timestamp::from_second(known(meta.timestamp)?).ok().map(Datum::Time),
        Property::Changeset => known(meta.changeset).map(Datum::Integer),
        Property::Uid => known(meta.uid).map(Datum::Integer),
        Property::User => (!meta.user.is_empty()).then(|| Datum::Text(meta.user.into())),
        Property::OsmType => Some(Datum::Text(ByKind::new("N", "W", "R")[subject.id.kind].into())),
        Property::Role => subject.membership.map(|membership| Datum::Text(membership.role.into())),
        Property::Position => subject.membership.map(|membership| Datum::Integer(membership.position.into())),
    }
}
