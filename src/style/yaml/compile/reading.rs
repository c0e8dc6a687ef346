//! Chooses the reader wherever text becomes a number, and notes where the import's [`NumberReading`] decides that.

use super::compiler::Compiler;
use crate::postgres::bookkeeping::NumberReading;
use crate::style::yaml::condition::{Condition, Test};
use crate::style::yaml::numbers::{self, Reader, Readers, plain};
use crate::style::yaml::spec::{ColumnType, NumberSyntax, Operators, Property, ValueSpec};
use crate::style::yaml::tags::Word;
use crate::style::yaml::value::{Step, Value};

/// openstreetmap-carto's test of a `layer`. What passes it means the same in every reading.
const PLAIN_INTEGER: &str = "^-?[0-9]+$";

impl Compiler {
    /// The value with a step that gives it a type.
    pub(super) fn converted(&mut self, value: Value, to: ColumnType, syntax: NumberSyntax) -> Value {
        let readers =
            if to.is_number() && syntax == NumberSyntax::Strict { self.readers_for(&value) } else { Readers::PLAIN };
        Value::Then(value.into(), Step::Convert(to, syntax, readers))
    }

    /// For a step that takes this value as a number.
    pub(super) fn readers_for(&mut self, value: &Value) -> &'static Readers {
        if is_free_text(value) { Readers::of(self.use_reading()) } else { Readers::PLAIN }
    }

    /// For a term of `sum`, `min` or `max`, which `spec` has given.
    pub(super) fn reader_for_term(&mut self, term: &Value, spec: &ValueSpec) -> Reader {
        match spec.tag.as_deref() {
            Some([key]) if is_free_text(term) => numbers::reader_for_key(key, self.use_reading()),
            _ => self.readers_for(term).real,
        }
    }

    /// For the bounds among these tests of a key.
    pub(super) fn reader_for_bounds(&mut self, tests: &Operators, key: &str) -> Reader {
        match &tests.regex {
            Some(regex) if regex.value == PLAIN_INTEGER => plain::real,
            _ => numbers::reader_for_key(key, self.use_reading()),
        }
    }

    /// Whether the reading has mattered to anything that was compiled since the last call.
    pub(super) fn take_use_of_reading(&mut self) -> bool {
        std::mem::take(&mut self.has_used_reading)
    }

    fn use_reading(&mut self) -> NumberReading {
        self.has_used_reading = true;
        self.reading
    }
}

impl ColumnType {
    pub(super) fn is_number(self) -> bool {
        use ColumnType::{Bigint, Double, Integer, Kmh, Metres, Real, Smallint};
        matches!(self, Smallint | Integer | Bigint | Real | Double | Metres | Kmh)
    }
}

/// Whether it can be any text that a contributor has written, and not only a number or the style's own words.
fn is_free_text(value: &Value) -> bool {
    match value {
        Value::Tag(_) => true,
        Value::Property(property) => matches!(property, Property::MatchedKey | Property::MatchedValue | Property::Role),
        Value::First(values) => values.iter().any(is_free_text),
        Value::Case(cases) => cases.iter().any(|(condition, value)| match value {
            Value::Tag(key) => !demands_plain_integer(condition, *key),
            _ => is_free_text(value),
        }),
        Value::Of(_, value) | Value::Parents(_, value) => is_free_text(value),
        Value::Then(value, step) => keeps_text(step) && is_free_text(value),
        Value::Null | Value::Constant(_) | Value::Fold(..) | Value::MeetsRegion(_) | Value::RegionName(_) => false,
    }
}

fn keeps_text(step: &Step) -> bool {
    match step {
        Step::Replace(..) | Step::ReplaceRegex(_) | Step::Split(_) | Step::Range(..) => true,
        Step::Convert(to, ..) => matches!(to, ColumnType::Text | ColumnType::List),
        Step::Lookup(_) | Step::Count(_) | Step::Times(..) | Step::Digits(..) => false,
    }
}

fn demands_plain_integer(condition: &Condition, key: Word) -> bool {
    let Condition::Tag(tested, Test::All(tests)) = condition else { return false };
    *tested == key && tests.iter().any(|test| matches!(test, Test::Regex(regex) if regex.as_str() == PLAIN_INTEGER))
}
