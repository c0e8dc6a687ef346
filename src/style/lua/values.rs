//! Converts what a script has given for a column, by osm2pgsql's rules.

use std::borrow::Cow;
use std::fmt::Write;

use itertools::Itertools;

use super::define::{TableDefinition, ValueType};
use crate::rows::{Row, Value};
use crate::schema::SqlType;

/// A Lua value. A map is followed by each key and value, and a list by its items.
#[derive(Clone, Copy)]
pub enum Given<'a> {
    Text(&'a [u8]),
    Number(f64),
    /// One that is too large for a `Number`.
    Integer(i64),
    Boolean(bool),
    Map(usize),
    List(usize),
}

impl Given<'_> {
    /// How many of the values that follow are its own.
    pub fn item_count(self) -> usize {
        match self {
            Given::Map(entries) => 2 * entries,
            Given::List(items) => items,
            _ => 0,
        }
    }
}

/// The columns, as `table.column`, in which invalid UTF-8 has been replaced.
#[derive(Default)]
pub struct Mending {
    pub columns: Vec<String>,
}

/// Sets a column to the value with which `given` starts.
pub fn put(row: &mut Row, definition: &TableDefinition, column: usize, given: &[Given], mending: &mut Mending) {
    let Some(value_type) = definition.columns[column].value_type else { return };
    let table = &definition.table;
    let is_sent_as_text = table.columns[column].sql_type == SqlType::Text;
    let mut texts = Texts::default();
    match (value_type, given[0]) {
        (ValueType::Text | ValueType::Timestamp, Given::Text(bytes)) => {
            row.put(column, Value::Text(&texts.read(bytes)))
        }
        (ValueType::Hstore, Given::Map(count)) => {
            let entries = given[1..=2 * count].iter().map(|item| texts.read_item(item)).tuples();
            if is_sent_as_text {
                row.put(column, Value::Text(&hstore_text(entries)));
            } else {
                row.put_tags(column, entries);
            }
        }
        (ValueType::Json, _) => {
            let mut json = String::new();
            write_json(&mut given.iter(), &mut json, &mut texts);
            row.put(column, Value::Json(&json));
        }
        (_, value) => match parse(value_type, value) {
            Some(value) if is_sent_as_text => row.put(column, Value::Text(&value.to_string())),
            Some(value) => row.put(column, value),
            None => row.count_misfit(column, texts.describe(value)),
        },
    }
    if texts.was_mended {
        mending.columns.push(format!("{}.{}", table.name, table.columns[column].name));
    }
}

/// Whether a string or a number would leave a column of this type NULL.
pub fn becomes_null(value_type: ValueType, given: Given) -> bool {
    let is_for_server = matches!((value_type, given), (ValueType::Timestamp, Given::Text(_)));
    !is_for_server && parse(value_type, given).is_none()
}

/// Makes text of Lua's strings, which can hold any bytes.
#[derive(Default)]
struct Texts {
    was_mended: bool,
}

impl Texts {
    #[inline]
    fn read<'a>(&mut self, bytes: &'a [u8]) -> Cow<'a, str> {
        let bytes = up_to_nul(bytes);
        str::from_utf8(bytes).map(Cow::Borrowed).unwrap_or_else(|_| {
            self.was_mended = true;
            String::from_utf8_lossy(bytes)
        })
    }

    fn read_item<'a>(&mut self, item: &Given<'a>) -> Cow<'a, str> {
        if let Given::Text(bytes) = item { self.read(bytes) } else { Cow::Borrowed("") }
    }

    fn describe(&self, given: Given) -> String {
        match given {
            Given::Text(bytes) => String::from_utf8_lossy(up_to_nul(bytes)).into_owned(),
            Given::Number(number) => format!("{number:?}"),
            Given::Integer(number) => number.to_string(),
            Given::Boolean(value) => value.to_string(),
            Given::Map(_) | Given::List(_) => "a table".into(),
        }
    }
}

#[inline]
fn up_to_nul(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.iter().position(|&byte| byte == 0).unwrap_or(bytes.len())]
}

/// A value of one of the types that are neither text nor tables. `None` stands for NULL.
fn parse(value_type: ValueType, given: Given) -> Option<Value<'static>> {
    let within = |lowest: i64, highest: i64| {
        integer(given).filter(|number| (lowest..=highest).contains(number)).map(Value::Integer)
    };
    match value_type {
        ValueType::Boolean => boolean(given).map(Value::Boolean),
        ValueType::Smallint => within(i16::MIN.into(), i16::MAX.into()),
        ValueType::Integer => within(i32::MIN.into(), i32::MAX.into()),
        ValueType::Bigint => within(i64::MIN, i64::MAX),
        ValueType::Real | ValueType::Area { .. } => {
            real(given).filter(|&number| (number as f32).is_finite() || !number.is_finite()).map(Value::Real)
        }
        ValueType::Double => real(given).map(Value::Real),
        ValueType::Direction => direction(given).map(Value::Integer),
        ValueType::Timestamp => jiff::Timestamp::from_second(integer(given)?).ok().map(Value::Time),
        ValueType::Text | ValueType::Hstore | ValueType::Json | ValueType::Geometry(_) => None,
    }
}

fn boolean(given: Given) -> Option<bool> {
    match given {
        Given::Text(bytes) => match up_to_nul(bytes) {
            b"yes" | b"true" | b"1" => Some(true),
            b"no" | b"false" | b"0" => Some(false),
            _ => None,
        },
        Given::Boolean(value) => Some(value),
        _ => real(given).map(|number| number != 0.0),
    }
}

fn direction(given: Given) -> Option<i64> {
    match given {
        Given::Text(bytes) => match up_to_nul(bytes) {
            b"yes" | b"1" => Some(1),
            b"no" | b"0" => Some(0),
            b"-1" => Some(-1),
            _ => None,
        },
        Given::Boolean(value) => Some(value.into()),
        _ => real(given).map(|number| i64::from(number > 0.0) - i64::from(number < 0.0)),
    }
}

fn integer(given: Given) -> Option<i64> {
    match given {
        Given::Text(bytes) => without_leading_space(bytes)?.parse().ok(),
        Given::Number(number) => (i64::MIN as f64..i64::MAX as f64).contains(&number).then_some(number as i64),
        Given::Integer(number) => Some(number),
        Given::Boolean(value) => Some(value.into()),
        Given::Map(_) | Given::List(_) => None,
    }
}

fn real(given: Given) -> Option<f64> {
    match given {
        Given::Text(bytes) => {
            let text = without_leading_space(bytes)?;
            text.parse().ok().or_else(|| hexadecimal(text))
        }
        Given::Number(number) => Some(number),
        Given::Integer(number) => Some(number as f64),
        Given::Boolean(_) | Given::Map(_) | Given::List(_) => None,
    }
}

/// White space is what C's `isspace` says.
fn without_leading_space(bytes: &[u8]) -> Option<&str> {
    Some(str::from_utf8(up_to_nul(bytes)).ok()?.trim_start_matches([' ', '\t', '\n', '\x0b', '\x0c', '\r']))
}

/// A number such as `-0x1.8p3`, which C's `strtod` reads.
fn hexadecimal(text: &str) -> Option<f64> {
    let sign = if text.starts_with('-') { -1.0 } else { 1.0 };
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let number = unsigned.strip_prefix("0x").or_else(|| unsigned.strip_prefix("0X"))?;
    let (mantissa, exponent) = number.split_once(['p', 'P']).unwrap_or((number, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    if whole.is_empty() && fraction.is_empty() {
        return None;
    }
    let mut value = 0.0;
    for digit in whole.chars().chain(fraction.chars()) {
        value = value * 16.0 + f64::from(digit.to_digit(16)?);
    }
    let exponent = f64::from(exponent.parse::<i32>().ok()?) - 4.0 * fraction.len() as f64;
    Some(sign * value * exponent.exp2())
}

fn hstore_text<'a>(entries: impl Iterator<Item = (Cow<'a, str>, Cow<'a, str>)>) -> String {
    let quoted = |text: &str| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""));
    entries.map(|(key, value)| format!("{}=>{}", quoted(&key), quoted(&value))).join(",")
}

fn write_json(items: &mut std::slice::Iter<Given>, json: &mut String, texts: &mut Texts) {
    let Some(&item) = items.next() else { return };
    let (count, [open, close]) = match item {
        Given::Map(count) => (count, ['{', '}']),
        Given::List(count) => (count, ['[', ']']),
        single => return write_json_single(single, json, texts),
    };
    json.push(open);
    for position in 0..count {
        if position > 0 {
            json.push(',');
        }
        if matches!(item, Given::Map(_)) {
            write_json(items, json, texts);
            json.push(':');
        }
        write_json(items, json, texts);
    }
    json.push(close);
}

fn write_json_single(given: Given, json: &mut String, texts: &mut Texts) {
    let _ = match given {
        Given::Text(bytes) => {
            let text = texts.read(bytes);
            if text.bytes().any(|byte| byte < b' ' || byte == b'"' || byte == b'\\') {
                write!(json, "{}", serde_json::Value::from(text))
            } else {
                json.extend(["\"", &text, "\""]);
                Ok(())
            }
        }
        Given::Number(number) if number.is_finite() => write!(json, "{}", number + 0.0),
        Given::Integer(number) => write!(json, "{number}"),
        Given::Boolean(value) => write!(json, "{value}"),
        Given::Number(_) | Given::Map(_) | Given::List(_) => write!(json, "null"),
    };
}
