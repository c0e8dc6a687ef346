//! The squares into which shapes are cut for vector tiles.

use geo::{Coord, Rect};

use super::tiles::tile_width;

/// A map tile of zoom 15 or lower. All tiles within it read the same piece of a shape.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TileCell {
    zoom: u8,
    x: u32,
    y: u32,
}

impl TileCell {
    /// The cell of a shape that is not cut.
    pub const WORLD: TileCell = TileCell { zoom: 0, x: 0, y: 0 };

    /// That of a tile.
    pub fn new(zoom: u8, x: u32, y: u32) -> TileCell {
        TileCell { zoom, x, y }
    }

    /// As it is stored: a 1, the bits of `x`, and those of `y`. `sql/functions/draw_tile.sql` counts alike.
    pub fn number(self) -> i32 {
        ((1 << self.zoom | self.x) << self.zoom | self.y) as i32
    }

    /// `None` if no cell has that number.
    pub fn from_number(number: i32) -> Option<TileCell> {
        let zoom = (number.checked_ilog2()? / 2) as u8;
        let mask = (1 << zoom) - 1;
        Some(TileCell { zoom, x: number as u32 >> zoom & mask, y: number as u32 & mask })
    }

    /// The zoom at which it is one tile.
    pub fn zoom(self) -> u8 {
        self.zoom
    }

    /// The four cells of the next zoom.
    pub(super) fn quarters(self) -> [TileCell; 4] {
        let quarter = |(east, south)| TileCell { zoom: self.zoom + 1, x: 2 * self.x + east, y: 2 * self.y + south };
        [(0, 0), (1, 0), (0, 1), (1, 1)].map(quarter)
    }

    /// Its box in Web Mercator, widened by a margin in metres.
    pub fn bounds(self, margin: f64) -> Rect {
        let width = tile_width(self.zoom);
        let half_world = tile_width(0) / 2.0;
        let west = f64::from(self.x) * width - half_world;
        let north = half_world - f64::from(self.y) * width;
        Rect::new(
            Coord { x: west - margin, y: north - width - margin },
            Coord { x: west + width + margin, y: north + margin },
        )
    }
}
