//! Values in the binary forms that PostgreSQL's types receive.

use std::borrow::Cow;

use bytes::BytesMut;
use postgres_types::{ToSql, Type};

use super::row::Row;
use crate::style::{Datum, Evaluation, SqlType, Subject, TagSet};

/// PostgreSQL counts microseconds from the year 2000.
pub const MICROSECONDS_TO_2000: i64 = 946_684_800_000_000;

/// Adds a value that has been converted to the column's type.
#[inline]
pub fn put_datum(row: &mut Row, column: u16, sql_type: SqlType, datum: &Datum) {
    match (datum, sql_type) {
        (Datum::Integer(number), SqlType::Smallint) => row.put(column, &(*number as i16).to_be_bytes()),
        (Datum::Integer(number), SqlType::Integer) => row.put(column, &(*number as i32).to_be_bytes()),
        (Datum::Integer(number), _) => row.put(column, &number.to_be_bytes()),
        (Datum::Real(number), SqlType::Real) => row.put(column, &(*number as f32).to_be_bytes()),
        (Datum::Real(number) | Datum::Rounded(number, _), _) => row.put(column, &number.to_be_bytes()),
        (Datum::Boolean(value), _) => row.put(column, &[u8::from(*value)]),
        (Datum::Time(time), _) => row.put(column, &(time.as_microsecond() - MICROSECONDS_TO_2000).to_be_bytes()),
        (Datum::Text(text), _) => row.put(column, text.as_bytes()),
        (Datum::List(items), _) => {
            let mut array = BytesMut::new();
            let items: Vec<_> = items.iter().map(Datum::text).collect();
            items.to_sql(&Type::TEXT_ARRAY, &mut array).expect("text always makes an array");
            row.put(column, &array);
        }
    }
}

pub fn put_tags(row: &mut Row, column: u16, sql_type: SqlType, set: &TagSet, subject: &Subject, with: &mut Evaluation) {
    let subject = set.whose.map_or(subject, |whose| subject.side(whose));
    let own = || {
        let tags = subject.descriptive_tags().filter(|tag| !set.left_out.contains(tag.key.word));
        tags.filter(|tag| {
            !set.except.matches(tag.key.text) && set.only.as_ref().is_none_or(|only| only.matches(tag.key.text))
        })
        .filter_map(|tag| Some((tag.key.text.strip_prefix(set.prefix.as_deref().unwrap_or(""))?, tag.value.text)))
    };
    let added = set.added.iter().filter(|(key, _)| own().all(|(other, _)| other != key));
    let added = added
        .filter_map(|(key, value)| Some((key.as_str(), value.evaluate(subject, with)?.text().into_owned().into())));
    let mut entries = own().map(|(key, value)| (key, Cow::Borrowed(value))).chain(added).peekable();
    if set.prefix.is_none() || entries.peek().is_some() {
        row.put_with(
            column,
            |out| if sql_type == SqlType::Hstore { hstore(entries, out) } else { jsonb(entries, out) },
        );
    }
}

fn hstore<'a>(entries: impl Iterator<Item = (&'a str, Cow<'a, str>)>, out: &mut Vec<u8>) {
    let (start, mut count) = (out.len(), 0_i32);
    out.extend_from_slice(&[0; 4]);
    for (key, value) in entries {
        for text in [key, &value] {
            out.extend_from_slice(&(text.len() as i32).to_be_bytes());
            out.extend_from_slice(text.as_bytes());
        }
        count += 1;
    }
    out[start..start + 4].copy_from_slice(&count.to_be_bytes());
}

/// A version byte, and then JSON as text.
fn jsonb<'a>(entries: impl Iterator<Item = (&'a str, Cow<'a, str>)>, out: &mut Vec<u8>) {
    out.push(1);
    serde::Serializer::collect_map(&mut serde_json::Serializer::new(out), entries).expect("text always makes JSON");
}
