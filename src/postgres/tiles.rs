//! The SQL that makes the vector tile `$1/$2/$3`, and the TileJSON that describes it.

use itertools::Itertools;
use serde_json::{Value, json};

use super::{identifier, literal};
use crate::geometry::WORLD_WIDTH;
use crate::schema::{
    COPY_MAX_ZOOM, COPY_MIN_ZOOM, Column, DETAIL_ZOOM, GeometryKind, IdSpace, Layer, MAX_ZOOM, RELATION_OFFSET,
    Reduction, Role, RuleSet, Schema, SqlType, Supply, Table, zoom_bands,
};

/// The SQL function that gives a tile.
pub const FUNCTION: &str = "osmgres_tiles";

const ATTRIBUTION: &str = r#"<a href="https://www.openstreetmap.org/copyright">© OpenStreetMap contributors</a>"#;
const TILE: &str = "ST_TileEnvelope($1, $2, $3)";
/// A tile's width in its own units, and how far beyond its edges it reaches.
const EXTENT: u32 = 4096;
const BUFFER: u32 = 64;
/// Below this zoom, lines with the same values become one feature. A road is mapped in too many pieces.
const SINGLE_LINES_ZOOM: u8 = 12;
/// About 300 kB. A city of small houses has four times as many in a tile of zoom 14.
const MAX_AREAS: u32 = 6000;

/// The query for one layer of a tile, from the rows of one table, which it calls `t`.
pub struct LayerQuery<'a> {
    pub name: &'a str,
    pub table: &'a Table,
    pub geometry: Geometry,
    pub columns: Vec<&'a Column>,
    pub feature_id: String,
    pub condition: String,
    pub merges_lines: bool,
    /// Takes no more rows than this, whichever come first.
    pub max_rows: Option<u32>,
    /// Below this zoom, only the largest areas of a crowded tile stay.
    pub complete_zoom: u8,
}

impl LayerQuery<'_> {
    /// The import's schema must be on the search path.
    pub fn sql(&self) -> String {
        let LayerQuery { geometry, feature_id: id, .. } = self;
        let values: String =
            self.columns.iter().map(|column| format!("{} AS {}, ", value(column), identifier(&column.name))).collect();
        let near = geometry.near_tile(f64::from(BUFFER) / f64::from(EXTENT));
        let table = self.table.schema.iter().chain([&self.table.name]).map(|name| identifier(name)).join(".");
        let mut rows = format!("SELECT * FROM {table} t WHERE {near} AND {}", self.condition);
        rows.extend(self.max_rows.map(|limit| format!(" LIMIT {limit}")));
        // Large areas go first, so that small ones are drawn on top.
        let mut features = format!(
            "SELECT {id} AS osmgres_id, {values}ST_AsMVTGeom({}, {TILE}, {EXTENT}, {BUFFER}) AS osmgres_geom
            FROM ({rows}) t ORDER BY ST_Area({}) DESC, 1 LIMIT CASE WHEN $1 < {} THEN {MAX_AREAS} END",
            geometry.in_web_mercator(),
            geometry.column,
            self.complete_zoom
        );
        if self.merges_lines {
            let names: String = self.columns.iter().map(|column| format!("t.{}, ", identifier(&column.name))).collect();
            features = format!(
                "SELECT CASE count(*) WHEN 1 THEN min(osmgres_id) END AS osmgres_id, {names}
                ST_Simplify(ST_LineMerge(ST_CollectionExtract(ST_Collect(osmgres_geom), 2)), 2, true) AS osmgres_geom
                FROM ({features}) t WHERE osmgres_geom IS NOT NULL GROUP BY {names}() ORDER BY min(t.osmgres_id)"
            );
        }
        format!(
            "(SELECT coalesce(ST_AsMVT(osmgres_feature, {}, {EXTENT}, 'osmgres_geom', 'osmgres_id'), '')
            FROM ({features}) osmgres_feature)",
            literal(self.name)
        )
    }
}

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
        let within_map = format!("ST_ClipByBox2D({near}, ST_MakeEnvelope(-{edge}, -{edge}, {edge}, {edge}))");
        match self.srid {
            3857 => format!("{column} && {near}"),
            4326 => format!("{column} && ST_Transform({within_map}, 4326)"),
            // A large tile can reach beyond where the projection has values.
            srid => format!(
                "CASE WHEN $1 < 8 THEN ST_Transform({column}, 3857) && {near}
                ELSE {column} && ST_Transform({within_map}, {srid}) END"
            ),
        }
    }

    fn in_web_mercator(&self) -> String {
        match self.srid {
            3857 => self.column.clone(),
            4326 => format!("ST_Transform(ST_ClipByBox2D({}, ST_MakeEnvelope(-181, -89, 181, 89)), 3857)", self.column),
            _ => format!("ST_Transform({}, 3857)", self.column),
        }
    }
}

/// A tile holds text, numbers and booleans.
fn value(column: &Column) -> String {
    let name = format!("t.{}", identifier(&column.name));
    match column.sql_type {
        _ if column.cast.is_some() || column.declared_type.is_some() => format!("{name}::text"),
        SqlType::Hstore | SqlType::Jsonb => format!("{name}::text"),
        SqlType::TextArray => format!("array_to_string({name}, ';')"),
        SqlType::Timestamp => {
            format!(r#"to_char({name} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS"Z"')"#)
        }
        _ => name,
    }
}

/// SQL for the object's id, followed by the digit 1 for a node, 2 for a way or 3 for a relation.
pub fn feature_id(table: &Table) -> String {
    let name = |column: usize| format!("t.{}", identifier(&table.columns[column].name));
    let Some(id_column) = table.id_column() else { return "NULL::bigint".into() };
    let number = name(id_column);
    if let Some(type_column) = table.type_column() {
        return typed_feature_id(&name(type_column), &number);
    }
    let by_sign = |other: char| format!("CASE WHEN {number} < 0 THEN 'R' ELSE '{other}' END");
    let unsigned = format!("abs({number})");
    match table.columns[id_column].role {
        Role::SignedId { is_of_nodes: true } | Role::IdAmong(IdSpace::Nodes) => {
            typed_feature_id(&by_sign('N'), &unsigned)
        }
        Role::IdAmong(IdSpace::Relations) => typed_feature_id("'R'", &unsigned),
        Role::IdAmong(IdSpace::All) => {
            let kind =
                format!("CASE WHEN {number} >= 0 THEN 'N' WHEN {number} > -{RELATION_OFFSET} THEN 'W' ELSE 'R' END");
            typed_feature_id(&kind, &format!("{unsigned} % {RELATION_OFFSET}"))
        }
        _ => typed_feature_id(&by_sign('W'), &unsigned),
    }
}

/// A tile cannot hold a negative id, and JavaScript cannot hold a larger one.
fn typed_feature_id(kind: &str, number: &str) -> String {
    format!("CASE WHEN {number} BETWEEN 0 AND 900000000000000 THEN {number} * 10 + strpos('NWR', {kind}) END")
}

/// Beyond this zoom, tiles show nothing new, and a map can enlarge those that it has.
pub fn max_zoom(schema: &Schema) -> u8 {
    let rules = schema.layers().flat_map(|(_, _, layer)| &layer.rules);
    rules.map(|rule| *rule.zooms.start()).fold(DETAIL_ZOOM, u8::max)
}

/// An expression for the whole tile.
pub fn layers(schema: &Schema) -> String {
    let mut expressions = Vec::new();
    for (number, table, layer) in schema.layers() {
        let copy = schema.copy_of(number).map(|copy| &schema.tables[copy]);
        expressions.push(layer_by_zoom(table, copy, layer, max_zoom(schema)));
    }
    expressions.join("\n    || ")
}

/// One query for each run of zooms that are drawn alike.
fn layer_by_zoom(table: &Table, copy: Option<&Table>, layer: &Layer, max_zoom: u8) -> String {
    let is_whole_shape =
        |role: &Role| matches!(role, Role::Geometry(it) if it.is_main && it.reduction == Reduction::Shape);
    let has_whole_lines = table.geometry == GeometryKind::Line && table.find_column(is_whole_shape).is_some();
    let merges_lines = |zoom| has_whole_lines && zoom < SINGLE_LINES_ZOOM;
    let mut cases = String::new();
    for ((supply, merges_lines), zooms) in &(0..=MAX_ZOOM).chunk_by(|&zoom| (layer.supply(zoom), merges_lines(zoom))) {
        let Some((first, last)) = zooms.minmax().into_option() else { continue };
        let (source, rules, condition) = match (supply, copy) {
            (Some(Supply::Table(rules)), _) => (table, rules, "true".into()),
            (Some(Supply::Copy), Some(copy)) => {
                let rules = (first..=last).fold(0, |rules, zoom| rules | layer.rules_at(zoom));
                (copy, rules, rows_of_zoom())
            }
            _ => continue,
        };
        let Some(geometry) = Geometry::of(source) else { continue };
        let query = LayerQuery {
            name: &table.name,
            table: source,
            geometry,
            columns: layer.columns(rules).map(|column| &table.columns[column]).collect(),
            feature_id: feature_id(table),
            condition,
            merges_lines,
            max_rows: None,
            complete_zoom: if table.geometry == GeometryKind::Polygon { max_zoom } else { 0 },
        };
        cases += &format!("\n        WHEN $1 BETWEEN {first} AND {last} THEN {}", query.sql());
    }
    format!("CASE{cases}\n        ELSE ''::bytea END")
}

/// Naming the end of the zoom's band lets the planner use that band's index.
fn rows_of_zoom() -> String {
    let ends = zoom_bands().flat_map(|band| band.clone().map(move |_| *band.end())).join(",");
    format!("t.{COPY_MIN_ZOOM} <= $1 AND t.{COPY_MAX_ZOOM} BETWEEN $1 AND ('{{{ends}}}'::int[])[$1 + 1]")
}

/// What Martin reads from the function's comment, and adds its address to.
pub fn tilejson(schema: &Schema) -> Value {
    let max_zoom = max_zoom(schema);
    let describe = |(_, table, layer): (usize, &Table, &Layer)| {
        let columns = layer.columns(RuleSet::MAX).map(|column| &table.columns[column]);
        json!({
            "id": table.name,
            "description": table.comment.as_deref().unwrap_or_default(),
            "minzoom": layer.zooms().start(),
            "maxzoom": max_zoom.min(*layer.zooms().end()),
            "fields": columns.map(|column| (column.name.as_str(), field_type(column))).collect::<Value>(),
        })
    };
    json!({
        "description": "OpenStreetMap, imported by osmgres",
        "attribution": ATTRIBUTION,
        "minzoom": schema.layers().map(|(_, _, layer)| *layer.zooms().start()).min(),
        "maxzoom": max_zoom,
        "vector_layers": schema.layers().map(describe).collect::<Value>(),
    })
}

fn field_type(column: &Column) -> &'static str {
    match column.sql_type {
        _ if column.cast.is_some() => "String",
        SqlType::Smallint | SqlType::Integer | SqlType::Bigint | SqlType::Real | SqlType::Double => "Number",
        SqlType::Boolean => "Boolean",
        _ => "String",
    }
}
