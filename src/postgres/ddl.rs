//! The statements that create a table and its indexes.

use std::fmt::Write;

use itertools::Itertools;

use super::{TargetSchema, identifier, literal};
use crate::schema::{Column, Index, MAX_NAME_BYTES, SqlType, Table, Uniqueness};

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
    let columns = layout.columns.iter().map(|column| column_definition(target, layout, column));
    let columns = columns.collect::<Vec<_>>().join(", ");
    // It is born in the schema that it will be published in, whose default privileges it is to have.
    let table = target.around(&layout.full_name()).table(name);
    let kind = if logging == Logging::Unlogged { "UNLOGGED TABLE" } else { "TABLE" };
    let mut sql = format!(
        "CREATE {kind} {table} ({columns}) WITH (autovacuum_enabled = false){};",
        tablespace(layout.tablespace.as_ref())
    );
    if let Some(comment) = &layout.comment {
        let _ = write!(sql, "COMMENT ON TABLE {table} IS {};", literal(comment));
    }
    for (column, comment) in layout.columns.iter().filter_map(|column| Some((&column.name, column.comment.as_ref()?))) {
        let _ = write!(sql, "COMMENT ON COLUMN {table}.{} IS {};", identifier(column), literal(comment));
    }
    if layout.schema.is_some() {
        let _ = write!(sql, "ALTER TABLE {table} SET SCHEMA {};", identifier(&target.schema));
    }
    sql
}

fn column_definition(target: &TargetSchema, layout: &Table, column: &Column) -> String {
    let is_geometry = matches!(column.sql_type, SqlType::Geometry(..));
    let column_type = match &column.declared_type {
        Some(declared) if is_geometry && target.has_lz4 && layout.is_derived() => format!("{declared} COMPRESSION lz4"),
        Some(declared) => declared.clone(),
        None if is_geometry && target.has_lz4 => target.type_name(column.sql_type) + " COMPRESSION lz4",
        None => target.type_name(column.sql_type),
    };
    // A primary key would else have to read the whole table again, to rule out NULL.
    let is_key = |index: &&Index| index.is_key || index.options.uniqueness == Uniqueness::PrimaryKey;
    let is_in_key = layout.indexes.iter().filter(is_key).any(|key| key.columns.contains(&column.name));
    let constraint = if column.is_not_null || is_in_key { " NOT NULL" } else { "" };
    format!("{} {column_type}{constraint}", identifier(&column.name))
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
        // A script's can be several, or have an operator class, and brings the parentheses that it needs.
        Some(expression) if layout.script.is_some() => expression.clone(),
        Some(expression) => format!("({expression})"),
        None => index.columns.iter().map(|column| identifier(column)).join(", "),
    };
    let options = &index.options;
    let kind = if index.is_key || options.uniqueness != Uniqueness::None { "UNIQUE INDEX" } else { "INDEX" };
    let method = identifier(index.method_name());
    let mut sql = format!("CREATE {kind} {} ON {} USING {method} ({keys})", identifier(name), target.table(table));
    if !options.include.is_empty() {
        let _ = write!(sql, " INCLUDE ({})", options.include.iter().map(|column| identifier(column)).join(", "));
    }
    // Looking for repeated keys is a tenth of the build. Later inserts merge them as usual.
    let skips_repeats = index.is_nearly_unique && target.version >= DEDUPLICATION_VERSION;
    if skips_repeats {
        sql += " WITH (deduplicate_items = off)";
    } else if options.is_packed {
        sql += " WITH (fillfactor = 100)";
    }
    // A script gives its indexes tablespaces of their own.
    sql += &tablespace(if layout.script.is_some() { &options.tablespace } else { &layout.tablespace }.as_ref());
    if let Some(filter) = &index.filter {
        let _ = write!(sql, " WHERE {filter}");
    }
    if skips_repeats {
        let _ = write!(sql, "; ALTER INDEX {} RESET (deduplicate_items)", target.table(name));
    }
    sql
}

/// Makes a staged table's primary key of its index. `None` if it has none. `staged` is the name that the index is called after.
pub fn add_primary_key(target: &TargetSchema, layout: &Table, staged: &str) -> Option<String> {
    let number = layout.indexes.iter().position(|index| index.options.uniqueness == Uniqueness::PrimaryKey)?;
    Some(format!("ALTER TABLE {} ADD PRIMARY KEY USING INDEX {}", target.table(staged), staged_index(staged, number)))
}

/// What an index is called while its table is staged.
pub fn staged_index(table: &str, number: usize) -> String {
    format!("{table}_{number}")
}

/// What an index is called once published, if that name is free and short enough.
pub fn index_name(layout: &Table, index: &Index) -> String {
    let table = &layout.name;
    if index.is_key {
        return format!("{KEY_PREFIX}{table}");
    }
    let keys = if index.columns.is_empty() { "expr".into() } else { index.columns.join("_") };
    match &index.options.name {
        Some(name) => name.clone(),
        None if index.options.uniqueness == Uniqueness::PrimaryKey => name_as_server(table, &[], "pkey"),
        None if layout.script.is_none() => format!("{table}_{keys}_idx"),
        None => name_as_server(table, &[vec![keys], index.options.include.clone()].concat(), "idx"),
    }
}

/// The name that the server gives to an index or a sequence. It shortens the longer part until the whole fits.
pub fn name_as_server(table: &str, columns: &[String], label: &str) -> String {
    let columns = columns.join("_");
    let underscores = if columns.is_empty() { 1 } else { 2 };
    let room = MAX_NAME_BYTES - label.len() - underscores;
    let column_bytes = columns.len().min(room.saturating_sub(table.len()).max(room / 2));
    let table = &table[..table.floor_char_boundary(room - column_bytes)];
    let columns = &columns[..columns.floor_char_boundary(column_bytes)];
    [table, columns, label].into_iter().filter(|part| !part.is_empty()).join("_")
}

/// The names that an index can get, in the order in which they are tried.
pub fn candidate_names(wanted: &str) -> impl Iterator<Item = String> {
    (0_u32..).map(move |attempt| {
        let suffix = if attempt == 0 { String::new() } else { attempt.to_string() };
        format!("{}{suffix}", &wanted[..wanted.floor_char_boundary(63 - suffix.len())])
    })
}

fn tablespace(name: Option<&String>) -> String {
    name.map_or(String::new(), |name| format!(" TABLESPACE {}", identifier(name)))
}
