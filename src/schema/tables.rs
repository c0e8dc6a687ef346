//! All tables of an import.

use serde::{Deserialize, Serialize};

use super::expire::ExpireOutput;
use super::import_name::ImportName;
use super::layer::Layer;
use super::table::{RowOrigin, Table};
use super::table_name::TableName;
use super::updates::{self, Updates};
use super::{problems, sea, tile_copy};

/// Whether a name is that of an [auxiliary](Table::is_auxiliary) table.
pub fn is_auxiliary(name: &str) -> bool {
    name.starts_with(tile_copy::COPY_PREFIX) || name.starts_with(sea::COAST_TABLE)
}

/// The tables of an import, and what is to be done when they are published.
///
/// It is stored as JSON in the import's record, whose version covers it. A table is known by its number here.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Schema {
    /// The style's mapped ones, then the table of problems, then all others.
    pub tables: Vec<Table>,
    /// SQL to run in the publishing transaction, when the new tables have their names.
    pub before_publish: Vec<String>,
    /// Where updates list stale tiles. Columns name these by number.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub expire_outputs: Vec<ExpireOutput>,
}

impl Schema {
    /// Adds the table of problems and the tile copies to a style's own tables.
    pub fn new(own: Vec<Table>) -> Schema {
        let (mut tables, others): (Vec<Table>, Vec<Table>) =
            own.into_iter().partition(|table| table.origin == RowOrigin::Mapped);
        tables.push(problems::table());
        tables.extend(others);
        let copies = tables.iter().enumerate().filter_map(|(number, table)| tile_copy::of(number, table));
        tables.extend(copies.collect::<Vec<Table>>());
        Schema { tables, before_publish: Vec::new(), expire_outputs: Vec::new() }
    }

    /// A style's tables as earlier releases made them, which kept every geometry whole in its tile copy.
    pub fn without_pieces(&self) -> Schema {
        let mut tables = self.users().cloned().collect::<Vec<_>>();
        for layer in tables.iter_mut().filter_map(|table| table.layer.as_mut()) {
            layer.has_pieces = false;
        }
        Schema { tables: Schema::new(tables).tables, ..self.clone() }
    }

    /// Whether any tile copy holds large geometries in pieces.
    pub fn has_pieces(&self) -> bool {
        self.layers().any(|(_, _, layer)| layer.has_pieces)
    }

    /// The same tables, and if asked for, the two in which openstreetmap-carto looks for the sea.
    pub fn with_water_polygons(&self, is_asked_for: bool) -> Schema {
        let mut schema = self.clone();
        let wanted =
            sea::water_polygons().into_iter().filter(|table| is_asked_for && self.table(&table.name).is_none());
        schema.tables.extend(wanted);
        schema
    }

    /// The same tables, with the indexes and tables that their updates need.
    pub fn for_updates(&self, updates: Updates) -> Schema {
        let mut schema = self.clone();
        schema.tables.extend(sea::coast_table(&self.tables, updates));
        for number in 0..schema.tables.len() {
            let source_key = schema.source_of(number).and_then(|source| schema.tables[source].key());
            let source_key = source_key.map(|(_, key)| key.columns.clone());
            updates::add_indexes(&mut schema.tables[number], updates, source_key);
        }
        schema
    }

    /// A style's tables as one import of a schema has them: with its own table of problems.
    pub fn for_import(mut self, import: &ImportName) -> Schema {
        let problems = self.problems();
        self.tables[problems].name = import.own(problems::TABLE);
        if let Some(coast) = self.coast() {
            self.tables[coast].name = import.own(sea::COAST_TABLE);
        }
        for copy in self.tables.iter_mut().filter(|table| table.is_tile_copy()) {
            copy.comment = Some(tile_copy::comment(import));
        }
        self
    }

    /// The tables that a style or a flag has asked for.
    pub fn users(&self) -> impl Iterator<Item = &Table> {
        self.tables.iter().filter(|table| table.is_users())
    }

    /// The numbers of all tables that are made from the coast. They are made together.
    pub fn of_sea(&self) -> impl Iterator<Item = usize> {
        (0..self.tables.len()).filter(|&number| match self.tables[number].origin {
            RowOrigin::TileCopy { of, .. } => self.tables[of].is_sea(),
            ref origin => matches!(origin, RowOrigin::Sea { .. } | RowOrigin::Coast),
        })
    }

    /// The number of the coast's table, which an import with a sea has.
    pub fn coast(&self) -> Option<usize> {
        self.tables.iter().position(|table| table.origin == RowOrigin::Coast)
    }

    /// The tables that the style maps objects to.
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

    /// The number of a derived table's source.
    pub fn source_of(&self, table: usize) -> Option<usize> {
        let source = &self.tables[table].derivation()?.source;
        self.tables[..table].iter().position(|other| other.name == *source)
    }

    /// The numbers of the tables whose source this one is.
    pub fn derived_from(&self, table: usize) -> impl Iterator<Item = usize> {
        (table + 1..self.tables.len()).filter(move |&other| self.source_of(other) == Some(table))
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
