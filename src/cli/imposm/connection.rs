//! imposm's connection strings.

use anyhow::{Context, Result};

use crate::postgres::{Server, parse_conninfo};

/// What the names of tables start with, unless the string says otherwise.
pub const DEFAULT_PREFIX: &str = "osm_";

/// What `-connection` says.
pub struct Connection {
    pub server: Server,
    /// With its `_`, or empty.
    pub prefix: String,
}

impl Connection {
    /// No error repeats the text, as it may hold a password.
    pub fn parse(text: &str) -> Result<Connection> {
        let rest = ["postgis:", "postgres:", "postgresql:"]
            .iter()
            .find_map(|scheme| text.strip_prefix(scheme))
            .context("-connection must be a postgis:// URL, or postgis: and then key=value pairs")?;
        let mut parameters = match rest.trim() {
            "" => Default::default(),
            url if url.starts_with("//") => parse_conninfo(&format!("postgresql:{url}"))?,
            pairs => parse_conninfo(pairs)?,
        };
        let prefix = match parameters.remove("prefix").as_deref() {
            None | Some("") => DEFAULT_PREFIX.into(),
            Some("NONE") => String::new(),
            Some(prefix) if prefix.ends_with('_') => prefix.into(),
            Some(prefix) => format!("{prefix}_"),
        };
        // A service is libpq's, and may well ask for TLS.
        let is_set = |variable: &&str| std::env::var_os(variable).is_some_and(|value| !value.is_empty());
        if !parameters.contains_key("service") && !["PGSSLMODE", "PGREQUIRESSL", "PGSERVICE"].iter().any(is_set) {
            parameters.entry("sslmode".into()).or_insert("disable".into());
        }
        Ok(Connection { server: Server::with_parameters(parameters)?, prefix })
    }
}
