//! The rows of a table's generalised copy, from which tiles are made.

use std::borrow::Cow;

use anyhow::Result;

use super::row::{Row, fields};
use super::{Sink, Target};
use crate::geometry::ProjectedShape;
use crate::style::tiling::{self, DETAIL_ZOOM, Rules};
use crate::style::{GeometryType, Style, Subject, Table};

/// A row of the table itself.
pub struct Original<'a> {
    pub subject: &'a Subject<'a>,
    pub row: &'a [u8],
    pub geometry: &'a ProjectedShape,
}

/// Zooms within one band at which a row has the same columns.
struct Span {
    zooms: [u8; 2],
    rules: Rules,
}

pub fn write(style: &Style, table: &Table, original: &Original, row: &mut Row, sink: &mut dyn Sink) -> Result<()> {
    let Some((tiling, copy)) = table.tiling.as_ref().zip(table.copy()) else { return Ok(()) };
    let rules = tiling.rules_for(original.subject);
    if copy.rules_by_zoom.iter().all(|copied| copied & rules == 0) {
        return Ok(());
    }
    let Some(mut geometry) = style.projections[table.projection].planar_in_web_mercator(original.geometry) else {
        return Ok(());
    };
    let first_zoom = geometry.first_visible_zoom().min(DETAIL_ZOOM);
    let [min_zoom, max_zoom, geom] = [0, 1, 2].map(|own| (copy.sources.len() + own) as u16);
    let mut spans: Vec<Span> = Vec::new();
    // From the top down, so that each band starts from the few points that the last has left.
    for band in tiling::bands().rev() {
        for zoom in band.clone().filter(|&zoom| zoom >= first_zoom) {
            match (copy.rules_by_zoom[usize::from(zoom)] & rules, spans.last_mut()) {
                (0, _) => {}
                (rules, Some(span)) if span.zooms[1] + 1 == zoom && tiling.show_the_same(span.rules, rules) => {
                    span.zooms[1] = zoom;
                }
                (rules, _) => spans.push(Span { zooms: [zoom; 2], rules }),
            }
        }
        if !spans.is_empty() && *band.end() < DETAIL_ZOOM {
            let Some(generalised) = geometry.generalised(*band.end()) else { return Ok(()) };
            geometry = Cow::Owned(generalised);
        }
        for Span { zooms: [first, last], rules } in spans.drain(..) {
            row.bytes.clear();
            for (source, field) in fields(original.row) {
                if let Ok(column) = copy.sources.binary_search(&source)
                    && (table.sources[source].is_id() || tiling.shown_by[source] & rules != 0)
                {
                    row.put(column as u16, &field[4..]);
                }
            }
            row.put(min_zoom, &i16::from(first).to_be_bytes());
            row.put(max_zoom, &i16::from(last).to_be_bytes());
            row.put_geometry(geom, &geometry, GeometryType::Geometry);
            // A tile reads one band, so each is clustered by itself.
            let key = u64::from(*band.start()) << 60 | geometry.hilbert_key() >> 4;
            sink.row(Target::index_of_copy(style, copy), key, &row.bytes)?;
        }
    }
    Ok(())
}
