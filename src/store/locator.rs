//! Fills in the locations of many ways at once, reading the node file from front to back.

use std::ops::Range;

use itertools::Itertools;
use nix::sys::resource::{UsageWho, getrusage};

use super::chunk::Chunk;
use super::id_file::{IdFile, Seeker};
use super::nodes::NodeFile;
use crate::osm::{Block, Location, rank};

/// Successive nodes of ways whose ids are close, as they are when drawn in one go.
/// Sorting these costs a fraction of sorting every reference, and reads the file in the same order.
#[derive(Clone, Copy)]
struct Stretch {
    /// The rank of its first node.
    rank: u64,
    /// Where it starts in the `way_nodes` of its block.
    start: u32,
    length: u16,
    /// The index of its block.
    block: u16,
}

impl Stretch {
    #[inline]
    fn span(&self) -> Range<usize> {
        let start = self.start as usize;
        start..start + usize::from(self.length)
    }
}

/// How far an id may be from the first of its stretch.
const STRETCH_REACH: u64 = 64;
/// All but the most scattered segments of the node file are smaller.
const SEGMENT_BYTES: usize = 56 << 10;
const CACHED_CHUNKS: usize = 8;
/// So many stretches are requested from the disk at a time, while those before them are looked up.
const PREFETCH_STRETCHES: usize = 1 << 10;

/// One thread's means of filling in the locations of ways.
pub struct Locator<'a> {
    file: &'a IdFile,
    /// Whether look-ups have had to wait for the disk, so that the file evidently does not stay in memory.
    on_disk: bool,
    stretches: Vec<Stretch>,
    seeker: Seeker<'a>,
    chunks: [Chunk<'a>; CACHED_CHUNKS],
    /// The index of the chunk that was used last.
    current: usize,
    /// The index of the chunk that was loaded last. They are replaced in turn.
    newest: usize,
}

impl<'a> Locator<'a> {
    /// The most blocks that [`locate`](Self::locate) takes at once.
    pub const MAX_BLOCKS: usize = u16::MAX as usize;

    /// The most memory that a block takes, in itself and here.
    pub fn memory_for(block: &Block) -> usize {
        block.way_bytes() + block.way_nodes.len() * size_of::<Stretch>()
    }

    /// Starts with the guess that the file is in memory.
    pub fn new(nodes: &'a NodeFile) -> Self {
        let file = nodes.file();
        Locator {
            file,
            on_disk: false,
            stretches: Vec::new(),
            seeker: file.seeker(),
            chunks: [Chunk::EMPTY; CACHED_CHUNKS],
            current: 0,
            newest: 0,
        }
    }

    /// Whether the file is read from disk. Then it pays to give [`locate`](Self::locate) many blocks at once.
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
        if let Some(first) = groups.peek() {
            self.prefetch(first);
        }
        while let Some(group) = groups.next() {
            if let Some(next) = groups.peek() {
                self.prefetch(next);
            }
            for stretch in group {
                self.locate_stretch(stretch, &mut blocks[usize::from(stretch.block)]);
            }
        }
        self.stretches = stretches;
        self.on_disk |= disk_waits() > waits_before + 1;
    }

    #[inline]
    fn locate_stretch(&mut self, stretch: &Stretch, block: &mut Block) {
        let ids = &block.way_nodes[stretch.span()];
        let slots = &mut block.way_locations[stretch.span()];
        for (&id, slot) in ids.iter().zip(slots) {
            if let Some(location) = self.get(rank(id)) {
                *slot = location;
            }
        }
    }

    /// Has the kernel read the parts of the file that these stretches will need, unless it is all in memory.
    fn prefetch(&self, stretches: &[Stretch]) {
        if !self.on_disk {
            return;
        }
        let segments = stretches.iter().filter_map(|stretch| self.file.offset_near(stretch.rank));
        for offset in segments.dedup() {
            self.file.prefetch(offset..offset + SEGMENT_BYTES);
        }
    }

    #[inline]
    fn get(&mut self, rank: u64) -> Option<Location> {
        if !self.chunks[self.current].covers(rank) {
            self.current = match self.chunks.iter().position(|chunk| chunk.covers(rank)) {
                Some(cached) => cached,
                None => self.load(rank)?,
            };
        }
        let chunk = &mut self.chunks[self.current];
        let index = chunk.position(rank).ok()?;
        self.file.require(chunk.location(index))
    }

    /// Loads the chunk that would hold a rank, and returns its index in the cache.
    fn load(&mut self, rank: u64) -> Option<usize> {
        let (first_rank, bytes) = self.seeker.floor(rank)?;
        self.newest = (self.newest + 1) % CACHED_CHUNKS;
        self.file.require(self.chunks[self.newest].load(first_rank, bytes))?;
        Some(self.newest)
    }
}

/// How often this process has waited for a page from the disk.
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
    use crate::store::{IdFileWriter, write_nodes};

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
            file.file().check().unwrap();
        }
    }
}
