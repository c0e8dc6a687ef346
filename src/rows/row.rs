//! A row as bytes: for each column that is not NULL, its index and then its field in COPY's binary
//! form, which is a big-endian `i32` length and the value. The order of the columns is free.

use geo::{MultiLineString, MultiPoint, MultiPolygon};
use wkb::writer::{self, WriteOptions};

use crate::geometry::ProjectedShape;
use crate::style::GeometryType;

#[derive(Default)]
pub struct Row {
    pub bytes: Vec<u8>,
}

impl Row {
    #[inline(always)]
    pub fn put(&mut self, column: u16, value: &[u8]) {
        self.bytes.reserve(6 + value.len());
        self.bytes.extend_from_slice(&column.to_le_bytes());
        self.bytes.extend_from_slice(&(value.len() as i32).to_be_bytes());
        self.bytes.extend_from_slice(value);
    }

    /// Adds the field that `write` appends.
    #[inline]
    pub fn put_with(&mut self, column: u16, write: impl FnOnce(&mut Vec<u8>)) {
        self.put(column, &[]);
        let start = self.bytes.len();
        write(&mut self.bytes);
        let length = (self.bytes.len() - start) as i32;
        self.bytes[start - 4..start].copy_from_slice(&length.to_be_bytes());
    }

    /// Adds plain WKB, to which a typed column gives its SRID.
    pub fn put_geometry(&mut self, column: u16, geometry: &ProjectedShape, column_type: GeometryType) {
        let options = &WriteOptions { endianness: wkb::Endianness::LittleEndian };
        let wraps = matches!(column_type, GeometryType::MultiLineString | GeometryType::MultiPolygon);
        let is_single = |parts: usize| !wraps && (parts == 1 || column_type != GeometryType::Geometry);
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
}

/// Each column of a row that is not NULL, with its field, length included.
#[inline]
pub fn fields(mut row: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    std::iter::from_fn(move || {
        let (&column, rest) = row.split_first_chunk()?;
        let (field, rest) = rest.split_at_checked(4 + u32::from_be_bytes(*rest.first_chunk()?) as usize)?;
        row = rest;
        Some((usize::from(u16::from_le_bytes(column)), field))
    })
}
