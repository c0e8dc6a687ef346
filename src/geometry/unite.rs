//! Unites the areas of one tile, so that many small ones show as the large one that they form.
//!
//! Areas are first snapped to a grid. That closes the gaps that are too narrow to see, and leaves few points.
//! An area that collapses leaves no hole, as its neighbours snap to the same points and take its place.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use geo::{Area, Coord, LineString, MultiPolygon, Polygon};

use super::generalise::{Detail, pixel_width};
use super::polygon::rings_of;
use super::tile_pieces::TilePiece;
use super::{ProjectedShape, area};
use crate::osm::Location;

/// The step of the grid, in pixels.
const GRID: f64 = 0.5;
/// The tolerance smooths the steps that the grid has made.
const DETAIL: Detail = Detail { tolerance: 0.6, min_area: 4.0 };
/// How many times larger the polygons of one class are than those of the next.
const SIZE_CLASS_RATIO: f64 = 4.0;

/// United polygons of about one size. They are one feature, which is drawn beneath those of smaller sizes.
pub struct SizeClass {
    /// The least area that a polygon of this class can have.
    pub size: f64,
    pub shape: ProjectedShape,
}

impl ProjectedShape {
    /// What an area adds to the unions for some zooms. There is one for each tile of the lowest of those.
    pub fn parts_of_unions(&self, zooms: &RangeInclusive<u8>) -> Vec<TilePiece> {
        let ProjectedShape::Areas(polygons) = self else { return Vec::new() };
        let step = GRID * pixel_width(*zooms.end());
        let snapped_ring = |ring: &LineString| {
            let mut ring: LineString = ring.coords().map(|&point| off_grid(on_grid(point, step), step)).collect();
            ring.0.dedup();
            (ring.0.len() > 3).then_some(ring)
        };
        let snapped = polygons.iter().filter_map(|polygon| {
            let shell = snapped_ring(polygon.exterior())?;
            Some(Polygon::new(shell, polygon.interiors().iter().filter_map(snapped_ring).collect()))
        });
        ProjectedShape::Areas(snapped.collect()).piece_for_each_tile(*zooms.start())
    }
}

/// The union of [parts](ProjectedShape::parts_of_unions) that were made for zooms up to this one.
pub fn unite<'a>(parts: impl Iterator<Item = &'a MultiPolygon>, zoom: u8) -> MultiPolygon {
    let step = GRID * pixel_width(zoom);
    let ring_on_grid = |ring: &LineString| ring.coords().map(|&point| on_grid(point, step)).collect();
    let on_grid: Vec<_> = parts.flatten().map(|polygon| rings_of(polygon).map(ring_on_grid).collect()).collect();

    let ring_off_grid = |ring: &Vec<Location>| ring.iter().map(|&point| off_grid(point, step)).collect();
    let mut united = Vec::new();
    for rings in area::union(&on_grid) {
        let Some((shell, holes)) = rings.split_first() else { continue };
        united.push(Polygon::new(ring_off_grid(shell), holes.iter().map(ring_off_grid).collect()));
    }
    MultiPolygon(united)
}

/// What a zoom shows of a union, from the smallest polygons to the largest.
pub fn size_classes(union: &MultiPolygon, zoom: u8) -> Vec<SizeClass> {
    let mut classes: BTreeMap<i32, Vec<Polygon>> = BTreeMap::new();
    for polygon in DETAIL.apply(union, zoom).into_iter().flatten() {
        classes.entry(polygon.unsigned_area().log(SIZE_CLASS_RATIO).floor() as i32).or_default().push(polygon);
    }
    let with_size = |(class, polygons)| SizeClass {
        size: SIZE_CLASS_RATIO.powi(class),
        shape: ProjectedShape::Areas(MultiPolygon(polygons)),
    };
    classes.into_iter().map(with_size).collect()
}

fn on_grid(point: Coord, step: f64) -> Location {
    Location { x: (point.x / step).round() as i32, y: (point.y / step).round() as i32 }
}

fn off_grid(point: Location, step: f64) -> Coord {
    Coord { x: f64::from(point.x) * step, y: f64::from(point.y) * step }
}
