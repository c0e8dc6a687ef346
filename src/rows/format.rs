//! A row as bytes. It holds each column that is not NULL, in any order:
//!
//! ```text
//! column: u16, little-endian | length: i32, big-endian | value, in the binary form of its SQL type
//!                            \______________ a field as COPY sends it _______________/
//! ```

use anyhow::Result;
use geo::{Geometry, MultiLineString, MultiPoint, MultiPolygon};
use wkb::writer::{self, WriteOptions};

use crate::geometry::ProjectedShape;
use crate::schema::GeometryType;

const LENGTH_BYTES: usize = 4;

/// Where finished rows go.
pub trait Sink {
    /// Takes a row for the schema's table with this number, and the key by which it is sorted there.
    fn row(&mut self, table: usize, key: u64, row: &[u8]) -> Result<()>;

    /// Sees a row of a tile copy before it is cut. Only its pieces are stored.
    fn uncut_row(&mut self, _table: usize, _row: &[u8]) {}
}

/// One column of an encoded row.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    /// Its number in the table.
    pub column: usize,
    with_length: &'a [u8],
}

impl<'a> Field<'a> {
    /// The value, in the binary form of its SQL type.
    #[inline]
    pub fn value(self) -> &'a [u8] {
        &self.with_length[LENGTH_BYTES..]
    }

    /// The value after its length, as COPY sends it.
    #[inline]
    pub fn with_length(self) -> &'a [u8] {
        self.with_length
    }
}

/// Each column of a row that is not NULL.
#[inline]
pub fn fields(mut row: &[u8]) -> impl Iterator<Item = Field<'_>> {
    std::iter::from_fn(move || {
        let (&column, rest) = row.split_first_chunk()?;
        let length = u32::from_be_bytes(*rest.first_chunk()?) as usize;
        let (with_length, rest) = rest.split_at_checked(LENGTH_BYTES + length)?;
        row = rest;
        Some(Field { column: usize::from(u16::from_le_bytes(column)), with_length })
    })
}

/// Appends all that comes before a value.
#[inline(always)]
pub(super) fn put_field_header(row: &mut Vec<u8>, column: usize, length: usize) {
    row.extend_from_slice(&(column as u16).to_le_bytes());
    row.extend_from_slice(&(length as i32).to_be_bytes());
}

/// A row that is being encoded.
#[derive(Default)]
pub struct RowBytes(Vec<u8>);

impl RowBytes {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn as_slice(&self) -> &[u8] {
        &self.0
    }

    /// Goes back to when it had so many bytes.
    pub fn truncate(&mut self, length: usize) {
        self.0.truncate(length);
    }

    #[inline(always)]
    pub fn put(&mut self, column: usize, value: &[u8]) {
        self.0.reserve(size_of::<u16>() + LENGTH_BYTES + value.len());
        put_field_header(&mut self.0, column, value.len());
        self.0.extend_from_slice(value);
    }

    /// Adds the value that `write` appends.
    #[inline]
    pub fn put_with(&mut self, column: usize, write: impl FnOnce(&mut Vec<u8>)) {
        self.put(column, &[]);
        let start = self.0.len();
        write(&mut self.0);
        let length = (self.0.len() - start) as i32;
        self.0[start - LENGTH_BYTES..start].copy_from_slice(&length.to_be_bytes());
    }

    /// Adds plain WKB, to which a typed column gives its SRID.
    pub fn put_geometry(&mut self, column: usize, geometry: &ProjectedShape, column_type: GeometryType) {
        let options = &WriteOptions { endianness: wkb::Endianness::LittleEndian };
        let is_single = |parts: usize| match column_type {
            GeometryType::Point | GeometryType::LineString | GeometryType::Polygon => true,
            GeometryType::MultiPoint
            | GeometryType::MultiLineString
            | GeometryType::MultiPolygon
            | GeometryType::GeometryCollection => false,
            GeometryType::Geometry => parts == 1,
        };
        self.put_with(column, |out| {
            let written = match geometry {
                ProjectedShape::Points(MultiPoint(parts)) if is_single(parts.len()) => {
                    writer::write_point(out, &parts[0], options)
                }
                ProjectedShape::Lines(MultiLineString(parts)) if is_single(parts.len()) => {
                    writer::write_line_string(out, &parts[0], options)
                }
                ProjectedShape::Areas(MultiPolygon(parts)) if is_single(parts.len()) => {
                    writer::write_polygon(out, &parts[0], options)
                }
                ProjectedShape::Points(points) => writer::write_multi_point(out, points, options),
                ProjectedShape::Lines(lines) => writer::write_multi_line_string(out, lines, options),
                ProjectedShape::Areas(polygons) => writer::write_multi_polygon(out, polygons, options),
            };
            written.expect("memory takes every write");
        });
    }

    /// Adds a polygon that has no rings.
    pub fn put_empty_polygon(&mut self, column: usize) {
        self.put(column, &[1, 3, 0, 0, 0, 0, 0, 0, 0]);
    }

    /// The same as [`put_geometry`](Self::put_geometry) for a script's value. A single is wrapped if the column is for multis.
    pub fn put_geometry_value(&mut self, column: usize, shape: &Geometry, column_type: GeometryType) {
        const LITTLE_ENDIAN: u8 = 1;
        let options = &WriteOptions { endianness: wkb::Endianness::LittleEndian };
        let wrapper_type: Option<u32> = match (shape, column_type) {
            (Geometry::Point(_), GeometryType::MultiPoint) => Some(4),
            (Geometry::LineString(_), GeometryType::MultiLineString) => Some(5),
            (Geometry::Polygon(_), GeometryType::MultiPolygon) => Some(6),
            _ => None,
        };
        self.put_with(column, |out| {
            if let Some(wrapper_type) = wrapper_type {
                out.push(LITTLE_ENDIAN);
                out.extend_from_slice(&wrapper_type.to_le_bytes());
                out.extend_from_slice(&1_u32.to_le_bytes());
            }
            writer::write_geometry(out, shape, options).expect("memory takes every write");
        });
    }
}
