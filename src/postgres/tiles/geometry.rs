//! Finds the rows of a tile, in any projection.

use crate::geometry::WORLD_WIDTH;
use crate::postgres::identifier;
use crate::schema::Table;

pub(super) const TILE: &str = "ST_TileEnvelope($1, $2, $3)";

/// A table's main geometry column.
#[derive(Clone)]
pub struct Geometry {
    /// As SQL.
    pub column: String,
    pub srid: u32,
}

impl Geometry {
    /// `None` if the table has no geometry.
    pub fn of(table: &Table) -> Option<Geometry> {
        let column = &table.columns[table.main_geometry()?];
        // A declared type may be geography.
        let cast = if column.declared_type.is_some() { "::geometry" } else { "" };
        Some(Geometry { column: format!("t.{}{cast}", identifier(&column.name)), srid: column.srid()? })
    }

    /// Whether its box meets the tile, widened by `margin` tiles.
    pub fn near_tile(&self, margin: f64) -> String {
        let column = &self.column;
        let edge = WORLD_WIDTH / 2.0;
        let near = format!("ST_Expand({TILE}, {} / 2 ^ $1)", WORLD_WIDTH * margin);
        // Beyond the antimeridian, a corner would come back at the other end of the map.
        let within_map =
            format!("ST_ClipByBox2D({near}, ST_MakeEnvelope(-{edge}, -{WORLD_WIDTH}, {edge}, {WORLD_WIDTH}))");
        // A subquery is worked out once, and not for each row.
        match self.srid {
            3857 => format!("{column} && (SELECT {near})"),
            4326 => format!("{column} && (SELECT ST_Transform({within_map}, 4326))"),
            // A large tile can reach beyond where the projection has values. A small one has bent edges in it.
            srid => format!(
                "CASE WHEN $1 < 8 THEN {} && (SELECT {near})
                ELSE {column} && (SELECT ST_Transform(ST_Segmentize({within_map}, {WORLD_WIDTH} / 16 / 2 ^ $1), {srid})) END",
                self.in_web_mercator()
            ),
        }
    }

    pub(super) fn in_web_mercator(&self) -> String {
        let in_degrees = match self.srid {
            3857 => return self.column.clone(),
            4326 => self.column.clone(),
            _ => format!("ST_Transform({}, 4326)", self.column),
        };
        // The poles lie at infinity. Tables in Web Mercator stop at the same latitude.
        format!("ST_Transform(ST_ClipByBox2D({in_degrees}, ST_MakeEnvelope(-181, -89.99, 181, 89.99)), 3857)")
    }
}
