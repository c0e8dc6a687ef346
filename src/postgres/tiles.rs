//! The SQL that makes the vector tile `$1/$2/$3`, and the TileJSON that describes it.

use itertools::Itertools;
use serde_json::{Value, json};

use super::{identifier, literal};
use crate::geometry::WORLD_WIDTH;
use crate::style::spec::{GeometryKind, Origin, Reduction};
use crate::style::tiling::{self, COPY_COLUMNS, DETAIL_ZOOM, MAX_ZOOM, Rules, Supply, Tiling};
use crate::style::{Column, Layout, Source, SqlType, Style, Table};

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

/// One layer of a tile, from the rows of one table, which its SQL calls `t`.
pub struct Layer<'a> {
    pub name: &'a str,
    /// Its last column is the geometry.
    pub table: &'a Layout,
    pub columns: Vec<&'a Column>,
    pub feature_id: String,
    pub condition: String,
    pub merges_lines: bool,
    /// Takes no more rows than this, whichever come first.
    pub max_rows: Option<u32>,
    /// Below this zoom, only the largest areas of a crowded tile stay.
    pub complete_zoom: u8,
}

impl Layer<'_> {
    /// The table must be on the search path.
    pub fn sql(&self) -> String {
        let (geometry, id) = (Geometry::of(self.table), &self.feature_id);
        let values: String =
            self.columns.iter().map(|column| format!("{} AS {}, ", value(column), identifier(&column.name))).collect();
        let near = geometry.near_tile(f64::from(BUFFER) / f64::from(EXTENT));
        let mut rows = format!("SELECT * FROM {} t WHERE {near} AND {}", identifier(&self.table.name), self.condition);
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

/// A table's main geometry.
pub struct Geometry {
    pub column: String,
    pub srid: u32,
}

impl Geometry {
    pub fn of(table: &Layout) -> Geometry {
        let Some(Column { name, sql_type: SqlType::Geometry(_, srid), .. }) = table.columns.last() else {
            unreachable!("only tables with geometry are drawn")
        };
        Geometry { column: format!("t.{}", identifier(name)), srid: *srid }
    }

    /// Whether its box meets the tile, widened by `margin` tiles.
    pub fn near_tile(&self, margin: f64) -> String {
        let (column, edge) = (&self.column, WORLD_WIDTH / 2.0);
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
        _ if column.cast.is_some() => format!("{name}::text"),
        SqlType::TextArray => format!("array_to_string({name}, ';')"),
        SqlType::Timestamp => {
            format!(r#"to_char({name} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS"Z"')"#)
        }
        _ => name,
    }
}

/// The object's id, and then the digit 1 for a node, 2 for a way or 3 for a relation.
pub fn feature_id(table: &Table) -> String {
    let (ids, name) = (table.ids(), |column: usize| identifier(&table.layout.columns[column].name));
    let number = format!("t.{}", name(ids.number));
    match ids.kind {
        Some(kind) => typed_feature_id(&format!("t.{}", name(kind)), &number),
        None => {
            let other = if table.takes(Origin::Nodes) { 'N' } else { 'W' };
            typed_feature_id(&format!("CASE WHEN {number} < 0 THEN 'R' ELSE '{other}' END"), &format!("abs({number})"))
        }
    }
}

/// A tile cannot hold a negative id, and JavaScript cannot hold a larger one.
pub fn typed_feature_id(kind: &str, number: &str) -> String {
    format!("CASE WHEN {number} BETWEEN 0 AND 900000000000000 THEN {number} * 10 + strpos('NWR', {kind}) END")
}

fn tiled(style: &Style) -> impl Iterator<Item = (&Table, &Tiling)> {
    style.tables.iter().filter_map(|table| Some((table, table.tiling.as_ref()?)))
}

/// Beyond this zoom, tiles show nothing new, and a map can enlarge those that it has.
pub fn max_zoom(style: &Style) -> u8 {
    tiled(style).flat_map(|(_, tiling)| &tiling.rules).map(|rule| *rule.zooms.start()).fold(DETAIL_ZOOM, u8::max)
}

/// An expression for the whole tile.
pub fn layers(style: &Style) -> String {
    tiled(style).map(|(table, tiling)| layer_by_zoom(table, tiling, max_zoom(style))).join("\n    || ")
}

fn layer_by_zoom(table: &Table, tiling: &Tiling, max_zoom: u8) -> String {
    let is_whole = matches!(table.sources.last(), Some(Source::Geometry(main)) if main.reduction == Reduction::Shape);
    let merges_lines = |zoom| is_whole && table.geometry == GeometryKind::Line && zoom < SINGLE_LINES_ZOOM;
    let mut cases = String::new();
    for ((supply, merges_lines), zooms) in &(0..=MAX_ZOOM).chunk_by(|&zoom| (tiling.supply(zoom), merges_lines(zoom))) {
        let (Some(supply), Some((first, last))) = (supply, zooms.minmax().into_option()) else { continue };
        let (source, rules, condition) = match (supply, &tiling.copy) {
            (Supply::Copy, Some(copy)) => {
                let rules = (first..=last).fold(0, |rules, zoom| rules | tiling.rules_at(zoom));
                (&copy.layout, rules, rows_of_zoom())
            }
            (Supply::Table(rules), _) => (&table.layout, rules, "true".into()),
            (Supply::Copy, None) => unreachable!("a table that needs a copy has one"),
        };
        let layer = Layer {
            name: &table.layout.name,
            table: source,
            columns: tiling.columns(rules).map(|column| &table.layout.columns[column]).collect(),
            feature_id: feature_id(table),
            condition,
            merges_lines,
            max_rows: None,
            complete_zoom: if table.geometry == GeometryKind::Polygon { max_zoom } else { 0 },
        };
        cases += &format!("\n        WHEN $1 BETWEEN {first} AND {last} THEN {}", layer.sql());
    }
    format!("CASE{cases}\n        ELSE ''::bytea END")
}

/// Naming the end of the zoom's band lets the planner use that band's index.
fn rows_of_zoom() -> String {
    let [min_zoom, max_zoom, _] = COPY_COLUMNS;
    let ends = tiling::bands().flat_map(|band| band.clone().map(move |_| *band.end())).join(",");
    format!("t.{min_zoom} <= $1 AND t.{max_zoom} BETWEEN $1 AND ('{{{ends}}}'::int[])[$1 + 1]")
}

/// What Martin reads from the function's comment, and adds its address to.
pub fn tilejson(style: &Style) -> Value {
    let max_zoom = max_zoom(style);
    let layer = |(table, tiling): (&Table, &Tiling)| {
        let columns = tiling.columns(Rules::MAX).map(|column| &table.layout.columns[column]);
        json!({
            "id": table.layout.name,
            "description": table.layout.comment.as_deref().unwrap_or_default(),
            "minzoom": tiling.zooms().start(),
            "maxzoom": max_zoom.min(*tiling.zooms().end()),
            "fields": columns.map(|column| (column.name.as_str(), field_type(column))).collect::<Value>(),
        })
    };
    json!({
        "description": "OpenStreetMap, imported by osmgres",
        "attribution": ATTRIBUTION,
        "minzoom": tiled(style).map(|(_, tiling)| *tiling.zooms().start()).min(),
        "maxzoom": max_zoom,
        "vector_layers": tiled(style).map(layer).collect::<Value>(),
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
