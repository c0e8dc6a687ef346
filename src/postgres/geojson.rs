//! The SQL that turns a row of any table or view into the parts of a GeoJSON feature.

use anyhow::{Context, Result, bail};
use itertools::Itertools;
use postgres_types::Type;

use super::error::is_forbidden;
use super::{Session, TargetSchema, bookkeeping, identifier};
use crate::geometry::Bounds;
use crate::schema::TableName;

/// OpenStreetMap has seven, and points that were computed need more to stay apart.
const DECIMALS: u32 = 9;

/// A table or view, with the SQL that turns its rows into GeoJSON.
pub struct Relation {
    /// Qualified and quoted.
    pub name: String,
    columns: Vec<Column>,
    geometry: Option<Column>,
}

struct Column {
    name: String,
    /// Set for a geometry.
    srid: Option<i32>,
    /// Set for a geometry: its type, such as `POINT`.
    shape: Option<String>,
}

impl Relation {
    /// Looks up what a user has named: a table or view of the schema, or a table that its import has put in another.
    pub fn named(session: &Session, target: &TargetSchema, name: &str) -> Result<Relation> {
        if let Some(relation) = Relation::read(session, target, &TableName::local(name))? {
            return Ok(relation);
        }
        let mut elsewhere = Vec::new();
        // A role that only exports may not be allowed to read the record.
        match session.attempt(|| bookkeeping::tables_of_all_imports(session, target)) {
            Ok(tables) => elsewhere.extend(tables.into_iter().filter(|table| table.schema.is_some())),
            Err(error) if is_forbidden(&error) => {}
            Err(error) => return Err(error),
        }
        if let Some(table) = elsewhere.iter().find(|table| table.name == name || table.to_string() == name) {
            return Relation::find(session, target, table);
        }
        let sql = "SELECT tablename::text FROM pg_tables
                   WHERE schemaname = $1 AND tablename !~ '^(osmgres_(?!problems)|spatial_ref_sys)' ORDER BY 1";
        let rows = session.query(sql, &[(&target.schema, Type::TEXT)])?;
        let names = rows.iter().map(|row| row.get(0)).chain(elsewhere.iter().map(TableName::to_string)).join(", ");
        let hint = if names.is_empty() { "Check -d and --schema".into() } else { format!("It has: {names}") };
        bail!("the schema {:?} has no table {name:?}. {hint}", target.schema)
    }

    /// Looks a table or view up, within a transaction.
    pub fn find(session: &Session, target: &TargetSchema, table: &TableName) -> Result<Relation> {
        Relation::read(session, target, table)?.with_context(|| format!("the table {table} is gone"))
    }

    fn read(session: &Session, target: &TargetSchema, table: &TableName) -> Result<Option<Relation>> {
        let name = target.live_table(table);
        let rows = session.query(include_str!("../../sql/columns.sql"), &[(&name, Type::TEXT)])?;
        if rows.is_empty() {
            return Ok(None);
        }
        let mut columns: Vec<_> = rows
            .iter()
            .map(|row| Column { name: row.get("name"), srid: row.get("srid"), shape: row.get("shape") })
            .collect();
        let main = columns.iter().position_max_by_key(|column| (column.srid.is_some(), column.name == "geom"));
        let geometry = main.filter(|&main| columns[main].srid.is_some()).map(|main| columns.remove(main));
        Ok(Some(Relation { name, columns, geometry }))
    }

    /// The type of the main geometry, such as `POINT`, or `GEOMETRY` if it may be any.
    pub fn shape(&self) -> Option<&str> {
        self.geometry.as_ref()?.shape.as_deref()
    }

    /// The first geometry column that has a value with no SRID. Only columns whose type names none are read.
    pub fn column_without_srid(&self, session: &Session) -> Result<Option<&str>> {
        for column in self.geometry.iter().chain(&self.columns).filter(|column| column.srid == Some(0)) {
            let sql = format!("SELECT FROM {} WHERE ST_SRID({}) = 0 LIMIT 1", self.name, identifier(&column.name));
            if !session.query(&sql, &[])?.is_empty() {
                return Ok(Some(&column.name));
            }
        }
        Ok(None)
    }

    /// A select list for another program: one geometry, in WGS 84, and further ones as text.
    pub fn plain_columns(&self) -> String {
        let mut values = Vec::new();
        for column in &self.columns {
            let name = identifier(&column.name);
            values.push(match column.srid {
                Some(_) => format!("ST_AsText({}) AS {name}", column.in_degrees()),
                None => name,
            });
        }
        if let Some(column) = &self.geometry {
            values.push(format!("{} AS {}", column.in_degrees(), identifier(&column.name)));
        }
        values.join(", ")
    }

    /// JSON text, or NULL.
    pub fn geometry(&self) -> String {
        self.geometry.as_ref().map_or("NULL::text".into(), Column::geojson)
    }

    /// JSON text. Further geometry columns are GeoJSON too.
    pub fn properties(&self) -> String {
        let value = |column: &Column| match column.srid {
            Some(_) => format!("{}::json AS {}", column.geojson(), identifier(&column.name)),
            None => identifier(&column.name),
        };
        format!(
            "(SELECT row_to_json(osmgres_row.*) FROM (SELECT {}) osmgres_row)::text",
            self.columns.iter().map(value).join(", ")
        )
    }

    /// A condition that holds if the geometry touches one of the boxes. `None` if there is no geometry.
    pub fn touches(&self, boxes: &[Bounds]) -> Option<String> {
        let column = self.geometry.as_ref()?;
        let touches = |bounds: &Bounds| {
            let [west, south, east, north] = [bounds.min.lon(), bounds.min.lat(), bounds.max.lon(), bounds.max.lat()];
            // The margin keeps a point on the edge inside, whatever projecting has done to its last digits.
            let exact = format!("ST_Expand(ST_MakeEnvelope({west}, {south}, {east}, {north}, 4326), 1e-9)");
            let south = south.clamp(-89.999, 89.999);
            let north = north.clamp(-89.999, 89.999);
            let indexed = match column.srid {
                Some(3857) => format!(
                    "{} && ST_Expand(ST_Transform(ST_MakeEnvelope({west}, {south}, {east}, {north}, 4326), 3857), 1)",
                    identifier(&column.name)
                ),
                Some(4326) => format!("{}::geometry && {exact}", identifier(&column.name)),
                _ => "true".into(),
            };
            format!("{indexed} AND ST_Intersects({}, {exact})", column.in_degrees())
        };
        Some(boxes.iter().map(touches).join(" OR "))
    }
}

/// The statement with which another program finds our functions and the extensions. `None` if all are in `public`.
pub fn search_path_statement(target: &TargetSchema) -> Option<String> {
    let schemas = [Some(&target.schema), target.postgis.as_ref(), target.hstore.as_ref()];
    let schemas: Vec<&String> = schemas.into_iter().flatten().unique().collect();
    if schemas == ["public"] {
        return None;
    }
    Some(format!("SET search_path = {}", schemas.into_iter().map(|schema| identifier(schema)).join(", ")))
}

impl Column {
    fn in_degrees(&self) -> String {
        format!("ST_Transform({}::geometry, 4326)", identifier(&self.name))
    }

    fn geojson(&self) -> String {
        let name = identifier(&self.name);
        let degrees = self.in_degrees();
        format!(
            "ST_AsGeoJSON(CASE WHEN ST_IsEmpty({name}::geometry) THEN NULL
                          WHEN ST_Dimension({name}::geometry) = 2 THEN ST_Multi(ST_ForcePolygonCCW({degrees}))
                          ELSE {degrees} END, {DECIMALS}, 0)"
        )
    }
}
