//! A table that is made of another table's rows.

use schemars::JsonSchema;
use serde::Deserialize;

use super::index::IndexSpec;
use super::shorthand::Short;
use crate::style::yaml::syntax::At;

/// A table that is made of another table's rows.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DerivedSpec {
    /// The table whose rows it takes. That can be a derived one too.
    pub source: At<String>,
    /// The tolerance for the main geometry, in map units. The result is still valid.
    pub simplify: Option<At<f64>>,
    /// An SQL condition that a row of the source must meet.
    pub sql_filter: Option<At<String>>,
    /// Which of the source's columns it has, in this order. The default is all but a serial.
    pub columns: Option<At<Vec<At<String>>>>,
    /// The main geometry column.
    pub geom: Option<At<DerivedGeomSpec>>,
    #[serde(default)]
    pub indexes: Vec<At<Short<IndexSpec>>>,
    pub comment: Option<String>,
    /// Where the table and its indexes are stored.
    pub tablespace: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DerivedGeomSpec {
    /// The default is the source's.
    #[serde(rename = "type")]
    pub geom_type: Option<DerivedGeomType>,
    /// Whether it has a GiST index. The default is true.
    pub index: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum DerivedGeomType {
    /// A column of any type, in the source's SRID.
    Geometry,
    /// Plain `geometry`, which names neither a type nor an SRID.
    Untyped,
}
