//! A table as the database sees it.

use super::spec::{IndexMethod, IndexSpec};

#[derive(Clone, Default)]
pub struct Layout {
    pub name: String,
    pub columns: Vec<Column>,
    /// Each with its method filled in.
    pub indexes: Vec<IndexSpec>,
    pub comment: Option<String>,
    pub tablespace: Option<String>,
    pub sql: Vec<String>,
    /// How many of the first columns say which object a row is of.
    pub id_columns: usize,
    /// Whether it gets a replica identity: its unique index if it has one, and else the whole row.
    pub has_replica_identity: bool,
}

impl Layout {
    /// The unique index by which a logical subscriber finds a row, and its number.
    pub fn key(&self) -> Option<(usize, &IndexSpec)> {
        self.indexes.iter().enumerate().find(|(_, index)| index.is_key)
    }
}

#[derive(Clone)]
pub struct Column {
    pub name: String,
    pub sql_type: SqlType,
    pub cast: Option<String>,
    pub comment: Option<String>,
}

impl Column {
    pub fn new(name: &str, sql_type: SqlType) -> Column {
        Column { name: name.into(), sql_type, cast: None, comment: None }
    }
}

impl IndexSpec {
    pub fn on(column: &str, method: IndexMethod) -> IndexSpec {
        IndexSpec { columns: vec![column.into()], method: Some(method), ..IndexSpec::default() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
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
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GeometryType {
    Point,
    LineString,
    Polygon,
    MultiLineString,
    MultiPolygon,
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
