//! Compiles a value: its source, and then its steps in a fixed order.

use super::checks::regex;
use super::compiler::Compiler;
use super::condition::only_or;
use crate::postgres::bookkeeping::NumberReading;
use crate::style::yaml::condition::Condition;
use crate::style::yaml::datum::Datum;
use crate::style::yaml::numbers::{Reader, Readers, plain};
use crate::style::yaml::spec::{ColumnType, Countable, Literal, NumberSyntax, Property, Short, ValueSpec};
use crate::style::yaml::substitution::Substitution;
use crate::style::yaml::syntax::{At, Fault, Mark};
use crate::style::yaml::value::{Step, Value};

impl ValueSpec {
    /// The names of the keys that are set: its sources, its steps, and those for whole columns.
    pub(super) fn keys(&self) -> [Vec<&'static str>; 3] {
        macro_rules! set {
            ($($key:ident),*) => {
                [$((stringify!($key), self.$key.is_some())),*].iter().filter(|key| key.1).map(|key| key.0).collect()
            };
        }
        [
            set!(tag, value, constant, first, case, sum, min, max, tags, geom, id, region),
            set!(parent, replace, replace_regex, split, lookup, count, parse, times, range, digits, default),
            set!(prefix, rename_prefix, only, except, add),
        ]
    }

    /// The number that it is, if it was written as one in the place of a key.
    fn bare_number(&self) -> Option<f64> {
        plain::real(self.tag.as_ref().filter(|_| self.is_bare_word)?.first()?)
    }

    /// The type of a column that does not state one.
    pub(in crate::style::yaml) fn natural_type(&self) -> ColumnType {
        let is_arithmetic = self.sum.is_some() || self.min.is_some() || self.max.is_some() || self.times.is_some();
        let counts_one_text = self.count.is_some() && self.split.is_none() && self.parent.is_none();
        match self.value {
            _ if self.count == Some(Countable::Items) || counts_one_text => {
                if self.times.is_some() {
                    ColumnType::Double
                } else {
                    ColumnType::Integer
                }
            }
            _ if self.split.is_some() => ColumnType::List,
            _ if self.lookup.is_some() || self.parent.is_some() => ColumnType::Text,
            _ if self.region.is_some() && self.property.is_none() => ColumnType::Boolean,
            _ if is_arithmetic || self.range.is_some() || self.parse.is_some() => ColumnType::Double,
            Some(property) if property.is_measure() => ColumnType::Double,
            Some(Property::Version | Property::Uid | Property::Position) => ColumnType::Integer,
            Some(Property::Changeset) => ColumnType::Bigint,
            Some(Property::Timestamp) => ColumnType::Timestamp,
            _ => ColumnType::Text,
        }
    }
}

impl Compiler {
    /// `wanted` is the type that the result will be given, which its constants must fit.
    pub(super) fn value(&mut self, spec: &ValueSpec, mark: Mark, wanted: Option<ColumnType>) -> Result<Value, Fault> {
        let [sources, _, for_tags] = spec.keys();
        if let Some(key) = for_tags.first() {
            return Err(mark.fault(format!("`{key}` goes with `tags: all` or `tags: other`")));
        }
        if matches!(spec.column_type, Some(ColumnType::Jsonb | ColumnType::Hstore)) {
            return Err(mark.fault("a jsonb or hstore column holds many tags. Use `tags: all` or `tags: other`"));
        }
        check_one_source(&sources, mark)?;
        if spec.property.is_some() && spec.region.is_none() {
            return Err(mark.fault("`property` goes with `region`"));
        }
        let wanted = spec.column_type.or(wanted);
        let changes_later =
            spec.times.is_some() || spec.split.is_some() || spec.count.is_some() || spec.parse.is_some();
        let constants_are = wanted.filter(|_| !changes_later);
        let source_is =
            constants_are.filter(|_| spec.lookup.is_none() && spec.replace.is_none() && spec.replace_regex.is_none());

        let mut value = match &spec.parent {
            Some(clauses) => {
                let (condition, value) = self.of_parents(clauses, mark, |this| this.source(spec, mark, source_is))?;
                Value::Parents(condition.into(), value.into())
            }
            None => self.source(spec, mark, source_is)?,
        };
        if let Some(whose) = spec.of {
            self.require_members("of", mark)?;
            value = Value::Of(whose, value.into());
        }
        for step in text_steps(spec, mark, constants_are)? {
            value = Value::Then(value.into(), step);
        }
        let value = self.with_number_steps(value, spec, mark)?;
        Ok(match &spec.default {
            Some(default) => Value::First(vec![value, self.literal(default, wanted)?]),
            None => value,
        })
    }

    pub(super) fn literal(&mut self, literal: &At<Literal>, wanted: Option<ColumnType>) -> Result<Value, Fault> {
        literal.0.as_ref().map_or(Ok(Value::Null), |spec| self.nested(spec, literal.mark, wanted))
    }

    fn nested(&mut self, spec: &ValueSpec, mark: Mark, wanted: Option<ColumnType>) -> Result<Value, Fault> {
        if spec.tags.is_some()
            || spec.geom.is_some()
            || spec.id.is_some()
            || spec.cast.is_some()
            || spec.comment.is_some()
        {
            return Err(mark
                .fault("`tags`, `geom`, `id`, `cast` and `comment` belong to a whole column, not to a value in one"));
        }
        self.value(spec, mark, wanted)
    }

    fn source(&mut self, spec: &ValueSpec, mark: Mark, wanted: Option<ColumnType>) -> Result<Value, Fault> {
        if let Some(keys) = &spec.tag {
            if let Some(key) = keys.iter().find(|key| self.vocabulary.drops(key)) {
                return Err(mark.fault(format!("`drop_tags` removes `{key}`, so this would always be NULL")));
            }
            return Ok(only_or(keys.iter().map(|key| Value::Tag(self.vocabulary.intern(key))).collect(), Value::First));
        }
        if let Some(property) = spec.value {
            return self.property(property, mark);
        }
        if let Some(name) = &spec.region {
            return self.region(name, spec.property.as_deref());
        }
        if let Some(text) = &spec.constant {
            return constant(text, wanted, mark).map(Value::Constant);
        }
        if let Some(cases) = &spec.case {
            let mut compiled = Vec::new();
            for case in cases {
                let condition = self.optional_condition(case.filter.as_deref())?.unwrap_or(Condition::All(Vec::new()));
                compiled.push((condition, self.literal(&case.then, wanted)?));
            }
            return Ok(Value::Case(compiled));
        }
        Ok(match spec {
            ValueSpec { sum: Some(terms), .. } => self.fold(|a, b| a + b, terms)?,
            ValueSpec { min: Some(terms), .. } => self.fold(f64::min, terms)?,
            ValueSpec { max: Some(terms), .. } => self.fold(f64::max, terms)?,
            _ => {
                let values = spec.first.iter().flatten().map(|spec| self.nested(spec, spec.mark, wanted));
                Value::First(values.collect::<Result<_, _>>()?)
            }
        })
    }

    fn fold(&mut self, combine: fn(f64, f64) -> f64, specs: &[At<Short<ValueSpec>>]) -> Result<Value, Fault> {
        let mut terms = Vec::new();
        for spec in specs {
            let term = match spec.bare_number() {
                // The first release took it for a key.
                Some(number) if self.reading != NumberReading::Plain => Value::Constant(Datum::Real(number)),
                _ => self.nested(spec, spec.mark, Some(ColumnType::Double))?,
            };
            let read = self.reader_for_term(&term, spec);
            terms.push((term, read));
        }
        Ok(Value::Fold(combine, terms))
    }

    /// The steps from `type` on.
    fn with_number_steps(&mut self, mut value: Value, spec: &ValueSpec, mark: Mark) -> Result<Value, Fault> {
        use ColumnType::{Bigint, Double, Integer, Smallint};
        if !spec.column_type.is_none_or(ColumnType::is_number) && (spec.parse.is_some() || spec.times.is_some()) {
            return Err(mark.fault("`parse` and `times` need a numeric type"));
        }
        let syntax = spec.parse.unwrap_or_default();
        if let Some(to) = spec.column_type.or(spec.parse.map(|_| Double)).filter(|&to| to != ColumnType::Text) {
            // A factor can make a whole number of a fraction, so the fraction must survive until then.
            let is_scaled =
                spec.times.is_some() && syntax == NumberSyntax::Strict && matches!(to, Smallint | Integer | Bigint);
            value = self.converted(value, if is_scaled { Double } else { to }, syntax);
        }
        match spec.range.as_deref() {
            None => {}
            Some(&[min, max]) if min <= max => value = self.then(value, |read| Step::Range(min, max, read)),
            Some(_) => return Err(mark.fault("`range` takes the least and the greatest number, as in [-5, 5]")),
        }
        if let Some(factor) = spec.times {
            value = self.then(value, |read| Step::Times(factor, read));
        }
        match spec.digits {
            None => Ok(value),
            Some(digits @ 1..=15) => Ok(self.then(value, |read| Step::Digits(digits, read))),
            Some(_) => Err(mark.fault("`digits` is between 1 and 15")),
        }
    }

    fn then(&mut self, value: Value, step: impl FnOnce(Reader) -> Step) -> Value {
        let step = step(self.readers_for(&value).real);
        Value::Then(value.into(), step)
    }

    fn property(&mut self, property: Property, mark: Mark) -> Result<Value, Fault> {
        let scope = self.scope;
        let lacks = match property {
            _ if scope.within_parent => Some("a parent gives only its tags"),
            Property::AreaScaled if !scope.is_in_web_mercator => {
                Some("`area_scaled` needs `srid: 3857`. Use `area_m2`")
            }
            Property::OsmType => None,
            Property::Role | Property::Position => (!scope.has_members).then_some("this needs `from: [members]`"),
            Property::Area | Property::AreaM2 | Property::AreaScaled => {
                (!scope.has_areas).then_some("this table holds no areas to measure")
            }
            Property::LengthM if scope.cuts_lines => Some("`max_length` cuts in map units, so use `length` with it"),
            Property::Length | Property::LengthM => {
                (!scope.has_areas && !scope.has_lines).then_some("this table holds no lines or areas to measure")
            }
            Property::MatchedKey | Property::MatchedValue => {
                (!scope.has_filter).then_some("this table has no `where` to match")
            }
            _ => {
                self.uses_metadata = true;
                None
            }
        };
        lacks.map_or(Ok(Value::Property(property)), |why| Err(mark.fault(why)))
    }
}

pub(super) fn check_one_source(sources: &[&str], mark: Mark) -> Result<(), Fault> {
    match sources {
        [_] => Ok(()),
        [] => {
            Err(mark
                .fault("this needs one of: tag, value, constant, first, case, sum, min, max, tags, geom, id, region"))
        }
        [one, other, ..] => {
            Err(mark.fault(format!("`{one}` and `{other}` cannot be combined. To try both, use `first`")))
        }
    }
}

/// The steps before `type`.
fn text_steps(spec: &ValueSpec, mark: Mark, constants_are: Option<ColumnType>) -> Result<Vec<Step>, Fault> {
    let check = |holds: bool, message: &str| if holds { Ok(()) } else { Err(mark.fault(message)) };
    let mut steps = Vec::new();
    for (old, new) in spec.replace.iter().flatten() {
        check(!old.is_empty(), "`replace` needs the text to look for, as in {\",\": \".\"}")?;
        steps.push(Step::Replace(old.clone(), new.clone()));
    }
    if let Some(entries) = &spec.replace_regex {
        let entries = entries.iter().map(|(pattern, new)| Ok((regex(pattern)?, new.clone())));
        steps.push(Step::ReplaceRegex(Substitution(entries.collect::<Result<_, Fault>>()?)));
    }
    if let Some(separator) = &spec.split {
        check(!separator.is_empty(), "`split` needs a separator, such as \";\"")?;
        steps.push(Step::Split(separator.clone()));
    }
    if let Some(entries) = &spec.lookup {
        let entries = entries.iter().filter_map(|(from, to)| Some((from, to.as_ref()?)));
        let entries = entries.map(|(from, to)| Ok((from.clone(), constant(to, constants_are, mark)?)));
        steps.push(Step::Lookup(entries.collect::<Result<_, Fault>>()?));
    }
    steps.extend(spec.count.map(Step::Count));
    Ok(steps)
}

fn constant(text: &str, wanted: Option<ColumnType>, mark: Mark) -> Result<Datum<'static>, Fault> {
    let datum = Datum::Text(text.to_owned().into());
    let Some(to) = wanted.filter(|&to| to != ColumnType::List) else { return Ok(datum) };
    let name = format!("{to:?}").to_lowercase();
    datum
        .convert(to, NumberSyntax::Strict, Readers::PLAIN)
        .map_err(|_| mark.fault(format!("`{text}` does not fit the type {name}")))
}
