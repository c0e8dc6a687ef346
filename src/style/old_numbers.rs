//! Tells which tables of an import have their numbers as an earlier release read them.

use super::interface::Source;
use super::yaml;
use crate::postgres::bookkeeping::{Import, NumberReading};

/// The tables whose rows could be others in a new import.
pub struct OldNumbers {
    pub tables: Vec<String>,
    is_updatable: bool,
}

impl OldNumbers {
    /// A script reads numbers by itself, and another tool's tables have no style. So neither has any.
    pub fn of(import: &Import) -> OldNumbers {
        let may_have_any = import.number_reading == NumberReading::Plain && import.script.is_none();
        let style = may_have_any.then(|| yaml::load_stored(&Source::of(import)).ok()).flatten();
        let tables = style.map(|style| style.tables_that_read_numbers()).unwrap_or_default();
        OldNumbers { tables, is_updatable: import.state.is_some() }
    }

    /// What to tell the user, if anything.
    pub fn note(&self) -> Option<String> {
        let remedy = match self.is_updatable {
            true => "Updates keep to that reading, until `osmgres restyle` brings the import up to date",
            false => "Import again to bring it up to date",
        };
        (!self.tables.is_empty()).then(|| {
            format!(
                "Note: the numbers in {} are read as in an earlier release, which loses such values as `326 280` and `12,5`. {remedy}.",
                self.tables.join(", ")
            )
        })
    }
}
