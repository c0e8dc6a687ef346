//! The coast at each degree of detail that some table asks for.

use std::ops::RangeInclusive;

use geo::{Area, Coord, LineString, Polygon, Simplify};

use super::coast::CoastIndex;
use super::frames::Frames;
use super::grid::{Grid, Lattice};
use super::strand::{Strand, Usage};
use crate::geometry::{WORLD_WIDTH, degrees_of_web_mercator, tolerance_at, web_mercator};
use crate::osm::Location;
use crate::schema::{DETAIL_ZOOM, RowOrigin, Schema, zoom_bands};

/// One form of the coast, and the rows that are made of it.
pub struct Level {
    /// Its place among all. Level 0 is exact, and each other is made from the one before.
    pub number: usize,
    /// In metres of Web Mercator.
    tolerance: f64,
    lattice: Lattice,
    pub products: Vec<Product>,
}

/// A table, or one band of zooms in its tile copy.
pub struct Product {
    pub table: usize,
    /// Set for a tile copy.
    pub zooms: Option<RangeInclusive<u8>>,
    /// How far its cells reach into their neighbours, in the units of locations.
    pub overlap: i32,
}

/// Those that the tables of a schema need. Empty if it has no sea.
pub fn levels(schema: &Schema) -> Vec<Level> {
    let mut products = Vec::new();
    for (number, table) in schema.tables.iter().enumerate() {
        let RowOrigin::Sea { tolerance, overlap } = table.origin else { continue };
        products.push((tolerance, Product { table: number, zooms: None, overlap }));
        let (Some(layer), Some(copy)) = (&table.layer, schema.copy_of(number)) else { continue };
        for band in zoom_bands() {
            let own = if *band.end() < DETAIL_ZOOM { tolerance_at(*band.end()) } else { 0.0 };
            let shown: Vec<u8> = band.filter(|&zoom| layer.copied_rules_at(zoom) != 0).collect();
            if let (Some(&first), Some(&last)) = (shown.first(), shown.last()) {
                products.push((own.max(tolerance), Product { table: copy, zooms: Some(first..=last), overlap: 0 }));
            }
        }
    }
    if products.is_empty() {
        return Vec::new();
    }
    products.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    let mut levels = vec![Level { number: 0, tolerance: 0.0, lattice: Lattice::ForTable, products: Vec::new() }];
    for (tolerance, product) in products {
        let lattice = product
            .zooms
            .as_ref()
            .map_or(Lattice::ForTable, |zooms| Lattice::ForTiles(DETAIL_ZOOM.min(*zooms.start())));
        match levels.iter_mut().find(|level| level.tolerance == tolerance && level.lattice == lattice) {
            Some(level) => level.products.push(product),
            None => levels.push(Level { number: levels.len(), tolerance, lattice, products: vec![product] }),
        }
    }
    levels
}

impl Level {
    /// Its cells, given its coast.
    pub fn grid<'a>(&self, coast: &'a dyn CoastIndex, frames: &'a Frames) -> Grid<'a> {
        Grid { coast, frames, lattice: self.lattice }
    }

    /// The most that any of its cells overlap.
    pub fn overlap(&self) -> i32 {
        self.products.iter().map(|product| product.overlap).max().unwrap_or(0)
    }

    /// Its form of a strand of the level before. `None` if that is too small to see, or unused.
    ///
    /// The points move to a grid. So strands still meet, and a short one vanishes without leaving a gap.
    pub fn generalise(&self, strand: &Strand) -> Option<Strand> {
        let is_closed = strand.first() == strand.last();
        let mut points = match strand.usage {
            Usage::Unused => return None,
            _ if self.tolerance == 0.0 => strand.points.clone(),
            Usage::Invented if is_closed => strand.points.clone(),
            // Only its ends are on the coast. The rest must stay outside the frame.
            Usage::Invented => {
                let [first, last] = [strand.first(), strand.last()].map(|end| self.snap(web_mercator(end)));
                [&[first], &strand.points[1..strand.points.len() - 1], &[last]].concat()
            }
            Usage::Mapped | Usage::Turned => {
                let line: LineString = strand.points.iter().map(|&point| web_mercator(point)).collect();
                let line = if is_closed { self.simplified_ring(line)? } else { line.simplify(self.tolerance) };
                line.into_iter().map(|point| self.snap(point)).collect()
            }
        };
        points.dedup();
        (points.len() > 1).then_some(Strand { points, ..*strand })
    }

    fn simplified_ring(&self, ring: LineString) -> Option<LineString> {
        let polygon = Polygon::new(ring, Vec::new());
        let is_visible = polygon.unsigned_area() >= (2.0 * self.tolerance).powi(2);
        is_visible.then(|| polygon.simplify(self.tolerance).into_inner().0)
    }

    /// The grid has a line at 180°, so land on both sides of that still meets.
    fn snap(&self, point: Coord) -> Location {
        let half_world = WORLD_WIDTH / 2.0;
        let step = half_world / (half_world / (self.tolerance / 2.0)).ceil();
        let degrees =
            degrees_of_web_mercator(Coord { x: (point.x / step).round(), y: (point.y / step).round() } * step);
        Location::from_degrees(degrees.x.clamp(-180.0, 180.0), degrees.y)
    }
}
