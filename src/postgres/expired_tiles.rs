//! The tables in which updates list stale tiles. They belong to no import, so they outlast each.

use anyhow::{Context, Result};
use postgres_types::Type;

use super::{Session, identifier};
use crate::schema::ExpireOutput;

/// Creates the tables that are absent, within the open transaction.
pub fn create_tables(session: &Session, outputs: &[ExpireOutput]) -> Result<()> {
    for table in outputs.iter().filter_map(full_name) {
        // `IF NOT EXISTS` would need the right to create it even if it does.
        let is_absent: bool = session.query_one("SELECT to_regclass($1) IS NULL", &[(&table, Type::TEXT)])?.get(0);
        if is_absent {
            let columns = "zoom int4 NOT NULL, x int4 NOT NULL, y int4 NOT NULL, \
                first timestamptz DEFAULT current_timestamp(0), last timestamptz DEFAULT current_timestamp(0)";
            session
                .execute(&format!("CREATE TABLE {table} ({columns}, PRIMARY KEY (zoom, x, y))"))
                .with_context(|| format!("cannot create the table {table} for expired tiles"))?;
        }
    }
    Ok(())
}

fn full_name(output: &ExpireOutput) -> Option<String> {
    Some(format!("{}.{}", identifier(&output.schema), identifier(output.table.as_ref()?)))
}
