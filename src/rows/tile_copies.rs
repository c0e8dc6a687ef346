//! The rows of a table's tile copy: one generalised geometry for each band of zooms.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use anyhow::Result;

use super::format::{RowBytes, Sink, fields};
use super::output::{CopyPlan, Output};
use crate::geometry::ProjectedShape;
use crate::schema::{DETAIL_ZOOM, GeometryType, Layer, RowOrigin, RuleSet, zoom_bands};

/// The top bits of a copy's sort key hold its band of zooms.
const BAND_BITS: u32 = 4;

/// A row of the table itself.
pub(super) struct Original<'a> {
    pub table: usize,
    pub row: &'a [u8],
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
    if copy.rules_by_zoom.iter().all(|copied| copied & original.tile_rules == 0) {
        return Ok(());
    }
    let Some(mut geometry) = output.projections()[projection].shape_in_web_mercator(original.geometry) else {
        return Ok(());
    };
    let first_zoom = geometry.first_visible_zoom().min(DETAIL_ZOOM);
    // A copy's own three columns follow those that it has from the table.
    let min_zoom_column = copied_columns.len();
    let max_zoom_column = min_zoom_column + 1;
    let geometry_column = min_zoom_column + 2;

    let mut spans = Vec::new();
    // From the top down, so that each band starts from the few points that the last has left.
    for band in zoom_bands().rev() {
        find_spans(layer, copy, original.tile_rules, first_zoom.max(*band.start())..=*band.end(), &mut spans);
        if !spans.is_empty() && *band.end() < DETAIL_ZOOM {
            let Some(generalised) = geometry.generalised(*band.end()) else { return Ok(()) };
            geometry = Cow::Owned(generalised);
        }
        for span in spans.drain(..) {
            row.clear();
            for field in fields(original.row) {
                let is_shown =
                    table.columns[field.column].role.is_id() || layer.shown_by[field.column] & span.rules != 0;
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

fn find_spans(layer: &Layer, copy: &CopyPlan, tile_rules: RuleSet, zooms: RangeInclusive<u8>, spans: &mut Vec<Span>) {
    for zoom in zooms {
        let rules = copy.rules_by_zoom[usize::from(zoom)] & tile_rules;
        if rules == 0 {
            continue;
        }
        match spans.last_mut() {
            Some(span) if span.last_zoom + 1 == zoom && layer.show_the_same(span.rules, rules) => span.last_zoom = zoom,
            _ => spans.push(Span { first_zoom: zoom, last_zoom: zoom, rules }),
        }
    }
}
