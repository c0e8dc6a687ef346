//! Notes all that comes with a script's tables, so that the next import does not take it for a user's.
//!
//! A declared type is any SQL. Only the catalogue tells which defaults, sequences and constraints it has brought.

use std::collections::BTreeMap;

use anyhow::Result;

use super::additions::Carrier;
use super::publication::Publication;
use super::{attachment, old_tables};
use crate::postgres::{Session, TargetSchema};
use crate::schema::{Table, TableName};

/// The digests for each of the incoming tables that a script has defined. They must have been moved in.
pub fn on_incoming(
    session: &Session,
    target: &TargetSchema,
    publication: &Publication,
    carrier: &Carrier,
) -> Result<BTreeMap<String, Vec<String>>> {
    if publication.is_rollback {
        let mut recorded = publication.import.made_by_script.clone();
        recorded.retain(|name, _| publication.import.tables.contains_key(name));
        return Ok(recorded);
    }
    let layouts = publication.staged_tables().iter().filter(|layout| layout.script.is_some());
    let names: Vec<TableName> = layouts.map(Table::full_name).collect();
    if names.is_empty() {
        return Ok(BTreeMap::new());
    }
    let tables = old_tables::existing(session, target, &names)?;
    let attachments = attachment::read(session, target, &tables.iter().map(|&(oid, _)| oid).collect::<Vec<_>>())?;
    let of_users = carrier.digests();
    let mut made = BTreeMap::new();
    for (oid, name) in tables {
        // The layout lists the columns.
        let on_table = attachments.iter().filter(|attachment| attachment.table == oid && !attachment.kind.is_column());
        let digests = on_table.map(|attachment| attachment.digest(&name)).filter(|digest| !of_users.contains(digest));
        made.insert(name.to_string(), digests.collect());
    }
    Ok(made)
}
