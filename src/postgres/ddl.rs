//! The statements that create a table and its indexes.

use std::fmt::Write;

use itertools::Itertools;

use super::{TargetSchema, identifier, literal};
use crate::schema::{Index, SqlType, Table};

/// The names of the indexes that are replica identities start with this.
pub const KEY_PREFIX: &str = "osmgres_key_";
/// The first server version whose B-trees merge repeated keys.
const DEDUPLICATION_VERSION: i32 = 130_000;

impl TargetSchema {
    /// A type as SQL, with the schema of its extension.
    pub fn type_name(&self, sql_type: SqlType) -> String {
        let schema = match sql_type {
            SqlType::Geometry(..) => self.postgis.as_deref(),
            SqlType::Hstore => self.hstore.as_deref(),
            _ => None,
        };
        schema.map_or(sql_type.to_string(), |schema| format!("{}.{sql_type}", identifier(schema)))
    }
}

/// Whether writes to a table go through the server's log, and so to its replicas and subscribers.
#[derive(Clone, Copy, PartialEq)]
pub enum Logging {
    Logged,
    Unlogged,
}

/// Autovacuum is off until the table is published, as it would only repeat our ANALYZE.
pub fn create_table(target: &TargetSchema, layout: &Table, name: &str, logging: Logging) -> String {
    let columns = layout.columns.iter().map(|column| {
        let compresses = target.has_lz4 && matches!(column.sql_type, SqlType::Geometry(..));
        let compression = if compresses { " COMPRESSION lz4" } else { "" };
        let is_in_key = layout.key().is_some_and(|(_, key)| key.columns.contains(&column.name));
        let constraint = if is_in_key { " NOT NULL" } else { "" };
        format!("{} {}{compression}{constraint}", identifier(&column.name), target.type_name(column.sql_type))
    });
    let columns = columns.collect::<Vec<_>>().join(", ");
    let table = target.table(name);
    let kind = if logging == Logging::Unlogged { "UNLOGGED TABLE" } else { "TABLE" };
    let mut sql = format!("CREATE {kind} {table} ({columns}) WITH (autovacuum_enabled = false){};", tablespace(layout));
    if let Some(comment) = &layout.comment {
        let _ = write!(sql, "COMMENT ON TABLE {table} IS {};", literal(comment));
    }
    for (column, comment) in layout.columns.iter().filter_map(|column| Some((&column.name, column.comment.as_ref()?))) {
        let _ = write!(sql, "COMMENT ON COLUMN {table}.{} IS {};", identifier(column), literal(comment));
    }
    sql
}

/// Gives the columns with a `cast` their types. `None` if there are none.
pub fn cast_columns(target: &TargetSchema, layout: &Table, name: &str) -> Option<String> {
    let mut casts = layout.columns.iter().filter_map(|column| {
        let cast = column.cast.as_ref()?;
        let name = identifier(&column.name);
        Some(format!("ALTER {name} TYPE {cast} USING {name}::{cast}"))
    });
    let casts = casts.join(", ");
    (!casts.is_empty()).then(|| format!("ALTER TABLE {} {casts}", target.table(name)))
}

/// The style's own SQL, which follows the casts and precedes the indexes.
pub fn own_sql(target: &TargetSchema, layout: &Table, name: &str) -> Vec<String> {
    layout.sql.iter().map(|sql| sql.replace("{table}", &target.table(name))).collect()
}

/// Creates one of a layout's indexes, under the name `name`, on the table `table`.
pub fn create_index(target: &TargetSchema, layout: &Table, index: &Index, table: &str, name: &str) -> String {
    let keys = match &index.expression {
        Some(expression) => format!("({expression})"),
        None => index.columns.iter().map(|column| identifier(column)).join(", "),
    };
    let kind = if index.is_key { "UNIQUE INDEX" } else { "INDEX" };
    let method = index.method;
    let mut sql = format!("CREATE {kind} {} ON {} USING {method:?} ({keys})", identifier(name), target.table(table));
    // Looking for repeated keys is a tenth of the build. Later inserts merge them as usual.
    let skips_repeats = index.is_nearly_unique && target.version >= DEDUPLICATION_VERSION;
    if skips_repeats {
        sql += " WITH (deduplicate_items = off)";
    }
    sql += &tablespace(layout);
    if let Some(filter) = &index.filter {
        let _ = write!(sql, " WHERE {filter}");
    }
    if skips_repeats {
        let _ = write!(sql, "; ALTER INDEX {} RESET (deduplicate_items)", target.table(name));
    }
    sql
}

/// What an index is called while its table is staged.
pub fn staged_index(table: &str, number: usize) -> String {
    format!("{table}_{number}")
}

/// What an index is called once published, if that name is free and short enough.
pub fn index_name(table: &str, index: &Index) -> String {
    if index.is_key {
        return format!("{KEY_PREFIX}{table}");
    }
    let keys = if index.columns.is_empty() { "expr".into() } else { index.columns.join("_") };
    format!("{table}_{keys}_idx")
}

/// The names that an index can get, in the order in which they are tried.
pub fn candidate_names(wanted: &str) -> impl Iterator<Item = String> {
    (0_u32..).map(move |attempt| {
        let suffix = if attempt == 0 { String::new() } else { attempt.to_string() };
        format!("{}{suffix}", &wanted[..wanted.floor_char_boundary(63 - suffix.len())])
    })
}

fn tablespace(layout: &Table) -> String {
    layout.tablespace.as_ref().map_or(String::new(), |name| format!(" TABLESPACE {}", identifier(name)))
}
