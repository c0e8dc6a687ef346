//! Cuts a shape in Web Mercator along a quadtree of tiles, so that a tile reads one small piece of it.
//!
//! Each piece reaches beyond its cell further than any tile does. So no tile shows an edge that cutting has made.

use std::borrow::Cow;

use geo::{Contains, Intersects, Rect};

use super::tile_cell::TileCell;
use super::tiles::tile_width;
use super::{ProjectedShape, area, box_cut};

/// A shape with more points is cut. Stored tile functions hold this number too, so it cannot change.
pub const MAX_PIECE_POINTS: usize = 1000;
/// In tiles of the lowest zoom that reads a piece: twice the buffer of a tile.
const MARGIN: f64 = 1.0 / 32.0;

/// What lies in one cell, or near it.
pub struct TilePiece {
    pub cell: TileCell,
    pub shape: ProjectedShape,
}

impl ProjectedShape {
    /// Pieces with few points each, for the tiles of this zoom and higher ones. No cell is smaller than such a tile.
    pub fn tile_pieces(&self, zoom: u8) -> Vec<TilePiece> {
        Cutter { zoom, cuts_small_shapes: false, pieces: Vec::new() }.run(self)
    }

    /// A piece for each tile of this zoom that it is in or near. Areas need not be valid, and their pieces are.
    pub(super) fn piece_for_each_tile(&self, zoom: u8) -> Vec<TilePiece> {
        Cutter { zoom, cuts_small_shapes: true, pieces: Vec::new() }.run(self)
    }
}

struct Cutter {
    /// That of the smallest cells.
    zoom: u8,
    cuts_small_shapes: bool,
    pieces: Vec<TilePiece>,
}

/// A piece that may be cut further.
struct Draft<'a> {
    cell: TileCell,
    shape: Cow<'a, ProjectedShape>,
    bounds: Rect,
}

impl Cutter {
    fn run(mut self, shape: &ProjectedShape) -> Vec<TilePiece> {
        if let Some(bounds) = shape.bounds() {
            self.divide(&Draft { cell: TileCell::WORLD, shape: Cow::Borrowed(shape), bounds });
        }
        self.pieces
    }

    fn divide(&mut self, draft: &Draft) {
        let points = draft.shape.point_count();
        if draft.cell.zoom() == self.zoom || (points <= MAX_PIECE_POINTS && !self.cuts_small_shapes) {
            return self.keep(draft);
        }
        let quarters = draft.cell.quarters().map(|cell| self.part_in(cell, draft));
        // Long segments that run side by side would be in every cell along them.
        let all_points: usize = quarters.iter().flatten().map(|quarter| quarter.shape.point_count()).sum();
        if 2 * all_points > 3 * points && !self.cuts_small_shapes {
            return self.keep(draft);
        }
        for quarter in quarters.iter().flatten() {
            self.divide(quarter);
        }
    }

    fn part_in<'a>(&self, cell: TileCell, draft: &'a Draft) -> Option<Draft<'a>> {
        let reach = cell.bounds(MARGIN * tile_width(self.zoom));
        if !reach.intersects(&draft.bounds) {
            None
        } else if reach.contains(&draft.bounds) {
            Some(Draft { cell, shape: Cow::Borrowed(&draft.shape), bounds: draft.bounds })
        } else {
            let shape = box_cut::cut(&draft.shape, reach)?;
            Some(Draft { cell, bounds: shape.bounds()?, shape: Cow::Owned(shape) })
        }
    }

    fn keep(&mut self, draft: &Draft) {
        let shape = match ProjectedShape::clone(&draft.shape) {
            ProjectedShape::Areas(polygons) => area::validated(polygons).map(|it| ProjectedShape::Areas(it.polygons)),
            other => Some(other),
        };
        self.pieces.extend(shape.map(|shape| TilePiece { cell: draft.cell, shape }));
    }
}
