//! The edges that the sweep line meets, from the lowest to the highest.

/// A list of edge indexes. It is kept in pieces, so that an insertion moves one piece and not all. No piece is empty.
#[derive(Default)]
pub struct ActiveEdges {
    pieces: Vec<Vec<u32>>,
}

const MAX_PIECE: usize = 512;

/// The place before an edge, or after the last.
#[derive(Clone, Copy)]
pub struct Position {
    piece: usize,
    index: usize,
}

impl ActiveEdges {
    /// The position after all the edges that are `below`.
    #[inline]
    pub fn find(&self, below: impl Fn(u32) -> bool) -> Position {
        let Some((_, earlier)) = self.pieces.split_last() else { return Position { piece: 0, index: 0 } };
        let piece = earlier.partition_point(|piece| below(piece[piece.len() - 1]));
        Position { piece, index: self.pieces[piece].partition_point(|&edge| below(edge)) }
    }

    /// The position one edge earlier, unless this is the first.
    #[inline]
    pub fn step_back(&self, position: Position) -> Option<Position> {
        if position.index > 0 {
            return Some(Position { piece: position.piece, index: position.index - 1 });
        }
        let piece = position.piece.checked_sub(1)?;
        Some(Position { piece, index: self.pieces[piece].len() - 1 })
    }

    /// The edge just before a position.
    #[inline]
    pub fn before(&self, position: Position) -> Option<u32> {
        let Position { piece, index } = self.step_back(position)?;
        Some(self.pieces[piece][index])
    }

    /// The edges after a position, from the lowest up.
    #[inline]
    pub fn after(&self, position: Position) -> impl Iterator<Item = u32> {
        let first = self.pieces.get(position.piece).map_or(&[][..], |piece| &piece[position.index..]);
        first.iter().chain(self.pieces.iter().skip(position.piece + 1).flatten()).copied()
    }

    /// Replaces the `count` edges after the position.
    #[inline]
    pub fn replace(&mut self, position: Position, count: usize, edges: &[u32]) {
        if self.pieces.is_empty() {
            self.pieces.push(Vec::new());
        }
        while self.pieces[position.piece].len() < position.index + count {
            let next = self.pieces.remove(position.piece + 1);
            self.pieces[position.piece].extend(next);
        }
        let piece = &mut self.pieces[position.piece];
        if count == edges.len() {
            piece[position.index..][..count].copy_from_slice(edges);
        } else {
            piece.splice(position.index..position.index + count, edges.iter().copied());
        }
        if piece.is_empty() || piece.len() > MAX_PIECE {
            let halves: Vec<_> = piece.chunks(MAX_PIECE / 2 + 1).map(<[u32]>::to_vec).collect();
            self.pieces.splice(position.piece..=position.piece, halves);
        }
    }
}
