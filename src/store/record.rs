//! An object as compact bytes, without its id. Tags come first, so that they can be read alone.

use crate::osm::{Block, Body, Kind, Location, Member, Meta, Object, ObjectId, Path};
use crate::read::varint::{
    put, put_bytes, put_signed, put_signed_pair, take, take_bytes, take_signed, take_signed_pair,
};

const HAS_META: u8 = 1;
const MENDED_TEXT: u8 = 2;
const HAS_LOCATIONS: u8 = 4;

pub fn encode(object: &Object, keeps_meta: bool, out: &mut Vec<u8>) {
    put_tags(object.tags.iter().copied(), out);
    put_rest(object.mended_text, if keeps_meta { object.meta } else { Meta::default() }, &object.body, out);
}

/// The same for an object of a block, without first gathering its tags.
pub fn encode_from(block: &Block, kind: Kind, index: usize, keeps_meta: bool, out: &mut Vec<u8>) {
    let (tags, strings) = (block.group(kind).tags_of(index), &block.strings);
    put_tags(tags.iter().map(|&[key, value]| (strings.get(key), strings.get(value))), out);
    let meta = if keeps_meta { block.meta(kind, index) } else { Meta::default() };
    put_rest(strings.any_mended(tags), meta, &block.body(kind, index), out);
}

#[inline]
fn put_tags<'a>(tags: impl ExactSizeIterator<Item = (&'a str, &'a str)>, out: &mut Vec<u8>) {
    put(out, tags.len() as u64);
    for (key, value) in tags {
        put_bytes(out, key.as_bytes());
        put_bytes(out, value.as_bytes());
    }
}

#[inline]
fn put_rest(mended_text: bool, meta: Meta, body: &Body, out: &mut Vec<u8>) {
    let has_meta = meta != Meta::default();
    let has_locations = matches!(body, Body::Way(path) if path.known_locations().next().is_some());
    let flag = |is_set: bool, flag: u8| if is_set { flag } else { 0 };
    out.push(flag(has_meta, HAS_META) | flag(mended_text, MENDED_TEXT) | flag(has_locations, HAS_LOCATIONS));
    if has_meta {
        [meta.version, meta.timestamp, meta.changeset, meta.uid].into_iter().for_each(|number| put_signed(out, number));
        put_bytes(out, meta.user.as_bytes());
    }
    let [mut id, mut x, mut y] = [Delta(0); 3];
    match body {
        Body::Node(location) => put_signed_pair(out, [location.x.into(), location.y.into()]),
        Body::Way(path) => {
            put(out, path.nodes.len() as u64);
            path.nodes.iter().for_each(|&node| id.put(out, node));
            for location in path.locations.iter().filter(|_| has_locations) {
                put_signed_pair(out, [x.step_to(location.x.into()), y.step_to(location.y.into())]);
            }
        }
        Body::Relation(members) => {
            put(out, members.len() as u64);
            for member in members {
                out.push(member.id.kind as u8);
                id.put(out, member.id.number);
                put_bytes(out, member.role.as_bytes());
            }
        }
    }
}

pub fn decode_tags(mut bytes: &[u8]) -> Option<Vec<(&str, &str)>> {
    take_tags(&mut bytes)
}

/// The nodes of a way, and their locations.
pub fn decode_path(mut bytes: &[u8]) -> Option<Path<'static>> {
    let flags = skip_to_body(&mut bytes)?;
    take_path(&mut bytes, flags)
}

/// Replaces `nodes` with those of a way.
pub fn decode_nodes(mut bytes: &[u8], nodes: &mut Vec<i64>) -> Option<()> {
    skip_to_body(&mut bytes)?;
    take_nodes(&mut bytes, nodes)
}

pub fn decode(id: ObjectId, mut bytes: &[u8]) -> Option<Object<'_>> {
    let bytes = &mut bytes;
    let tags = take_tags(bytes)?;
    let (flags, meta) = take_flags_and_meta(bytes)?;
    let body = match id.kind {
        Kind::Node => Body::Node(Location { x: take_signed(bytes)? as i32, y: take_signed(bytes)? as i32 }),
        Kind::Way => Body::Way(take_path(bytes, flags)?),
        Kind::Relation => {
            let (count, mut number) = (take_count(bytes)?, Delta(0));
            let mut members = Vec::with_capacity(count);
            for _ in 0..count {
                let kind = Kind::ALL.get(usize::from(*bytes.split_off_first()?))?;
                members.push(Member { id: kind.id(number.take(bytes)?), role: take_text(bytes)? });
            }
            Body::Relation(members)
        }
    };
    Some(Object { id, tags, mended_text: flags & MENDED_TEXT != 0, meta, body })
}

/// Returns the flags.
fn skip_to_body(bytes: &mut &[u8]) -> Option<u8> {
    for _ in 0..2 * take_count(bytes)? {
        take_bytes(bytes)?;
    }
    take_flags_and_meta(bytes).map(|(flags, _)| flags)
}

fn take_flags_and_meta<'a>(bytes: &mut &'a [u8]) -> Option<(u8, Meta<'a>)> {
    let (flags, mut meta) = (*bytes.split_off_first()?, Meta::default());
    if flags & HAS_META != 0 {
        for number in [&mut meta.version, &mut meta.timestamp, &mut meta.changeset, &mut meta.uid] {
            *number = take_signed(bytes)?;
        }
        meta.user = take_text(bytes)?;
    }
    Some((flags, meta))
}

fn take_nodes(bytes: &mut &[u8], nodes: &mut Vec<i64>) -> Option<()> {
    let (count, mut id) = (take_count(bytes)?, Delta(0));
    nodes.resize(count, 0);
    // A local copy can stay in registers.
    let mut rest = *bytes;
    for node in nodes {
        *node = id.take(&mut rest)?;
    }
    *bytes = rest;
    Some(())
}

fn take_path(bytes: &mut &[u8], flags: u8) -> Option<Path<'static>> {
    let mut nodes = Vec::new();
    take_nodes(bytes, &mut nodes)?;
    let (mut locations, [mut x, mut y]) = (vec![Location::MISSING; nodes.len()], [Delta(0); 2]);
    for slot in locations.iter_mut().filter(|_| flags & HAS_LOCATIONS != 0) {
        let [east, north] = take_signed_pair(bytes)?;
        *slot = Location { x: x.add(east) as i32, y: y.add(north) as i32 };
    }
    Some(Path { nodes: nodes.into(), locations: locations.into() })
}

fn take_tags<'a>(bytes: &mut &'a [u8]) -> Option<Vec<(&'a str, &'a str)>> {
    let count = take_count(bytes)?;
    let mut tags = Vec::with_capacity(count);
    for _ in 0..count {
        tags.push((take_text(bytes)?, take_text(bytes)?));
    }
    Some(tags)
}

#[inline]
fn take_count(bytes: &mut &[u8]) -> Option<usize> {
    Some(take(bytes)? as usize).filter(|&count| count <= bytes.len())
}

fn take_text<'a>(bytes: &mut &'a [u8]) -> Option<&'a str> {
    match take_bytes(bytes)? {
        [] => Some(""),
        text => str::from_utf8(text).ok(),
    }
}

/// A series of numbers, each stored as its difference from the one before.
#[derive(Clone, Copy)]
struct Delta(i64);

impl Delta {
    #[inline]
    fn put(&mut self, out: &mut Vec<u8>, value: i64) {
        put_signed(out, self.step_to(value));
    }

    #[inline]
    fn step_to(&mut self, value: i64) -> i64 {
        value.wrapping_sub(std::mem::replace(&mut self.0, value))
    }

    #[inline(always)]
    fn take(&mut self, bytes: &mut &[u8]) -> Option<i64> {
        Some(self.add(take_signed(bytes)?))
    }

    #[inline]
    fn add(&mut self, step: i64) -> i64 {
        self.0 = self.0.wrapping_add(step);
        self.0
    }
}
