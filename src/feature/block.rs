//! The objects of one block, for a style that gains by seeing them together.

use anyhow::Result;

use super::context::Context;
use super::object::Feature;
use super::tags::RawTags;
use crate::osm::{Block, Kind, Strings};

/// Objects of one kind that share a table of strings, in the order of their ids.
///
/// In those that a mapper gets, none has a parent.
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
        self.indexes.iter().try_for_each(|&index| self.with_feature(index, &mut visit))
    }

    /// Visits the feature with this index in the block.
    #[inline]
    pub fn with_feature<T>(&self, index: usize, visit: impl FnOnce(&Feature) -> T) -> T {
        let FeatureBlock { block, kind, context, .. } = *self;
        let group = block.group(kind);
        let pairs = group.tags_of(index);
        let tags = RawTags::InBlock { strings: &block.strings, pairs };
        let body = block.body(kind, index);
        let mended_text = block.strings.any_mended(pairs);
        visit(&Feature::new(kind.id(group.ids[index]), tags, block.meta(kind, index), &body, mended_text, context))
    }
}
