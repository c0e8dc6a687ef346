//! The SQL filter of a derived table, which only the server can judge.

use anyhow::{Result, bail};

use crate::postgres::error::DatabaseError;
use crate::postgres::{Session, identifier, is_transient};
use crate::schema::{Derivation, Table};

/// The server refuses a filter, whatever the rows are.
#[derive(Debug, thiserror::Error)]
#[error("the server refuses the `sql_filter` of the table {table:?}, which is `{filter}`: {reason}")]
pub struct BadFilter {
    /// The name of the derived table.
    pub table: String,
    filter: String,
    reason: String,
}

/// Tries a table's filter on `source`, which is SQL for an empty table with the columns of its source.
pub fn check_filter(session: &Session, layout: &Table, source: &str) -> Result<()> {
    let Some(derivation @ Derivation { filter: Some(filter), .. }) = layout.derivation() else { return Ok(()) };
    // The subquery hides the system columns, which the rows of an update lack.
    match session.query(&format!("SELECT {}", passing(derivation, &format!("(TABLE {source})"))), &[]) {
        Err(error) if error.is::<DatabaseError>() && !is_transient(&error) => {
            bail!(BadFilter { table: layout.name.clone(), filter: filter.trim().into(), reason: error.to_string() })
        }
        result => result.map(drop),
    }
}

/// The `FROM` and `WHERE` of a query for those of some rows that pass the filter. They go by the source's name.
pub(super) fn passing(derivation: &Derivation, rows: &str) -> String {
    let filter = derivation.filter.as_deref().unwrap_or("true");
    // It may end in a comment.
    format!("FROM {rows} AS {} WHERE ({filter}\n)", identifier(&derivation.source))
}
