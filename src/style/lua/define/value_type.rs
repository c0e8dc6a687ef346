//! The `type` of a column, which says how Lua's values are read.

use crate::schema::{GeometryType, SqlType};

/// How `insert` reads the values of a column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ValueType {
    Text,
    Boolean,
    Smallint,
    Integer,
    Bigint,
    Real,
    Double,
    Direction,
    Timestamp,
    Hstore,
    Json,
    Geometry(GeometryType),
    /// A `real` that `add_row` fills with the area of the row's geometry, in this projection.
    Area {
        srid: u32,
    },
}

/// All that a `type` stands for.
pub(super) struct NamedType {
    pub value_type: ValueType,
    /// The form in which rows hold its values.
    pub sql_type: SqlType,
    /// Its SQL type, as `columns()` gives it.
    pub sql_name: String,
}

impl NamedType {
    /// The type with this name, which is in lower case. Only geometries and areas use `srid`.
    pub fn find(name: &str, srid: u32) -> Option<NamedType> {
        let (value_type, sql_type, sql_name) = match name {
            "text" => (ValueType::Text, SqlType::Text, "text"),
            "boolean" | "bool" => (ValueType::Boolean, SqlType::Boolean, "boolean"),
            "int2" | "smallint" => (ValueType::Smallint, SqlType::Smallint, "int2"),
            "int4" | "int" | "integer" => (ValueType::Integer, SqlType::Integer, "int4"),
            "int8" | "bigint" => (ValueType::Bigint, SqlType::Bigint, "int8"),
            "real" => (ValueType::Real, SqlType::Real, "real"),
            "double" => (ValueType::Double, SqlType::Double, "double precision"),
            "direction" => (ValueType::Direction, SqlType::Smallint, "int2"),
            "timestamp" | "timestamptz" => (ValueType::Timestamp, SqlType::Text, name),
            "hstore" => (ValueType::Hstore, SqlType::Hstore, "hstore"),
            "json" => (ValueType::Json, SqlType::Text, "json"),
            "jsonb" => (ValueType::Json, SqlType::Jsonb, "jsonb"),
            "area" => (ValueType::Area { srid }, SqlType::Real, "real"),
            _ => {
                let geometry_type = geometry_type(name)?;
                return Some(NamedType {
                    value_type: ValueType::Geometry(geometry_type),
                    sql_type: SqlType::Geometry(geometry_type, srid),
                    sql_name: format!("Geometry({}, {srid})", name.to_uppercase()),
                });
            }
        };
        Some(NamedType { value_type, sql_type, sql_name: sql_name.into() })
    }

    /// Whether rows hold its values as text, though its column is of another type.
    pub fn is_parsed_by_server(&self) -> bool {
        self.sql_type == SqlType::Text && self.value_type != ValueType::Text
    }
}

fn geometry_type(name: &str) -> Option<GeometryType> {
    Some(match name {
        "geometry" => GeometryType::Geometry,
        "point" => GeometryType::Point,
        "linestring" => GeometryType::LineString,
        "polygon" => GeometryType::Polygon,
        "multipoint" => GeometryType::MultiPoint,
        "multilinestring" => GeometryType::MultiLineString,
        "multipolygon" => GeometryType::MultiPolygon,
        "geometrycollection" => GeometryType::GeometryCollection,
        _ => return None,
    })
}
