//! The edges that the sweep line meets, from the lowest to the highest.

/// A list in pieces, so that an insertion moves one piece and not all. No piece is empty.
#[derive(Default)]
pub struct Status {
    pieces: Vec<Vec<u32>>,
}

const MAX_PIECE: usize = 512;

/// The place before an edge, or after the last.
#[derive(Clone, Copy)]
pub struct Gap {
    piece: usize,
    index: usize,
}

impl Status {
    /// The gap after all the edges that are `below`.
    #[inline]
    pub fn find(&self, below: impl Fn(u32) -> bool) -> Gap {
        let Some((_, earlier)) = self.pieces.split_last() else { return Gap { piece: 0, index: 0 } };
        let piece = earlier.partition_point(|piece| below(piece[piece.len() - 1]));
        Gap { piece, index: self.pieces[piece].partition_point(|&edge| below(edge)) }
    }

    /// The edge before a gap, and the gap before that edge.
    #[inline]
    pub fn before(&self, gap: Gap) -> Option<(Gap, u32)> {
        let piece = if gap.index > 0 { gap.piece } else { gap.piece.checked_sub(1)? };
        let index = if gap.index > 0 { gap.index } else { self.pieces[piece].len() } - 1;
        Some((Gap { piece, index }, self.pieces[piece][index]))
    }

    #[inline]
    pub fn after(&self, gap: Gap) -> impl Iterator<Item = u32> {
        let first = self.pieces.get(gap.piece).map_or(&[][..], |piece| &piece[gap.index..]);
        first.iter().chain(self.pieces.iter().skip(gap.piece + 1).flatten()).copied()
    }

    /// Replaces the `count` edges after the gap.
    #[inline]
    pub fn replace(&mut self, gap: Gap, count: usize, edges: &[u32]) {
        if self.pieces.is_empty() {
            self.pieces.push(Vec::new());
        }
        while self.pieces[gap.piece].len() < gap.index + count {
            let next = self.pieces.remove(gap.piece + 1);
            self.pieces[gap.piece].extend(next);
        }
        let piece = &mut self.pieces[gap.piece];
        if count == edges.len() {
            piece[gap.index..][..count].copy_from_slice(edges);
        } else {
            piece.splice(gap.index..gap.index + count, edges.iter().copied());
        }
        if piece.is_empty() || piece.len() > MAX_PIECE {
            let halves: Vec<_> = piece.chunks(MAX_PIECE / 2 + 1).map(<[u32]>::to_vec).collect();
            self.pieces.splice(gap.piece..=gap.piece, halves);
        }
    }
}
