//! The `type` of a column, which says how Lua's values are read.

use crate::schema::GeometryType;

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
}
