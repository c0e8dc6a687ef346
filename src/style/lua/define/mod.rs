//! Reads what a script defines while it loads: tables, and outputs for expired tiles.

pub mod expire;
mod value_type;

pub use value_type::ValueType;

use crate::schema::Table;

/// One call of `define_table`.
#[derive(Clone)]
pub struct TableDefinition {
    pub table: Table,
    /// One for each of the table's columns, those of the ids included.
    pub columns: Vec<ColumnDefinition>,
    /// Whether it notes the nodes that it is given, for `in_id_cache`.
    pub has_id_cache: bool,
}

/// What the schema does not say of a column.
#[derive(Clone)]
pub struct ColumnDefinition {
    /// How `insert` reads its values. `None` for one that it does not fill: an id, or one that is `create_only`.
    pub value_type: Option<ValueType>,
}
