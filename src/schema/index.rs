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
    #[serde(default, skip_serializing_if = "IndexOptions::is_default")]
    pub options: IndexOptions,
}

/// What few indexes need.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct IndexOptions {
    pub name: Option<String>,
    /// A method that an extension provides, in place of the index's own.
    pub other_method: Option<String>,
    pub uniqueness: Uniqueness,
    /// Columns that it holds, and that are not among its keys.
    pub include: Vec<String>,
    pub tablespace: Option<String>,
    /// Whether its pages are filled to the brim, as no row will be added.
    pub is_packed: bool,
    /// Whether it is the one that finds the rows of an object.
    pub is_on_ids: bool,
}

/// Whether two rows can have the same keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Uniqueness {
    #[default]
    None,
    Unique,
    PrimaryKey,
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

impl IndexMethod {
    const ALL: [IndexMethod; 6] = [Self::Btree, Self::Gin, Self::Gist, Self::Spgist, Self::Brin, Self::Hash];

    /// The method that SQL calls so, if every server has it.
    pub fn named(name: &str) -> Option<IndexMethod> {
        Self::ALL.into_iter().find(|method| method.name() == name)
    }

    fn name(self) -> &'static str {
        match self {
            Self::Btree => "btree",
            Self::Gin => "gin",
            Self::Gist => "gist",
            Self::Spgist => "spgist",
            Self::Brin => "brin",
            Self::Hash => "hash",
        }
    }
}

impl Index {
    /// A plain index on one column.
    pub fn on(column: &str, method: IndexMethod) -> Index {
        Index::on_all(vec![column.into()], method)
    }

    /// A plain index on several.
    pub fn on_all(columns: Vec<String>, method: IndexMethod) -> Index {
        Index {
            method,
            columns,
            expression: None,
            filter: None,
            is_nearly_unique: false,
            is_key: false,
            options: IndexOptions::default(),
        }
    }

    /// What SQL calls its method.
    pub fn method_name(&self) -> &str {
        self.options.other_method.as_deref().unwrap_or(self.method.name())
    }
}

impl IndexOptions {
    fn is_default(&self) -> bool {
        *self == IndexOptions::default()
    }
}
