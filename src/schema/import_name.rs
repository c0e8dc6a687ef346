//! What tells the imports of one PostgreSQL schema apart.

/// The end of the names of an import's record, problems and tile functions. The first import of a schema has none.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ImportName(Option<String>);

impl ImportName {
    /// That of the first import.
    pub const FIRST: ImportName = ImportName(None);

    /// `None` for the first import.
    pub fn as_str(&self) -> Option<&str> {
        self.0.as_deref()
    }

    /// The name of this import's table or function, given that of the first import's.
    pub fn own(&self, usual: &str) -> String {
        match &self.0 {
            Some(name) => format!("{usual}_{name}"),
            None => usual.to_owned(),
        }
    }
}
