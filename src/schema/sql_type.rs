//! The types that a column can have. Their text is their name in SQL.
//!
//! To add one:
//!
//! 1. Add a variant here. Imports store its name, so the name stays for good.
//! 2. Encode it in `rows/value.rs`, or every value counts as a misfit, and read it back in `rows/decode.rs`. If it needs
//!    a new `Value`, make that in `style/yaml/mapper/columns.rs`.
//! 3. Say in `postgres/live_tables.rs` which types of a live column take it.
//! 4. Unless a vector tile can hold it as it is, convert it in `postgres/tiles.rs`.

use serde::{Deserialize, Serialize};

/// A type in which osmgres sends values. A geometry has its SRID.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SqlType {
    Text,
    Smallint,
    Integer,
    Bigint,
    Real,
    Double,
    Boolean,
    Timestamp,
    TextArray,
    Jsonb,
    Hstore,
    Geometry(GeometryType, u32),
}

/// Named as PostGIS names them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum GeometryType {
    Point,
    LineString,
    Polygon,
    MultiPoint,
    MultiLineString,
    MultiPolygon,
    GeometryCollection,
    Geometry,
}

impl std::fmt::Display for SqlType {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            SqlType::Text => "text",
            SqlType::Smallint => "smallint",
            SqlType::Integer => "integer",
            SqlType::Bigint => "bigint",
            SqlType::Real => "real",
            SqlType::Double => "double precision",
            SqlType::Boolean => "boolean",
            SqlType::Timestamp => "timestamp with time zone",
            SqlType::TextArray => "text[]",
            SqlType::Jsonb => "jsonb",
            SqlType::Hstore => "hstore",
            SqlType::Geometry(kind, srid) => return write!(f, "geometry({kind:?},{srid})"),
        })
    }
}
