//! Notes what a style's own SQL attaches to the tables, so that the next import does not take it for a user's.

use anyhow::Result;

use super::{attachment, old_tables};
use crate::postgres::bookkeeping::Incoming;
use crate::postgres::{Session, TargetSchema};
use crate::schema::{Table, TableName};

/// The digests of all that is on the staged tables which have `sql`. No user has touched those.
pub fn on_staged_tables(
    session: &Session,
    target: &TargetSchema,
    incoming: &[Incoming],
    layouts: &[Table],
) -> Result<Vec<String>> {
    let mut digests = Vec::new();
    for (table, _) in incoming.iter().zip(layouts).filter(|(_, layout)| !layout.sql.is_empty()) {
        let staged = old_tables::find(session, target, &[table.waiting_name()], true)?;
        let attachments = attachment::read(session, target, &old_tables::oids(&staged))?;
        digests.extend(attachments.iter().map(|attachment| attachment.digest(&table.live_name())));
    }
    Ok(digests)
}

/// Runs `work`, and returns the digests of what it has attached to these tables.
pub fn during(
    session: &Session,
    target: &TargetSchema,
    tables: &[TableName],
    work: impl FnOnce() -> Result<()>,
) -> Result<Vec<String>> {
    let before = on_tables(session, target, tables)?;
    work()?;
    let mut after = on_tables(session, target, tables)?;
    after.retain(|digest| !before.contains(digest));
    Ok(after)
}

fn on_tables(session: &Session, target: &TargetSchema, names: &[TableName]) -> Result<Vec<String>> {
    let tables = old_tables::existing(session, target, names)?;
    let attachments = attachment::read(session, target, &tables.iter().map(|&(oid, _)| oid).collect::<Vec<_>>())?;
    let digest = |attachment: &attachment::Attachment| {
        let (_, table) = tables.iter().find(|&&(oid, _)| oid == attachment.table)?;
        Some(attachment.digest(table))
    };
    Ok(attachments.iter().filter_map(digest).collect())
}
