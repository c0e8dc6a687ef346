//! The rows of a table's tile copy: one generalised geometry for each band of zooms.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use anyhow::Result;

use super::format::{RowBytes, Sink, fields};
use super::output::{CopyPlan, Output};
use super::pieces::{Piece, is_too_small};
use crate::geometry::{ProjectedShape, Projection};
use crate::schema::{DETAIL_ZOOM, GeometryType, Layer, Role, RowOrigin, RuleSet, Table, zoom_bands};

/// The top bits of a copy's sort key hold its band of zooms.
const BAND_BITS: u32 = 4;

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
    first_zoom: u8,
    last_zoom: u8,
    rules: RuleSet,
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
    let too_small = layer.rules_where(|rule| is_too_small(original.piece.projected, rule.min_area, rule.min_length));
    let tile_rules = original.tile_rules & !too_small;
    if copy.rules_by_zoom.iter().all(|copied| copied & tile_rules & copy.showing_rules == 0) {
        return Ok(());
    }
    let mut first_visible_zoom = 0;
    if tile_rules & copy.only_visible_rules != 0 {
        let shape = output.projections()[projection].shape_in_web_mercator(original.piece.projected);
        first_visible_zoom = shape.map_or(DETAIL_ZOOM, |shape| shape.first_visible_zoom().min(DETAIL_ZOOM));
    }
    let rules_at = |zoom| if zoom < first_visible_zoom { tile_rules & !copy.only_visible_rules } else { tile_rules };
    let Some(mut geometry) = in_web_mercator(table, original, &output.projections()[projection]) else { return Ok(()) };
    let first_zoom = geometry.first_visible_zoom().min(DETAIL_ZOOM);
    // A copy's own three columns follow those that it has from the table.
    let min_zoom_column = copied_columns.len();
    let max_zoom_column = min_zoom_column + 1;
    let geometry_column = min_zoom_column + 2;

    let mut spans = Vec::new();
    // From the top down, so that each band starts from the few points that the last has left.
    for band in zoom_bands().rev() {
        find_spans(layer, copy, rules_at, first_zoom.max(*band.start())..=*band.end(), &mut spans);
        if !spans.is_empty() && *band.end() < DETAIL_ZOOM {
            let Some(generalised) = geometry.generalised(*band.end()) else { return Ok(()) };
            geometry = Cow::Owned(generalised);
        }
        for span in spans.drain(..) {
            row.clear();
            for field in fields(original.row) {
                let is_shown = table.columns[field.column].role.is_id()
                    || layer.sorts_by(field.column)
                    || layer.shown_by[field.column] & span.rules != 0;
                if is_shown && let Ok(column) = copied_columns.binary_search(&field.column) {
                    row.put(column, field.value());
                }
            }
            row.put(min_zoom_column, &i16::from(span.first_zoom).to_be_bytes());
            row.put(max_zoom_column, &i16::from(span.last_zoom).to_be_bytes());
            row.put_geometry(geometry_column, &geometry, GeometryType::Geometry);
            // A tile reads one band, so each is clustered by itself.
            let key = u64::from(*band.start()) << (u64::BITS - BAND_BITS) | geometry.hilbert_key() >> BAND_BITS;
            sink.row(copy.table, key, row.as_slice())?;
        }
    }
    Ok(())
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

fn find_spans(
    layer: &Layer,
    copy: &CopyPlan,
    rules_at: impl Fn(u8) -> RuleSet,
    zooms: RangeInclusive<u8>,
    spans: &mut Vec<Span>,
) {
    for zoom in zooms {
        let rules = copy.rules_by_zoom[usize::from(zoom)] & rules_at(zoom);
        if rules & copy.showing_rules == 0 {
            continue;
        }
        match spans.last_mut() {
            Some(span) if span.last_zoom + 1 == zoom && layer.show_the_same(span.rules, rules) => span.last_zoom = zoom,
            _ => spans.push(Span { first_zoom: zoom, last_zoom: zoom, rules }),
        }
    }
}
