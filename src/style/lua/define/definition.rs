//! A table as its script knows it.

use mlua::Lua;

use super::value_type::ValueType;
use crate::osm::Kind;
use crate::schema::Table;

/// One call of `define_table`.
#[derive(Clone, PartialEq)]
pub struct TableDefinition {
    pub table: Table,
    /// One for each of the table's columns, those of the ids included.
    pub columns: Vec<ColumnDefinition>,
    /// Whether it notes the nodes that it is given, for `in_id_cache`.
    pub has_id_cache: bool,
    /// Whether its rows are of tiles, and so never of an object.
    pub(super) is_of_tiles: bool,
    pub(super) schema_name: String,
}

/// What the schema does not say of a column.
#[derive(Clone, PartialEq)]
pub struct ColumnDefinition {
    /// How `insert` reads its values. `None` for one that it does not fill: an id, or one that is `create_only`.
    pub value_type: Option<ValueType>,
    /// Its `type`, in lower case.
    pub type_name: String,
    pub(super) sql_name: String,
    pub(super) is_create_only: bool,
}

impl TableDefinition {
    /// The PostgreSQL schema that it is in, whether or not the script has named it.
    pub fn schema_name(&self) -> &str {
        &self.schema_name
    }

    /// Whether its rows are ordered by a geometry.
    pub fn is_clustered(&self) -> bool {
        self.table.is_clustered
    }

    /// Whether an object of this kind can insert into it.
    pub fn takes(&self, kind: Kind) -> bool {
        let has_ids = self.table.id_column().is_some();
        if has_ids { self.table.stored_id(kind.id(1)).is_some() } else { !self.is_of_tiles }
    }

    /// What `columns()` returns.
    pub fn describe_columns(&self, lua: &Lua) -> mlua::Result<mlua::Table> {
        let list = lua.create_table()?;
        for (column, definition) in self.table.columns.iter().zip(&self.columns) {
            let entry = lua.create_table()?;
            entry.raw_set("name", column.name.as_str())?;
            entry.raw_set("type", definition.type_name.as_str())?;
            entry.raw_set("sql_type", definition.sql_name.as_str())?;
            entry.raw_set("sql_modifiers", if column.is_not_null { "NOT NULL" } else { "" })?;
            entry.raw_set("not_null", column.is_not_null)?;
            entry.raw_set("create_only", definition.is_create_only)?;
            list.raw_push(entry)?;
        }
        Ok(list)
    }
}
