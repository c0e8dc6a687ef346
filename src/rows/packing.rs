//! Makes the rows that wait on disk small.
//!
//! Most of a row is coordinates, in whose bits no compressor finds a pattern. But nearly every point is the projection of
//! a location, and rows are sorted by place. So a point is kept as the step from the last location, in about 3 bytes of 16.
//!
//! ```text
//! repeating lane   for each field, its column + 1, its length, and its value but for any points. Then 0. All are varints.
//!                  Before a path's points, whether the last is left out as it is the first again: u8
//! varying lane     for each point, its step. If it is at no location, or at the last one, a step of 0 and its 16 bytes
//! ```

use std::sync::Arc;

use geo::Coord;

use super::format::{fields, put_field_header};
use crate::geometry::{LocationGrid, NearbyInverse};
use crate::osm::Location;
use crate::read::varint;
use crate::schema::{Schema, Table};
use crate::store::{Lanes, Packer, Packing};

const POINT_BYTES: usize = 16;
/// Each step of the work is done for so many points before the next. The processor then overlaps their long calculations.
const BATCH_POINTS: usize = 32;
const NO_STEP: [i64; 2] = [0, 0];

// The types of WKB. All others are collections.
const POINT: u32 = 1;
const LINE: u32 = 2;
const POLYGON: u32 = 3;

/// For each table of a schema, how its rows are packed.
pub fn packings(schema: &Schema) -> Vec<Box<dyn Packing>> {
    schema.tables.iter().map(|table| Box::new(RowPacking::new(table)) as Box<dyn Packing>).collect()
}

struct RowPacking {
    /// For each column. One that has none is kept as it is.
    grids: Arc<[Option<LocationGrid>]>,
}

impl RowPacking {
    fn new(table: &Table) -> RowPacking {
        let grids = table.columns.iter().map(|column| LocationGrid::of(column.srid()?, table.script.is_some()));
        RowPacking { grids: grids.collect() }
    }
}

impl Packing for RowPacking {
    fn packer(&self) -> Box<dyn Packer> {
        Box::new(RowPacker {
            grids: Arc::clone(&self.grids),
            last: Location { x: 0, y: 0 },
            inverse: NearbyInverse::default(),
            locations: [Location::MISSING; BATCH_POINTS],
        })
    }
}

struct RowPacker {
    grids: Arc<[Option<LocationGrid>]>,
    last: Location,
    inverse: NearbyInverse,
    /// Those of a batch of points. One that is kept as it is has none.
    locations: [Location; BATCH_POINTS],
}

impl Packer for RowPacker {
    fn pack(&mut self, row: &[u8], lanes: &mut Lanes<Vec<u8>>) {
        for field in fields(row) {
            varint::put(&mut lanes.repeating, field.column as u64 + 1);
            varint::put(&mut lanes.repeating, field.value().len() as u64);
            match self.grids[field.column] {
                Some(grid) => self.pack_geometry(field.value(), grid, lanes),
                None => lanes.repeating.extend_from_slice(field.value()),
            }
        }
        lanes.repeating.push(0);
    }

    fn unpack(&mut self, lanes: &mut Lanes<&[u8]>, row: &mut Vec<u8>) -> Option<()> {
        while let Some(column) = (varint::take(&mut lanes.repeating)? as usize).checked_sub(1) {
            let length = varint::take(&mut lanes.repeating)? as usize;
            put_field_header(row, column, length);
            match *self.grids.get(column)? {
                Some(grid) => self.unpack_geometry(length, grid, lanes, row)?,
                None => row.extend_from_slice(lanes.repeating.split_off(..length)?),
            }
        }
        Some(())
    }
}

impl RowPacker {
    fn pack_geometry(&mut self, mut wkb: &[u8], grid: LocationGrid, lanes: &mut Lanes<Vec<u8>>) {
        let mut outline = Outline::default();
        while !wkb.is_empty() {
            let (numbers, rest) = wkb.split_at(outline.bytes_of_numbers().min(wkb.len()));
            lanes.repeating.extend_from_slice(numbers);
            let count = outline.points_after(numbers).min(rest.len() / POINT_BYTES);
            let (points, rest) = rest.split_at(count * POINT_BYTES);
            if count > 0 {
                self.pack_path(points.as_chunks().0, grid, lanes);
            }
            wkb = rest;
        }
    }

    fn unpack_geometry(
        &mut self,
        mut length: usize,
        grid: LocationGrid,
        lanes: &mut Lanes<&[u8]>,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let mut outline = Outline::default();
        while length > 0 {
            let numbers = lanes.repeating.split_off(..outline.bytes_of_numbers().min(length))?;
            out.extend_from_slice(numbers);
            length -= numbers.len();
            let count = outline.points_after(numbers).min(length / POINT_BYTES);
            if count > 0 {
                self.unpack_path(count, grid, lanes, out)?;
            }
            length -= count * POINT_BYTES;
        }
        Some(())
    }

    fn pack_path(&mut self, points: &[[u8; POINT_BYTES]], grid: LocationGrid, lanes: &mut Lanes<Vec<u8>>) {
        let is_closed = points.len() > 1 && points.first() == points.last();
        lanes.repeating.push(is_closed.into());
        for batch in points[..points.len() - usize::from(is_closed)].chunks(BATCH_POINTS) {
            self.find_locations(batch, grid);
            self.put_steps(batch, &mut lanes.varying);
        }
    }

    #[inline]
    fn find_locations(&mut self, points: &[[u8; POINT_BYTES]], grid: LocationGrid) {
        for (location, &point) in self.locations.iter_mut().zip(points) {
            *location = grid.nearest(point_of(point), &mut self.inverse);
        }
        for (location, &point) in self.locations.iter_mut().zip(points) {
            if bytes_of(grid.point(*location)) != point {
                *location = Location::MISSING;
            }
        }
    }

    #[inline]
    fn put_steps(&mut self, points: &[[u8; POINT_BYTES]], out: &mut Vec<u8>) {
        let mut last = self.last;
        for (&location, point) in self.locations.iter().zip(points) {
            if location.is_missing() || location == last {
                varint::put_signed_pair(out, NO_STEP);
                out.extend_from_slice(point);
            } else {
                let step = [location.x.wrapping_sub(last.x), location.y.wrapping_sub(last.y)];
                varint::put_signed_pair(out, step.map(i64::from));
                last = location;
            }
        }
        self.last = last;
    }

    fn unpack_path(
        &mut self,
        count: usize,
        grid: LocationGrid,
        lanes: &mut Lanes<&[u8]>,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let is_closed = *lanes.repeating.split_off_first()? != 0 && count > 1;
        let start = out.len();
        out.resize(start + count * POINT_BYTES, 0);
        let (points, _) = out[start..].as_chunks_mut();
        for batch in points[..count - usize::from(is_closed)].chunks_mut(BATCH_POINTS) {
            self.take_steps(batch, &mut lanes.varying)?;
            for (&location, point) in self.locations.iter().zip(batch) {
                if !location.is_missing() {
                    *point = bytes_of(grid.point(location));
                }
            }
        }
        if is_closed {
            points[count - 1] = points[0];
        }
        Some(())
    }

    /// Fills in the locations, and the points that have none.
    #[inline]
    fn take_steps(&mut self, points: &mut [[u8; POINT_BYTES]], bytes: &mut &[u8]) -> Option<()> {
        let mut last = self.last;
        for (location, point) in self.locations.iter_mut().zip(points) {
            match varint::take_signed_pair(bytes)? {
                NO_STEP => {
                    *point = bytes.split_off(..POINT_BYTES)?.try_into().ok()?;
                    *location = Location::MISSING;
                }
                [east, north] => {
                    last = Location { x: last.x.wrapping_add(east as i32), y: last.y.wrapping_add(north as i32) };
                    *location = last;
                }
            }
        }
        self.last = last;
        Some(())
    }
}

#[inline]
fn point_of(bytes: [u8; POINT_BYTES]) -> Coord {
    let bits = u128::from_le_bytes(bytes);
    Coord { x: f64::from_bits(bits as u64), y: f64::from_bits((bits >> 64) as u64) }
}

#[inline]
fn bytes_of(point: Coord) -> [u8; POINT_BYTES] {
    (u128::from(point.x.to_bits()) | u128::from(point.y.to_bits()) << 64).to_le_bytes()
}

/// Follows WKB, in which some numbers and some points take turns. Any other bytes are cut up in some way, and come back whole.
#[derive(Default)]
struct Outline {
    /// The type of the geometry whose count comes next, if it has been read.
    counted_type: Option<u32>,
    /// The lines, or rings of the current polygon, whose counts are still to come.
    paths: u32,
}

impl Outline {
    /// The size of the next numbers: a count, or a geometry's byte order and type.
    #[inline]
    fn bytes_of_numbers(&self) -> usize {
        if self.paths > 0 || self.counted_type.is_some() { 4 } else { 5 }
    }

    /// Takes those in, and returns how many points follow them.
    #[inline]
    fn points_after(&mut self, numbers: &[u8]) -> usize {
        let number = numbers.last_chunk().map_or(0, |&bytes| u32::from_le_bytes(bytes));
        if self.paths > 0 {
            self.paths -= 1;
            return number as usize;
        }
        match (self.counted_type.take(), number) {
            (Some(POLYGON), rings) => self.paths = rings,
            (Some(_), _members) => {}
            (None, POINT) => return 1,
            (None, LINE) => self.paths = 1,
            (None, geometry_type) => self.counted_type = Some(geometry_type),
        }
        0
    }
}

#[cfg(test)]
mod tests {
    use geo::{Geometry, GeometryCollection, LineString, MultiPolygon, Point, Polygon};

    use super::*;
    use crate::rows::RowBytes;
    use crate::schema::GeometryType;

    const GRIDS: [LocationGrid; 3] =
        [LocationGrid::Degrees, LocationGrid::WebMercator, LocationGrid::WebMercatorOfDegrees];

    /// Returns the size of the lanes. Column 1 is the geometry.
    fn assert_round_trip(rows: &[RowBytes], grid: LocationGrid) -> usize {
        let packing = RowPacking { grids: [None, Some(grid)].into() };
        let mut lanes = Lanes::default();
        let mut packer = packing.packer();
        rows.iter().for_each(|row| packer.pack(row.as_slice(), &mut lanes));

        let mut left = Lanes { repeating: &lanes.repeating[..], varying: &lanes.varying[..] };
        let mut packer = packing.packer();
        for row in rows {
            let mut unpacked = Vec::new();
            packer.unpack(&mut left, &mut unpacked).unwrap();
            assert_eq!(unpacked, row.as_slice());
        }
        assert!(left.repeating.is_empty() && left.varying.is_empty());
        lanes.repeating.len() + lanes.varying.len()
    }

    #[test]
    fn points_at_locations_take_a_third_of_their_bytes_in_any_geometry() {
        let mut rng = fastrand::Rng::with_seed(4);
        for grid in GRIDS {
            let mut at = Location { x: -1_799_000_000, y: 700_000_000 };
            let mut path = || -> LineString {
                let mut step = || {
                    at = Location { x: at.x + rng.i32(-900..900), y: at.y + rng.i32(-900..900) };
                    grid.point(at)
                };
                (0..30).map(|_| step()).collect()
            };
            let areas = MultiPolygon(vec![Polygon::new(path(), vec![path(), path()]), Polygon::new(path(), vec![])]);
            let parts = vec![Point(path()[0]).into(), path().into(), areas.into(), path().into()];
            let mut row = RowBytes::default();
            row.put_geometry_value(1, &Geometry::GeometryCollection(GeometryCollection(parts)), GeometryType::Geometry);
            row.put(0, b"name");
            let whole = row.as_slice().len();
            assert!(assert_round_trip(&[row], grid) < whole / 3);
        }
    }

    #[test]
    fn any_other_bytes_come_back_as_they_were() {
        let mut rng = fastrand::Rng::with_seed(5);
        let odd = [0.0, -0.0, 0.123_456_789, 9.5, 1e300, -2.1e7, f64::NAN, f64::INFINITY];
        let mut row = || {
            let line: LineString = (0..rng.usize(..6)).map(|_| [(); 2].map(|()| odd[rng.usize(..odd.len())])).collect();
            let mut row = RowBytes::default();
            row.put_geometry_value(1, &line.into(), GeometryType::MultiLineString);
            let mut wkb = fields(row.as_slice()).next().unwrap().value().to_vec();
            let damaged = rng.usize(..wkb.len());
            wkb[damaged] = rng.u8(..8);
            row.put(1, &wkb[..rng.usize(..=wkb.len())]);
            row
        };
        let rows: Vec<RowBytes> = (0..2000).map(|_| row()).collect();
        for grid in GRIDS {
            assert_round_trip(&rows, grid);
        }
    }
}
