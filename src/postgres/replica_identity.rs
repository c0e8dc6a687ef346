//! How a logical subscriber finds the row that an update deletes.

use anyhow::{Context, Result};
use itertools::Itertools;
use postgres_types::Type;

use super::{Session, TargetSchema, ddl, identifier};
use crate::schema::{Table, TableName};

/// Gives a staged table, whose indexes are built, the identity that its layout asks for.
pub(super) fn set(session: &Session, target: &TargetSchema, layout: &Table, name: &str) -> Result<()> {
    // A primary key is one already.
    if !layout.has_replica_identity || layout.has_primary_key() {
        return Ok(());
    }
    let mut identity = "FULL".to_owned();
    if let Some((number, _)) = layout.key() {
        let index = ddl::staged_index(name, number);
        let is_unique = "SELECT indisunique FROM pg_index WHERE indexrelid = $1::regclass";
        if session.query_one(is_unique, &[(&target.table(&index), Type::TEXT)])?.get(0) {
            identity = format!("USING INDEX {}", identifier(&index));
        }
    }
    session.execute(&format!("ALTER TABLE {} REPLICA IDENTITY {identity}", target.table(name)))
}

/// Gives `FULL` to the published tables that have no identity, in a transaction of its own. Returns their names.
///
/// A key would be quicker, but a subscriber that lacked the same key would stop at the first change.
pub fn give_where_missing(session: &Session, target: &TargetSchema, layouts: &[Table]) -> Result<Vec<String>> {
    let mut tables: Vec<TableName> = layouts.iter().map(Table::full_name).collect();
    let sql = include_str!("../../sql/without_identity.sql");
    target.begin(session)?;
    let rows = session.query(sql, &[(&target.live_tables(&tables), Type::TEXT_ARRAY)])?;
    tables.retain(|table| rows.iter().any(|row| row.get::<_, &str>(0) == target.live_table(table)));
    // Readers queue behind this lock, so it does not wait long.
    session.execute("SET LOCAL lock_timeout = 400")?;
    for table in &tables {
        let statement = format!("ALTER TABLE {} REPLICA IDENTITY FULL", target.live_table(table));
        let remedy = || format!("the published table {table} has no replica identity, and needs: {statement}");
        session.execute(&statement).with_context(remedy)?;
    }
    session.commit()?;
    Ok(tables.iter().map(TableName::to_string).sorted().collect())
}
