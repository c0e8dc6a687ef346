//! Finds what an import has not touched, and that its user should know of when it takes over from another tool.

use anyhow::Result;
use postgres_types::Type;
use serde::Serialize;

use super::{Session, TargetSchema};
use crate::schema::TableName;

/// A table in which osm2pgsql or one of its tools has kept its own data.
#[derive(Serialize)]
pub struct StaleTable {
    /// With its schema, and quoted where it must be.
    pub name: String,
    pub bytes: i64,
}

/// A table or view that a query finds in the place of one of ours, if it names no schema.
#[derive(Serialize)]
pub struct Namesake {
    pub name: String,
    pub instead_of: String,
}

/// The middle tables and the like that go with these tables, or with these prefixes.
///
/// `own_properties` is the schema in which this import has written `osm2pgsql_properties`.
pub fn stale_tables(
    session: &Session,
    target: &TargetSchema,
    tables: &[TableName],
    prefixes: &[&str],
    own_properties: Option<&str>,
) -> Result<Vec<StaleTable>> {
    let names: Vec<&str> = tables.iter().map(|table| table.name.as_str()).collect();
    let rows = session.query(
        include_str!("../../sql/stale_tables.sql"),
        &[
            (&target.schemas_with(tables), Type::TEXT_ARRAY),
            (&names, Type::TEXT_ARRAY),
            (&prefixes, Type::TEXT_ARRAY),
            (&own_properties, Type::TEXT),
        ],
    )?;
    Ok(rows.iter().map(|row| StaleTable { name: row.get("name"), bytes: row.get("bytes") }).collect())
}

/// The session must be outside a transaction, so that it has the search path that this role's readers have.
pub fn namesakes(session: &Session, target: &TargetSchema, tables: &[TableName]) -> Result<Vec<Namesake>> {
    let names = target.live_tables(tables);
    let rows = session.query(include_str!("../../sql/namesakes.sql"), &[(&names, Type::TEXT_ARRAY)])?;
    Ok(rows.iter().map(|row| Namesake { name: row.get("name"), instead_of: row.get("instead_of") }).collect())
}
