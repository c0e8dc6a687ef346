//! Rewrites a block so that each array is one packed field, which is all that the decoder reads.
//!
//! Protocol Buffers also let a writer give an array number by number, or in several pieces. Few do.

use std::collections::BTreeMap;

use super::fields::{block, dense, group, info, object, relation, way};
use super::wire::{Field, Malformed, for_each_field, put_bytes_field, put_number_field};
use crate::read::varint;

/// The messages of `osmformat.proto` that hold arrays, or hold messages that do.
#[derive(Clone, Copy)]
enum Message {
    Block,
    Group,
    Node,
    DenseNodes,
    DenseInfo,
    Way,
    Relation,
}

impl Message {
    fn child(self, number: u64) -> Option<Message> {
        match (self, number) {
            (Message::Block, block::GROUP) => Some(Message::Group),
            (Message::Group, group::NODE) => Some(Message::Node),
            (Message::Group, group::DENSE_NODES) => Some(Message::DenseNodes),
            (Message::Group, group::WAY) => Some(Message::Way),
            (Message::Group, group::RELATION) => Some(Message::Relation),
            (Message::DenseNodes, dense::INFO) => Some(Message::DenseInfo),
            _ => None,
        }
    }

    fn is_array(self, number: u64) -> bool {
        let is_tags = matches!(number, object::KEYS | object::VALUES);
        match self {
            Message::Block | Message::Group => false,
            Message::Node => is_tags,
            Message::DenseNodes => matches!(number, dense::IDS | dense::LATS | dense::LONS | dense::TAGS),
            Message::DenseInfo => matches!(number, info::VERSION..=info::VISIBLE),
            Message::Way => is_tags || matches!(number, way::NODES | way::LATS | way::LONS),
            Message::Relation => {
                is_tags || matches!(number, relation::ROLES | relation::MEMBER_IDS | relation::MEMBER_KINDS)
            }
        }
    }
}

/// The same `PrimitiveBlock`, with its arrays packed.
pub fn repack(block: &[u8]) -> Result<Vec<u8>, Malformed> {
    repack_message(block, Message::Block)
}

fn repack_message(bytes: &[u8], message: Message) -> Result<Vec<u8>, Malformed> {
    let mut out = Vec::new();
    let mut arrays: BTreeMap<u64, Vec<u8>> = BTreeMap::new();
    for_each_field(bytes, |number, field| {
        match field {
            Field::Number(value) if message.is_array(number) => varint::put(arrays.entry(number).or_default(), value),
            Field::Bytes(piece) if message.is_array(number) => arrays.entry(number).or_default().extend(piece),
            Field::Number(value) => put_number_field(&mut out, number, value),
            Field::Bytes(content) => match message.child(number) {
                Some(child) => put_bytes_field(&mut out, number, &repack_message(content, child)?),
                None => put_bytes_field(&mut out, number, content),
            },
            Field::Fixed if message.is_array(number) => return Err(Malformed("an array has the wrong wire type")),
            Field::Fixed => {}
        }
        Ok(())
    })?;
    for (number, array) in arrays {
        put_bytes_field(&mut out, number, &array);
    }
    Ok(out)
}
