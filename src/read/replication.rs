//! What a file says about keeping its data current.

use serde::{Deserialize, Serialize};

use super::fetch;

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

impl Replication {
    /// Whether its server is at this address.
    pub fn is_of(&self, url: &str) -> bool {
        self.server.as_deref().is_some_and(|own| is_same_server(own, url))
    }
}

/// Whether two addresses are of one server, apart from their schemes and passwords.
pub fn is_same_server(one: &str, other: &str) -> bool {
    let place = |url: &str| {
        let url = fetch::redact(url);
        let rest = url.split_once("://").map_or("", |(_, rest)| rest);
        rest.trim_end_matches("state.txt").trim_end_matches('/').to_owned()
    };
    place(one) == place(other)
}
