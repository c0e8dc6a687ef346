//! A value on its way into a column.

use std::borrow::Cow;

use super::numbers::{Reader, Readers, peers, plain, rounding};
use super::spec::{ColumnType, NumberSyntax};

/// A value on its way to a column.
#[derive(Clone, Debug, PartialEq)]
pub enum Datum<'a> {
    Text(Cow<'a, str>),
    Integer(i64),
    Real(f64),
    /// A number with this many significant digits, which shows when it is written as text.
    Rounded(f64, u32),
    Boolean(bool),
    Time(jiff::Timestamp),
    /// Never empty.
    List(Vec<Datum<'a>>),
}

impl<'a> Datum<'a> {
    /// Makes a list of some values.
    pub fn list(items: Vec<Datum<'a>>) -> Option<Datum<'a>> {
        (!items.is_empty()).then_some(Datum::List(items))
    }

    /// The items of a list, or else itself.
    pub fn into_items(self) -> Vec<Datum<'a>> {
        if let Datum::List(items) = self { items } else { vec![self] }
    }

    /// The same value, without copying its text.
    pub fn borrowed(&self) -> Datum<'_> {
        if let Datum::Text(text) = self { Datum::Text(Cow::Borrowed(text)) } else { self.clone() }
    }

    /// The same value, borrowing nothing.
    pub fn into_owned(self) -> Datum<'static> {
        match self {
            Datum::Text(text) => Datum::Text(text.into_owned().into()),
            Datum::Integer(number) => Datum::Integer(number),
            Datum::Real(number) => Datum::Real(number),
            Datum::Rounded(number, digits) => Datum::Rounded(number, digits),
            Datum::Boolean(value) => Datum::Boolean(value),
            Datum::Time(time) => Datum::Time(time),
            Datum::List(items) => Datum::List(items.into_iter().map(Datum::into_owned).collect()),
        }
    }

    /// The value as text.
    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Datum::Text(text) => Cow::Borrowed(text),
            Datum::Integer(number) => number.to_string().into(),
            Datum::Real(number) => number.to_string().into(),
            Datum::Rounded(number, digits) => rounding::format_digits(*number, *digits).into(),
            Datum::Boolean(value) => value.to_string().into(),
            Datum::Time(time) => time.to_string().into(),
            Datum::List(items) => items.iter().map(Datum::text).collect::<Vec<_>>().join(";").into(),
        }
    }

    /// The value as a number, if it is one. `read` is for text.
    pub fn number(&self, read: Reader) -> Option<f64> {
        match self {
            Datum::Integer(number) => Some(*number as f64),
            Datum::Real(number) | Datum::Rounded(number, _) => Some(*number),
            Datum::Boolean(value) => Some(f64::from(*value)),
            Datum::Time(time) => Some(time.as_second() as f64),
            Datum::Text(_) | Datum::List(_) => read(&self.text()),
        }
    }

    /// This value as the type wants it, or else unchanged as the error.
    pub fn convert(self, to: ColumnType, syntax: NumberSyntax, readers: &Readers) -> Result<Datum<'a>, Datum<'a>> {
        let integer_in =
            |limit: i64| self.integer(syntax, readers).filter(|n| (-limit - 1..=limit).contains(n)).map(Datum::Integer);
        let single = |number: Option<f64>| number.filter(|&n| (n as f32).is_finite()).map(Datum::Real);
        let converted = match to {
            ColumnType::Text if matches!(self, Datum::Text(_)) => return Ok(self),
            ColumnType::Text | ColumnType::Jsonb | ColumnType::Hstore => {
                Some(Datum::Text(self.text().into_owned().into()))
            }
            ColumnType::List => return Ok(Datum::List(self.into_items())),
            ColumnType::Smallint => integer_in(i16::MAX.into()),
            ColumnType::Integer => integer_in(i32::MAX.into()),
            ColumnType::Bigint => integer_in(i64::MAX),
            ColumnType::Real => single(self.real(syntax, readers)),
            ColumnType::Double => self.real(syntax, readers).map(Datum::Real),
            ColumnType::Metres => single(self.number(readers.metres)),
            ColumnType::Kmh => single(self.number(readers.kmh)),
            ColumnType::Boolean => self.direction().filter(|&sign| sign >= 0).map(|sign| Datum::Boolean(sign == 1)),
            ColumnType::Direction => self.direction().map(Datum::Integer),
            ColumnType::Timestamp => self.time().map(Datum::Time),
        };
        converted.ok_or(self)
    }

    fn integer(&self, syntax: NumberSyntax, readers: &Readers) -> Option<i64> {
        match (self, syntax) {
            (Datum::Integer(number), _) => Some(*number),
            (Datum::Text(_) | Datum::List(_), NumberSyntax::Strict) => (readers.integer)(&self.text()),
            (Datum::Text(text), NumberSyntax::Exact) => text.parse().ok(),
            (Datum::Text(text), NumberSyntax::Leading) => peers::leading_integer(text).map(|(number, _)| number),
            (Datum::Text(text), NumberSyntax::Classic) => peers::classic_integer(text),
            _ => self
                .number(plain::real)
                .filter(|number| number.abs() < i64::MAX as f64)
                .map(|number| number.round() as i64),
        }
    }

    fn real(&self, syntax: NumberSyntax, readers: &Readers) -> Option<f64> {
        match (self, syntax) {
            (Datum::Text(text), NumberSyntax::Exact) => text.parse().ok().filter(|number: &f64| number.is_finite()),
            (Datum::Text(_), NumberSyntax::Leading) => self.integer(syntax, readers).map(|number| number as f64),
            (Datum::Text(text), NumberSyntax::Classic) => peers::classic_real(text),
            _ => self.number(readers.real).filter(|number| number.is_finite()),
        }
    }

    fn direction(&self) -> Option<i64> {
        match self.text().trim() {
            "yes" | "true" | "1" => Some(1),
            "no" | "false" | "0" => Some(0),
            "-1" | "reverse" => Some(-1),
            _ => None,
        }
    }

    /// A full time with its offset, or a date, which means its start in UTC.
    fn time(&self) -> Option<jiff::Timestamp> {
        let time = match self {
            Datum::Time(time) => *time,
            _ => self.text().parse().or_else(|_| format!("{}T00:00Z", self.text()).parse()).ok()?,
        };
        // PostgreSQL's calendar starts in 4713 BC, and this one earlier.
        (time.as_second() > -200_000_000_000).then_some(time)
    }
}
