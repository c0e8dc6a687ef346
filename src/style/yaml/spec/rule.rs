//! One of a table's `rules`, as written.

use schemars::JsonSchema;
use serde::Deserialize;

use super::condition::{ConditionSpec, TestSpec};
use crate::schema::GeometryKind;
use crate::style::yaml::syntax::At;

/// One way into a table. The table's `where` and `unless` apply too, and its other keys unless the rule has its own.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RuleSpec {
    /// What its rows have, if the table has `any` or `none`.
    pub geometry: Option<At<GeometryKind>>,
    pub from: Option<At<Vec<Origin>>>,
    pub relation_types: Option<At<TestSpec>>,
    #[serde(rename = "where")]
    pub filter: Option<ConditionSpec>,
    pub unless: Option<ConditionSpec>,
    pub areas: Option<ConditionSpec>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    Nodes,
    Ways,
    Relations,
    Members,
    /// The sea, which is assembled from all ways with natural=coastline
    Coastline,
}
