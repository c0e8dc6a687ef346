//! What a staged table, its indexes and its sequences are to be called once they are published.

use anyhow::Result;
use postgres_types::Type;

use super::bookkeeping::Incoming;
use super::{Session, TargetSchema, ddl};
use crate::schema::{Index, Role, Table};

/// `staged` is the table's present name.
pub fn of(session: &Session, target: &TargetSchema, layout: &Table, staged: String) -> Result<Incoming> {
    let mut chosen =
        if may_have_names_of_server(layout) { names_of_server(session, target, layout, &staged)? } else { Vec::new() };
    let mut indexes = Vec::new();
    for (number, index) in layout.indexes.iter().enumerate() {
        let present = ddl::staged_index(&staged, number);
        let by_server = chosen.iter().position(|(name, _)| *name == present).map(|found| chosen.remove(found).1);
        let by_server = by_server.filter(|_| layout.script.is_some() && is_named_by_server(index));
        let wanted = by_server.unwrap_or_else(|| ddl::index_name(layout, index));
        indexes.push((present, wanted));
    }
    // The rest came with the declared types, and so would have been first to choose.
    chosen.extend(indexes);
    Ok(Incoming { from: staged, name: layout.name.clone(), schema: layout.schema.clone(), indexes: chosen })
}

fn may_have_names_of_server(layout: &Table) -> bool {
    if layout.script.is_none() {
        return layout.find_column(|role| *role == Role::Unwritten).is_some();
    }
    let has_declared_types = layout.columns.iter().any(|column| column.declared_type.is_some());
    has_declared_types || layout.indexes.iter().any(is_named_by_server)
}

/// Only the server knows what it calls an expression.
fn is_named_by_server(index: &Index) -> bool {
    index.expression.is_some() && index.options.name.is_none()
}

/// Each index and sequence, with the name that the server would have given it on a table with the layout's name.
fn names_of_server(
    session: &Session,
    target: &TargetSchema,
    layout: &Table,
    staged: &str,
) -> Result<Vec<(String, String)>> {
    let rows = session.query(include_str!("../../sql/name_parts.sql"), &[(&target.table(staged), Type::TEXT)])?;
    let names = |row: &tokio_postgres::Row| {
        let columns: Vec<String> = row.get("columns");
        (row.get("name"), ddl::name_as_server(&layout.name, &columns, row.get("label")))
    };
    Ok(rows.iter().map(names).collect())
}
