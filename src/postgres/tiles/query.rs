//! The query for one layer of a tile.

use itertools::Itertools;

use super::feature_id::feature_id;
use super::geometry::{Geometry, TILE};
use crate::postgres::{identifier, literal};
use crate::schema::{Column, GeometryKind, Layer, Role, SqlType, Table};

/// A tile's width in its own units, and how far beyond its edges it reaches.
const EXTENT: u32 = 4096;
const BUFFER: u32 = 64;
/// About 300 kB. A city of small houses has four times as many in a tile of zoom 14.
const MAX_AREAS: u32 = 6000;

/// The size of a row that is sorted by its own area.
pub(super) const OWN_SIZE: &str = "NULL::real";

/// The query for the layer of one table.
pub struct LayerQuery<'a> {
    pub(super) table: &'a Table,
    /// The table itself, its tile copy, or both.
    pub(super) sources: Vec<Source<'a>>,
    pub(super) columns: Vec<&'a Column>,
    pub(super) merges_lines: bool,
    /// Below this zoom, only the largest areas of a crowded tile stay.
    pub(super) complete_zoom: Option<u8>,
}

/// Some rows of a table, which the SQL calls `t`.
pub(super) struct Source<'a> {
    pub table: &'a Table,
    pub geometry: Geometry,
    pub condition: String,
    /// SQL for the area by which a row is sorted, where that is not its own.
    pub size: String,
    /// Takes no more rows than this, whichever come first.
    pub max_rows: Option<u32>,
}

impl<'a> LayerQuery<'a> {
    /// For a table that has no `tiles`: at most `max_rows` of those that meet a condition, in which it is `t`.
    pub fn plain(
        table: &'a Table,
        geometry: Geometry,
        columns: Vec<&'a Column>,
        condition: String,
        max_rows: u32,
    ) -> Self {
        let source = Source { table, geometry, condition, size: OWN_SIZE.into(), max_rows: Some(max_rows) };
        LayerQuery { table, sources: vec![source], columns, merges_lines: false, complete_zoom: None }
    }

    /// The import's schema must be on the search path.
    pub fn sql(&self) -> String {
        let features = match self.merges_lines {
            _ if self.sources.iter().any(|source| source.table.is_sea()) => self.united_pieces(),
            true => self.merged_lines(),
            false => self.single_features(),
        };
        format!(
            "(SELECT coalesce(ST_AsMVT(osmgres_feature, {}, {EXTENT}, 'osmgres_geom', 'osmgres_id'), '')
            FROM ({features}) osmgres_feature)",
            literal(self.table.layer_name())
        )
    }

    fn single_features(&self) -> String {
        let has_areas = self.table.geometry != GeometryKind::Line && self.table.has_whole_shapes();
        // Large areas go first, so that small ones are drawn on top.
        let size = if has_areas { "coalesce(t.osmgres_size, ST_Area(t.osmgres_shape)) DESC, " } else { "" };
        // Unions have no ids, and must lie in the same order in every tile.
        let merges = self.table.layer.as_ref().is_some_and(Layer::merges);
        let values = if merges { self.attribute_names() } else { String::new() };
        let by_size = format!("{size}{values}t.osmgres_id");
        let mut rows = self.rows();
        if let Some(zoom) = self.complete_zoom {
            rows =
                format!("SELECT * FROM ({rows}) t ORDER BY {by_size} LIMIT CASE WHEN $1 < {zoom} THEN {MAX_AREAS} END");
        }
        format!(
            "SELECT t.osmgres_id, {}{} AS osmgres_geom FROM ({rows}) t ORDER BY {}{by_size}",
            self.attribute_names(),
            in_tile_units(),
            self.order()
        )
    }

    /// The edges of the cells would show in an outline. A tile's y runs down, so its shells are anticlockwise here.
    fn united_pieces(&self) -> String {
        format!(
            "SELECT NULL::bigint AS osmgres_id, ST_ForcePolygonCCW(ST_Union({})) AS osmgres_geom FROM ({}) t",
            in_tile_units(),
            self.rows()
        )
    }

    /// Simplifying drops a loop that has shrunk to a point, which a tile may not hold.
    fn merged_lines(&self) -> String {
        let names = self.attribute_names();
        let keys: String = self.sort_keys().map(|(name, ..)| format!("t.{name}, ")).collect();
        format!(
            "SELECT CASE count(*) WHEN 1 THEN min(osmgres_id) END AS osmgres_id, {names}
            ST_Simplify(ST_LineMerge(ST_CollectionExtract(ST_Collect(osmgres_geom ORDER BY osmgres_id), 2)), 2) AS osmgres_geom
            FROM (SELECT t.osmgres_id, {names}{keys}{} AS osmgres_geom FROM ({}) t OFFSET 0) t
            WHERE osmgres_geom IS NOT NULL GROUP BY {keys}{names}() ORDER BY {}min(t.osmgres_id)",
            in_tile_units(),
            self.rows(),
            self.order()
        )
    }

    /// The rows near the tile: their ids, attributes and sort keys, and their shapes in Web Mercator.
    fn rows(&self) -> String {
        let id = feature_id(self.table);
        let mut values: String = self.attributes().iter().map(|(name, value)| format!("{value} AS {name}, ")).collect();
        values.extend(self.sort_keys().map(|(name, column, _)| format!("t.{} AS {name}, ", identifier(&column.name))));
        let select = |source: &Source| {
            let table = source.table.schema.iter().chain([&source.table.name]).map(|name| identifier(name)).join(".");
            // The offset keeps a shape from being projected once for each use.
            format!(
                "(SELECT {id} AS osmgres_id, {values}{} AS osmgres_size, {} AS osmgres_shape
                FROM {table} t WHERE {} AND {} {}OFFSET 0)",
                source.size,
                source.geometry.in_web_mercator(),
                source.geometry.near_tile(f64::from(BUFFER) / f64::from(EXTENT)),
                source.condition,
                source.max_rows.map(|limit| format!("LIMIT {limit} ")).unwrap_or_default()
            )
        };
        self.sources.iter().map(select).join(" UNION ALL ")
    }

    /// The name and the value of each. PostGIS makes an attribute of each key of a jsonb, and no key may come twice.
    fn attributes(&self) -> Vec<(String, String)> {
        let (many, single): (Vec<&Column>, Vec<&Column>) = self.columns.iter().partition(|it| has_many_attributes(it));
        let mut attributes: Vec<_> = single.iter().map(|column| (identifier(&column.name), value(column))).collect();
        if !many.is_empty() {
            let as_jsonb = |column: &&Column| format!("coalesce(to_jsonb(t.{}), '{{}}')", identifier(&column.name));
            let tags = many.iter().map(as_jsonb).join(" || ");
            let taken = single.iter().map(|column| literal(&column.name)).join(", ");
            attributes.push(("osmgres_tags".into(), format!("({tags}) - ARRAY[{taken}]::text[]")));
        }
        attributes
    }

    /// Each is followed by a comma.
    fn attribute_names(&self) -> String {
        self.attributes().iter().map(|(name, _)| format!("t.{name}, ")).collect()
    }

    /// The name that each has in the query, its column, and whether it descends.
    fn sort_keys(&self) -> impl Iterator<Item = (String, &Column, bool)> {
        let keys = self.table.layer.iter().flat_map(|layer| &layer.order).enumerate();
        keys.map(|(index, key)| (format!("osmgres_key_{index}"), &self.table.columns[key.column], key.is_descending))
    }

    /// Each key is followed by a comma.
    fn order(&self) -> String {
        let direction = |is_descending| if is_descending { "DESC" } else { "ASC" };
        self.sort_keys().map(|(name, _, descends)| format!("t.{name} {} NULLS LAST, ", direction(descends))).collect()
    }
}

fn in_tile_units() -> String {
    format!("ST_AsMVTGeom(t.osmgres_shape, (SELECT {TILE}::box2d), {EXTENT}, {BUFFER})")
}

/// Whether each of its keys is an attribute.
pub(super) fn has_many_attributes(column: &Column) -> bool {
    matches!(column.role, Role::Tags { .. }) && column.cast.is_none()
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
