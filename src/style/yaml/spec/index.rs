//! An index, as written.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::schema::IndexMethod;
use crate::style::yaml::syntax::At;

/// An index. A column's name is short for a B-tree on it.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct IndexSpec {
    #[serde(default)]
    pub columns: Vec<String>,
    /// An SQL expression, in place of columns.
    pub expression: Option<String>,
    /// The default is gist for geometry, gin for tags and lists, and btree for the rest.
    pub method: Option<IndexMethod>,
    /// An SQL condition that makes the index partial.
    #[serde(rename = "where")]
    pub filter: Option<String>,
    /// What it is called, if that name is free.
    pub name: Option<At<String>>,
    /// Whether it is the table's primary key.
    #[serde(default)]
    pub primary_key: bool,
}

impl TryFrom<&str> for IndexSpec {
    type Error = String;

    fn try_from(column: &str) -> Result<Self, String> {
        Ok(IndexSpec { columns: vec![column.into()], ..IndexSpec::default() })
    }
}
