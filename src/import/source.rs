//! The input as numbered blocks in the order of a sorted file: nodes, ways, relations, each by id.

use std::ops::Range;
use std::sync::Mutex;

use anyhow::{Context, Result};

use crate::osm::{Block, Kind, Metadata, id_of_rank, rank};
use crate::read::InputOptions;
use crate::read::pbf::{PbfFile, Scratch};
use crate::store::{IdFile, record};

/// The file turned out not to be sorted, or to hold an object twice.
#[derive(Debug, thiserror::Error)]
#[error("the input is not sorted")]
pub struct Unsorted;

/// Where the blocks of objects come from.
pub enum Blocks {
    Pbf(PbfFile),
    /// The objects of each kind, of which a segment makes a block.
    SortedCopy([IdFile; 3]),
}

impl Blocks {
    /// For each kind, the blocks that can hold it. A block at a border can hold two.
    fn ranges(&self) -> Result<[Range<usize>; 3]> {
        match self {
            Blocks::Pbf(file) => bisect(file),
            Blocks::SortedCopy(files) => {
                let mut end = 0;
                Ok(files.each_ref().map(|file| {
                    end += file.segment_count();
                    end - file.segment_count()..end
                }))
            }
        }
    }
}

/// Finds where each kind starts as if the file were sorted. Reading the blocks will show whether it is.
fn bisect(file: &PbfFile) -> Result<[Range<usize>; 3]> {
    let mut scratch = Scratch::default();
    let count = file.block_count();
    let mut ranges = [0..count, 0..count, 0..count];
    for kind in [Kind::Way, Kind::Relation].map(|kind| kind as usize) {
        let mut low = ranges[kind - 1].start;
        let mut high = count;
        while low < high {
            let middle = low.midpoint(high);
            let mut has = [false; 3];
            let mut next = middle;
            while !has.contains(&true) && next < high {
                (has, next) = (file.kinds(next, &mut scratch)?, next + 1);
            }
            if has.contains(&true) && !has[kind..].contains(&true) { low = next } else { high = middle }
        }
        let is_shared = low < count && file.kinds(low, &mut scratch)?[..kind].contains(&true);
        (ranges[kind - 1].end, ranges[kind].start) = (low + usize::from(is_shared), low);
    }
    Ok(ranges)
}

/// The input as numbered blocks: first those of nodes, then ways, then relations.
pub struct Source {
    blocks: Blocks,
    options: InputOptions,
    ranges: [Range<usize>; 3],
    /// For each kind, the first and last rank of each block that has been read.
    seen: Mutex<[Vec<(usize, u64, u64)>; 3]>,
}

impl Source {
    /// Finds where the blocks of each kind begin and end.
    pub fn new(blocks: Blocks, options: InputOptions) -> Result<Source> {
        Ok(Source { ranges: blocks.ranges()?, blocks, options, seen: Mutex::default() })
    }

    /// The blocks that can hold objects of one kind.
    pub fn blocks_of(&self, kind: Kind) -> Range<usize> {
        self.ranges[kind as usize].clone()
    }

    /// The blocks of all kinds.
    pub fn all_blocks(&self) -> Range<usize> {
        0..self.blocks_of(Kind::Relation).end
    }

    /// How much of the input a block is, for showing progress.
    pub fn bytes(&self, blocks: Range<usize>) -> u64 {
        match &self.blocks {
            Blocks::Pbf(file) => blocks.map(|index| file.block_bytes(index)).sum(),
            Blocks::SortedCopy(files) => {
                let count = self.all_blocks().len().max(1);
                files.iter().map(IdFile::bytes).sum::<u64>() / count as u64 * blocks.len() as u64
            }
        }
    }

    /// The unpacked size of a large one of some blocks.
    pub fn bytes_of_large_block(&self, blocks: Range<usize>) -> Result<u64> {
        match &self.blocks {
            Blocks::Pbf(file) => file.bytes_of_large_block(blocks),
            Blocks::SortedCopy(_) => Ok(self.bytes(0..1)),
        }
    }

    /// Reads a block for its objects of one kind, and checks that they are in their place.
    pub fn read(
        &self,
        index: usize,
        kind: Kind,
        metadata: Metadata,
        scratch: &mut Scratch,
        block: &mut Block,
    ) -> Result<()> {
        match &self.blocks {
            Blocks::Pbf(file) => file.read(index, metadata, scratch, block)?,
            Blocks::SortedCopy(files) => {
                block.clear();
                for (key, bytes) in files[kind as usize].segment_entries(index - self.blocks_of(kind).start) {
                    block.push(&record::decode(kind.id(id_of_rank(key)), bytes).context("a work file is damaged")?);
                }
                files[kind as usize].check()?;
            }
        }
        let ids = &block.group(kind).ids;
        let is_plainly_sorted = ids.first() > Some(&0) && ids.is_sorted_by(|a, b| a < b);
        let is_sorted = is_plainly_sorted || ids.is_sorted_by(|&a, &b| rank(a) < rank(b));
        if !is_sorted || !block.kinds().all(|kind| self.blocks_of(kind).contains(&index)) {
            return Err(Unsorted.into());
        }
        if let (Some(&first), Some(&last)) = (ids.first(), ids.last()) {
            self.seen.lock().expect("no reader panicked")[kind as usize].push((index, rank(first), rank(last)));
        }
        if self.options.node_box.is_some() {
            block.retain_nodes(|location| self.options.keeps_node_at(location));
        }
        Ok(())
    }

    /// Checks, once all blocks of a kind have been read, that they follow one another.
    pub fn check_order(&self, kind: Kind) -> Result<(), Unsorted> {
        let mut seen = std::mem::take(&mut self.seen.lock().expect("no reader panicked")[kind as usize]);
        seen.sort_unstable();
        if seen.is_sorted_by(|(_, _, last), (_, first, _)| last < first) { Ok(()) } else { Err(Unsorted) }
    }
}
