//! What users have built on our tables: views, grants, ownership and row security.

use anyhow::{Result, bail};
use itertools::Itertools;
use postgres_types::Type;

use super::old_tables::Oid;
use crate::postgres::Session;

/// A view or materialised view that reads one of our tables, directly or not.
pub struct View {
    pub oid: Oid,
    /// Qualified and quoted.
    pub name: String,
    /// `VIEW` or `MATERIALIZED VIEW`.
    pub kind: String,
    pub owner: String,
    /// Quoted.
    pub schema: String,
    pub is_alterable: bool,
    /// Whether it is materialised and holds rows.
    pub is_populated: bool,
    pub query: String,
    /// The statements that make it again, with its options, comments, indexes and triggers.
    pub statements: Vec<String>,
}

/// Each view comes after those that it reads.
pub fn views(session: &Session, tables: &[Oid]) -> Result<Vec<View>> {
    let rows = session.query(include_str!("../../../sql/dependent_views.sql"), &[(&tables, Type::OID_ARRAY)])?;
    let view = |row: &tokio_postgres::Row| View {
        oid: row.get("oid"),
        name: row.get("name"),
        kind: row.get("kind"),
        owner: row.get("owner"),
        schema: row.get("schema"),
        is_alterable: row.get("is_alterable"),
        is_populated: row.get("is_populated"),
        query: row.get("query"),
        statements: row.get("statements"),
    };
    Ok(rows.iter().map(view).collect())
}

/// Fails if anything but these views depends on the tables, as that could not be made again.
pub fn refuse_others(session: &Session, tables: &[Oid], views: &[View]) -> Result<()> {
    let Some((dependent, relation)) = others(session, tables, views)?.into_iter().next() else { return Ok(()) };
    bail!(
        "{dependent} depends on {relation}, which the import replaces. Drop it, and create it again afterwards, for instance in the style's `before_publish`"
    )
}

/// All that depends on these tables and functions, as the server describes it.
pub fn describe_all(session: &Session, tables: &[Oid], functions: &[Oid]) -> Result<Vec<String>> {
    let views = views(session, tables)?;
    let mut all: Vec<String> = views.iter().map(|view| format!("{} {}", view.kind.to_lowercase(), view.name)).collect();
    all.extend(others(session, tables, &views)?.into_iter().map(|(dependent, _)| dependent).dedup());
    let callers = session.query(
        include_str!("../../../sql/function_dependents.sql"),
        &[(&functions, Type::OID_ARRAY), (&with_views(tables, &views), Type::OID_ARRAY)],
    )?;
    all.extend(callers.iter().map(|row| row.get(0)));
    Ok(all)
}

/// Each thing that depends on the tables or on their views and is no view, with what it depends on.
fn others(session: &Session, tables: &[Oid], views: &[View]) -> Result<Vec<(String, String)>> {
    let sql = include_str!("../../../sql/other_dependents.sql");
    let rows = session.query(sql, &[(&with_views(tables, views), Type::OID_ARRAY)])?;
    Ok(rows.iter().map(|row| (row.get(0), row.get(1))).collect())
}

fn with_views(tables: &[Oid], views: &[View]) -> Vec<Oid> {
    tables.iter().copied().chain(views.iter().map(|view| view.oid)).collect()
}

/// The owner, grants and policies of a relation, to give to the one that takes its name.
pub struct Access {
    pub name: String,
    /// Each statement, with the column that it is about, if any.
    statements: Vec<(String, Option<String>)>,
}

impl Access {
    /// Notes who may do what with one relation, for another that is called `name`.
    pub fn capture(session: &Session, oid: Oid, name: &str) -> Result<Access> {
        let rows = session.query(include_str!("../../../sql/access.sql"), &[(&oid, Type::OID), (&name, Type::TEXT)])?;
        Ok(Access { name: name.to_owned(), statements: rows.iter().map(|row| (row.get(0), row.get(1))).collect() })
    }

    /// Only the owner, and the grants that show every row and column.
    pub fn for_whole_table(mut self) -> Access {
        let hides_rows = self.statements.iter().any(|(statement, _)| statement.ends_with("ROW LEVEL SECURITY"));
        let grants = self.statements.split_off(1).into_iter().filter(|(statement, _)| statement.starts_with("GRANT"));
        self.statements.extend(grants.filter(|(_, column)| column.is_none() && !hides_rows));
        self
    }

    /// Without the policies that have a subquery, as those name their table.
    pub fn for_stand_in(mut self) -> Access {
        self.statements
            .retain(|(statement, _)| !(statement.starts_with("CREATE POLICY") && statement.contains("( SELECT")));
        self
    }

    /// Gives that other relation the same owner, grants and policies.
    pub fn restore(&self, session: &Session) -> Result<()> {
        // Default privileges, or a time as the previous import, may have left it with others.
        let fresh = session.query_one(include_str!("../../../sql/fresh_access.sql"), &[(&self.name, Type::TEXT)])?;
        let (mut statements, columns): (Vec<&str>, Vec<String>) = (fresh.get("resets"), fresh.get("columns"));
        let applicable =
            self.statements.iter().filter(|(_, column)| column.as_ref().is_none_or(|column| columns.contains(column)));
        statements.extend(applicable.map(|(statement, _)| statement.as_str()));
        session.execute(&statements.join(";"))
    }
}
