//! The tables that a publication replaces.

use anyhow::{Result, bail};
use postgres_types::Type;
use tokio_postgres::Row;

use crate::postgres::{Session, TargetSchema, bookkeeping, imports};
use crate::schema::{TableName, is_reserved};

/// The number by which the server knows a relation.
pub type Oid = u32;

/// A table that is about to be replaced or dropped.
pub struct OldTable {
    pub oid: Oid,
    pub name: TableName,
    pub owner: String,
    /// Whether osmgres made it.
    pub is_own: bool,
    /// Whether it belongs to another role or has policies. Only those can fail to be carried over.
    pub has_owner_or_policies: bool,
}

/// The existing tables with these names, provided that all may be replaced.
pub fn find(session: &Session, target: &TargetSchema, names: &[TableName], overwrite: bool) -> Result<Vec<OldTable>> {
    let own = bookkeeping::own_tables(session, target)?;
    let mut tables = Vec::new();
    for row in look_up(session, target, names)? {
        let name = name_in(&row);
        let owner: String = row.get("owner");
        let is_own = own.contains(&name);
        let table = format!("{}.{}", target.schema_of(&name), name.name);
        if !row.get::<_, bool>("is_plain_table") {
            bail!(
                "{table} exists and is not a plain table, so osmgres cannot replace it. Rename it, or choose another --schema"
            );
        } else if !is_own && let Some(other) = other_import_with(session, target, &name)? {
            bail!(
                "the table {table} belongs to the import {other}. Give it another name in the style, or first run `osmgres drop --import {other}`"
            );
        } else if !is_own && !overwrite {
            bail!(
                "the table {table} exists, and osmgres did not make it. Choose another --schema, or replace it with --overwrite"
            );
        } else if !row.get::<_, bool>("is_alterable") {
            bail!(
                "the table {table} belongs to {owner}, so this role cannot replace it. Import as a member of {owner}"
            );
        }
        tables.push(OldTable {
            oid: row.get("oid"),
            name,
            owner,
            is_own,
            has_owner_or_policies: row.get("has_owner_or_policies"),
        });
    }
    Ok(tables)
}

fn other_import_with(session: &Session, target: &TargetSchema, table: &TableName) -> Result<Option<String>> {
    if is_reserved(&table.name) {
        return Ok(None);
    }
    let mut others = imports::list(session, target)?.into_iter().filter(|other| other.target.import != target.import);
    Ok(others.find(|other| other.has_table(&table.to_string())).map(|other| other.name))
}

/// The OID and name of each of these tables that exists, whatever a style's SQL has done to it.
pub fn existing(session: &Session, target: &TargetSchema, names: &[TableName]) -> Result<Vec<(Oid, TableName)>> {
    Ok(look_up(session, target, names)?.iter().map(|row| (row.get("oid"), name_in(row))).collect())
}

fn look_up(session: &Session, target: &TargetSchema, tables: &[TableName]) -> Result<Vec<Row>> {
    let schemas: Vec<&str> = tables.iter().map(|table| target.schema_of(table)).collect();
    let names: Vec<&str> = tables.iter().map(|table| table.name.as_str()).collect();
    session.query(
        include_str!("../../../sql/existing.sql"),
        &[(&target.schema, Type::TEXT), (&schemas, Type::TEXT_ARRAY), (&names, Type::TEXT_ARRAY)],
    )
}

fn name_in(row: &Row) -> TableName {
    TableName { schema: row.get("schema"), name: row.get("name") }
}

/// The OID of each.
pub fn oids(tables: &[OldTable]) -> Vec<Oid> {
    tables.iter().map(|table| table.oid).collect()
}

/// Whether any existing table with one of these names has a row.
pub fn any_has_rows(session: &Session, target: &TargetSchema, names: &[TableName]) -> Result<bool> {
    for table in find(session, target, names, true)? {
        if !session.query(&format!("SELECT FROM {} LIMIT 1", target.live_table(&table.name)), &[])?.is_empty() {
            return Ok(true);
        }
    }
    Ok(false)
}
