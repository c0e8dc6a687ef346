//! The layers of an import, and the queries behind them.
//!
//! Tables with `tiles` come from the published function. The others, and the problems, are read
//! straight from their tables by the same SQL.

use anyhow::{Context, Result};
use postgres_types::Type;
use serde::Deserialize;
use serde_json::{Value, json};

use super::base_map::BaseMaps;
use super::opening_view::OpeningView;
use crate::geometry::WORLD_WIDTH;
use crate::postgres::bookkeeping::{self, RecoverSchema};
use crate::postgres::geojson::Relation;
use crate::postgres::tiles::{self, Geometry, LayerQuery};
use crate::postgres::{Session, TargetSchema};
use crate::schema::{Column, DETAIL_ZOOM, MAX_ZOOM, RowOrigin, Table, TableName};

/// Without a generalised copy, a tile of a low zoom could hold a whole table.
const MAX_FEATURES: u32 = 20_000;
/// Tiles of this zoom are small enough to hold all rows.
const UNTILED_MAX_ZOOM: u8 = 16;
const MAX_ROWS_PER_CLICK: u32 = 20;

/// What the preview must be told, as it opens no style itself.
pub struct KnownSchemas {
    pub base_maps: BaseMaps,
    pub recover: RecoverSchema,
}

/// One import, as the page shows it.
pub struct Map {
    /// What the page needs to know.
    pub description: Value,
    tile_query: String,
    tables: Vec<Drawn>,
}

struct Drawn {
    layer: String,
    name: TableName,
    geometry: Geometry,
    feature_id: String,
}

/// The address of a tile.
#[derive(Clone, Copy, Deserialize)]
pub struct Tile {
    z: u8,
    x: u32,
    y: u32,
}

impl Tile {
    /// Whether it lies on the map.
    pub fn exists(self) -> bool {
        self.z <= MAX_ZOOM && self.x.max(self.y) < 1 << self.z
    }

    fn query(self, session: &Session, sql: &str) -> Result<Vec<tokio_postgres::Row>> {
        let [z, x, y] = [self.z.into(), self.x, self.y].map(|number| number as i32);
        session.query(sql, &[(&z, Type::INT4), (&x, Type::INT4), (&y, Type::INT4)])
    }
}

impl Map {
    /// Reads the record of the current import.
    pub fn read(session: &Session, target: &TargetSchema, known: &KnownSchemas) -> Result<Map> {
        let import = bookkeeping::current(session, target)?;
        let schema = import.schema(known.recover)?;
        let schema = schema.context("osmgres did not make the tables of this schema, so it cannot show them")?;
        let base_map = known.base_maps.choose(&schema);
        let rows_of = |table: &Table| import.tables.get(&table.full_name().to_string()).copied();
        let mut tables = Vec::new();
        let mut layers = Vec::new();
        let mut queries = Vec::new();
        if schema.has_tiles() {
            queries.push(format!("{}($1, $2, $3)", target.table(&target.import.own_function(tiles::FUNCTION))));
        }
        for table in schema.tables.iter().filter(|table| !table.is_auxiliary()) {
            let Some(geometry) = Geometry::of(table) else { continue };
            let has_tiles = table.layer.is_some();
            if !has_tiles {
                queries.push(plain_layer(table, &geometry).sql());
            }
            layers.push(json!({
                "name": table.layer_name(),
                "rows": rows_of(table),
                "has_tiles": has_tiles,
                "min_zoom": table.layer.as_ref().map_or(0, |layer| *layer.zooms().start()),
                "is_problems": table.origin == RowOrigin::Problems,
                "is_default": base_map.draws(table),
            }));
            let layer = table.layer_name().to_owned();
            tables.push(Drawn { layer, name: table.full_name(), geometry, feature_id: tiles::feature_id(table) });
        }
        layers.sort_by_key(|layer| layer["is_problems"] == true);
        // The sea and the problems reach far beyond a region, so they count only if there is nothing else.
        let filled = schema.tables.iter().filter(|table| rows_of(table) != Some(0));
        let drawn = filled.filter(|table| !table.is_auxiliary() && table.main_geometry().is_some());
        let largest = drawn.max_by_key(|table| (table.origin == RowOrigin::Mapped, rows_of(table)));
        let view = largest.map(|table| OpeningView::of(session, target, table)).transpose()?.flatten();
        let description = json!({
            "inputs": import.inputs,
            "style": import.style_name,
            "max_zoom": tiles::max_zoom(&schema).max(UNTILED_MAX_ZOOM),
            "max_features": MAX_FEATURES,
            "bounds": view.as_ref().map(|view| view.bounds),
            "close_up": view.as_ref().map(|view| &view.close_up),
            "base_map": base_map.name,
            "layers": layers,
        });
        Ok(Map { description, tile_query: format!("SELECT {}", queries.join(" || ")), tables })
    }

    /// All layers of one tile, as MVT.
    pub fn tile(&self, session: &Session, tile: Tile) -> Result<Vec<u8>> {
        Ok(tile.query(session, &self.tile_query)?.first().context("the tile query gave no row")?.try_get(0)?)
    }

    /// The rows behind a feature in or next to a tile, as a JSON array. `None` if there is no such layer.
    pub fn rows(
        &self,
        session: &Session,
        target: &TargetSchema,
        layer: &str,
        id: u64,
        near: Tile,
    ) -> Result<Option<String>> {
        let Some(table) = self.tables.iter().find(|table| table.layer == layer) else { return Ok(None) };
        let relation = Relation::find(session, target, &table.name)?;
        let sql = format!(
            "SELECT {} FROM {} t WHERE {} AND {} = {id} LIMIT {MAX_ROWS_PER_CLICK}",
            relation.properties(),
            relation.name,
            table.geometry.near_tile(1.0),
            table.feature_id
        );
        let rows: Vec<String> = near.query(session, &sql)?.iter().map(|row| row.get(0)).collect();
        Ok(Some(format!("[{}]", rows.join(","))))
    }
}

/// The layer of a table that has no `tiles`.
fn plain_layer<'a>(table: &'a Table, geometry: &Geometry) -> LayerQuery<'a> {
    // The table's own SQL may have done anything to that column.
    let is_label = |column: &&Column| column.name == "name" && column.role.is_single_value() && table.sql.is_empty();
    // A problem shows however small it is.
    let condition = if table.origin == RowOrigin::Problems { "true".into() } else { is_large_enough(geometry) };
    let columns = table.columns.iter().filter(is_label).collect();
    LayerQuery::plain(table, geometry.clone(), columns, condition, MAX_FEATURES)
}

/// Leaves out lines and areas of less than about a pixel.
fn is_large_enough(geometry: &Geometry) -> String {
    let column = &geometry.column;
    let world = if geometry.srid == 4326 { 360.0 } else { WORLD_WIDTH };
    format!(
        "($1 >= {DETAIL_ZOOM} OR ST_Dimension({column}) = 0
          OR ST_Length(ST_BoundingDiagonal({column})) > {world} / 512 / 2 ^ $1 * ST_Dimension({column}) ^ 2)"
    )
}
