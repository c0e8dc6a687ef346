//! The layers of an import, and the queries behind them.
//!
//! Tables with `tiles` come from the published function. The others, and the problems, are read
//! straight from their tables by the same SQL.

use anyhow::{Context, Result, ensure};
use postgres_types::Type;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::geometry::WORLD_WIDTH;
use crate::postgres::geojson::Relation;
use crate::postgres::tiles::{self, Geometry, Layer};
use crate::postgres::{Session, TargetSchema, bookkeeping, template};
use crate::rows::{Target, Updates};
use crate::style::tiling::{DETAIL_ZOOM, MAX_ZOOM};
use crate::style::{self, Layout};

/// Without a generalised copy, a tile of a low zoom could hold a whole table.
const MAX_FEATURES: u32 = 20_000;
/// Tiles of this zoom are small enough to hold all rows.
const UNTILED_MAX_ZOOM: u8 = 16;
const MAX_ROWS_PER_CLICK: u32 = 20;

pub struct Map {
    /// What the page needs to know.
    pub description: Value,
    tile_query: String,
    tables: Vec<Drawn>,
}

struct Drawn {
    layout: Layout,
    feature_id: String,
}

#[derive(Clone, Copy, Deserialize)]
pub struct Tile {
    z: u8,
    x: u32,
    y: u32,
}

impl Tile {
    pub fn exists(self) -> bool {
        self.z <= MAX_ZOOM && self.x.max(self.y) < 1 << self.z
    }

    fn query(self, session: &Session, sql: &str) -> Result<Vec<tokio_postgres::Row>> {
        let [z, x, y] = [self.z.into(), self.x, self.y].map(|number| number as i32);
        session.query(sql, &[(&z, Type::INT4), (&x, Type::INT4), (&y, Type::INT4)])
    }
}

impl Map {
    pub fn read(session: &Session, place: &TargetSchema) -> Result<Map> {
        let import = bookkeeping::current(session, place)?;
        ensure!(!import.style.is_empty(), "osmgres did not make the tables of this schema, so it cannot show them");
        let style = style::load_text(&import.style_name, &import.style)?;
        let default = style::load("default".as_ref())?;
        let (mut tables, mut layers, mut parts) = (Vec::new(), Vec::new(), Vec::new());
        if style.has_tiles() {
            parts.push(format!("{}($1, $2, $3)", place.table(tiles::FUNCTION)));
        }
        for target in Target::all(&style) {
            let (feature_id, tiling, label) = match target {
                Target::Table(table) if table.geometry_column().is_some() => {
                    // The table's own SQL may have done anything to that column.
                    let is_name = |&column: &usize| table.layout.columns[column].name == "name";
                    let label = table.value_columns().find(is_name).filter(|_| table.layout.sql.is_empty());
                    (tiles::feature_id(table), table.tiling.as_ref(), label)
                }
                Target::Problems => (tiles::typed_feature_id("t.osm_type", "t.osm_id"), None, None),
                _ => continue,
            };
            let layout = target.layout(Updates::None);
            if tiling.is_none() {
                let columns = label.map(|column| &layout.columns[column]).into_iter().collect();
                let layer = Layer {
                    name: &layout.name,
                    table: &layout,
                    columns,
                    feature_id: feature_id.clone(),
                    condition: is_large_enough(target, &layout),
                    merges_lines: false,
                    max_rows: Some(MAX_FEATURES),
                    complete_zoom: 0,
                };
                parts.push(layer.sql());
            }
            layers.push(json!({
                "name": layout.name,
                "rows": import.tables.get(&layout.name),
                "has_tiles": tiling.is_some(),
                "is_default": tiling.is_some() && default.tables.iter().any(|table| is_alike(&table.layout, &layout)),
            }));
            tables.push(Drawn { layout, feature_id });
        }
        let largest = tables.iter().max_by_key(|table| import.tables.get(&table.layout.name));
        let description = json!({
            "inputs": import.inputs,
            "style": import.style_name,
            "max_zoom": tiles::max_zoom(&style).max(UNTILED_MAX_ZOOM),
            "max_features": MAX_FEATURES,
            "bounds": largest.map(|table| extent(session, place, &table.layout)).transpose()?.flatten(),
            "layers": layers,
        });
        Ok(Map { description, tile_query: format!("SELECT {}", parts.join(" || ")), tables })
    }

    pub fn tile(&self, session: &Session, tile: Tile) -> Result<Vec<u8>> {
        Ok(tile.query(session, &self.tile_query)?.first().context("the tile query gave no row")?.try_get(0)?)
    }

    /// The rows behind a feature in or next to a tile, as a JSON array. `None` if there is no such layer.
    pub fn rows(
        &self,
        session: &Session,
        place: &TargetSchema,
        layer: &str,
        id: u64,
        near: Tile,
    ) -> Result<Option<String>> {
        let Some(table) = self.tables.iter().find(|table| table.layout.name == layer) else { return Ok(None) };
        let relation = Relation::find(session, place, layer)?;
        let sql = format!(
            "SELECT {} FROM {} t WHERE {} AND {} = {id} LIMIT {MAX_ROWS_PER_CLICK}",
            relation.properties(),
            relation.name,
            Geometry::of(&table.layout).near_tile(1.0),
            table.feature_id
        );
        let rows: Vec<String> = near.query(session, &sql)?.iter().map(|row| row.get(0)).collect();
        Ok(Some(format!("[{}]", rows.join(","))))
    }
}

/// Whether the base map can draw a table as it does this one of the default style.
fn is_alike(default: &Layout, table: &Layout) -> bool {
    let has_kind = |layout: &Layout| layout.columns.iter().any(|column| column.name == "kind");
    default.name == table.name && (has_kind(table) || !has_kind(default))
}

/// Leaves out lines and areas of less than about a pixel. A problem shows however small it is.
fn is_large_enough(target: Target, layout: &Layout) -> String {
    if matches!(target, Target::Problems) {
        return "true".into();
    }
    let geometry = Geometry::of(layout);
    let (column, world) = (&geometry.column, if geometry.srid == 4326 { 360.0 } else { WORLD_WIDTH });
    format!(
        "($1 >= {DETAIL_ZOOM} OR ST_Dimension({column}) = 0
          OR ST_Length(ST_BoundingDiagonal({column})) > {world} / 512 / 2 ^ $1 * ST_Dimension({column}) ^ 2)"
    )
}

fn extent(session: &Session, place: &TargetSchema, layout: &Layout) -> Result<Option<Vec<f64>>> {
    let table = place.table(&layout.name);
    let values = [("table", table.as_str()), ("geometry", &Geometry::of(layout).column)];
    let row =
        session.query_one(&template::fill(include_str!("../../sql/extent.sql"), &values), &[(&table, Type::TEXT)])?;
    Ok((0..4).map(|column| row.get::<_, Option<f64>>(column)).collect())
}
