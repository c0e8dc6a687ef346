//! The columns that a row of a tile copy has beside its table's, and its place in the copy.

use std::ops::RangeInclusive;

use super::decode::read;
use super::format::{RowBytes, fields};
use crate::digest;
use crate::geometry::{ProjectedShape, TileCell};
use crate::schema::{CopyColumns, GeometryType, band_of};

/// The top bits of a copy's sort key hold the first zoom of a row's band.
const BAND_BITS: u32 = 4;
/// No band starts at this zoom, so parts of unions come after all that tiles read.
const BAND_OF_PARTS: u64 = 15;

/// What a row of a tile copy says of itself.
pub struct CopyRow {
    pub zooms: RangeInclusive<u8>,
    /// `None` in a copy that has no pieces.
    pub cell: Option<TileCell>,
    /// The area by which it is sorted in a tile, if that is not its own.
    pub size: Option<f32>,
    /// The number of the union that it is a part of.
    pub part_of: Option<i64>,
    /// The number of the union that it holds.
    pub union: Option<i64>,
}

impl CopyRow {
    /// Reads an encoded row, and also gives its geometry as WKB. `None` if it is no row of such a copy.
    pub fn read<'a>(row: &'a [u8], columns: &CopyColumns) -> Option<(CopyRow, &'a [u8])> {
        let field = |column| fields(row).find(|field| field.column == column).map(|field| field.value());
        let zoom = |column| read::<i16>(field(column)?)?.try_into().ok();
        let own = CopyRow {
            zooms: zoom(columns.min_zoom)?..=zoom(columns.max_zoom)?,
            cell: field(columns.cell).and_then(read).and_then(TileCell::from_number),
            size: field(columns.size).and_then(read),
            part_of: field(columns.part_of).and_then(read),
            union: field(columns.union).and_then(read),
        };
        Some((own, field(columns.geometry)?))
    }

    /// Whether it holds all of an object's shape, and tiles read it.
    pub fn is_whole(&self) -> bool {
        self.part_of.is_none() && self.cell.is_none_or(|cell| cell == TileCell::WORLD)
    }

    /// Completes a row that has the values from its table, and returns its sort key.
    pub fn write(&self, shape: &ProjectedShape, columns: &CopyColumns, row: &mut RowBytes) -> u64 {
        row.put(columns.min_zoom, &i16::from(*self.zooms.start()).to_be_bytes());
        row.put(columns.max_zoom, &i16::from(*self.zooms.end()).to_be_bytes());
        row.put_geometry(columns.geometry, shape, GeometryType::Geometry);
        if let Some(cell) = self.cell {
            row.put(columns.cell, &cell.number().to_be_bytes());
        }
        if let Some(size) = self.size {
            row.put(columns.size, &size.to_be_bytes());
        }
        for (column, number) in [(columns.part_of, self.part_of), (columns.union, self.union)] {
            if let Some(number) = number {
                row.put(column, &number.to_be_bytes());
            }
        }
        // A tile reads one band, so each is clustered by itself. The parts of a union lie together.
        let (band, place) = match self.part_of {
            Some(number) => (BAND_OF_PARTS, number as u64),
            None => (u64::from(*band_of(*self.zooms.start()).start()), shape.hilbert_key()),
        };
        band << (u64::BITS - BAND_BITS) | place >> BAND_BITS
    }

    /// Whether a sort key is that of a part of a union. All parts of one union have the same.
    pub fn is_key_of_part(key: u64) -> bool {
        key >> (u64::BITS - BAND_BITS) == BAND_OF_PARTS
    }

    /// The number of the union for some values in a cell. Its sort key holds all of it.
    pub(super) fn union_number(cell: TileCell, values: &[u8]) -> i64 {
        let digest = digest::number(&[&cell.number().to_be_bytes(), values].concat());
        (digest << BAND_BITS) as i64
    }
}
