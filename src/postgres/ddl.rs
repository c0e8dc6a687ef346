//! The statements that create a table and its indexes.

use std::fmt::Write;

use super::{Place, identifier, literal};
use crate::style::spec::{IndexMethod, IndexSpec};
use crate::style::{Layout, SqlType};

impl Place {
    pub fn type_name(&self, sql_type: SqlType) -> String {
        let schema = match sql_type {
            SqlType::Geometry(..) => self.postgis.as_deref(),
            SqlType::Hstore => self.hstore.as_deref(),
            _ => None,
        };
        schema.map_or(sql_type.to_string(), |schema| format!("{}.{sql_type}", identifier(schema)))
    }
}

/// Autovacuum is off until the table is published, as it would only repeat our ANALYZE.
pub fn create_table(place: &Place, layout: &Layout, name: &str) -> String {
    let columns = layout.columns.iter().map(|column| {
        let compresses = place.has_lz4 && matches!(column.sql_type, SqlType::Geometry(..));
        let compression = if compresses { " COMPRESSION lz4" } else { "" };
        format!("{} {}{compression}", identifier(&column.name), place.type_name(column.sql_type))
    });
    let (table, columns) = (place.table(name), columns.collect::<Vec<_>>().join(", "));
    let mut sql = format!("CREATE TABLE {table} ({columns}) WITH (autovacuum_enabled = false){};", tablespace(layout));
    if let Some(comment) = &layout.comment {
        let _ = write!(sql, "COMMENT ON TABLE {table} IS {};", literal(comment));
    }
    for (column, comment) in layout.columns.iter().filter_map(|column| Some((&column.name, column.comment.as_ref()?))) {
        let _ = write!(sql, "COMMENT ON COLUMN {table}.{} IS {};", identifier(column), literal(comment));
    }
    sql
}

/// What follows the rows, and precedes the indexes: casts, and the style's own SQL.
pub fn alter_table(place: &Place, layout: &Layout, name: &str) -> Vec<String> {
    let table = place.table(name);
    let casts = layout.columns.iter().filter_map(|column| {
        let (name, cast) = (identifier(&column.name), column.cast.as_ref()?);
        Some(format!("ALTER {name} TYPE {cast} USING {name}::{cast}"))
    });
    let casts = casts.collect::<Vec<_>>().join(", ");
    let alter = (!casts.is_empty()).then(|| format!("ALTER TABLE {table} {casts}"));
    let own_sql = layout.sql.iter().map(|sql| sql.replace("{table}", &table));
    alter.into_iter().chain(own_sql).collect()
}

/// The index is named after `staged`, whatever its table is called at the moment.
pub fn create_index(place: &Place, layout: &Layout, name: &str, staged: &str, number: usize) -> String {
    let index = &layout.indexes[number];
    let keys = match &index.expression {
        Some(expression) => format!("({expression})"),
        None => index.columns.iter().map(|column| identifier(column)).collect::<Vec<_>>().join(", "),
    };
    let method = index.method.unwrap_or(IndexMethod::Btree);
    let filter = index.filter.as_ref().map_or(String::new(), |filter| format!(" WHERE {filter}"));
    // Looking for repeated keys is a tenth of the build. Later inserts merge them as usual.
    let skips_repeats = index.is_nearly_unique && place.deduplicates;
    let (index, table) = (staged_index(staged, number), place.table(name));
    let (options, reset) = match skips_repeats {
        true => (
            " WITH (deduplicate_items = off)",
            format!("; ALTER INDEX {} RESET (deduplicate_items)", place.table(&index)),
        ),
        false => ("", String::new()),
    };
    let (index, tablespace) = (identifier(&index), tablespace(layout));
    format!("CREATE INDEX {index} ON {table} USING {method:?} ({keys}){options}{tablespace}{filter}{reset}")
}

pub fn staged_index(table: &str, number: usize) -> String {
    format!("{table}_{number}")
}

/// What an index is called once published, if that name is free and short enough.
pub fn index_name(table: &str, index: &IndexSpec) -> String {
    let keys = if index.columns.is_empty() { "expr".into() } else { index.columns.join("_") };
    format!("{table}_{keys}_idx")
}

fn tablespace(layout: &Layout) -> String {
    layout.tablespace.as_ref().map_or(String::new(), |name| format!(" TABLESPACE {}", identifier(name)))
}
