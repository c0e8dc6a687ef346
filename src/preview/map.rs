//! The layers of an import, and the queries behind them.
//!
//! Tables with `tiles` come from the published function. The others, and the problems, are read
//! straight from their tables by the same SQL.

use anyhow::{Context, Result};
use postgres_types::Type;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::geometry::WORLD_WIDTH;
use crate::postgres::bookkeeping::{self, RecoverSchema};
use crate::postgres::geojson::Relation;
use crate::postgres::tiles::{self, Geometry, LayerQuery};
use crate::postgres::{Session, TargetSchema, template};
use crate::schema::{Column, DETAIL_ZOOM, MAX_ZOOM, RowOrigin, Schema, Table, TableName};

/// Without a generalised copy, a tile of a low zoom could hold a whole table.
const MAX_FEATURES: u32 = 20_000;
/// Tiles of this zoom are small enough to hold all rows.
const UNTILED_MAX_ZOOM: u8 = 16;
const MAX_ROWS_PER_CLICK: u32 = 20;

/// What the preview must be told, as it opens no style itself.
pub struct KnownSchemas {
    /// The default style's. The page draws tables that are like these as a proper map.
    pub base_map: Schema,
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
                "name": table.name,
                "rows": import.tables.get(&table.full_name().to_string()),
                "has_tiles": has_tiles,
                "is_problems": table.origin == RowOrigin::Problems,
                "is_default": has_tiles && known.base_map.mapped().iter().any(|default| is_alike(default, table)),
            }));
            tables.push(Drawn { name: table.full_name(), geometry, feature_id: tiles::feature_id(table) });
        }
        let largest = tables.iter().max_by_key(|table| import.tables.get(&table.name.to_string()));
        let description = json!({
            "inputs": import.inputs,
            "style": import.style_name,
            "max_zoom": tiles::max_zoom(&schema).max(UNTILED_MAX_ZOOM),
            "max_features": MAX_FEATURES,
            "bounds": largest.map(|table| extent(session, target, table)).transpose()?.flatten(),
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
        let Some(table) = self.tables.iter().find(|table| table.name.name == layer) else { return Ok(None) };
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

/// Whether the base map can draw a table as it does this one of the default style.
fn is_alike(default: &Table, table: &Table) -> bool {
    let has_kind = |table: &Table| table.columns.iter().any(|column| column.name == "kind");
    default.name == table.name && (has_kind(table) || !has_kind(default))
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

fn extent(session: &Session, target: &TargetSchema, drawn: &Drawn) -> Result<Option<Vec<f64>>> {
    let table = target.live_table(&drawn.name);
    let values = [("table", table.as_str()), ("geometry", &drawn.geometry.column)];
    let row =
        session.query_one(&template::fill(include_str!("../../sql/extent.sql"), &values), &[(&table, Type::TEXT)])?;
    Ok((0..4).map(|column| row.get::<_, Option<f64>>(column)).collect())
}
