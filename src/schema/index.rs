//! An index of a table.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// An index on columns, or on an expression.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Index {
    pub method: IndexMethod,
    pub columns: Vec<String>,
    /// SQL, in place of columns.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expression: Option<String>,
    /// An SQL condition that makes it partial.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub filter: Option<String>,
    /// Whether it is a B-tree whose keys are known to repeat seldom.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_nearly_unique: bool,
    /// Whether it is unique, and the table's replica identity.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_key: bool,
}

// Named as PostgreSQL names them. A doc comment would change the JSON Schema of styles.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum IndexMethod {
    Btree,
    Gin,
    Gist,
    Spgist,
    Brin,
    Hash,
}

impl Index {
    /// A plain index on one column.
    pub fn on(column: &str, method: IndexMethod) -> Index {
        let columns = vec![column.into()];
        Index { method, columns, expression: None, filter: None, is_nearly_unique: false, is_key: false }
    }
}
