//! Moves tables and their indexes from one name to another.

use anyhow::Result;
use postgres_types::Type;

use super::old_tables::OldTable;
use crate::postgres::bookkeeping::Incoming;
use crate::postgres::{Session, TargetSchema, ddl, identifier};

/// The names of the previous import's tables start with this.
pub const OLD_PREFIX: &str = "osmgres_old_";

/// Renames a table and its indexes out of the way, and returns how to bring them back.
pub fn set_aside(session: &Session, target: &TargetSchema, table: &OldTable) -> Result<Incoming> {
    let from = format!("{OLD_PREFIX}{:08x}", fastrand::u32(..));
    let sql =
        "SELECT relname::text FROM pg_index JOIN pg_class c ON c.oid = indexrelid WHERE indrelid = $1 ORDER BY c.oid";
    let indexes = session.query(sql, &[(&table.oid, Type::OID)])?;
    let indexes: Vec<(String, String)> =
        indexes.iter().enumerate().map(|(number, row)| (format!("{from}_{number}"), row.get(0))).collect();
    session.execute(&format!("ALTER TABLE {} RENAME TO {from}", target.table(&table.name)))?;
    for (aside, name) in &indexes {
        session.execute(&format!("ALTER INDEX {} RENAME TO {aside}", target.table(name)))?;
    }
    Ok(Incoming { from, name: table.name.clone(), indexes })
}

/// Gives a waiting table and its indexes their own names.
pub fn move_in(session: &Session, target: &TargetSchema, table: &Incoming) -> Result<()> {
    session.execute(&format!("ALTER TABLE {} RENAME TO {}", target.table(&table.from), identifier(&table.name)))?;
    table.indexes.iter().try_for_each(|(present, wanted)| rename(session, target, present, wanted))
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
