//! What a published table is called.

use std::fmt;

/// No style may start the name of a table with this.
pub const RESERVED_PREFIX: &str = "osmgres_";

/// Whether a name is one that osmgres has chosen, and not a style.
pub fn is_reserved(name: &str) -> bool {
    name.starts_with(RESERVED_PREFIX)
}

/// A table's name, with its PostgreSQL schema if that is not the import's.
#[derive(Clone, Debug, PartialEq)]
pub struct TableName {
    pub schema: Option<String>,
    pub name: String,
}

impl TableName {
    /// A table in the import's own schema.
    pub fn local(name: &str) -> TableName {
        TableName { schema: None, name: name.into() }
    }
}

/// As users are told it, and as the record counts its rows.
impl fmt::Display for TableName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.schema {
            Some(schema) => write!(f, "{schema}.{}", self.name),
            None => self.name.fmt(f),
        }
    }
}
