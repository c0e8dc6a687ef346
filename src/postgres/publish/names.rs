//! Moves tables and their indexes from one name to another.

use anyhow::Result;
use postgres_types::Type;

use super::old_tables::OldTable;
use crate::postgres::bookkeeping::Incoming;
use crate::postgres::{Session, TargetSchema, ddl, identifier};
use crate::schema::TableName;

/// The names of the previous import's tables start with this.
pub const OLD_PREFIX: &str = "osmgres_old_";

/// Moves a table, its indexes and its sequences out of the way, and returns how to bring them back.
pub fn set_aside(session: &Session, target: &TargetSchema, table: &OldTable) -> Result<Incoming> {
    let from = format!("{OLD_PREFIX}{:08x}", fastrand::u32(..));
    let live = target.live_table(&table.name);
    let parts = session.query(include_str!("../../../sql/name_parts.sql"), &[(&live, Type::TEXT)])?;
    let indexes: Vec<(String, String)> =
        parts.iter().enumerate().map(|(number, row)| (format!("{from}_{number}"), row.get("name"))).collect();
    let around = target.around(&table.name);
    session.execute(&format!("ALTER TABLE {live} RENAME TO {from}"))?;
    for (aside, name) in &indexes {
        session.execute(&format!("ALTER TABLE {} RENAME TO {aside}", around.table(name)))?;
    }
    let TableName { schema, name } = table.name.clone();
    if schema.is_some() {
        session.execute(&format!("ALTER TABLE {} SET SCHEMA {}", around.table(&from), identifier(&target.schema)))?;
    }
    Ok(Incoming { from, name, schema, indexes })
}

/// Gives a waiting table, its indexes and its sequences their own schema and names.
pub fn move_in(session: &Session, target: &TargetSchema, table: &Incoming) -> Result<()> {
    if let Some(schema) = &table.schema {
        session.execute(&format!("ALTER TABLE {} SET SCHEMA {}", target.table(&table.from), identifier(schema)))?;
    }
    let around = target.around(&table.live_name());
    session.execute(&format!("ALTER TABLE {} RENAME TO {}", around.table(&table.from), identifier(&table.name)))?;
    table.indexes.iter().try_for_each(|(present, wanted)| rename(session, &around, present, wanted))
}

/// Gives an index or a sequence the wanted name, with a number at its end if that is taken.
pub fn rename(session: &Session, target: &TargetSchema, present: &str, wanted: &str) -> Result<()> {
    for candidate in ddl::candidate_names(wanted) {
        if session.query_one("SELECT to_regclass($1) IS NULL", &[(&target.table(&candidate), Type::TEXT)])?.get(0) {
            let rename =
                format!("ALTER TABLE IF EXISTS {} RENAME TO {}", target.table(present), identifier(&candidate));
            return session.execute(&rename);
        }
    }
    Ok(())
}

/// Each index's present name, with the one that [`move_in`] will give it if no other table's index has that.
pub fn final_index_names(table: &Incoming) -> impl Iterator<Item = (&String, String)> {
    let mut taken = Vec::new();
    table.indexes.iter().filter_map(move |(present, wanted)| {
        let name = ddl::candidate_names(wanted).find(|name| !taken.contains(name))?;
        taken.push(name.clone());
        Some((present, name))
    })
}
