//! How a command says which import it means.

use crate::schema::ImportName;

/// An import that is already in a database.
#[derive(Clone)]
pub struct Address {
    /// The name of the PostgreSQL schema.
    pub schema: String,
    pub choice: Choice,
}

/// One of the imports of a schema.
#[derive(Clone, PartialEq)]
pub enum Choice {
    /// There must not be several.
    Only,
    /// There must not be several that can be updated.
    OnlyUpdatable,
    /// If there are several, the latest must be the only one that can be rolled back.
    OnlyRevertible,
    /// As a user calls it: by its name, its prefix or one of its tables.
    Called(String),
    /// One that has been found before, whatever has been imported since.
    Exactly(ImportName),
}
