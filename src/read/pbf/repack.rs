//! Rewrites a block so that each array is one packed field, which is all that the decoder reads.
//!
//! Protocol Buffers also let a writer give an array number by number, or in several pieces. Few do.

use std::collections::BTreeMap;

use super::wire::{Field, Malformed, for_each_field};
use crate::read::varint;

/// The messages of `osmformat.proto` that hold arrays, or hold messages that do.
#[derive(Clone, Copy)]
enum Message {
    Block,
    Group,
    Node,
    DenseNodes,
    DenseInfo,
    WayOrRelation,
}

impl Message {
    fn child(self, number: u64) -> Option<Message> {
        match (self, number) {
            (Message::Block, 2) => Some(Message::Group),
            (Message::Group, 1) => Some(Message::Node),
            (Message::Group, 2) => Some(Message::DenseNodes),
            (Message::Group, 3 | 4) => Some(Message::WayOrRelation),
            (Message::DenseNodes, 5) => Some(Message::DenseInfo),
            _ => None,
        }
    }

    fn is_array(self, number: u64) -> bool {
        match self {
            Message::Block | Message::Group => false,
            Message::Node => matches!(number, 2 | 3),
            Message::DenseNodes => matches!(number, 1 | 8..=10),
            Message::DenseInfo => matches!(number, 1..=6),
            Message::WayOrRelation => matches!(number, 2 | 3 | 8..=10),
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
            Field::Number(value) => {
                varint::put(&mut out, number << 3);
                varint::put(&mut out, value);
            }
            Field::Bytes(content) => match message.child(number) {
                Some(child) => put_field(&mut out, number, &repack_message(content, child)?),
                None => put_field(&mut out, number, content),
            },
            Field::Fixed if message.is_array(number) => return Err(Malformed("an array has the wrong wire type")),
            Field::Fixed => {}
        }
        Ok(())
    })?;
    for (number, array) in arrays {
        put_field(&mut out, number, &array);
    }
    Ok(out)
}

fn put_field(out: &mut Vec<u8>, number: u64, content: &[u8]) {
    varint::put(out, number << 3 | 2);
    varint::put_bytes(out, content);
}
