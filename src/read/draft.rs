//! An object that a stream reader is putting together.

use anyhow::{Result, ensure};

use super::{HISTORY, Purpose, Status, Visit, limits};
use crate::osm::{Block, BlockMember, BlockMeta, Kind, Location, ObjectId};

pub struct Draft {
    /// Holds the one object.
    block: Block,
    pub id: ObjectId,
    pub meta: BlockMeta,
    pub location: Location,
    pub status: Status,
    text_bytes: usize,
    purpose: Purpose,
    previous: Option<(ObjectId, i64)>,
}

impl Draft {
    pub fn new(purpose: Purpose) -> Draft {
        Draft {
            block: Block::default(),
            id: Kind::Node.id(0),
            meta: BlockMeta::default(),
            location: Location::MISSING,
            status: Status::Present,
            text_bytes: 0,
            purpose,
            previous: None,
        }
    }

    pub fn start(&mut self, id: ObjectId, status: Status) {
        self.block.clear();
        (self.id, self.status, self.meta, self.location, self.text_bytes) =
            (id, status, BlockMeta::default(), Location::MISSING, 0);
    }

    pub fn string(&mut self, text: &[u8]) -> Result<u32> {
        self.text_bytes += text.len();
        ensure!(text.len() <= limits::STRING_BYTES, limits::STRING_TOO_LONG);
        ensure!(self.text_bytes <= limits::TEXT_BYTES, limits::TOO_MUCH_TEXT);
        Ok(self.block.strings.push(text))
    }

    pub fn add_tag(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        let tag = [self.string(key)?, self.string(value)?];
        let tags = &mut self.block.group_mut(self.id.kind).tags;
        ensure!(tags.len() < limits::TAGS, limits::TOO_MANY_TAGS);
        tags.push(tag);
        Ok(())
    }

    pub fn add_node(&mut self, node: i64, location: Location) -> Result<()> {
        ensure!(self.block.way_nodes.len() < limits::PARTS, limits::TOO_MANY_PARTS);
        self.block.way_nodes.push(node);
        self.block.way_locations.push(location);
        Ok(())
    }

    pub fn has_nodes(&self) -> bool {
        !self.block.way_nodes.is_empty()
    }

    pub fn add_member(&mut self, id: ObjectId, role: &[u8]) -> Result<()> {
        ensure!(self.block.members.len() < limits::PARTS, limits::TOO_MANY_PARTS);
        let role = self.string(role)?;
        self.block.members.push(BlockMember { kind: id.kind, number: id.number, role });
        Ok(())
    }

    pub fn finish(&mut self, visit: Visit) -> Result<()> {
        let version = self.meta.version;
        let repeats = |(id, other): (ObjectId, i64)| id == self.id && other != version && other.min(version) > 0;
        ensure!(
            !(self.previous.replace((self.id, version)).is_some_and(repeats) && self.purpose == Purpose::Snapshot),
            HISTORY
        );
        self.block.end_object(self.id, self.meta, self.location);
        visit(&self.block.object(self.id.kind, 0), self.status)
    }
}
