//! Where the map opens.

use anyhow::Result;
use postgres_types::Type;
use serde::Serialize;

use crate::postgres::tiles::Geometry;
use crate::postgres::{Session, TargetSchema, template};
use crate::schema::{DETAIL_ZOOM, Layer, Table};

/// Two views of one table.
pub struct OpeningView {
    /// West, south, east and north of nearly all its rows.
    pub bounds: [f64; 4],
    /// For when the tiles hold nothing from so far out.
    pub close_up: CloseUp,
}

/// A row in the most crowded place, from near enough to see it.
#[derive(Serialize)]
pub struct CloseUp {
    center: [f64; 2],
    zoom: u8,
}

impl OpeningView {
    /// `None` if the table is empty.
    pub fn of(session: &Session, target: &TargetSchema, table: &Table) -> Result<Option<OpeningView>> {
        let Some(geometry) = Geometry::of(table) else { return Ok(None) };
        let name = target.live_table(&table.full_name());
        let values = [("table", name.as_str()), ("geometry", &geometry.column)];
        let sql = template::fill(include_str!("../../sql/extent.sql"), &values);
        let row = session.query_one(&sql, &[(&name, Type::TEXT)])?;
        let numbers: Option<Vec<f64>> = (0..row.len()).map(|column| row.get::<_, Option<f64>>(column)).collect();
        let Some(&[west, south, east, north, longitude, latitude]) = numbers.as_deref() else { return Ok(None) };
        let zoom = table.layer.as_ref().map_or(DETAIL_ZOOM, fullest_zoom);
        let close_up = CloseUp { center: [longitude, latitude], zoom };
        Ok(Some(OpeningView { bounds: [west, south, east, north], close_up }))
    }
}

/// The first zoom at which all rules have begun, and no row is too small.
fn fullest_zoom(layer: &Layer) -> u8 {
    let starts = layer.rules.iter().map(|rule| *rule.zooms.start());
    starts.fold(DETAIL_ZOOM, u8::max).min(*layer.zooms().end())
}
