//! What a translation depends on, beside the mapping.

/// What imposm takes from its command line and its connection string.
pub struct Options {
    /// What the name of each table starts with.
    pub prefix: String,
    pub srid: u32,
}

impl Default for Options {
    fn default() -> Options {
        Options { prefix: "osm_".into(), srid: 3857 }
    }
}

impl Options {
    pub(super) fn table_name(&self, name: &str) -> String {
        format!("{}{name}", self.prefix)
    }
}
