//! All tables of an import.

use serde::{Deserialize, Serialize};

use super::expire::ExpireOutput;
use super::import_name::ImportName;
use super::layer::Layer;
use super::table::{RowOrigin, Table};
use super::table_name::TableName;
use super::updates::{self, Updates};
use super::{problems, tile_copy};

/// The tables of an import, and what is to be done when they are published.
///
/// It is stored as JSON in the import's record, whose version covers it. A table is known by its number here.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Schema {
    /// The style's own, then the table of problems, then the tile copies.
    pub tables: Vec<Table>,
    /// SQL to run in the publishing transaction, when the new tables have their names.
    pub before_publish: Vec<String>,
    /// Where updates list stale tiles. Columns name these by number.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub expire_outputs: Vec<ExpireOutput>,
}

impl Schema {
    /// Adds the table of problems and the tile copies to a style's own tables.
    pub fn new(mut tables: Vec<Table>) -> Schema {
        let copies = tables.iter().enumerate().filter_map(|(number, table)| tile_copy::of(number, table));
        let copies: Vec<Table> = copies.collect();
        tables.push(problems::table());
        tables.extend(copies);
        Schema { tables, before_publish: Vec::new(), expire_outputs: Vec::new() }
    }

    /// The same tables, with the indexes that their updates need.
    pub fn for_updates(&self, updates: Updates) -> Schema {
        let mut schema = self.clone();
        for table in &mut schema.tables {
            updates::add_indexes(table, updates);
        }
        schema
    }

    /// A style's tables as one import of a schema has them: with its own table of problems.
    pub fn for_import(mut self, import: &ImportName) -> Schema {
        let problems = self.problems();
        self.tables[problems].name = import.own(problems::TABLE);
        for copy in self.tables.iter_mut().filter(|table| table.is_tile_copy()) {
            copy.comment = Some(tile_copy::comment(import));
        }
        self
    }

    /// The style's own tables.
    pub fn mapped(&self) -> &[Table] {
        let count = self.tables.iter().take_while(|table| table.origin == RowOrigin::Mapped).count();
        &self.tables[..count]
    }

    /// The number of the table of problems.
    pub fn problems(&self) -> usize {
        self.mapped().len()
    }

    /// The number of a table's tile copy.
    pub fn copy_of(&self, table: usize) -> Option<usize> {
        self.tables.iter().position(|copy| matches!(copy.origin, RowOrigin::TileCopy { of, .. } if of == table))
    }

    /// The tables that are in vector tiles, each with its number and its layer.
    pub fn layers(&self) -> impl Iterator<Item = (usize, &Table, &Layer)> {
        self.tables.iter().enumerate().filter_map(|(number, table)| Some((number, table, table.layer.as_ref()?)))
    }

    /// Whether any table is in vector tiles.
    pub fn has_tiles(&self) -> bool {
        self.layers().next().is_some()
    }

    /// The table with this name.
    pub fn table(&self, name: &str) -> Option<&Table> {
        self.tables.iter().find(|table| table.name == name)
    }

    /// The names of all tables, in order.
    pub fn table_names(&self) -> Vec<TableName> {
        self.tables.iter().map(Table::full_name).collect()
    }
}
