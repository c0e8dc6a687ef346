//! Typed values, and the binary forms in which PostgreSQL's types receive them.

use std::borrow::Cow;
use std::fmt;

use bytes::BytesMut;
use postgres_types::{ToSql, Type};
use serde::Serialize;

use super::format::RowBytes;
use crate::schema::SqlType;

/// PostgreSQL counts microseconds from the year 2000.
pub(super) const MICROSECONDS_TO_2000: i64 = 946_684_800_000_000;
/// What comes before the JSON text of a `jsonb`.
const JSONB_VERSION: u8 = 1;

/// What a style puts into a column.
#[derive(Clone, Copy, Debug)]
pub enum Value<'a> {
    /// Without NULs.
    Text(&'a str),
    Integer(i64),
    Real(f64),
    Boolean(bool),
    Time(jiff::Timestamp),
    List(&'a [Cow<'a, str>]),
    /// Valid JSON.
    Json(&'a str),
}

impl Value<'_> {
    /// Adds it to a row. Returns false, and adds nothing, if the type cannot hold it.
    #[inline]
    pub(super) fn encode(self, row: &mut RowBytes, column: usize, sql_type: SqlType) -> bool {
        match (self, sql_type) {
            (Value::Text(text), SqlType::Text) => row.put(column, text.as_bytes()),
            (Value::Integer(number), SqlType::Smallint) => match i16::try_from(number) {
                Ok(number) => row.put(column, &number.to_be_bytes()),
                Err(_) => return false,
            },
            (Value::Integer(number), SqlType::Integer) => match i32::try_from(number) {
                Ok(number) => row.put(column, &number.to_be_bytes()),
                Err(_) => return false,
            },
            (Value::Integer(number), SqlType::Bigint) => row.put(column, &number.to_be_bytes()),
            (Value::Real(number), SqlType::Real) if number.is_finite() && (number as f32).is_infinite() => {
                return false;
            }
            (Value::Real(number), SqlType::Real) => row.put(column, &(number as f32).to_be_bytes()),
            (Value::Real(number), SqlType::Double) => row.put(column, &number.to_be_bytes()),
            (Value::Boolean(value), SqlType::Boolean) => row.put(column, &[u8::from(value)]),
            (Value::Time(time), SqlType::Timestamp) => {
                row.put(column, &(time.as_microsecond() - MICROSECONDS_TO_2000).to_be_bytes());
            }
            (Value::List(items), SqlType::TextArray) => {
                let mut array = BytesMut::new();
                items.to_sql(&Type::TEXT_ARRAY, &mut array).expect("text always makes an array");
                row.put(column, &array);
            }
            (Value::Json(json), SqlType::Jsonb) => row.put_with(column, |out| {
                out.push(JSONB_VERSION);
                out.extend_from_slice(json.as_bytes());
            }),
            (Value::Json(json), SqlType::Text) => row.put(column, json.as_bytes()),
            _ => return false,
        }
        true
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Text(text) | Value::Json(text) => text.fmt(f),
            Value::Integer(number) => number.fmt(f),
            Value::Real(number) => number.fmt(f),
            Value::Boolean(value) => value.fmt(f),
            Value::Time(time) => time.fmt(f),
            Value::List(items) => items.join(";").fmt(f),
        }
    }
}

/// The number of entries, and then each key and value after its length.
pub(super) fn write_hstore<'a>(entries: impl Iterator<Item = (impl AsRef<str>, Cow<'a, str>)>, out: &mut Vec<u8>) {
    let start = out.len();
    let mut count = 0_i32;
    out.extend_from_slice(&count.to_be_bytes());
    for (key, value) in entries {
        for text in [key.as_ref(), &value] {
            out.extend_from_slice(&(text.len() as i32).to_be_bytes());
            out.extend_from_slice(text.as_bytes());
        }
        count += 1;
    }
    out[start..start + size_of::<i32>()].copy_from_slice(&count.to_be_bytes());
}

pub(super) fn write_jsonb<'a>(entries: impl Iterator<Item = (impl Serialize, Cow<'a, str>)>, out: &mut Vec<u8>) {
    out.push(JSONB_VERSION);
    serde::Serializer::collect_map(&mut serde_json::Serializer::new(out), entries).expect("text always makes JSON");
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_that_its_type_cannot_hold_adds_nothing() {
        let misfits = [
            (Value::Integer(40_000), SqlType::Smallint),
            (Value::Integer(1 << 31), SqlType::Integer),
            (Value::Real(1e39), SqlType::Real),
            (Value::Text("1"), SqlType::Bigint),
        ];
        for (value, sql_type) in misfits {
            let mut row = RowBytes::default();
            assert!(!value.encode(&mut row, 0, sql_type), "{value} as {sql_type}");
            assert!(row.as_slice().is_empty());
        }
    }
}
