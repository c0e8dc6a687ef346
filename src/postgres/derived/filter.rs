//! The SQL filter of a derived table, which only the server can judge.

use anyhow::{Result, bail};
use itertools::Itertools;

use crate::postgres::error::DatabaseError;
use crate::postgres::{Session, identifier, is_transient};
use crate::schema::{Derivation, Schema, Table};

/// The server refuses a filter, whatever the rows are.
#[derive(Debug, thiserror::Error)]
#[error("the server refuses the `sql_filter` of the table {table:?}, which is `{filter}`: {reason}")]
pub struct BadFilter {
    /// The name of the derived table.
    pub table: String,
    filter: String,
    reason: String,
}

/// Tries the filters of all tables that descend from `source`. `rows` is a query for its columns that gives no row.
pub fn check_filters(session: &Session, schema: &Schema, source: usize, rows: &str) -> Result<()> {
    for table in schema.derived_from(source) {
        let layout = &schema.tables[table];
        check_filter(session, layout, rows)?;
        let columns = layout.columns.iter().map(|column| identifier(&column.name)).join(", ");
        check_filters(session, schema, table, &format!("SELECT {columns} FROM ({rows}) AS source"))?;
    }
    Ok(())
}

fn check_filter(session: &Session, layout: &Table, rows: &str) -> Result<()> {
    let Some(derivation @ Derivation { filter: Some(filter), .. }) = layout.derivation() else { return Ok(()) };
    match session.query(&format!("SELECT {}", passing(derivation, &format!("({rows})"))), &[]) {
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
