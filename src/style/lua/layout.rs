//! Tells `runtime/tables.lua` and `runtime/rows.lua` what they need to know of a table.

use mlua::{Lua, Result, Table, UserData};

use super::define::{TableDefinition, ValueType};
use super::held::type_code;
use crate::geometry::value;
use crate::osm::Kind;
use crate::schema::GeometryType;

/// What a script holds for a table. Its methods are all in Lua.
pub struct TableHandle;

impl UserData for TableHandle {}

/// The layout of the table with this number, and a new handle for it.
pub fn of(lua: &Lua, number: usize, definition: &TableDefinition) -> Result<Table> {
    let mut names = Vec::new();
    let mut columns = Vec::new();
    let mut geometry_columns = Vec::new();
    let mut area_columns = Vec::new();
    let mut last_required = 0;
    for (column_number, column) in definition.table.columns.iter().enumerate() {
        let Some(value_type) = definition.columns[column_number].value_type else { continue };
        let entry = lua.create_table()?;
        entry.set("table_number", number)?;
        entry.set("table_name", definition.table.name.as_str())?;
        entry.set("number", column_number)?;
        entry.set("name", column.name.as_str())?;
        entry.set("type", definition.columns[column_number].type_name.as_str())?;
        entry.set("not_null", column.is_not_null)?;
        entry.set("reading", reading(value_type))?;
        entry.set("takes_booleans", takes_booleans(value_type))?;
        match value_type {
            ValueType::Geometry(column_type) => {
                let codes = types_held_by(column_type).iter().map(|&held| (type_code(Some(held)), true));
                entry.set("holds", lua.create_table_from(codes)?)?;
                entry.set("srid", column.srid())?;
                geometry_columns.push(entry.clone());
            }
            ValueType::Area { srid } => {
                entry.set("srid", srid)?;
                area_columns.push(entry.clone());
            }
            _ => {}
        }
        names.push(column.name.as_str());
        columns.push(entry);
        if column.is_not_null {
            last_required = columns.len();
        }
    }

    let layout = lua.create_table()?;
    layout.set("handle", TableHandle)?;
    layout.set("number", number)?;
    layout.set("name", definition.table.name.as_str())?;
    layout.set("schema", definition.schema_name())?;
    layout.set("is_clustered", definition.is_clustered())?;
    layout.set("has_id_cache", definition.has_id_cache)?;
    layout.set("takes", lua.create_table_from(Kind::ALL.map(|kind| (kind.name(), definition.takes(kind))))?)?;
    layout.set("names", names)?;
    layout.set("columns", columns)?;
    layout.set("last_required", last_required)?;
    layout.set("geometry_columns", geometry_columns)?;
    layout.set("area_columns", area_columns)?;
    Ok(layout)
}

/// How Lua treats a column's values.
fn reading(value_type: ValueType) -> &'static str {
    match value_type {
        ValueType::Text => "text",
        ValueType::Hstore => "hstore",
        ValueType::Json => "json",
        ValueType::Geometry(_) => "geometry",
        _ => "parsed",
    }
}

fn takes_booleans(value_type: ValueType) -> bool {
    use ValueType::{Bigint, Boolean, Direction, Integer, Smallint};
    matches!(value_type, Boolean | Smallint | Integer | Bigint | Direction)
}

/// A column for multis also takes a single.
fn types_held_by(column: GeometryType) -> &'static [value::GeometryType] {
    use value::GeometryType::{
        GeometryCollection, LineString, MultiLineString, MultiPoint, MultiPolygon, Point, Polygon,
    };
    match column {
        GeometryType::Point => &[Point],
        GeometryType::LineString => &[LineString],
        GeometryType::Polygon => &[Polygon],
        GeometryType::MultiPoint => &[Point, MultiPoint],
        GeometryType::MultiLineString => &[LineString, MultiLineString],
        GeometryType::MultiPolygon => &[Polygon, MultiPolygon],
        GeometryType::GeometryCollection => &[GeometryCollection],
        GeometryType::Geometry => {
            &[Point, LineString, Polygon, MultiPoint, MultiLineString, MultiPolygon, GeometryCollection]
        }
    }
}
