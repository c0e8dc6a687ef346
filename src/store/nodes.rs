//! The flat node file: the location of every node, in about five bytes each.
//!
//! It is an [`IdFile`] of chunks of up to 32 nodes, keyed by the rank of the first. A chunk holds
//! its length, the steps between its ids unless all are 1, and the steps between its locations.

use std::ops::Range;

use anyhow::Result;
use nix::sys::resource::{UsageWho, getrusage};

use super::id_file::Seeker;
use super::{IdFile, SegmentWriter};
use crate::osm::{Block, Location, rank};
use crate::read::varint;

const CHUNK_NODES: usize = 32;
const UNPACKED_TOGETHER: usize = 8;
const GAPLESS: u8 = 0x80;

/// Writes nodes that are in order, as one segment.
pub fn write_nodes(ids: &[i64], locations: &[Location], out: &mut SegmentWriter) -> Result<()> {
    for (ids, locations) in ids.chunks(CHUNK_NODES).zip(locations.chunks(CHUNK_NODES)) {
        let first = rank(ids[0]);
        out.push(first, |out| {
            let gapless = rank(ids[ids.len() - 1]) - first == ids.len() as u64 - 1;
            out.push(ids.len() as u8 | if gapless { GAPLESS } else { 0 });
            if !gapless {
                ids.windows(2).for_each(|pair| varint::put(out, rank(pair[1]) - rank(pair[0])));
            }
            let mut previous = Location { x: 0, y: 0 };
            for &location in locations {
                let steps = [location.x.wrapping_sub(previous.x), location.y.wrapping_sub(previous.y)];
                varint::put_signed_pair(out, steps.map(i64::from));
                previous = location;
            }
        })?;
    }
    out.flush()
}

pub struct NodeFile(pub IdFile);

impl NodeFile {
    pub fn cursor(&self) -> Cursor<'_> {
        Cursor { seeker: self.0.seeker(), chunk: Chunk::EMPTY, gap: 0..0 }
    }

    /// The rank and location of each node, in order.
    pub fn entries(&self) -> impl Iterator<Item = (u64, Location)> {
        self.0.entries().flat_map(|(first, bytes)| {
            let mut chunk = Chunk::EMPTY;
            let length = chunk.open(first, bytes).map_or(0, |()| chunk.length);
            (0..length).map_while(move |index| Some((chunk.ranks[index], chunk.location(index)?)))
        })
    }
}

/// Looks up nodes one by one, which is quick while they stay near one another.
///
/// In the file of an update nearly every look-up finds nothing, so that is made cheap too.
pub struct Cursor<'a> {
    seeker: Seeker<'a>,
    chunk: Chunk<'a>,
    /// Ranks between two nodes.
    gap: Range<u64>,
}

impl Cursor<'_> {
    pub fn get(&mut self, id: i64) -> Option<Location> {
        let rank = rank(id);
        if self.gap.contains(&rank) || !(self.chunk.covers(rank) || self.seek(rank)) {
            return None;
        }
        match self.chunk.position(rank) {
            Ok(index) => self.chunk.location(index),
            Err(next) => {
                self.gap = self.chunk.ranks[next - 1] + 1..self.chunk.ranks[next];
                None
            }
        }
    }

    /// Whether any chunk covers a rank.
    fn seek(&mut self, rank: u64) -> bool {
        let before = self.seeker.floor(rank);
        if before.and_then(|(first, bytes)| self.chunk.open(first, bytes)).is_some() && self.chunk.covers(rank) {
            return true;
        }
        let start = before.and(self.chunk.last()).map_or(0, |last| last + 1);
        self.gap = start..self.seeker.next_key();
        false
    }
}

/// Its locations are unpacked only as far as they are wanted, which for a junction is one node.
struct Chunk<'a> {
    ranks: [u64; CHUNK_NODES],
    length: usize,
    /// The index of the node last looked for.
    latest: usize,
    locations: [Location; CHUNK_NODES],
    unpacked: usize,
    packed: &'a [u8],
}

impl<'a> Chunk<'a> {
    const EMPTY: Self = Chunk {
        ranks: [0; CHUNK_NODES],
        length: 0,
        latest: 0,
        locations: [Location::MISSING; CHUNK_NODES],
        unpacked: 0,
        packed: &[],
    };

    fn open(&mut self, first: u64, mut bytes: &'a [u8]) -> Option<()> {
        let head = *bytes.split_off_first()?;
        (self.length, self.latest) = (usize::from(head & !GAPLESS), 0);
        let mut rank = first;
        self.ranks[0] = first;
        for slot in &mut self.ranks[1..self.length] {
            rank += if head & GAPLESS != 0 { 1 } else { varint::take(&mut bytes)? };
            *slot = rank;
        }
        (self.unpacked, self.packed) = (0, bytes);
        Some(())
    }

    #[inline]
    fn location(&mut self, index: usize) -> Option<Location> {
        if index >= self.unpacked {
            self.unpack((index + 1).next_multiple_of(UNPACKED_TOGETHER).min(self.length))?;
        }
        Some(self.locations[index])
    }

    fn unpack(&mut self, end: usize) -> Option<()> {
        let mut location = self.locations[..self.unpacked].last().copied().unwrap_or(Location { x: 0, y: 0 });
        let mut bytes = self.packed;
        for slot in &mut self.locations[self.unpacked..end] {
            let [east, north] = varint::take_signed_pair(&mut bytes)?;
            location = Location { x: location.x.wrapping_add(east as i32), y: location.y.wrapping_add(north as i32) };
            *slot = location;
        }
        (self.unpacked, self.packed) = (end, bytes);
        Some(())
    }

    #[inline]
    fn last(&self) -> Option<u64> {
        self.ranks[..self.length].last().copied()
    }

    #[inline]
    fn covers(&self, rank: u64) -> bool {
        rank >= self.ranks[0] && self.last().is_some_and(|last| rank <= last)
    }

    /// The index of a rank, or else of the next.
    #[inline]
    fn position(&mut self, rank: u64) -> Result<usize, usize> {
        let ranks = &self.ranks[..self.length];
        let guess = self.latest.wrapping_add(rank.wrapping_sub(ranks[self.latest]) as usize);
        self.latest = if ranks.get(guess) == Some(&rank) { guess } else { ranks.binary_search(&rank)? };
        Ok(self.latest)
    }
}

/// Successive nodes of ways whose ids are close, as they are when drawn in one go.
/// Sorting these costs a fraction of sorting every reference, and reads the file in the same order.
#[derive(Clone, Copy)]
struct Stretch {
    rank: u64,
    start: u32,
    length: u16,
    block: u16,
}

/// How far an id may be from the first of its stretch.
const STRETCH_REACH: u64 = 64;
const CACHED_CHUNKS: usize = 8;
/// How much of the file is requested at a time, and how many stretches ahead of the look-ups.
const PREFETCH_BYTES: usize = 128 << 10;
const PREFETCH_STRETCHES: usize = 1 << 14;

/// One thread's means of filling in the locations of ways.
pub struct Locator<'a> {
    file: &'a IdFile,
    /// Whether look-ups have had to wait for the disk, so that the file evidently does not stay in memory.
    on_disk: bool,
    stretches: Vec<Stretch>,
    seeker: Seeker<'a>,
    chunks: [Chunk<'a>; CACHED_CHUNKS],
    current: usize,
    oldest: usize,
}

impl<'a> Locator<'a> {
    pub const MAX_BLOCKS: usize = u16::MAX as usize;

    /// The most memory that a block takes, in itself and here.
    pub fn memory_for(block: &Block) -> usize {
        block.way_bytes() + block.way_nodes.len() * size_of::<Stretch>()
    }

    pub fn new(nodes: &'a NodeFile) -> Self {
        let chunks = [Chunk::EMPTY; CACHED_CHUNKS];
        let (file, seeker) = (&nodes.0, nodes.0.seeker());
        Locator { file, on_disk: false, stretches: Vec::new(), seeker, chunks, current: 0, oldest: 0 }
    }

    /// If so, the more blocks it is given at once, the fewer times it reads each part of the file.
    pub fn reads_from_disk(&self) -> bool {
        self.on_disk
    }

    /// Looks up the nodes of all ways in these blocks, in one forward sweep over the file.
    pub fn locate(&mut self, blocks: &mut [Block]) {
        let mut stretches = std::mem::take(&mut self.stretches);
        stretches.clear();
        for (index, block) in blocks.iter().enumerate() {
            cut_into_stretches(&block.way_nodes, index as u16, &mut stretches);
        }
        stretches.sort_unstable_by_key(|stretch| stretch.rank);

        let waits_before = disk_waits();
        let mut groups = stretches.chunks(PREFETCH_STRETCHES).peekable();
        self.prefetch(groups.peek());
        while let Some(group) = groups.next() {
            self.prefetch(groups.peek());
            for stretch in group {
                let block = &mut blocks[usize::from(stretch.block)];
                let span = stretch.start as usize..stretch.start as usize + usize::from(stretch.length);
                for (&id, slot) in block.way_nodes[span.clone()].iter().zip(&mut block.way_locations[span]) {
                    if let Some(location) = self.get(rank(id)) {
                        *slot = location;
                    }
                }
            }
        }
        self.stretches = stretches;
        self.on_disk |= disk_waits() > waits_before + 1;
    }

    fn prefetch(&self, stretches: Option<&&[Stretch]>) {
        let Some(stretches) = stretches.filter(|_| self.on_disk) else { return };
        let mut requested = 0..0;
        for offset in stretches.iter().filter_map(|stretch| self.file.offset_near(stretch.rank)) {
            if !requested.contains(&offset) {
                self.file.prefetch(offset..offset + PREFETCH_BYTES);
                // A segment that starts in the first half ends within the whole.
                requested = offset..offset + PREFETCH_BYTES / 2;
            }
        }
    }

    #[inline]
    fn get(&mut self, rank: u64) -> Option<Location> {
        if !self.chunks[self.current].covers(rank) {
            self.current = self.chunks.iter().position(|chunk| chunk.covers(rank)).or_else(|| self.load(rank))?;
        }
        let chunk = &mut self.chunks[self.current];
        let index = chunk.position(rank).ok()?;
        chunk.location(index)
    }

    fn load(&mut self, rank: u64) -> Option<usize> {
        let (first, bytes) = self.seeker.floor(rank)?;
        self.oldest = (self.oldest + 1) % CACHED_CHUNKS;
        self.chunks[self.oldest].open(first, bytes)?;
        Some(self.oldest)
    }
}

fn disk_waits() -> i64 {
    getrusage(UsageWho::RUSAGE_SELF).map_or(0, |usage| usage.major_page_faults())
}

fn cut_into_stretches(ids: &[i64], block: u16, stretches: &mut Vec<Stretch>) {
    let mut start = 0;
    while let Some(&first) = ids.get(start) {
        let near = ids[start..].iter().take(u16::MAX.into()).take_while(|id| id.abs_diff(first) <= STRETCH_REACH);
        let length = near.count();
        stretches.push(Stretch { rank: rank(first), start: start as u32, length: length as u16, block });
        start += length;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;
    use crate::store::IdFileWriter;

    #[test]
    fn gives_back_every_location_and_no_other() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut ids: Vec<i64> = (1..500).chain((0..2000).map(|_| rng.i64(-3000..9000))).collect();
        ids.extend([1 << 52, i64::MAX, i64::MIN]);
        ids.sort_by_key(|&id| rank(id));
        ids.dedup();
        let mut anywhere =
            || Location::checked(rng.i64(-1_800_000_000..1_800_000_000), rng.i64(-900_000_000..900_000_000));
        let truth: HashMap<i64, Location> = ids.iter().map(|&id| (id, anywhere())).collect();

        let folder = tempfile::tempdir().unwrap();
        let writer = IdFileWriter::create(folder.path().join("nodes")).unwrap();
        for ids in ids.chunks(100) {
            let locations: Vec<_> = ids.iter().map(|id| truth[id]).collect();
            write_nodes(ids, &locations, &mut writer.segments()).unwrap();
        }
        let file = NodeFile(writer.finish().unwrap());

        for on_disk in [false, true] {
            let way_nodes: Vec<i64> = (0..20_000).map(|_| rng.i64(-4000..10_000)).chain(ids.clone()).collect();
            let way_locations = vec![Location::MISSING; way_nodes.len()];
            let mut blocks = [Block { way_nodes, way_locations, ..Block::default() }];
            Locator { on_disk, ..Locator::new(&file) }.locate(&mut blocks);
            let mut cursor = file.cursor();
            for (id, &location) in blocks[0].way_nodes.iter().zip(&blocks[0].way_locations) {
                assert_eq!(location, truth.get(id).copied().unwrap_or(Location::MISSING));
                assert_eq!(cursor.get(*id), truth.get(id).copied());
            }
        }
    }
}
