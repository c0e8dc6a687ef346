//! The input as numbered blocks in the order of a sorted file: nodes, ways, relations, each by id.

use std::ops::Range;
use std::sync::Mutex;

use anyhow::{Context, Result};

use crate::osm::{Block, Kind, Metadata, id_of_rank, rank};
use crate::read::pbf::{PbfFile, Scratch};
use crate::store::{IdFile, record};

/// The file turned out not to be sorted, or to hold an object twice.
#[derive(Debug, thiserror::Error)]
#[error("the input is not sorted")]
pub struct Unsorted;

pub enum Blocks {
    Pbf(PbfFile),
    /// The objects of each kind, of which a segment makes a block.
    SortedCopy([IdFile; 3]),
}

pub struct Source {
    blocks: Blocks,
    /// The first block that has a way or anything later, and the first that has a relation.
    borders: [usize; 2],
    /// For each kind, the first and last rank of each block that has been read.
    seen: Mutex<[Vec<(usize, u64, u64)>; 3]>,
}

impl Source {
    /// Finds where each kind starts by bisection. Reading the blocks will show whether that was sound.
    pub fn new(blocks: Blocks) -> Result<Source> {
        let mut source = Source { blocks, borders: [0; 2], seen: Mutex::default() };
        let (mut scratch, mut block) = (Scratch::default(), Block::default());
        let mut low = 0;
        for (border, kind) in [Kind::Way, Kind::Relation].into_iter().enumerate() {
            let mut high = source.block_count();
            while low < high {
                let (middle, mut last_kind) = (low.midpoint(high), None);
                let mut next = middle;
                while last_kind.is_none() && next < high {
                    source.read_unchecked(next, Metadata::None, &mut scratch, &mut block)?;
                    (last_kind, next) = (block.kinds().next_back(), next + 1);
                }
                if last_kind.is_some_and(|last| last < kind) { low = next } else { high = middle }
            }
            source.borders[border] = low;
        }
        Ok(source)
    }

    fn block_count(&self) -> usize {
        match &self.blocks {
            Blocks::Pbf(file) => file.block_count(),
            Blocks::SortedCopy(files) => files.iter().map(IdFile::segment_count).sum(),
        }
    }

    /// The blocks that can hold objects of a kind. A block at a border can hold two.
    pub fn blocks_of(&self, kind: Kind) -> Range<usize> {
        let ([ways, relations], count) = (self.borders, self.block_count());
        let (start, end) = [(0, ways + 1), (ways, relations + 1), (relations, count)][kind as usize];
        start..end.min(count)
    }

    /// How much of the input a block is, for showing progress.
    pub fn bytes(&self, blocks: Range<usize>) -> u64 {
        match &self.blocks {
            Blocks::Pbf(file) => blocks.map(|index| file.block_bytes(index)).sum(),
            Blocks::SortedCopy(files) => {
                files.iter().map(IdFile::bytes).sum::<u64>() / self.block_count().max(1) as u64 * blocks.len() as u64
            }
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
        self.read_unchecked(index, metadata, scratch, block)?;
        let ids = &block.group(kind).ids;
        if !block.kinds().all(|kind| self.blocks_of(kind).contains(&index))
            || !ids.is_sorted_by(|&a, &b| rank(a) < rank(b))
        {
            return Err(Unsorted.into());
        }
        if let (Some(&first), Some(&last)) = (ids.first(), ids.last()) {
            self.seen.lock().expect("no reader panicked")[kind as usize].push((index, rank(first), rank(last)));
        }
        Ok(())
    }

    /// Checks, once all blocks of a kind have been read, that they follow one another.
    pub fn check_order(&self, kind: Kind) -> Result<(), Unsorted> {
        let mut seen = std::mem::take(&mut self.seen.lock().expect("no reader panicked")[kind as usize]);
        seen.sort_unstable();
        if seen.is_sorted_by(|(_, _, last), (_, first, _)| last < first) { Ok(()) } else { Err(Unsorted) }
    }

    fn read_unchecked(
        &self,
        mut index: usize,
        metadata: Metadata,
        scratch: &mut Scratch,
        block: &mut Block,
    ) -> Result<()> {
        let files = match &self.blocks {
            Blocks::Pbf(file) => return file.read(index, metadata, scratch, block),
            Blocks::SortedCopy(files) => files,
        };
        block.clear();
        for (kind, file) in Kind::ALL.into_iter().zip(files) {
            if index < file.segment_count() {
                for (key, bytes) in file.segment_entries(index) {
                    block.push(&record::decode(kind.id(id_of_rank(key)), bytes).context("a work file is damaged")?);
                }
                break;
            }
            index -= file.segment_count();
        }
        Ok(())
    }
}
