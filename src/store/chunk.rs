//! A chunk of the node file: up to 32 nodes, stored under the rank of the first.
//!
//! ```text
//! head        u8: the number of nodes, plus 128 if their ranks have no gaps
//! ranks       if there are gaps, a varint for each node but the first: the step from the rank before
//! locations   two signed varints for each node: the steps in x and y from the location before
//! ```

use std::ops::Range;

use crate::osm::{Location, rank};
use crate::read::varint;

/// The most nodes in a chunk.
pub const CHUNK_NODES: usize = 32;
const UNPACKED_TOGETHER: usize = 8;
const GAPLESS: u8 = 0x80;
/// What the first location is a step from.
const ORIGIN: Location = Location { x: 0, y: 0 };

/// Appends a chunk of at least one node. The ids are in order.
#[inline]
pub fn pack(ids: &[i64], locations: &[Location], out: &mut Vec<u8>) {
    let count = ids.len();
    let is_gapless = rank(ids[count - 1]) - rank(ids[0]) == count as u64 - 1;
    if is_gapless {
        out.push(count as u8 | GAPLESS);
    } else {
        out.push(count as u8);
        for &[before, id] in ids.array_windows() {
            varint::put(out, rank(id) - rank(before));
        }
    }
    let mut previous = ORIGIN;
    for &location in locations {
        let east = location.x.wrapping_sub(previous.x);
        let north = location.y.wrapping_sub(previous.y);
        varint::put_signed_pair(out, [east.into(), north.into()]);
        previous = location;
    }
}

/// A chunk that is being read. Its locations are unpacked only as far as they are wanted, which is often one node.
pub struct Chunk<'a> {
    ranks: [u64; CHUNK_NODES],
    length: usize,
    /// The index of the node last found.
    latest: usize,
    locations: [Location; CHUNK_NODES],
    /// How many of `locations` are filled in.
    unpacked: usize,
    /// The bytes of the other locations.
    packed: &'a [u8],
}

impl<'a> Chunk<'a> {
    /// A chunk without nodes.
    pub const EMPTY: Self = Chunk {
        ranks: [0; CHUNK_NODES],
        length: 0,
        latest: 0,
        locations: [Location::MISSING; CHUNK_NODES],
        unpacked: 0,
        packed: &[],
    };

    /// Becomes the chunk in `bytes`. If they are damaged, it becomes empty and returns `None`.
    pub fn load(&mut self, first_rank: u64, mut bytes: &'a [u8]) -> Option<()> {
        self.length = 0;
        let head = *bytes.split_off_first()?;
        let length = usize::from(head & !GAPLESS);
        let is_gapless = head & GAPLESS != 0;
        let mut rank = first_rank;
        self.ranks[0] = rank;
        let later_ranks = self.ranks.get_mut(1..length)?;
        if is_gapless {
            // One check for the whole chunk keeps the loop free of branches.
            rank.checked_add(later_ranks.len() as u64)?;
            for slot in later_ranks {
                rank += 1;
                *slot = rank;
            }
        } else {
            for slot in later_ranks {
                rank = rank.checked_add(varint::take(&mut bytes)?)?;
                *slot = rank;
            }
        }
        self.length = length;
        self.latest = 0;
        self.unpacked = 0;
        self.packed = bytes;
        Some(())
    }

    /// The ranks of its nodes, in order.
    #[inline]
    pub fn ranks(&self) -> &[u64] {
        &self.ranks[..self.length]
    }

    /// Whether a rank lies between its first and last node.
    #[inline]
    pub fn covers(&self, rank: u64) -> bool {
        rank >= self.ranks[0] && self.ranks().last().is_some_and(|&last| rank <= last)
    }

    /// The index of a rank, or else that of the next. The chunk must not be empty.
    #[inline]
    pub fn position(&mut self, rank: u64) -> Result<usize, usize> {
        let ranks = &self.ranks[..self.length];
        // Without gaps, the index moves as far as the rank does.
        let distance = rank.wrapping_sub(ranks[self.latest]);
        let guess = self.latest.wrapping_add(distance as usize);
        self.latest = if ranks.get(guess) == Some(&rank) { guess } else { ranks.binary_search(&rank)? };
        Ok(self.latest)
    }

    /// The ranks between the node at an index and the one before it.
    pub fn gap_before(&self, index: usize) -> Range<u64> {
        self.ranks[index - 1] + 1..self.ranks[index]
    }

    /// The location of the node at an index. `None` if the chunk is damaged.
    #[inline]
    pub fn location(&mut self, index: usize) -> Option<Location> {
        if index >= self.unpacked {
            let end = (index + 1).next_multiple_of(UNPACKED_TOGETHER);
            self.unpack_up_to(end.min(self.length))?;
        }
        Some(self.locations[index])
    }

    fn unpack_up_to(&mut self, end: usize) -> Option<()> {
        let mut location = self.locations[..self.unpacked].last().copied().unwrap_or(ORIGIN);
        let mut bytes = self.packed;
        for slot in &mut self.locations[self.unpacked..end] {
            let [east, north] = varint::take_signed_pair(&mut bytes)?;
            location = Location { x: location.x.wrapping_add(east as i32), y: location.y.wrapping_add(north as i32) };
            *slot = location;
        }
        self.unpacked = end;
        self.packed = bytes;
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_length_or_a_rank_that_overflows_leaves_it_empty() {
        let cases: [(u64, &[u8]); 5] =
            [(1, &[]), (1, &[GAPLESS]), (1, &[GAPLESS | 33]), (u64::MAX, &[GAPLESS | 2]), (u64::MAX, &[2, 1])];
        for (first_rank, bytes) in cases {
            let mut chunk = Chunk::EMPTY;
            chunk.load(1, &[GAPLESS | 1, 0, 0]).unwrap();
            assert_eq!(chunk.load(first_rank, bytes), None);
            assert!(chunk.ranks().is_empty());
        }
    }
}
