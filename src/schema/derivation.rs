//! How a table's rows follow from another table's.

use serde::{Deserialize, Serialize};

/// Each row of the source that passes the filter gives one row. Columns take the values of their namesakes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Derivation {
    /// The name of a mapped or a derived table, which comes earlier in the schema.
    pub source: String,
    /// How far the main geometry is simplified, in map units.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tolerance: Option<f64>,
    /// An SQL condition on the source's row.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub filter: Option<String>,
}

impl Derivation {
    /// Whether both give the same rows. A tolerance may come back from JSON with another last digit.
    pub fn is_same_as(&self, other: &Derivation) -> bool {
        let rounded = |derivation: &Derivation| derivation.tolerance.map(|tolerance| tolerance as f32);
        self.source == other.source && self.filter == other.filter && rounded(self) == rounded(other)
    }
}
