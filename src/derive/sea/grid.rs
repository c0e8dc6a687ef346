//! Divides the map into square cells, each of which is quartered for as long as it holds many nodes.

use std::cmp::Reverse;
use std::ops::RangeInclusive;

use anyhow::Result;

use super::coast::CoastIndex;
use super::frames::Frames;
use crate::geometry::{Bounds, TileCell, degrees_of_web_mercator, tile_width};
use crate::osm::Location;

const MAX_NODES: usize = 2000;
/// The side of the smallest cell is 2^12 units, or 45 m.
const SMALLEST: u32 = 12;
/// No cell of a table is wider than 2^25 units, or 3.4°, so that it keeps its shape in any projection.
const LARGEST: u32 = 25;
const ROOT: u32 = 32;
/// How far beyond its edges a cell of tiles reaches, in tiles. That is a little more than a tile's own margin.
const TILE_MARGIN: f64 = 1.0 / 50.0;

/// What the cells are squares of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lattice {
    /// Degrees.
    ForTable,
    /// Web Mercator. They are map tiles of at most this zoom, so each tile from it on reads one cell and has no seam.
    ForTiles(u8),
}

/// A square whose side is a power of two.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    /// Its south-western corner, counted from that of the root.
    x: u32,
    y: u32,
    size_bits: u32,
    lattice: Lattice,
}

impl Cell {
    /// Those of tiles overlap.
    pub fn bounds(self) -> Bounds {
        if let Lattice::ForTiles(zoom) = self.lattice {
            let in_metres = self.as_tile().bounds(tile_width(zoom) * TILE_MARGIN);
            let corners = [in_metres.min(), in_metres.max()].map(degrees_of_web_mercator);
            return Bounds::of(corners.map(|at| Location::from_degrees(at.x.clamp(-180.0, 180.0), at.y)));
        }
        let coordinate = |offset: u64| (offset as i64 + i64::from(i32::MIN)).min(i32::MAX.into()) as i32;
        let at =
            |step: u64| Location { x: coordinate(u64::from(self.x) + step), y: coordinate(u64::from(self.y) + step) };
        Bounds { min: at(0), max: at(1 << self.size_bits) }
    }

    /// For a cell of tiles.
    pub fn as_tile(self) -> TileCell {
        let number = |offset: u32| offset.checked_shr(self.size_bits).unwrap_or(0);
        TileCell::new((ROOT - self.size_bits) as u8, number(self.x), number(!self.y))
    }

    /// What its rows have in the column `cell`: the bits of its corner, interleaved.
    pub fn key(self) -> i64 {
        let pair = |bit: u32| i64::from((self.y >> bit & 1) << 1 | self.x >> bit & 1);
        (SMALLEST..ROOT).rev().fold(0, |key, bit| key << 2 | pair(bit))
    }

    /// Those of all cells within it.
    pub fn keys(self) -> RangeInclusive<i64> {
        self.key()..=self.key() + (1 << (2 * (self.size_bits - SMALLEST))) - 1
    }

    /// Those that lie in no other, each once.
    pub fn outermost(mut cells: Vec<Cell>) -> Vec<Cell> {
        cells.sort_by_key(|cell| (cell.key(), Reverse(cell.size_bits)));
        cells.dedup_by(|later, earlier| earlier.keys().contains(&later.key()));
        cells
    }

    /// In the order of their keys.
    fn quarters(self) -> [Cell; 4] {
        let size_bits = self.size_bits - 1;
        [0, 1, 2, 3].map(|number: u32| Cell {
            x: self.x | (number & 1) << size_bits,
            y: self.y | (number >> 1) << size_bits,
            size_bits,
            ..self
        })
    }
}

/// The cells of one coast. They depend on nothing but its segments.
pub struct Grid<'a> {
    pub coast: &'a dyn CoastIndex,
    pub frames: &'a Frames,
    pub lattice: Lattice,
}

impl Grid<'_> {
    /// The undivided cells that are wanted, in the order of their keys. None is wanted unless the one around it is.
    pub fn cells(&self, is_wanted: &dyn Fn(Cell) -> Result<bool>) -> Result<Vec<Cell>> {
        self.cells_within(Cell { x: 0, y: 0, size_bits: ROOT, lattice: self.lattice }, is_wanted)
    }

    /// The same within one cell.
    pub fn cells_within(&self, start: Cell, is_wanted: &dyn Fn(Cell) -> Result<bool>) -> Result<Vec<Cell>> {
        let mut cells = Vec::new();
        let mut pending = vec![start];
        while let Some(cell) = pending.pop() {
            if self.frames.parts_of(cell.bounds()).next().is_none() || !is_wanted(cell)? {
                continue;
            }
            if self.is_divided(cell)? {
                pending.extend(cell.quarters().into_iter().rev());
            } else {
                cells.push(cell);
            }
        }
        Ok(cells)
    }

    fn is_divided(&self, cell: Cell) -> Result<bool> {
        match self.lattice {
            Lattice::ForTable if cell.size_bits > LARGEST => return Ok(true),
            Lattice::ForTable if cell.size_bits == SMALLEST => return Ok(false),
            Lattice::ForTiles(zoom) if cell.as_tile().zoom() == zoom => return Ok(false),
            _ => {}
        }
        let bounds = cell.bounds();
        let mut nodes = 0;
        self.coast.search(bounds, &mut |strand| {
            nodes += strand.segments().filter(|&[start, _]| bounds.holds(start)).count();
            nodes > MAX_NODES
        })
    }
}
