//! An object that a stream reader is putting together.

use anyhow::{Result, ensure};

use super::purpose::{HISTORY, Purpose};
use super::{Status, Visit, limits};
use crate::osm::{Block, BlockMember, BlockMeta, Kind, Location, ObjectId};

/// Collects one object after another, within the limits. Call `start`, set and add its parts, and call `finish`.
pub struct ObjectBuilder {
    /// Holds the one object.
    block: Block,
    pub id: ObjectId,
    pub meta: BlockMeta,
    /// A node's location.
    pub location: Location,
    pub status: Status,
    text_bytes: usize,
    purpose: Purpose,
    previous: Option<Version>,
}

/// One version of one object. The number is 0 if the file does not say.
#[derive(Clone, Copy)]
struct Version {
    id: ObjectId,
    number: i64,
}

impl Version {
    fn is_another_version_of(self, other: Version) -> bool {
        self.id == other.id && self.number != other.number && self.number > 0 && other.number > 0
    }
}

impl ObjectBuilder {
    /// A builder for the objects of one file.
    pub fn new(purpose: Purpose) -> ObjectBuilder {
        ObjectBuilder {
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

    /// Forgets the last object, and begins another.
    pub fn start(&mut self, id: ObjectId, status: Status) {
        self.block.clear();
        self.id = id;
        self.status = status;
        self.meta = BlockMeta::default();
        self.location = Location::MISSING;
        self.text_bytes = 0;
    }

    /// Names the user who edited the object last.
    pub fn set_user(&mut self, name: &[u8]) -> Result<()> {
        self.meta.user = Some(self.string(name)?);
        Ok(())
    }

    fn string(&mut self, text: &[u8]) -> Result<u32> {
        self.text_bytes += text.len();
        ensure!(text.len() <= limits::STRING_BYTES, limits::STRING_TOO_LONG);
        ensure!(self.text_bytes <= limits::TEXT_BYTES, limits::TOO_MUCH_TEXT);
        Ok(self.block.strings.push(text))
    }

    /// Adds a tag. Its text need not be valid UTF-8.
    pub fn add_tag(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        let tag = [self.string(key)?, self.string(value)?];
        let tags = &mut self.block.group_mut(self.id.kind).tags;
        ensure!(tags.len() < limits::TAGS, limits::TOO_MANY_TAGS);
        tags.push(tag);
        Ok(())
    }

    /// Adds a node to a way. Its location is `MISSING` unless the file has it inline.
    pub fn add_node(&mut self, node: i64, location: Location) -> Result<()> {
        ensure!(self.block.way_nodes.len() < limits::PARTS, limits::TOO_MANY_PARTS);
        self.block.way_nodes.push(node);
        self.block.way_locations.push(location);
        Ok(())
    }

    /// Whether a node has been added to the way.
    pub fn has_nodes(&self) -> bool {
        !self.block.way_nodes.is_empty()
    }

    /// Adds a member to a relation.
    pub fn add_member(&mut self, id: ObjectId, role: &[u8]) -> Result<()> {
        ensure!(self.block.members.len() < limits::PARTS, limits::TOO_MANY_PARTS);
        let role = self.string(role)?;
        self.block.members.push(BlockMember { kind: id.kind, number: id.number, role });
        Ok(())
    }

    /// Hands the object to `visit`. Two versions of it in a row are an error in a snapshot.
    pub fn finish(&mut self, visit: Visit) -> Result<()> {
        let version = Version { id: self.id, number: self.meta.version };
        if self.purpose == Purpose::Snapshot
            && let Some(previous) = self.previous
        {
            ensure!(!version.is_another_version_of(previous), HISTORY);
        }
        self.previous = Some(version);
        self.block.end_object(self.id, self.meta, self.location);
        visit(&self.block.object(self.id.kind, 0), self.status)
    }
}
