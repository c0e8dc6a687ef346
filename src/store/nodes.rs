//! The node file: the location of every node, in about five bytes each.
//!
//! It is an [`IdFile`] whose values are [chunks](super::chunk) of nodes.

use std::ops::{Range, RangeInclusive};

use anyhow::Result;

use super::chunk::{self, CHUNK_NODES, Chunk};
use super::id_file::{IdFile, Seeker, SegmentWriter};
use crate::osm::{Location, rank};

/// A segment is read ahead whole, so it is no larger for the planet's blocks than for an extract's.
const CHUNKS_PER_SEGMENT: usize = 256;

/// Writes nodes that are in order, as segments of their own.
pub fn write_nodes(ids: &[i64], locations: &[Location], out: &mut SegmentWriter) -> Result<()> {
    for (count, (ids, locations)) in (1..).zip(ids.chunks(CHUNK_NODES).zip(locations.chunks(CHUNK_NODES))) {
        out.push(rank(ids[0]), |bytes| chunk::pack(ids, locations, bytes))?;
        if count % CHUNKS_PER_SEGMENT == 0 {
            out.flush()?;
        }
    }
    out.flush()
}

/// A file that [`write_nodes`] has filled.
pub struct NodeFile(pub IdFile);

impl NodeFile {
    /// The file that holds the chunks.
    pub fn file(&self) -> &IdFile {
        &self.0
    }

    /// Starts a series of look-ups.
    pub fn cursor(&self) -> Cursor<'_> {
        let file = self.file();
        Cursor { file, seeker: file.seeker(), chunk: Chunk::EMPTY, gap: 0..0 }
    }

    /// The rank and location of each node, in order.
    pub fn entries(&self) -> impl Iterator<Item = (u64, Location)> {
        self.unpack(self.file().entries())
    }

    /// The same for the nodes within a range of ranks.
    pub fn entries_in(&self, range: RangeInclusive<u64>) -> impl Iterator<Item = (u64, Location)> {
        let first_chunk = self.file().floor(*range.start()).map_or(*range.start(), |(first_rank, _)| first_rank);
        self.unpack(self.file().entries_in(first_chunk..=*range.end())).filter(move |(rank, _)| range.contains(rank))
    }

    fn unpack<'a>(&'a self, chunks: impl Iterator<Item = (u64, &'a [u8])>) -> impl Iterator<Item = (u64, Location)> {
        let file = self.file();
        let nodes = chunks.flat_map(move |(first_rank, bytes)| {
            let mut chunk = Chunk::EMPTY;
            file.require(chunk.load(first_rank, bytes));
            (0..chunk.ranks().len()).map_while(move |index| {
                let location = file.require(chunk.location(index))?;
                Some((chunk.ranks()[index], location))
            })
        });
        file.require_order(nodes)
    }
}

/// Looks up nodes one by one, which is quick while they stay near one another.
///
/// In the file of an update nearly every look-up finds nothing, so that is made cheap too.
pub struct Cursor<'a> {
    file: &'a IdFile,
    seeker: Seeker<'a>,
    chunk: Chunk<'a>,
    /// Ranks that the file is known to lack: those around the last one that was not found.
    gap: Range<u64>,
}

impl Cursor<'_> {
    /// The location of a node, if the file has that node.
    pub fn get(&mut self, id: i64) -> Option<Location> {
        let rank = rank(id);
        if self.gap.contains(&rank) {
            return None;
        }
        if !self.chunk.covers(rank) {
            self.load_chunk_of(rank)?;
        }
        match self.chunk.position(rank) {
            Ok(index) => self.file.require(self.chunk.location(index)),
            Err(next) => {
                self.gap = self.chunk.gap_before(next);
                None
            }
        }
    }

    /// Loads the chunk that covers a rank. If none does, it notes the gap and returns `None`.
    fn load_chunk_of(&mut self, rank: u64) -> Option<()> {
        let mut gap_start = 0;
        if let Some((first_rank, bytes)) = self.seeker.floor(rank) {
            self.file.require(self.chunk.load(first_rank, bytes))?;
            if self.chunk.covers(rank) {
                return Some(());
            }
            gap_start = self.chunk.ranks().last()?.saturating_add(1);
        }
        self.gap = gap_start..self.seeker.next_key();
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::IdFileWriter;

    #[test]
    fn a_large_block_becomes_segments_that_can_be_read_ahead() {
        let ids: Vec<i64> = (1..=100_000).collect();
        let locations: Vec<Location> = ids.iter().map(|&id| Location { x: id as i32, y: 7 }).collect();
        let folder = tempfile::tempdir().unwrap();
        let writer = IdFileWriter::create(folder.path().join("nodes")).unwrap();
        write_nodes(&ids, &locations, &mut writer.segments()).unwrap();

        let nodes = NodeFile(writer.finish().unwrap());
        assert_eq!(nodes.file().segment_count(), 13);
        assert!(nodes.entries().map(|(_, location)| location).eq(locations));
    }
}
