//! The tables in which updates list stale tiles. They belong to no import, so they outlast each.

use anyhow::{Context, Result};
use postgres_types::Type;

use super::session::Parameters;
use super::{Session, identifier};
use crate::geometry::Run;
use crate::schema::ExpireOutput;

const RUNS_PER_STATEMENT: usize = 50_000;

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

/// Adds tiles to an output's table, if it has one. No tile may be in two runs.
pub fn add(session: &Session, output: &ExpireOutput, runs: &[Run]) -> Result<()> {
    let Some(table) = full_name(output) else { return Ok(()) };
    // A table that a user has made may have only the key.
    let has_last = "SELECT EXISTS (SELECT FROM pg_attribute WHERE attrelid = to_regclass($1) AND attname = 'last')";
    let has_last: bool = session.query_one(has_last, &[(&table, Type::TEXT)])?.get(0);
    let on_repeat = if has_last { "UPDATE SET last = current_timestamp(0)" } else { "NOTHING" };
    let sql = format!(
        "INSERT INTO {table} (zoom, x, y) \
         SELECT zoom, generate_series(west, east), y FROM unnest($1, $2, $3, $4) AS run (zoom, y, west, east) \
         ON CONFLICT (zoom, x, y) DO {on_repeat}"
    );
    for runs in runs.chunks(RUNS_PER_STATEMENT) {
        let column = |of_run: fn(&Run) -> u32| runs.iter().map(|run| of_run(run) as i32).collect::<Vec<i32>>();
        let parameters: &Parameters = &[
            (&column(|run| run.zoom.into()), Type::INT4_ARRAY),
            (&column(|run| run.y), Type::INT4_ARRAY),
            (&column(|run| run.west), Type::INT4_ARRAY),
            (&column(|run| run.east), Type::INT4_ARRAY),
        ];
        session.count(&sql, parameters).with_context(|| format!("cannot add the expired tiles to {table}"))?;
    }
    Ok(())
}

fn full_name(output: &ExpireOutput) -> Option<String> {
    Some(format!("{}.{}", identifier(&output.schema), identifier(output.table.as_ref()?)))
}
