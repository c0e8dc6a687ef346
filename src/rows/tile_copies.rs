//! The rows of a table's tile copy: one generalised geometry for each band of zooms, in pieces if it is large.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use anyhow::Result;
use itertools::Itertools;

use super::copy_row::CopyRow;
use super::format::{Field, RowBytes, Sink, fields};
use super::output::{CopyPlan, Output};
use super::pieces::{Piece, is_too_small};
use crate::geometry::{MAX_PIECE_POINTS, ProjectedShape, Projection, TileCell, TilePiece};
use crate::schema::{CopyColumns, DETAIL_ZOOM, Layer, Role, RowOrigin, RuleSet, Table, zoom_bands};

/// A row of the table itself.
pub(super) struct Original<'a> {
    pub table: usize,
    pub row: &'a [u8],
    /// The object's own shape.
    pub piece: Piece<'a>,
    /// Its main geometry.
    pub geometry: &'a ProjectedShape,
    /// The rules that take it.
    pub tile_rules: RuleSet,
}

/// Zooms within one band at which a row has the same columns.
struct Span {
    zooms: RangeInclusive<u8>,
    rules: RuleSet,
    is_merged: bool,
}

pub(super) fn write(output: &Output, original: &Original, row: &mut RowBytes, sink: &mut dyn Sink) -> Result<()> {
    let table = &output.schema.tables[original.table];
    let plan = &output.plans[original.table];
    let (Some(layer), Some(copy), Some(projection)) = (&table.layer, &plan.copy, plan.main_projection) else {
        return Ok(());
    };
    let RowOrigin::TileCopy { columns: copied_columns, .. } = &output.schema.tables[copy.table].origin else {
        return Ok(());
    };
    let is_large = layer.has_pieces && original.geometry.point_count() > MAX_PIECE_POINTS;
    if !is_large && original.tile_rules & copy.copied_rules & copy.showing_rules == 0 {
        return Ok(());
    }
    let projection = &output.projections()[projection];
    let Some(whole) = in_web_mercator(table, original, projection) else { return Ok(()) };
    let too_small = layer.rules_where(|rule| is_too_small(original.piece.projected, rule.min_area, rule.min_length));
    let mut visibility = Visibility {
        layer,
        copy,
        rules_by_zoom: if is_large { &copy.rules_of_large_rows_by_zoom } else { &copy.rules_by_zoom },
        tile_rules: original.tile_rules & !too_small,
        first_zoom: whole.first_visible_zoom().min(DETAIL_ZOOM),
        first_zoom_of_shape: 0,
    };
    if visibility.tile_rules & copy.only_visible_rules != 0 {
        let shape = projection.shape_in_web_mercator(original.piece.projected);
        visibility.first_zoom_of_shape = shape.map_or(DETAIL_ZOOM, |shape| shape.first_visible_zoom().min(DETAIL_ZOOM));
    }
    let mut writer = CopyWriter { table, layer, copy: copy.table, copied_columns, original: original.row, row, sink };
    writer.write_bands(&whole, &visibility)
}

/// The row's main geometry, as a table in Web Mercator would have it. `None` if it collapses.
fn in_web_mercator<'a>(
    table: &Table,
    original: &Original<'a>,
    projection: &Projection,
) -> Option<Cow<'a, ProjectedShape>> {
    let Role::Geometry(column) = &table.columns[table.main_geometry()?].role else { return None };
    if table.layer.as_ref()?.can_read_table || column.simplify.is_some() || original.piece.is_partial {
        return projection.shape_in_web_mercator(original.geometry);
    }
    // The way back from another projection cannot tell 180° east from 180° west, and loses the longitude at a pole.
    original.piece.for_column(column, table.geometry, Some(Projection::shared(3857)?), &mut Vec::new())
}

/// All that decides at which zooms the copy has one row.
struct Visibility<'a> {
    layer: &'a Layer,
    copy: &'a CopyPlan,
    rules_by_zoom: &'a [RuleSet],
    /// The rules that take the row.
    tile_rules: RuleSet,
    /// Below this zoom, its main geometry is too small to see by itself.
    first_zoom: u8,
    /// The same for the object's own shape, of which that may be the label point.
    first_zoom_of_shape: u8,
}

impl Visibility<'_> {
    fn find_spans(&self, band: RangeInclusive<u8>, spans: &mut Vec<Span>) {
        spans.clear();
        for zoom in band {
            let mut rules = self.rules_by_zoom[usize::from(zoom)] & self.tile_rules;
            if zoom < self.first_zoom_of_shape {
                rules &= !self.copy.only_visible_rules;
            }
            let is_merged = zoom < DETAIL_ZOOM && rules & self.copy.merging_rules != 0;
            if rules & self.copy.showing_rules == 0 || (zoom < self.first_zoom && !is_merged) {
                continue;
            }
            let goes_on = |span: &Span| {
                span.zooms.end() + 1 == zoom
                    && span.is_merged == is_merged
                    && self.layer.show_the_same(span.rules, rules)
            };
            match spans.last_mut() {
                Some(span) if goes_on(span) => span.zooms = *span.zooms.start()..=zoom,
                _ => spans.push(Span { zooms: zoom..=zoom, rules, is_merged }),
            }
        }
    }
}

/// Writes the copies of one row.
struct CopyWriter<'a> {
    table: &'a Table,
    layer: &'a Layer,
    /// The copy's number in the schema.
    copy: usize,
    copied_columns: &'a [usize],
    original: &'a [u8],
    row: &'a mut RowBytes,
    sink: &'a mut dyn Sink,
}

impl<'a> CopyWriter<'a> {
    fn write_bands(&mut self, whole: &ProjectedShape, visibility: &Visibility) -> Result<()> {
        let mut generalised = Some(Cow::Borrowed(whole));
        let mut spans = Vec::new();
        // From the top down, so that each band starts from the few points that the last has left.
        for band in zoom_bands().rev() {
            visibility.find_spans(band.clone(), &mut spans);
            if *band.end() < DETAIL_ZOOM && spans.iter().any(|span| !span.is_merged) {
                generalised = generalised.and_then(|shape| shape.generalised(*band.end())).map(Cow::Owned);
            }
            for span in &spans {
                match &generalised {
                    _ if span.is_merged => self.write_parts_of_unions(span, whole.parts_of_unions(&band))?,
                    Some(shape) => self.write_shape(span, shape, *band.start())?,
                    None => {}
                }
            }
        }
        Ok(())
    }

    /// No piece is smaller than a tile of `lowest_zoom`.
    fn write_shape(&mut self, span: &Span, shape: &ProjectedShape, lowest_zoom: u8) -> Result<()> {
        let cell = self.layer.has_pieces.then_some(TileCell::WORLD);
        let whole = CopyRow { zooms: span.zooms.clone(), cell, size: None, part_of: None, union: None };
        let key = self.encode(span, &whole, shape);
        let is_large = self.layer.has_pieces && shape.point_count() > MAX_PIECE_POINTS;
        let Some(pieces) = is_large.then(|| shape.tile_pieces(lowest_zoom)).filter(|pieces| !is_uncut(pieces)) else {
            return self.sink.row(self.copy, key, self.row.as_slice());
        };
        self.sink.uncut_row(self.copy, self.row.as_slice());
        let mut piece_row = CopyRow { size: shape.area().map(roughly), ..whole };
        for piece in pieces {
            piece_row.cell = Some(piece.cell);
            let key = self.encode(span, &piece_row, &piece.shape);
            self.sink.row(self.copy, key, self.row.as_slice())?;
        }
        Ok(())
    }

    fn write_parts_of_unions(&mut self, span: &Span, parts: Vec<TilePiece>) -> Result<()> {
        if parts.is_empty() {
            return Ok(());
        }
        let mut values = RowBytes::default();
        let shown = self.shown_fields(span.rules).filter(|field| !self.table.columns[field.column].role.is_id());
        for field in shown.sorted_by_key(|field| field.column) {
            values.put(field.column, field.value());
        }
        for TilePiece { cell, shape } in parts {
            let part_of = Some(CopyRow::union_number(cell, values.as_slice()));
            let own = CopyRow { zooms: span.zooms.clone(), cell: Some(cell), size: None, part_of, union: None };
            let key = self.encode(span, &own, &shape);
            self.sink.row(self.copy, key, self.row.as_slice())?;
        }
        Ok(())
    }

    /// Returns the row's sort key.
    fn encode(&mut self, span: &Span, own: &CopyRow, shape: &ProjectedShape) -> u64 {
        self.row.clear();
        for field in self.shown_fields(span.rules) {
            if let Ok(column) = self.copied_columns.binary_search(&field.column) {
                self.row.put(column, field.value());
            }
        }
        own.write(shape, &CopyColumns::after(self.copied_columns), self.row)
    }

    /// The original's ids and sort keys, and the values that these rules show.
    fn shown_fields(&self, rules: RuleSet) -> impl Iterator<Item = Field<'a>> + use<'a> {
        let CopyWriter { table, layer, .. } = *self;
        fields(self.original).filter(move |&Field { column, .. }| {
            table.columns[column].role.is_id() || layer.sorts_by(column) || layer.shown_by[column] & rules != 0
        })
    }
}

fn is_uncut(pieces: &[TilePiece]) -> bool {
    matches!(pieces, [only] if only.cell == TileCell::WORLD)
}

/// To about a hundredth, so that a small edit leaves the other pieces as they are.
fn roughly(area: f64) -> f32 {
    f32::from_bits((area as f32).to_bits() & !0xffff)
}
