//! Compiles an index.

use super::checks::{check_name, column_named};
use crate::schema::{Index, IndexMethod, IndexOptions, Role, SqlType, Table, Uniqueness};
use crate::style::yaml::spec::IndexSpec;
use crate::style::yaml::syntax::{Fault, Mark};

/// `table` has all its columns, and the indexes before this one.
pub(super) fn checked_index(spec: &IndexSpec, mark: Mark, table: &Table) -> Result<Index, Fault> {
    if spec.columns.is_empty() == spec.expression.is_none() {
        return Err(mark.fault("an index needs either `columns` or `expression`"));
    }
    let mut natural_method = IndexMethod::Btree;
    let mut roles = Vec::new();
    for name in &spec.columns {
        let column = &table.columns[column_named(name, mark, &table.columns)?];
        roles.push(&column.role);
        match column.sql_type {
            SqlType::Geometry(..) => natural_method = IndexMethod::Gist,
            SqlType::Jsonb | SqlType::Hstore | SqlType::TextArray => natural_method = IndexMethod::Gin,
            _ => {}
        }
    }
    let method = spec.method.unwrap_or(natural_method);
    let mut options = IndexOptions { name: spec.name.as_ref().map(check_name).transpose()?, ..IndexOptions::default() };
    if spec.primary_key {
        // Any other key could be broken by the data, and so stop an import or an update.
        let is_of_ids = roles.iter().all(|&role| role.is_id() || *role == Role::Unwritten);
        if !is_of_ids || !roles.contains(&&Role::Unwritten) {
            return Err(mark.fault("a primary key is made of a column with `id: serial`, and any other id columns"));
        } else if method != IndexMethod::Btree || spec.filter.is_some() {
            return Err(mark.fault("a primary key takes no `method` or `where`"));
        } else if table.has_primary_key() {
            return Err(mark.fault("the table has a primary key already"));
        }
        options.uniqueness = Uniqueness::PrimaryKey;
    }
    Ok(Index {
        expression: spec.expression.clone(),
        filter: spec.filter.clone(),
        options,
        ..Index::on_all(spec.columns.clone(), method)
    })
}
