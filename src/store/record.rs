//! An object as compact bytes, without its id. Tags come first, so that they can be read alone.
//!
//! ```text
//! tags       their count, and each key and value
//! flags      u8
//! metadata   if flagged: version, timestamp, changeset, uid, user
//! node       x and y
//! way        the count of nodes, their ids, and if flagged their locations
//! relation   the count of members, and the kind (u8), id and role of each
//! ```
//!
//! Numbers are varints, and text follows its length. Ids and locations are steps from the one before.
//! The decoders return `None` for an empty or damaged record.

use crate::osm::{Block, Body, Kind, Location, Member, Meta, Object, ObjectId, Path};
use crate::read::varint::{
    put, put_bytes, put_signed, put_signed_pair, take, take_bytes, take_signed, take_signed_pair,
};

const HAS_META: u8 = 1;
const MENDED_TEXT: u8 = 2;
const HAS_LOCATIONS: u8 = 4;

/// Appends an object's record, which has its metadata only if `keeps_meta`.
pub fn encode(object: &Object, keeps_meta: bool, out: &mut Vec<u8>) {
    put_tags(object.tags.iter().copied(), out);
    let meta = if keeps_meta { object.meta } else { Meta::default() };
    put_after_tags(object.mended_text, meta, &object.body, out);
}

/// The same for an object of a block, without first gathering its tags.
pub fn encode_from(block: &Block, kind: Kind, index: usize, keeps_meta: bool, out: &mut Vec<u8>) {
    let tags = block.group(kind).tags_of(index);
    let strings = &block.strings;
    put_tags(tags.iter().map(|&[key, value]| (strings.get(key), strings.get(value))), out);
    let meta = if keeps_meta { block.meta(kind, index) } else { Meta::default() };
    put_after_tags(strings.any_mended(tags), meta, &block.body(kind, index), out);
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
fn put_after_tags(mended_text: bool, meta: Meta, body: &Body, out: &mut Vec<u8>) {
    let has_meta = meta != Meta::default();
    let has_locations = matches!(body, Body::Way(path) if path.known_locations().next().is_some());
    let mut flags = 0;
    if has_meta {
        flags |= HAS_META;
    }
    if mended_text {
        flags |= MENDED_TEXT;
    }
    if has_locations {
        flags |= HAS_LOCATIONS;
    }
    out.push(flags);
    if has_meta {
        put_meta(meta, out);
    }
    match body {
        Body::Node(location) => put_signed_pair(out, [location.x.into(), location.y.into()]),
        Body::Way(path) => {
            put_nodes(&path.nodes, out);
            if has_locations {
                put_locations(&path.locations, out);
            }
        }
        Body::Relation(members) => put_members(members, out),
    }
}

#[inline]
fn put_meta(meta: Meta, out: &mut Vec<u8>) {
    for number in [meta.version, meta.timestamp, meta.changeset, meta.uid] {
        put_signed(out, number);
    }
    put_bytes(out, meta.user.as_bytes());
}

#[inline]
fn put_nodes(nodes: &[i64], out: &mut Vec<u8>) {
    put(out, nodes.len() as u64);
    let mut ids = Delta::default();
    for &node in nodes {
        ids.put(out, node);
    }
}

#[inline]
fn put_locations(locations: &[Location], out: &mut Vec<u8>) {
    let mut x = Delta::default();
    let mut y = Delta::default();
    for location in locations {
        put_signed_pair(out, [x.step_to(location.x.into()), y.step_to(location.y.into())]);
    }
}

#[inline]
fn put_members(members: &[Member], out: &mut Vec<u8>) {
    put(out, members.len() as u64);
    let mut ids = Delta::default();
    for member in members {
        out.push(member.id.kind as u8);
        ids.put(out, member.id.number);
        put_bytes(out, member.role.as_bytes());
    }
}

/// The tags of any object.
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

/// The whole object.
pub fn decode(id: ObjectId, mut bytes: &[u8]) -> Option<Object<'_>> {
    let bytes = &mut bytes;
    let tags = take_tags(bytes)?;
    let (flags, meta) = take_flags_and_meta(bytes)?;
    let body = match id.kind {
        Kind::Node => Body::Node(Location { x: take_signed(bytes)? as i32, y: take_signed(bytes)? as i32 }),
        Kind::Way => Body::Way(take_path(bytes, flags)?),
        Kind::Relation => Body::Relation(take_members(bytes)?),
    };
    Some(Object { id, tags, mended_text: flags & MENDED_TEXT != 0, meta, body })
}

/// Skips tags and metadata, and returns the flags.
fn skip_to_body(bytes: &mut &[u8]) -> Option<u8> {
    for _ in 0..2 * take_count(bytes)? {
        take_bytes(bytes)?;
    }
    take_flags_and_meta(bytes).map(|(flags, _)| flags)
}

fn take_flags_and_meta<'a>(bytes: &mut &'a [u8]) -> Option<(u8, Meta<'a>)> {
    let flags = *bytes.split_off_first()?;
    if flags & HAS_META == 0 {
        return Some((flags, Meta::default()));
    }
    let meta = Meta {
        version: take_signed(bytes)?,
        timestamp: take_signed(bytes)?,
        changeset: take_signed(bytes)?,
        uid: take_signed(bytes)?,
        user: take_text(bytes)?,
    };
    Some((flags, meta))
}

fn take_members<'a>(bytes: &mut &'a [u8]) -> Option<Vec<Member<'a>>> {
    let count = take_count(bytes)?;
    let mut ids = Delta::default();
    let mut members = Vec::with_capacity(count);
    for _ in 0..count {
        let kind_code = *bytes.split_off_first()?;
        let kind = Kind::ALL.get(usize::from(kind_code))?;
        let id = kind.id(ids.take(bytes)?);
        members.push(Member { id, role: take_text(bytes)? });
    }
    Some(members)
}

fn take_nodes(bytes: &mut &[u8], nodes: &mut Vec<i64>) -> Option<()> {
    let count = take_count(bytes)?;
    let mut ids = Delta::default();
    nodes.resize(count, 0);
    // A local copy can stay in registers.
    let mut rest = *bytes;
    for node in nodes {
        *node = ids.take(&mut rest)?;
    }
    *bytes = rest;
    Some(())
}

fn take_path(bytes: &mut &[u8], flags: u8) -> Option<Path<'static>> {
    let mut nodes = Vec::new();
    take_nodes(bytes, &mut nodes)?;
    let mut locations = vec![Location::MISSING; nodes.len()];
    if flags & HAS_LOCATIONS != 0 {
        let mut x = Delta::default();
        let mut y = Delta::default();
        for slot in &mut locations {
            let [east, north] = take_signed_pair(bytes)?;
            *slot = Location { x: x.add(east) as i32, y: y.add(north) as i32 };
        }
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

/// Each item takes at least a byte, so a larger count is damage, for which no memory must be reserved.
#[inline]
fn take_count(bytes: &mut &[u8]) -> Option<usize> {
    let count = take(bytes)? as usize;
    (count <= bytes.len()).then_some(count)
}

fn take_text<'a>(bytes: &mut &'a [u8]) -> Option<&'a str> {
    match take_bytes(bytes)? {
        [] => Some(""),
        text => str::from_utf8(text).ok(),
    }
}

/// A series of numbers, each stored as its difference from the one before.
#[derive(Default)]
struct Delta {
    previous: i64,
}

impl Delta {
    #[inline]
    fn put(&mut self, out: &mut Vec<u8>, value: i64) {
        put_signed(out, self.step_to(value));
    }

    #[inline]
    fn step_to(&mut self, value: i64) -> i64 {
        let step = value.wrapping_sub(self.previous);
        self.previous = value;
        step
    }

    #[inline(always)]
    fn take(&mut self, bytes: &mut &[u8]) -> Option<i64> {
        Some(self.add(take_signed(bytes)?))
    }

    #[inline]
    fn add(&mut self, step: i64) -> i64 {
        self.previous = self.previous.wrapping_add(step);
        self.previous
    }
}
