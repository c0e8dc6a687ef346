//! An object's tags as the input has them.

use itertools::Either;

use crate::osm::Strings;

/// Keys and values, in the order of the input. A key can repeat, though it should not.
#[derive(Clone, Copy)]
pub enum RawTags<'a> {
    Pairs(&'a [(&'a str, &'a str)]),
    /// Each key and value is an index into the strings that a block's objects share.
    InBlock {
        strings: &'a Strings,
        pairs: &'a [[u32; 2]],
    },
}

impl<'a> RawTags<'a> {
    /// Each key with its value.
    pub fn iter(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        match self {
            RawTags::Pairs(pairs) => Either::Left(pairs.iter().copied()),
            RawTags::InBlock { strings, pairs } => {
                Either::Right(pairs.iter().map(|&[key, value]| (strings.get(key), strings.get(value))))
            }
        }
    }

    /// The first value of a key.
    pub fn get(self, key: &str) -> Option<&'a str> {
        self.iter().find(|&(other, _)| other == key).map(|(_, value)| value)
    }
}
