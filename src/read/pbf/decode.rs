//! Decodes a `PrimitiveBlock` message.
//!
//! Only the format's 32 MiB bound a block. Nothing is stored that the message has not paid for with bytes, and a byte
//! becomes at most 20: a dense node takes 3 in the message, and 60 here with its metadata.

use super::fields;
use super::repack::repack;
use super::wire::{Field, Malformed, Packed, for_each_field};
use crate::osm::{Block, BlockMember, BlockMeta, ByKind, Group, Kind, Location, Metadata};
use crate::read::varint::unzigzag;

/// Replaces the content of `block` with that of the message.
pub fn decode(message: &[u8], metadata: Metadata, block: &mut Block) -> Result<(), Malformed> {
    // Arrays that are not packed look like damage. They are too rare to slow every block down for.
    decode_packed(message, metadata, block).or_else(|_| decode_packed(&repack(message)?, metadata, block))
}

fn decode_packed(message: &[u8], metadata: Metadata, block: &mut Block) -> Result<(), Malformed> {
    block.clear();
    let mut decoder =
        Decoder { granularity: 100, lon_offset: 0, lat_offset: 0, date_granularity: 1000, string_count: 0, metadata };
    for_each_field(message, |number, field| {
        match (number, field) {
            (fields::block::STRING_TABLE, Field::Bytes(table)) => for_each_field(table, |number, field| {
                if let (fields::string_table::STRING, Field::Bytes(string)) = (number, field) {
                    block.strings.push(string);
                }
                Ok(())
            })?,
            (fields::block::GRANULARITY, Field::Number(value)) => decoder.granularity = value as i64,
            (fields::block::DATE_GRANULARITY, Field::Number(value)) => decoder.date_granularity = value as i64,
            (fields::block::LAT_OFFSET, Field::Number(value)) => decoder.lat_offset = value as i64,
            (fields::block::LON_OFFSET, Field::Number(value)) => decoder.lon_offset = value as i64,
            _ => {}
        }
        Ok(())
    })?;
    if decoder.granularity <= 0 {
        return Err(Malformed("its granularity is not positive"));
    }
    decoder.string_count = block.strings.count() as u64;
    for_each_group_field(message, |number, field| {
        match (number, field) {
            (fields::group::NODE, Field::Bytes(message)) => decoder.node(message, block)?,
            (fields::group::DENSE_NODES, Field::Bytes(message)) => decoder.dense_nodes(message, block)?,
            (fields::group::WAY, Field::Bytes(message)) => decoder.way(message, block)?,
            (fields::group::RELATION, Field::Bytes(message)) => decoder.relation(message, block)?,
            _ => {}
        }
        Ok(())
    })?;
    block.way_locations.resize(block.way_nodes.len(), Location::MISSING);
    Ok(())
}

/// Which kinds of object a block has, for far less work than decoding them.
pub fn kinds(message: &[u8]) -> Result<ByKind<bool>, Malformed> {
    let mut has = ByKind::default();
    for_each_group_field(message, |number, field| {
        match (number, field) {
            (fields::group::NODE | fields::group::DENSE_NODES, Field::Bytes([_, ..])) => has[Kind::Node] = true,
            (fields::group::WAY, Field::Bytes(_)) => has[Kind::Way] = true,
            (fields::group::RELATION, Field::Bytes(_)) => has[Kind::Relation] = true,
            _ => {}
        }
        Ok(())
    })?;
    Ok(has)
}

#[inline]
fn for_each_group_field<'a>(
    block: &'a [u8],
    mut visit: impl FnMut(u64, Field<'a>) -> Result<(), Malformed>,
) -> Result<(), Malformed> {
    for_each_field(block, |number, field| match (number, field) {
        (fields::block::GROUP, Field::Bytes(group)) => for_each_field(group, &mut visit),
        _ => Ok(()),
    })
}

/// What a block says about all its objects.
struct Decoder {
    /// Nanodegrees per stored unit.
    granularity: i64,
    /// In nanodegrees.
    lon_offset: i64,
    lat_offset: i64,
    /// Milliseconds per stored unit.
    date_granularity: i64,
    string_count: u64,
    metadata: Metadata,
}

impl Decoder {
    #[inline(always)]
    fn location(&self, lon: i64, lat: i64) -> Location {
        if self.granularity == 100 && self.lon_offset == 0 && self.lat_offset == 0 {
            return Location::checked(lon, lat);
        }
        let units = |value: i64, offset| {
            let nanodegrees = value.saturating_mul(self.granularity).saturating_add(offset);
            nanodegrees.saturating_add(50).div_euclid(100)
        };
        Location::checked(units(lon, self.lon_offset), units(lat, self.lat_offset))
    }

    fn seconds(&self, timestamp: i64) -> i64 {
        timestamp.saturating_mul(self.date_granularity) / 1000
    }

    #[inline]
    fn string(&self, index: u64) -> Result<u32, Malformed> {
        if index < self.string_count {
            Ok(index as u32)
        } else {
            Err(Malformed("an object uses a string that is not there"))
        }
    }

    /// Index 0 is the empty string, which a block with no text at all need not hold.
    fn optional_string(&self, index: u64) -> Result<Option<u32>, Malformed> {
        if index == 0 { Ok(None) } else { self.string(index).map(Some) }
    }

    /// Decodes the fields that nodes, ways and relations share, and hands the others to `rest`.
    #[inline]
    fn object<'a>(
        &self,
        message: &'a [u8],
        kind: Kind,
        group: &mut Group,
        mut rest: impl FnMut(u64, Field<'a>) -> Result<(), Malformed>,
    ) -> Result<(), Malformed> {
        let mut id = None;
        let mut keys = Packed::default();
        let mut values = Packed::default();
        let mut info: &[u8] = &[];
        for_each_field(message, |number, field| {
            match (number, field) {
                (fields::object::ID, Field::Number(value)) if kind == Kind::Node => id = Some(unzigzag(value)),
                (fields::object::ID, Field::Number(value)) => id = Some(value as i64),
                (fields::object::KEYS, _) => keys.set(field)?,
                (fields::object::VALUES, _) => values.set(field)?,
                (fields::object::INFO, Field::Bytes(bytes)) => info = bytes,
                _ => rest(number, field)?,
            }
            Ok(())
        })?;
        group.ids.push(id.ok_or(Malformed("an object has no id"))?);
        while !keys.is_empty() {
            let key = self.string(keys.number()?)?;
            let value = self.string(values.number()?)?;
            group.tags.push([key, value]);
        }
        Packed::finish([values])?;
        group.tag_ends.push(group.tags.len() as u32);
        if self.metadata != Metadata::None {
            let meta = self.info(info)?;
            group.newest_edit = group.newest_edit.max(meta.timestamp);
            if self.metadata == Metadata::All {
                group.meta.push(meta);
            } else {
                group.versions.push(meta.version as u32);
            }
        }
        Ok(())
    }

    fn info(&self, message: &[u8]) -> Result<BlockMeta, Malformed> {
        let mut meta = BlockMeta::default();
        for_each_field(message, |number, field| {
            match (number, field) {
                (fields::info::VERSION, Field::Number(value)) => meta.version = (value as i32).max(0).into(),
                (fields::info::TIMESTAMP, Field::Number(value)) => meta.timestamp = self.seconds(value as i64),
                (fields::info::CHANGESET, Field::Number(value)) => meta.changeset = (value as i64).max(0),
                (fields::info::UID, Field::Number(value)) => meta.uid = (value as i32).max(0).into(),
                (fields::info::USER, Field::Number(value)) => meta.user = self.optional_string(value)?,
                _ => {}
            }
            Ok(())
        })?;
        Ok(meta)
    }

    fn node(&self, message: &[u8], block: &mut Block) -> Result<(), Malformed> {
        let mut lat = None;
        let mut lon = None;
        self.object(message, Kind::Node, &mut block.nodes, |number, field| {
            match (number, field) {
                (fields::node::LAT, Field::Number(value)) => lat = Some(unzigzag(value)),
                (fields::node::LON, Field::Number(value)) => lon = Some(unzigzag(value)),
                _ => {}
            }
            Ok(())
        })?;
        block.node_locations.push(lon.zip(lat).map_or(Location::MISSING, |(lon, lat)| self.location(lon, lat)));
        Ok(())
    }

    fn dense_nodes(&self, message: &[u8], block: &mut Block) -> Result<(), Malformed> {
        let mut ids = Packed::default();
        let mut lats = Packed::default();
        let mut lons = Packed::default();
        let mut tags = Packed::default();
        let mut info: &[u8] = &[];
        for_each_field(message, |number, field| {
            match (number, field) {
                (fields::dense::IDS, _) => ids.set(field)?,
                (fields::dense::INFO, Field::Bytes(bytes)) => info = bytes,
                (fields::dense::LATS, _) => lats.set(field)?,
                (fields::dense::LONS, _) => lons.set(field)?,
                (fields::dense::TAGS, _) => tags.set(field)?,
                _ => {}
            }
            Ok(())
        })?;
        let nodes = &mut block.nodes;
        while !ids.is_empty() {
            nodes.ids.push(ids.running_sum()?);
            block.node_locations.push(self.location(lons.running_sum()?, lats.running_sum()?));
        }
        // The keys and values of each node end with a 0. If no node has any, the array may be left out.
        if tags.is_empty() {
            nodes.tag_ends.resize(nodes.ids.len(), nodes.tags.len() as u32);
        }
        while nodes.tag_ends.len() < nodes.ids.len() {
            match tags.number()? {
                0 => {
                    nodes.tag_ends.push(nodes.tags.len() as u32);
                    let untagged = tags.zeros(nodes.ids.len() - nodes.tag_ends.len());
                    nodes.tag_ends.extend(std::iter::repeat_n(nodes.tags.len() as u32, untagged));
                }
                key => nodes.tags.push([self.string(key)?, self.string(tags.number()?)?]),
            }
        }
        Packed::finish([lats, lons, tags])?;
        match self.metadata {
            Metadata::None => Ok(()),
            Metadata::Versions => self.dense_versions(info, nodes),
            Metadata::All => self.dense_info(info, nodes),
        }
    }

    fn dense_versions(&self, message: &[u8], nodes: &mut Group) -> Result<(), Malformed> {
        let mut versions = Packed::default();
        let mut timestamps = Packed::default();
        for_each_field(message, |number, field| match number {
            fields::info::VERSION => versions.set(field),
            fields::info::TIMESTAMP => timestamps.set(field),
            _ => Ok(()),
        })?;
        while !versions.is_empty() {
            nodes.versions.push((versions.number()? as i32).max(0) as u32);
        }
        nodes.versions.resize(nodes.ids.len(), 0);
        let mut newest = 0;
        while !timestamps.is_empty() {
            newest = newest.max(timestamps.running_sum()?);
        }
        nodes.newest_edit = nodes.newest_edit.max(self.seconds(newest));
        Ok(())
    }

    /// Writers may leave out any of the arrays, so each is read by itself.
    fn dense_info(&self, message: &[u8], nodes: &mut Group) -> Result<(), Malformed> {
        let first = nodes.meta.len();
        nodes.meta.resize(nodes.ids.len(), BlockMeta::default());
        for_each_field(message, |number, field| {
            let mut array = Packed::default();
            if number <= fields::info::USER {
                array.set(field)?;
            }
            if array.is_empty() {
                return Ok(());
            }
            for meta in &mut nodes.meta[first..] {
                match number {
                    fields::info::VERSION => meta.version = (array.number()? as i32).max(0).into(),
                    fields::info::TIMESTAMP => {
                        meta.timestamp = self.seconds(array.running_sum()?);
                        nodes.newest_edit = nodes.newest_edit.max(meta.timestamp);
                    }
                    fields::info::CHANGESET => meta.changeset = array.running_sum()?.max(0),
                    fields::info::UID => meta.uid = array.running_sum()?.max(0),
                    _ => meta.user = self.optional_string(array.running_sum()? as u64)?,
                }
            }
            Packed::finish([array])
        })
    }

    fn way(&self, message: &[u8], block: &mut Block) -> Result<(), Malformed> {
        let mut nodes = Packed::default();
        let mut lats = Packed::default();
        let mut lons = Packed::default();
        self.object(message, Kind::Way, &mut block.ways, |number, field| match number {
            fields::way::NODES => nodes.set(field),
            fields::way::LATS => lats.set(field),
            fields::way::LONS => lons.set(field),
            _ => Ok(()),
        })?;
        let start = block.way_nodes.len();
        while !nodes.is_empty() {
            block.way_nodes.push(nodes.running_sum()?);
        }
        if !lats.is_empty() {
            block.way_locations.resize(start, Location::MISSING);
            for _ in start..block.way_nodes.len() {
                block.way_locations.push(self.location(lons.running_sum()?, lats.running_sum()?));
            }
        }
        block.way_ends.push(block.way_nodes.len() as u32);
        Packed::finish([lats, lons])
    }

    fn relation(&self, message: &[u8], block: &mut Block) -> Result<(), Malformed> {
        let mut roles = Packed::default();
        let mut ids = Packed::default();
        let mut kinds = Packed::default();
        self.object(message, Kind::Relation, &mut block.relations, |number, field| match number {
            fields::relation::ROLES => roles.set(field),
            fields::relation::MEMBER_IDS => ids.set(field),
            fields::relation::MEMBER_KINDS => kinds.set(field),
            _ => Ok(()),
        })?;
        while !ids.is_empty() {
            let kind = Kind::ALL.get(kinds.number()? as usize).ok_or(Malformed("a member is of an unknown type"))?;
            let number = ids.running_sum()?;
            let role = self.string(roles.number()?)?;
            block.members.push(BlockMember { kind: *kind, number, role });
        }
        block.member_ends.push(block.members.len() as u32);
        Packed::finish([roles, kinds])
    }
}
