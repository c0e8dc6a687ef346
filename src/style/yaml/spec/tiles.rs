//! What a table says of vector tiles.

use schemars::JsonSchema;
use serde::Deserialize;

use super::condition::ConditionSpec;
use super::shorthand::Short;
use crate::style::yaml::syntax::At;

/// At these zooms, tiles show these columns of these rows.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TileRule {
    /// The default is 0.
    pub min_zoom: Option<u8>,
    /// The default is no limit.
    pub max_zoom: Option<u8>,
    /// What an object must match. Without it, all rows do.
    #[serde(rename = "where")]
    pub filter: Option<ConditionSpec>,
    /// Leaves out smaller areas, in square map units. A label point has the size of its area.
    pub min_area: Option<At<f64>>,
    /// Leaves out shorter lines, in map units. A label point has the length of its line.
    pub min_length: Option<At<f64>>,
    /// Whether a label point shows only at the zooms at which its area or line is large enough to be drawn.
    #[serde(default)]
    pub only_visible: bool,
    /// The default is all but the ids, `tags` columns and geometry. A `tags` column gives an attribute for each key.
    pub columns: Option<Vec<At<String>>>,
    /// Further columns for the rows that other rules take. The rule then takes none itself.
    pub add_columns: Option<Vec<At<String>>>,
    /// Whether areas with the same values are united, below zoom 14.
    #[serde(default)]
    pub merge: bool,
}

/// A table's layer in vector tiles.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LayerSpec {
    /// The default is the table's name.
    pub name: Option<At<String>>,
    /// The columns by which features are sorted. They need not be in the tile.
    #[serde(default)]
    pub order: Vec<At<Short<SortSpec>>>,
}

/// A column to sort by. Its name alone is short for rising order.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SortSpec {
    pub column: String,
    /// Whether the greatest value comes first.
    #[serde(default)]
    pub descending: bool,
}

impl TryFrom<&str> for SortSpec {
    type Error = String;

    fn try_from(column: &str) -> Result<Self, String> {
        Ok(SortSpec { column: column.into(), descending: false })
    }
}
