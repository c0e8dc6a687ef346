//! The nodes or ways of one block, for a mapper that gains by seeing them together.

use anyhow::Result;

use super::context::Context;
use super::object::Feature;
use super::tags::RawTags;
use crate::osm::{Block, Kind, Strings};

/// Objects of one kind that share a table of strings, in the order of their ids. None has a parent.
pub struct FeatureBlock<'a> {
    pub block: &'a Block,
    pub kind: Kind,
    /// Which of the block's objects of that kind.
    pub indexes: &'a [usize],
    pub context: Context<'a>,
}

impl<'a> FeatureBlock<'a> {
    /// The strings to which the features' tags refer.
    pub fn strings(&self) -> &'a Strings {
        &self.block.strings
    }

    /// Visits each feature, up to the first failure.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(&Feature) -> Result<()>) -> Result<()> {
        let FeatureBlock { block, kind, context, .. } = *self;
        let group = block.group(kind);
        for &index in self.indexes {
            let pairs = group.tags_of(index);
            let tags = RawTags::InBlock { strings: &block.strings, pairs };
            let body = block.body(kind, index);
            let mended_text = block.strings.any_mended(pairs);
            visit(&Feature::new(
                kind.id(group.ids[index]),
                tags,
                block.meta(kind, index),
                &body,
                mended_text,
                context,
            ))?;
        }
        Ok(())
    }
}
