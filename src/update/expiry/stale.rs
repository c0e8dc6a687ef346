//! The places on the map where an object's old and new rows look different.

use std::ops::RangeInclusive;

use anyhow::Result;
use geo::{BoundingRect, Coord, Line, MultiPoint};
use itertools::{EitherOrBoth, Itertools};

use super::drawing::{Drawing, StoredGeometry};
use super::groups;
use crate::geometry::{Difference, ProjectedShape, Projection, TileCover, tile_width};
use crate::postgres::replace_rows::Edit;
use crate::rows::Output;
use crate::schema::{Column, DETAIL_ZOOM, Role, Supply, Table};

/// In tiles. A cut that bends a line by less than a vector tile's unit does not show.
const CUT_TOLERANCE: f64 = 1.0 / 4096.0;
/// One moved node can make simplification keep other vertices all along an outline. If that is in more
/// tiles of a zoom than this, it is passed over.
const MAX_SIMPLIFIED_TILES: u64 = 16;
/// In tiles: how far apart two simplified forms of one outline can be. Each is within 0.54 of 512 pixels.
const SIMPLIFIED_TOLERANCE: f64 = 1.1 / 512.0;

/// A place whose tiles are stale.
pub struct Stale {
    pub zooms: RangeInclusive<u8>,
    /// In Web Mercator. A point is a segment without length.
    pub segments: Vec<Line>,
    /// Set if the segments form rings, and what those surround is stale too.
    pub inside: Option<Inside>,
}

/// What the limits need to know of a stale area.
#[derive(Clone, Copy)]
pub struct Inside {
    /// The longer side of its bounding box, in Web Mercator metres.
    pub box_size: f64,
}

/// What an edit of the table itself makes stale, for any renderer that may read it.
pub fn in_table(output: &Output, table: &Table, edit: &Edit, zooms: &RangeInclusive<u8>) -> Result<Vec<Stale>> {
    let ChangedRows { old, new } = changed_rows(edit, |row| {
        let mut drawing = Drawing::of_table(table, row)?;
        // In vector tiles, the area decides which feature lies on top, even if no column holds it.
        if table.layer.is_some() {
            drawing.measures.extend(
                drawing
                    .geometries
                    .iter()
                    .find(|it| Some(it.column) == table.main_geometry())
                    .and_then(|main| main.shape.area()),
            );
        }
        Ok(Some(drawing))
    })?;
    let mut finder = Finder { table, stored_in: StoredIn::Table(output), zooms: zooms.clone(), found: Vec::new() };
    // A column may mix tags into a measure. If the geometry is as it was, a tag has changed it.
    let simplifies = |column: &Column| matches!(column.role, Role::Geometry(geometry) if geometry.simplify.is_some());
    if geometry_bytes(&old).eq(geometry_bytes(&new)) && !table.columns.iter().any(simplifies) {
        finder.add_whole(&new.iter().collect_vec());
    } else {
        finder.compare(&old.iter().collect_vec(), &new.iter().collect_vec());
    }
    Ok(finder.found)
}

/// What an edit of a table's generalised copy makes stale in `osmgres_tiles`.
pub fn in_copy(table: &Table, copied_columns: &[usize], edit: &Edit, zooms: &RangeInclusive<u8>) -> Result<Vec<Stale>> {
    let ChangedRows { old, new } = changed_rows(edit, |row| Drawing::of_copy(table, copied_columns, row, zooms))?;
    let mut finder = Finder { table, stored_in: StoredIn::Copy, zooms: zooms.clone(), found: Vec::new() };
    // Where tiles read the table, the copy has only pieces of its rows, and the table has listed those.
    let reads_copy = |zoom: u8| table.layer.as_ref().is_some_and(|layer| layer.supply(zoom) == Some(Supply::Copy));
    let is_shown = |zoom: &u8| old.iter().chain(&new).map(|row| row.zooms.contains(zoom)).collect_vec();
    for (shown, same_rows) in &zooms.clone().chunk_by(|zoom| reads_copy(*zoom).then(|| is_shown(zoom))) {
        let Some((first, last)) = same_rows.minmax().into_option().filter(|_| shown.is_some()) else { continue };
        let old = old.iter().filter(|row| row.zooms.contains(&first)).collect_vec();
        let new = new.iter().filter(|row| row.zooms.contains(&first)).collect_vec();
        finder.zooms = first..=last;
        finder.compare(&old, &new);
    }
    Ok(finder.found)
}

/// The rows that only one side of an edit has.
struct ChangedRows<'a> {
    old: Vec<Drawing<'a>>,
    new: Vec<Drawing<'a>>,
}

fn changed_rows<'a>(edit: &'a Edit, read: impl Fn(&'a [u8]) -> Result<Option<Drawing<'a>>>) -> Result<ChangedRows<'a>> {
    let mut old = Vec::new();
    let mut new = Vec::new();
    let stored = edit.old.iter().merge_join_by(&edit.new, Ord::cmp);
    for pair in stored.chain(edit.old_uncut.iter().merge_join_by(&edit.new_uncut, Ord::cmp)) {
        match pair {
            EitherOrBoth::Left(row) => old.extend(read(row)?),
            EitherOrBoth::Right(row) => new.extend(read(row)?),
            EitherOrBoth::Both(..) => {}
        }
    }
    Ok(ChangedRows { old, new })
}

fn geometry_bytes<'a>(rows: &'a [Drawing]) -> impl Iterator<Item = &'a [u8]> {
    rows.iter().flat_map(|row| &row.geometries).map(|geometry| geometry.wkb)
}

/// Where the rows come from.
#[derive(Clone, Copy)]
enum StoredIn<'a> {
    /// The table itself, in the projections of its columns.
    Table(&'a Output),
    /// Its generalised copy, which is in Web Mercator and is only read for vector tiles.
    Copy,
}

/// Compares rows, and collects the places where they differ.
struct Finder<'a> {
    table: &'a Table,
    stored_in: StoredIn<'a>,
    zooms: RangeInclusive<u8>,
    found: Vec<Stale>,
}

impl Finder<'_> {
    fn compare(&mut self, old: &[&Drawing], new: &[&Drawing]) {
        let mut unmatched = Vec::new();
        for group in groups::alike(old, new) {
            if group.old.is_empty() || group.new.is_empty() {
                unmatched.extend(group.old.into_iter().chain(group.new));
                continue;
            }
            for (index, geometry) in group.old[0].geometries.iter().enumerate() {
                let old = group.old.iter().map(|row| &row.geometries[index].shape).collect_vec();
                let new = group.new.iter().map(|row| &row.geometries[index].shape).collect_vec();
                self.add_difference(geometry.column, &old, &new);
            }
        }
        self.add_whole(&unmatched);
    }

    fn add_whole(&mut self, rows: &[&Drawing]) {
        let mut geometries = rows.iter().flat_map(|row| &row.geometries).collect_vec();
        // When only tags change, both sides have the same geometry.
        geometries.sort_unstable_by_key(|geometry| (geometry.column, geometry.wkb));
        geometries.dedup_by_key(|geometry| (geometry.column, geometry.wkb));
        for StoredGeometry { column, shape, .. } in geometries {
            let segments = self.project(*column, shape.segments());
            if matches!(shape, ProjectedShape::Areas(_)) {
                let inside = Inside { box_size: box_size(&segments) };
                self.push(segments, Some(inside));
                // A centroid can lie outside, and a limit can leave out the inside.
                self.push(self.project(*column, points(self.label_points(shape))), None);
            } else {
                self.push(segments, None);
            }
        }
    }

    /// Adds where the geometries of one column differ. They are all of one kind.
    fn add_difference(&mut self, column: usize, old: &[&ProjectedShape], new: &[&ProjectedShape]) {
        let mut difference = self.difference(column, old, new, ProjectedShape::segments);
        if old.len() + new.len() > 2 && old.iter().chain(new).any(|shape| self.may_end_at_cut(shape)) {
            // All cuts after an edit slide along the line, and the middles of the pieces with them.
            let tolerance = CUT_TOLERANCE * tile_width(*self.zooms.end());
            difference =
                difference.ignoring_cuts(&self.line_ends(column, old), &self.line_ends(column, new), tolerance);
        } else {
            // Lines that are joined or split keep their segments.
            let ends = self.difference(column, old, new, |shape| points(shape.line_ends())).segments();
            if !(ends.is_empty() && difference.old.is_empty() && difference.new.is_empty()) {
                let labels = self.difference(column, old, new, |shape| points(self.label_points(shape)));
                self.push([ends, labels.segments()].concat(), None);
            }
        }

        let segments = difference.segments();
        if self.is_simplified_anew(&segments) {
            // The table has listed the edit itself. This finds the rings that have become large enough
            // to be kept, or too small.
            let zoom = *self.zooms.end();
            let far = difference.further_apart_than(SIMPLIFIED_TOLERANCE * tile_width(zoom), zoom);
            self.push(far.segments(), None);
        } else {
            let inside = matches!(old[0], ProjectedShape::Areas(_)).then(|| {
                // Small areas that differ in places far apart are still small areas.
                let largest =
                    old.iter().chain(new).map(|area| self.projected_box_size(column, area)).fold(0.0, f64::max);
                Inside { box_size: box_size(&segments).min(largest) }
            });
            self.push(segments, inside);
        }
    }

    /// Nearly the longer side of an area's box in Web Mercator, and exactly that in EPSG:3857 and 4326.
    fn projected_box_size(&self, column: usize, area: &ProjectedShape) -> f64 {
        let ProjectedShape::Areas(polygons) = area else { return 0.0 };
        let edges = polygons.bounding_rect().into_iter().flat_map(|bounds| bounds.to_lines());
        box_size(&self.project(column, edges.collect()))
    }

    /// The segments, of those that `segments_of` gives, that only one side has. They are in Web Mercator.
    fn difference(
        &self,
        column: usize,
        old: &[&ProjectedShape],
        new: &[&ProjectedShape],
        segments_of: impl Fn(&ProjectedShape) -> Vec<Line>,
    ) -> Difference {
        let all_segments = |side: &[&ProjectedShape]| side.iter().map(|shape| segments_of(shape)).concat();
        let stored = Difference::between(all_segments(old), all_segments(new));
        Difference { old: self.project(column, stored.old), new: self.project(column, stored.new) }
    }

    fn may_end_at_cut(&self, shape: &ProjectedShape) -> bool {
        let (Some(max_length), ProjectedShape::Lines(_)) = (self.table.shapes.max_length, shape) else { return false };
        // A copy's lengths are not those by which it was cut.
        matches!(self.stored_in, StoredIn::Copy) || shape.length() > Some(0.999 * max_length)
    }

    /// Whether a generalised copy differs so widely that simplification may have kept other vertices.
    fn is_simplified_anew(&self, difference: &[Line]) -> bool {
        let zoom = *self.zooms.end();
        if matches!(self.stored_in, StoredIn::Table(_)) || zoom >= DETAIL_ZOOM {
            return false;
        }
        let mut tiles = TileCover::default();
        tiles.add_outline(difference, zoom);
        tiles.count() > MAX_SIMPLIFIED_TILES
    }

    /// Vector tiles are labelled one by one, so a copy has no label points.
    fn label_points(&self, shape: &ProjectedShape) -> Vec<Coord> {
        match self.stored_in {
            StoredIn::Table(_) => shape.likely_label_points(),
            StoredIn::Copy => Vec::new(),
        }
    }

    fn line_ends(&self, column: usize, lines: &[&ProjectedShape]) -> Vec<Coord> {
        let ends = points(lines.iter().flat_map(|line| line.line_ends()).collect());
        self.project(column, ends).iter().map(|point| point.start).collect()
    }

    fn projection(&self, column: usize) -> Option<&Projection> {
        match self.stored_in {
            StoredIn::Table(output) => output.projection_of(&self.table.columns[column]),
            StoredIn::Copy => None,
        }
    }

    fn project(&self, column: usize, segments: Vec<Line>) -> Vec<Line> {
        let Some(projection) = self.projection(column).filter(|own| own.srid() != 3857) else { return segments };
        segments.into_iter().map(|segment| projection.to_web_mercator(segment)).collect()
    }

    fn push(&mut self, segments: Vec<Line>, inside: Option<Inside>) {
        if !segments.is_empty() {
            self.found.push(Stale { zooms: self.zooms.clone(), segments, inside });
        }
    }
}

fn points(places: Vec<Coord>) -> Vec<Line> {
    places.into_iter().map(|at| Line::new(at, at)).collect()
}

/// The longer side of the box around rings.
pub fn box_size(rings: &[Line]) -> f64 {
    let corners: MultiPoint = rings.iter().flat_map(|segment| [segment.start, segment.end]).collect();
    corners.bounding_rect().map_or(0.0, |bounds| bounds.width().max(bounds.height()))
}
