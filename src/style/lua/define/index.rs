//! One entry of a table's `indexes`.

use anyhow::{Result, bail, ensure};

use super::fields::Fields;
use crate::postgres::Catalogue;
use crate::schema::{Column, Index, IndexMethod, IndexOptions, Uniqueness};

/// Reads an index on some of these columns. It has a tablespace only if it names one.
pub(super) fn read(fields: Fields, columns: &[Column], catalogue: &Catalogue) -> Result<Index> {
    let method_name = fields.required_text("method")?;
    let method = IndexMethod::named(&method_name);
    ensure!(
        method.is_some() || catalogue.has_index_method(&method_name)?,
        "the database has no index method {method_name:?}. The usual ones are btree, gin and gist"
    );
    let expression = fields.nonempty_text("expression")?;
    let keys = match (column_names(fields, "column", columns)?, &expression) {
        (Some(keys), None) if keys.is_empty() => bail!("`column` is an empty list"),
        (Some(keys), None) => keys,
        (None, Some(_)) => Vec::new(),
        (Some(_), Some(_)) => bail!("it has both `column` and `expression`. Leave one out"),
        (None, None) => bail!("it needs either `column` or `expression`"),
    };
    let options = IndexOptions {
        name: fields.nonempty_text("name")?,
        other_method: method.is_none().then_some(method_name),
        uniqueness: if fields.flag("unique")? { Uniqueness::Unique } else { Uniqueness::None },
        include: column_names(fields, "include", columns)?.unwrap_or_default(),
        tablespace: fields.tablespace("tablespace", catalogue)?,
        ..IndexOptions::default()
    };
    let filter = fields.nonempty_text("where")?;
    Ok(Index { expression, filter, options, ..Index::on_all(keys, method.unwrap_or(IndexMethod::Btree)) })
}

fn column_names(fields: Fields, key: &str, columns: &[Column]) -> Result<Option<Vec<String>>> {
    let names = fields.texts(key)?;
    for name in names.iter().flatten() {
        let exists = columns.iter().any(|column| column.name == *name);
        ensure!(exists, "`{key}` names {name:?}, but the table has no such column");
    }
    Ok(names)
}
