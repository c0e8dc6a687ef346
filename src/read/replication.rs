//! What a file says about keeping its data current.

use serde::{Deserialize, Serialize};

/// Where a file stands in a series of change files, as far as it says.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Replication {
    /// The URL under which the change files are.
    pub server: Option<String>,
    /// The number of the last change file that the data includes.
    pub sequence: Option<u64>,
    /// Seconds since 1970.
    pub timestamp: Option<i64>,
}
