//! osmium's OPL: one object on each line, as fields that each start with a letter.
//!
//! ```text
//! n1 v2 dV c3 t2020-01-02T03:04:05Z i4 ume Tname=Caf%e9%,amenity=cafe x9.5 y47.1
//! w1 Thighway=path Nn1,n2
//! r1 Ttype=route Mn1@stop,w1@
//! ```

use std::io::{BufRead, Read};

use anyhow::{Context, Result, bail, ensure};

use super::object_builder::ObjectBuilder;
use super::purpose::{CHANGES, Purpose};
use super::{Status, Visit};
use crate::osm::{Kind, Location, ObjectId};

const MAX_LINE_BYTES: u64 = 32 << 20;

/// Whether the first line that is no comment starts with an object's id. If only comments are in sight, it may.
pub fn starts_like_opl(head: &[u8]) -> bool {
    let mut lines = lines(head).map(<[u8]>::trim_ascii);
    let comment_count = lines.clone().filter(|line| line.starts_with(b"#")).count();
    match lines.find(|line| !line.is_empty() && !line.starts_with(b"#")) {
        Some(line) => fields(line).next().is_some_and(|field| object_id(field).is_ok()),
        None => comment_count > 0,
    }
}

/// Calls `visit` with each object. The format is the same for changes, in which `dD` marks a deletion.
pub fn read(input: &mut dyn BufRead, purpose: Purpose, visit: Visit) -> Result<()> {
    let mut reader = Reader { purpose, builder: ObjectBuilder::new(purpose), key: Vec::new(), value: Vec::new() };
    let mut line = Vec::new();
    let mut number = 0_u64;
    while input.take(MAX_LINE_BYTES + 1).read_until(b'\n', &mut line)? > 0 {
        ensure!(line.len() as u64 <= MAX_LINE_BYTES, "line {} is longer than the limit of 32 MiB", number + 1);
        for line in lines(line.trim_ascii_end()) {
            number += 1;
            reader.line(line, visit).with_context(|| format!("line {number}"))?;
        }
        line.clear();
    }
    Ok(())
}

/// An editor may have added a byte-order mark, or ended the lines with a carriage return alone.
fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    text.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(text).split(|&byte| byte == b'\n' || byte == b'\r')
}

struct Reader {
    purpose: Purpose,
    builder: ObjectBuilder,
    /// Room for text without its escapes.
    key: Vec<u8>,
    value: Vec<u8>,
}

impl Reader {
    fn line(&mut self, line: &[u8], visit: Visit) -> Result<()> {
        let mut fields = fields(line);
        // Comments and changesets hold no objects.
        let Some(first) = fields.next().filter(|field| !matches!(field, [b'#', ..] | [b'c', b'0'..=b'9', ..])) else {
            return Ok(());
        };
        let id = object_id(first)?;
        self.builder.start(id, Status::Present);
        let mut lon = None;
        let mut lat = None;
        for field in fields {
            match (field[0], &field[1..], id.kind) {
                (b'v', text, _) => self.builder.meta.version = natural(text)?,
                (b'c', text, _) => self.builder.meta.changeset = natural(text)?,
                (b'i', text, _) => self.builder.meta.uid = natural(text)?,
                (b't', text, _) => self.builder.meta.timestamp = seconds(text)?,
                (b'u', text, _) => self.builder.set_user(unescape(text, &mut self.value)?)?,
                (b'd', b"V", _) => self.builder.status = Status::Present,
                (b'd', b"D", _) if self.purpose == Purpose::Snapshot => bail!(CHANGES),
                (b'd', b"D", _) => self.builder.status = Status::Deleted,
                (b'T', list, _) => items(list).try_for_each(|tag| self.tag(tag))?,
                (b'x', text, Kind::Node) => lon = degrees(text)?,
                (b'y', text, Kind::Node) => lat = degrees(text)?,
                (b'N', list, Kind::Way) => items(list).try_for_each(|node| self.way_node(node))?,
                (b'M', list, Kind::Relation) => items(list).try_for_each(|member| self.member(member))?,
                _ => bail!("{} is no field of {id}. Write a space within text as %20%", quoted(field)),
            }
        }
        self.builder.location = location(lon, lat);
        self.builder.finish(visit)
    }

    fn tag(&mut self, tag: &[u8]) -> Result<()> {
        let Some((key, value)) = split_at(tag, b'=') else {
            bail!("the tag {} has no `=`. Write a comma within text as %2c%", quoted(tag))
        };
        self.builder.add_tag(unescape(key, &mut self.key)?, unescape(value, &mut self.value)?)
    }

    /// `n1`, or with its location `n1x9.5y47.1`.
    fn way_node(&mut self, node: &[u8]) -> Result<()> {
        let (id, place) = split_at(node, b'x').unwrap_or((node, b""));
        let (lon, lat) = split_at(place, b'y').unwrap_or((place, b""));
        let id = object_id(id)?;
        ensure!(id.kind == Kind::Node, "a way lists {id}, and can have only nodes");
        self.builder.add_node(id.number, location(degrees(lon)?, degrees(lat)?))
    }

    fn member(&mut self, member: &[u8]) -> Result<()> {
        let (id, role) = split_at(member, b'@').with_context(|| format!("the member {} has no `@`", quoted(member)))?;
        self.builder.add_member(object_id(id)?, unescape(role, &mut self.value)?)
    }
}

/// None is empty.
fn fields(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace).filter(|field| !field.is_empty())
}

fn items(list: &[u8]) -> impl Iterator<Item = &[u8]> {
    list.split(|&byte| byte == b',').filter(|item| !item.is_empty())
}

fn split_at(text: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    let position = text.iter().position(|&byte| byte == separator)?;
    Some((&text[..position], &text[position + 1..]))
}

fn quoted(text: &[u8]) -> String {
    format!("{:?}", String::from_utf8_lossy(&text[..text.len().min(40)]))
}

fn parse<T: std::str::FromStr>(text: &[u8], what: &str) -> Result<T> {
    let parsed = str::from_utf8(text).ok().and_then(|text| text.parse().ok());
    parsed.with_context(|| format!("{} is not {what}", quoted(text)))
}

fn object_id(text: &[u8]) -> Result<ObjectId> {
    let (kind, number) = match text {
        [b'n', number @ ..] => (Kind::Node, number),
        [b'w', number @ ..] => (Kind::Way, number),
        [b'r', number @ ..] => (Kind::Relation, number),
        _ => bail!("{} is not an object such as n1, w1 or r1", quoted(text)),
    };
    Ok(kind.id(parse(number, "an id")?))
}

fn natural(text: &[u8]) -> Result<i64> {
    Ok(parse::<i64>(text, "a whole number")?.max(0))
}

fn seconds(text: &[u8]) -> Result<i64> {
    if text.is_empty() {
        return Ok(0);
    }
    Ok(parse::<jiff::Timestamp>(text, "a time such as 2024-01-31T12:00:00Z")?.as_second())
}

fn degrees(text: &[u8]) -> Result<Option<f64>> {
    (!text.is_empty()).then(|| parse(text, "a number")).transpose()
}

fn location(lon: Option<f64>, lat: Option<f64>) -> Location {
    lon.zip(lat).map_or(Location::MISSING, |(lon, lat)| Location::from_degrees(lon, lat))
}

/// Resolves each `%hex%`, which is the number of a character. `%%` is a per cent sign.
fn unescape<'a>(mut text: &'a [u8], room: &'a mut Vec<u8>) -> Result<&'a [u8]> {
    if !text.contains(&b'%') {
        return Ok(text);
    }
    room.clear();
    while let Some((plain, rest)) = split_at(text, b'%') {
        let bad_escape = || format!("{} has a bad escape. Write a per cent sign as %25%", quoted(text));
        let (digits, rest) = split_at(rest, b'%').with_context(bad_escape)?;
        let number = match digits {
            b"" => Some(u32::from(b'%')),
            _ => str::from_utf8(digits).ok().and_then(|digits| u32::from_str_radix(digits, 16).ok()),
        };
        let character = number.and_then(char::from_u32).with_context(bad_escape)?;
        room.extend_from_slice(plain);
        room.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
        text = rest;
    }
    room.extend_from_slice(text);
    Ok(room)
}
