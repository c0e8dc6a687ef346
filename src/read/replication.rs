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
    /// Reads a `state.txt`. What it lacks or garbles is `None`.
    pub fn of_state_file(bytes: &[u8]) -> Replication {
        // It is a Java properties file, which escapes colons.
        let text = String::from_utf8_lossy(bytes).replace('\\', "");
        let value = |key: &str| {
            text.lines().find_map(|line| line.strip_prefix(key)?.trim_start().strip_prefix('=')).map(str::trim)
        };
        Replication {
            server: value("replicationUrl").filter(|url| fetch::is_url(url)).map(String::from),
            sequence: value("sequenceNumber").and_then(|number| number.parse::<u32>().ok()).map(u64::from),
            timestamp: value("timestamp").and_then(|time| time.parse().ok()).map(jiff::Timestamp::as_second),
        }
    }

    /// The lines of such a file, for what is known.
    pub fn to_state_file(&self) -> String {
        let time = self.timestamp.and_then(|seconds| jiff::Timestamp::from_second(seconds).ok());
        let lines = [
            time.map(|time| format!("timestamp={}\n", time.to_string().replace(':', "\\:"))),
            self.sequence.map(|sequence| format!("sequenceNumber={sequence}\n")),
            self.server.as_ref().map(|url| format!("replicationUrl={}/\n", fetch::redact(url).trim_end_matches('/'))),
        ];
        lines.into_iter().flatten().collect()
    }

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
