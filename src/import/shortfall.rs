//! Where a style has given less than its author probably expects. `--json` prints it as it is.

use indexmap::IndexMap;
use serde::Serialize;

use super::checkpoint::Checkpoint;
use crate::rows::NearMisses;
use crate::schema::{GeometryKind, Schema, Table};

/// What is empty, and what was passed over. Tables are known by their names.
#[derive(Default, Serialize)]
pub struct Shortfall {
    pub empty_tables: Vec<String>,
    /// The columns that are NULL in all rows of a table that has some.
    pub null_columns: IndexMap<String, Vec<String>>,
    /// The objects that meet a table's conditions, and are of a geometry that it does not take.
    pub other_geometry: IndexMap<String, OtherGeometry>,
}

#[derive(Serialize)]
pub struct OtherGeometry {
    #[serde(flatten)]
    pub objects: NearMisses,
    /// What the table does take, and how many rows it has.
    #[serde(skip)]
    pub geometry: GeometryKind,
    #[serde(skip)]
    pub rows: u64,
}

impl Shortfall {
    /// `rows_of` gives the number of a table's rows, or `None` if that is not known.
    pub(super) fn find(schema: &Schema, counts: &Checkpoint, rows_of: impl Fn(usize, &Table) -> Option<u64>) -> Self {
        let mut shortfall = Shortfall::default();
        // An inland extract has no sea, and a table's own SQL can fill or empty anything.
        let is_judged = |table: &Table| table.is_users() && !table.is_sea() && table.sql.is_empty();
        for (number, table) in schema.tables.iter().enumerate().filter(|(_, table)| is_judged(table)) {
            let Some(rows) = rows_of(number, table) else { continue };
            let name = table.full_name().to_string();
            if let Some(&objects) = counts.tally.near_misses.get(&number) {
                shortfall
                    .other_geometry
                    .insert(name.clone(), OtherGeometry { objects, geometry: table.geometry, rows });
            }
            let null_columns = null_columns(number, table, counts);
            if rows == 0 {
                shortfall.empty_tables.push(name);
            } else if !null_columns.is_empty() {
                shortfall.null_columns.insert(name, null_columns);
            }
        }
        shortfall
    }
}

/// None are known of a table whose rows this job has not made.
fn null_columns(number: usize, table: &Table, counts: &Checkpoint) -> Vec<String> {
    let columns = || table.columns.iter().enumerate();
    let Some(uses) = counts.uses.get(number).filter(|uses| columns().any(|(column, _)| uses.of(column) > 0)) else {
        return Vec::new();
    };
    let unused = columns().filter(|&(number, column)| column.role.is_of_style() && uses.of(number) == 0);
    unused.map(|(_, column)| column.name.clone()).collect()
}
