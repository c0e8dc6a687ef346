//! Rewrites binary tuples as COPY's text, for the tables with a type that only the server can parse.

use std::io::Write;

use anyhow::{Context, Result};

use super::batch::Batch;
use crate::rows;
use crate::schema::{Column, SqlType, Table};

/// The binary form of these types is their text.
const TEXT_LIKE_TYPES: [&str; 4] = ["char(1)", "json", "text", "varchar"];
/// In the type of an EWKB geometry, this bit says that an SRID follows.
const HAS_SRID: u32 = 0x2000_0000;
const LITTLE_ENDIAN: u8 = 1;

/// Whether binary COPY cannot fill this column.
pub fn is_needed_for(column: &Column) -> bool {
    let is_text_like = |name: &str| column.sql_type == SqlType::Text && TEXT_LIKE_TYPES.contains(&name);
    column.declared_type.as_deref().is_some_and(|name| !is_text_like(name))
}

/// One line for each tuple of a batch.
pub fn lines(layout: &Table, batch: &Batch) -> Result<Vec<u8>> {
    let mut out = Vec::with_capacity(2 * batch.tuples.len());
    let mut rest = &batch.tuples[..];
    while let Some((_field_count, fields)) = rest.split_first_chunk::<2>() {
        rest = fields;
        for (position, &column) in batch.columns.iter().enumerate() {
            if position > 0 {
                out.push(b'\t');
            }
            let column = &layout.columns[column];
            let written = take_field(&mut rest).and_then(|value| write_field(value, column.sql_type, &mut out));
            written.with_context(|| format!("a value of the column {:?} is damaged", column.name))?;
        }
        out.push(b'\n');
    }
    Ok(out)
}

enum Field<'a> {
    Null,
    Value(&'a [u8]),
}

/// Takes a length and so many bytes, as tuples and hstores hold them.
fn take_field<'a>(bytes: &mut &'a [u8]) -> Option<Field<'a>> {
    let length = i32::from_be_bytes(bytes.split_off(..size_of::<i32>())?.try_into().ok()?);
    match usize::try_from(length) {
        Ok(length) => bytes.split_off(..length).map(Field::Value),
        Err(_) => Some(Field::Null),
    }
}

fn write_field(field: Field, sql_type: SqlType, out: &mut Vec<u8>) -> Option<()> {
    let Field::Value(value) = field else {
        out.extend_from_slice(b"\\N");
        return Some(());
    };
    match sql_type {
        SqlType::Text => write_escaped(value, out),
        SqlType::Jsonb => write_escaped(value.get(1..)?, out),
        SqlType::Hstore => write_escaped(&hstore_text(value)?, out),
        SqlType::Geometry(_, srid) => write_geometry(value, srid, out)?,
        SqlType::Bigint => write!(out, "{}", i64::from_be_bytes(value.try_into().ok()?)).ok()?,
        _ => write_escaped(rows::text(value, sql_type)?.as_bytes(), out),
    }
    Some(())
}

fn write_escaped(text: &[u8], out: &mut Vec<u8>) {
    for &byte in text {
        match byte {
            b'\\' => out.extend_from_slice(b"\\\\"),
            b'\t' => out.extend_from_slice(b"\\t"),
            b'\n' => out.extend_from_slice(b"\\n"),
            b'\r' => out.extend_from_slice(b"\\r"),
            _ => out.push(byte),
        }
    }
}

fn hstore_text(hstore: &[u8]) -> Option<Vec<u8>> {
    let mut entries = hstore.get(size_of::<i32>()..)?;
    let mut text = Vec::with_capacity(hstore.len());
    while !entries.is_empty() {
        if !text.is_empty() {
            text.push(b',');
        }
        write_quoted(take_field(&mut entries)?, &mut text);
        text.extend_from_slice(b"=>");
        write_quoted(take_field(&mut entries)?, &mut text);
    }
    Some(text)
}

fn write_quoted(field: Field, out: &mut Vec<u8>) {
    let Field::Value(text) = field else { return out.extend_from_slice(b"NULL") };
    out.push(b'"');
    for &byte in text {
        if byte == b'"' || byte == b'\\' {
            out.push(b'\\');
        }
        out.push(byte);
    }
    out.push(b'"');
}

/// Writes WKB as EWKB in hex, since a declared type need not have an SRID of its own to give it.
fn write_geometry(wkb: &[u8], srid: u32, out: &mut Vec<u8>) -> Option<()> {
    let (geometry_type, body) = wkb.strip_prefix(&[LITTLE_ENDIAN])?.split_first_chunk()?;
    let geometry_type = u32::from_le_bytes(*geometry_type) | HAS_SRID;
    for part in [&[LITTLE_ENDIAN][..], &geometry_type.to_le_bytes(), &srid.to_le_bytes(), body] {
        out.extend(part.iter().flat_map(|&byte| [hex_digit(byte >> 4), hex_digit(byte & 0xf)]));
    }
    Some(())
}

fn hex_digit(value: u8) -> u8 {
    b"0123456789ABCDEF"[usize::from(value)]
}
