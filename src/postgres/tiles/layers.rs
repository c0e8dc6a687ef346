//! The statements of the tile function: for each layer, a query for each run of zooms that are drawn alike.
//!
//! Each query names the band of zooms that it reads, so its plan serves all tiles, and is made once in a session.

use std::ops::RangeInclusive;

use itertools::Itertools;

use super::geometry::Geometry;
use super::query::{LayerQuery, OWN_SIZE, Source};
use crate::geometry::MAX_PIECE_POINTS;
use crate::schema::{
    COPY_CELL, COPY_MAX_ZOOM, COPY_MIN_ZOOM, COPY_PART_OF, COPY_SIZE, DETAIL_ZOOM, GeometryKind, Layer, Schema, Supply,
    Table, zoom_bands,
};

/// Below this zoom, lines with the same values become one feature. A road is mapped in too many pieces.
const SINGLE_LINES_ZOOM: u8 = 12;
/// More than PostGIS needs, even if each point is a part of its own.
const MAX_BYTES_PER_POINT: usize = 32;

/// Beyond this zoom, tiles show nothing new, and a map can enlarge those that it has.
pub fn max_zoom(schema: &Schema) -> u8 {
    let rules = schema.layers().flat_map(|(_, _, layer)| &layer.rules);
    rules.map(|rule| *rule.zooms.start()).fold(DETAIL_ZOOM, u8::max)
}

/// Statements that append each layer to the variable `osmgres_tile`. They read `osmgres_cells` too.
pub fn layers(schema: &Schema) -> String {
    let statement = |(number, table, layer)| {
        let copy = schema.copy_of(number).map(|copy| &schema.tables[copy]);
        TableLayer { table, copy, layer, max_zoom: max_zoom(schema) }.statement()
    };
    schema.layers().map(statement).join("\n    ")
}

struct TableLayer<'a> {
    table: &'a Table,
    copy: Option<&'a Table>,
    layer: &'a Layer,
    /// That of all tiles.
    max_zoom: u8,
}

impl<'a> TableLayer<'a> {
    fn statement(&self) -> String {
        let mut cases = String::new();
        for band in zoom_bands() {
            for (supply, zooms) in &band.clone().chunk_by(|&zoom| self.layer.supply(zoom)) {
                let Some((first, last)) = zooms.minmax().into_option() else { continue };
                let Some(query) = supply.and_then(|supply| self.query(supply, first..=last, &band)) else { continue };
                cases += &format!(
                    "\n        WHEN $1 BETWEEN {first} AND {last} THEN osmgres_tile := osmgres_tile || {};",
                    query.sql()
                );
            }
        }
        if cases.is_empty() { cases } else { format!("CASE{cases}\n        ELSE NULL;\n    END CASE;") }
    }

    fn query(&self, supply: Supply, zooms: RangeInclusive<u8>, band: &RangeInclusive<u8>) -> Option<LayerQuery<'a>> {
        let TableLayer { table, layer, .. } = *self;
        let (sources, rules) = match supply {
            Supply::Table(rules) if layer.has_pieces => (vec![small_rows(table)?, self.copy_source(band)?], rules),
            Supply::Table(rules) => (vec![source(table, "true".into())?], rules),
            Supply::Copy => {
                (vec![self.copy_source(band)?], zooms.clone().fold(0, |rules, zoom| rules | layer.rules_at(zoom)))
            }
        };
        let draws = |kind| table.geometry == kind && table.has_whole_shapes();
        let can_be_thinned = table.geometry == GeometryKind::Polygon && *zooms.start() < self.max_zoom;
        Some(LayerQuery {
            table,
            sources,
            columns: layer.columns(rules).map(|column| &table.columns[column]).collect(),
            merges_lines: draws(GeometryKind::Line) && *band.end() < SINGLE_LINES_ZOOM,
            complete_zoom: can_be_thinned.then_some(self.max_zoom),
        })
    }

    /// The rows that the copy has for the tile's zoom. Naming the band lets the planner use that band's index.
    fn copy_source(&self, band: &RangeInclusive<u8>) -> Option<Source<'a>> {
        let mut condition = format!(
            "t.{COPY_MAX_ZOOM} BETWEEN {} AND {} AND $1 BETWEEN t.{COPY_MIN_ZOOM} AND t.{COPY_MAX_ZOOM}",
            band.start(),
            band.end()
        );
        if self.layer.has_pieces || self.table.is_sea() {
            condition += &format!(" AND t.{COPY_CELL} = ANY (osmgres_cells)");
        }
        if !self.layer.has_pieces {
            return source(self.copy?, condition);
        }
        if self.layer.merges() {
            condition += &format!(" AND t.{COPY_PART_OF} IS NULL");
        }
        Some(Source { size: format!("t.{COPY_SIZE}"), ..source(self.copy?, condition)? })
    }
}

/// The rows of a table that its copy does not hold in pieces. The server knows a stored size without fetching the value.
fn small_rows(table: &Table) -> Option<Source<'_>> {
    let column = Geometry::of(table)?.column;
    let max_bytes = MAX_PIECE_POINTS * MAX_BYTES_PER_POINT;
    source(
        table,
        format!(
            "CASE WHEN pg_column_size({column}) <= {max_bytes} THEN ST_NPoints({column}) <= {MAX_PIECE_POINTS} END"
        ),
    )
}

fn source(table: &Table, condition: String) -> Option<Source<'_>> {
    Some(Source { table, geometry: Geometry::of(table)?, condition, size: OWN_SIZE.into(), max_rows: None })
}
