//! The o5m format of osmconvert: a stream of datasets, with deltas and a table of recent strings.

use std::io::{BufRead, Read};

use anyhow::{Context, Result, bail, ensure};

use super::object_builder::ObjectBuilder;
use super::purpose::{CHANGES, NOT_CHANGES, Purpose};
use super::{Status, Visit, varint};
use crate::osm::{ByKind, Kind, Location};

// The byte that starts a dataset, and gives its type.
const NODE: u8 = 0x10;
const WAY: u8 = 0x11;
const RELATION: u8 = 0x12;
const TIMESTAMP: u8 = 0xdc;
const HEADER: u8 = 0xe0;
/// From here on, a dataset is its type byte alone.
const FIRST_BARE: u8 = 0xf0;
const END: u8 = 0xfe;
const RESET: u8 = 0xff;

const TABLE_ENTRIES: usize = 15_000;
const MAX_TABLE_TEXT: usize = 250;
const MAX_DATASET_BYTES: u64 = 32 << 20;
const CUT_SHORT: &str = "it is truncated or damaged. Download it again";

/// Calls `visit` with each object, and returns the file's own timestamp.
pub fn read(input: &mut dyn BufRead, purpose: Purpose, visit: Visit) -> Result<Option<i64>> {
    let mut reader =
        Reader { purpose, decoder: Decoder::default(), builder: ObjectBuilder::new(purpose), timestamp: None };
    let mut dataset = Vec::new();
    let mut offset = 0_u64;
    let mut has_ended = false;
    while let Some(type_byte) = input.bytes().next().transpose()? {
        let start = offset;
        offset += 1;
        has_ended = type_byte == END;
        if type_byte == RESET {
            reader.decoder = Decoder::default();
        }
        if type_byte < FIRST_BARE {
            let place = || format!("at byte {start}");
            offset += read_dataset(input, &mut dataset).with_context(place)?;
            reader.dataset(type_byte, &dataset, visit).with_context(place)?;
        }
    }
    ensure!(has_ended, CUT_SHORT);
    Ok(reader.timestamp)
}

struct Reader {
    purpose: Purpose,
    decoder: Decoder,
    builder: ObjectBuilder,
    timestamp: Option<i64>,
}

impl Reader {
    fn dataset(&mut self, type_byte: u8, mut bytes: &[u8], visit: Visit) -> Result<()> {
        match type_byte {
            NODE => self.object(Kind::Node, bytes, visit)?,
            WAY => self.object(Kind::Way, bytes, visit)?,
            RELATION => self.object(Kind::Relation, bytes, visit)?,
            HEADER if bytes == b"o5c2" && self.purpose == Purpose::Snapshot => bail!(CHANGES),
            HEADER if bytes == b"o5m2" && self.purpose == Purpose::Changes => bail!(NOT_CHANGES),
            TIMESTAMP => self.timestamp = varint::take_signed(&mut bytes).filter(|&time| time > 0),
            _ => {}
        }
        Ok(())
    }

    fn object(&mut self, kind: Kind, bytes: &[u8], visit: Visit) -> Result<()> {
        self.decoder.object(kind, bytes, &mut self.builder)?;
        self.builder.finish(visit)
    }
}

/// Reads a length and that many bytes, and returns how many it read in all.
fn read_dataset(input: &mut dyn BufRead, dataset: &mut Vec<u8>) -> Result<u64> {
    dataset.clear();
    while dataset.last().is_none_or(|&byte| byte >= 0x80) && dataset.len() < 10 {
        dataset.push(input.bytes().next().context(CUT_SHORT)??);
    }
    let prefix = dataset.len() as u64;
    let length = varint::take(&mut &dataset[..]).context(CUT_SHORT)?;
    ensure!(length <= MAX_DATASET_BYTES, "an object is larger than the limit of 32 MiB");
    dataset.clear();
    ensure!(input.take(length).read_to_end(dataset)? as u64 == length, CUT_SHORT);
    Ok(prefix + length)
}

/// The last value of each number that is stored as a step, and the recent strings.
#[derive(Default)]
struct Decoder {
    id: i64,
    timestamp: i64,
    changeset: i64,
    x: i64,
    y: i64,
    way_node: i64,
    members: ByKind<i64>,
    /// The newest first. Each entry has its terminators.
    table: std::collections::VecDeque<Vec<u8>>,
}

/// Takes a step, adds it to `sum`, and returns the new sum.
fn advance(sum: &mut i64, bytes: &mut &[u8]) -> Result<i64> {
    *sum = sum.wrapping_add(varint::take_signed(bytes).context(CUT_SHORT)?);
    Ok(*sum)
}

impl Decoder {
    fn object(&mut self, kind: Kind, mut bytes: &[u8], builder: &mut ObjectBuilder) -> Result<()> {
        let bytes = &mut bytes;
        let number = advance(&mut self.id, bytes)?;
        builder.start(kind.id(number), Status::Present);
        self.metadata(bytes, builder)?;
        if bytes.is_empty() {
            builder.status = Status::Deleted;
            return Ok(());
        }
        match kind {
            Kind::Node => {
                // A step across the antimeridian is meant to overflow 32 bits.
                let x = advance(&mut self.x, bytes)? as i32;
                let y = advance(&mut self.y, bytes)? as i32;
                builder.location = Location::checked(x.into(), y.into());
            }
            Kind::Way => {
                let mut nodes = varint::take_bytes(bytes).context(CUT_SHORT)?;
                while !nodes.is_empty() {
                    let node = advance(&mut self.way_node, &mut nodes)?;
                    builder.add_node(node, Location::MISSING)?;
                }
            }
            Kind::Relation => {
                let mut members = varint::take_bytes(bytes).context(CUT_SHORT)?;
                while !members.is_empty() {
                    self.member(&mut members, builder)?;
                }
            }
        }
        while !bytes.is_empty() {
            let [key, value] = self.strings(bytes)?;
            builder.add_tag(key, value)?;
        }
        Ok(())
    }

    /// A version or a timestamp of 0 ends the metadata early, and so does the end of the dataset.
    fn metadata(&mut self, bytes: &mut &[u8], builder: &mut ObjectBuilder) -> Result<()> {
        builder.meta.version = varint::take(bytes).unwrap_or(0).min(i32::MAX as u64) as i64;
        if builder.meta.version == 0 || bytes.is_empty() {
            return Ok(());
        }
        builder.meta.timestamp = advance(&mut self.timestamp, bytes)?;
        if builder.meta.timestamp == 0 {
            return Ok(());
        }
        builder.meta.changeset = advance(&mut self.changeset, bytes)?;
        if bytes.is_empty() {
            return Ok(());
        }
        let [mut uid, user] = self.strings(bytes)?;
        builder.meta.uid = varint::take(&mut uid).unwrap_or(0) as i64;
        builder.set_user(user)
    }

    fn member(&mut self, bytes: &mut &[u8], builder: &mut ObjectBuilder) -> Result<()> {
        let step = varint::take_signed(bytes).context(CUT_SHORT)?;
        let last_numbers = self.members;
        let (kind, role) = match self.strings(bytes)? {
            [[b'0', role @ ..]] => (Kind::Node, role),
            [[b'1', role @ ..]] => (Kind::Way, role),
            [[b'2', role @ ..]] => (Kind::Relation, role),
            _ => bail!("a member is of an unknown type"),
        };
        let number = last_numbers[kind].wrapping_add(step);
        builder.add_member(kind.id(number), role)?;
        self.members[kind] = number;
        Ok(())
    }

    /// One string or a pair: a zero and then the text, or else its distance back in the table.
    fn strings<'a, 'b: 'a, const N: usize>(&'a mut self, bytes: &mut &'b [u8]) -> Result<[&'a [u8]; N]> {
        let entry = match varint::take(bytes).context(CUT_SHORT)? {
            0 => {
                let end = memchr::memchr_iter(0, bytes).nth(N - 1).context(CUT_SHORT)?;
                let entry = bytes.split_off(..=end).context(CUT_SHORT)?;
                if entry.len() - N <= MAX_TABLE_TEXT {
                    self.table.truncate(TABLE_ENTRIES - 1);
                    self.table.push_front(entry.to_vec());
                }
                entry
            }
            distance => self.table.get(distance as usize - 1).context(CUT_SHORT)?,
        };
        let mut strings = entry.split(|&byte| byte == 0);
        Ok(std::array::from_fn(|_| strings.next().unwrap_or_default()))
    }
}
