//! The tables of the sea, and the one in which its updates find the coast.

use itertools::Itertools;

use super::column::{Column, Role};
use super::index::{Index, IndexMethod};
use super::layer::zoom_bands;
use super::sql_type::{GeometryType, SqlType};
use super::table::{GeometryKind, RowOrigin, Table};
use super::updates::Updates;

/// The name of the coast's table in the first import of a schema.
pub const COAST_TABLE: &str = "osmgres_coast";
/// The column that says which cell of the grid a piece of the sea is in.
pub const CELL: &str = "cell";

/// The numbers of the coast's columns.
pub mod coast_column {
    pub const WAY: usize = 0;
    pub const LEVEL: usize = 1;
    pub const USAGE: usize = 2;
}

/// A table of the sea, with no index yet.
pub fn table(name: &str, geometry_column: &str, srid: u32, tolerance: f64, overlap: i32) -> Table {
    let columns = vec![
        Column::new(CELL, SqlType::Bigint, Role::Cell),
        Column::main_geometry(geometry_column, GeometryType::Polygon, srid),
    ];
    Table { origin: RowOrigin::Sea { tolerance, overlap }, ..Table::new(name, GeometryKind::Polygon, columns) }
}

/// The two that openstreetmap-carto reads. Their pieces overlap, as Mapnik leaves a hairline between any that only touch.
pub fn water_polygons() -> [Table; 2] {
    let for_carto = |name, tolerance, overlap| Table {
        indexes: vec![Index::on("way", IndexMethod::Gist)],
        ..table(name, "way", 3857, tolerance, overlap)
    };
    [for_carto("water_polygons", 0.0, 5000), for_carto("simplified_water_polygons", 300.0, 500_000)]
}

/// The coast as the sea was last made from it, at each level of detail. `None` if none of the tables is of the sea.
pub(super) fn coast_table(tables: &[Table], updates: Updates) -> Option<Table> {
    // Each table and each band of zooms in its tiles can have a level of its own.
    let of_table = |table: &Table| 1 + table.layer.as_ref().map_or(0, |_| zoom_bands().count());
    let levels: usize = tables.iter().filter(|table| table.is_sea()).map(of_table).sum();

    let only = |filter: String, index| Index { filter: Some(filter), ..index };
    let mut indexes =
        (0..=levels).map(|level| only(format!("level = {level}"), Index::on("geom", IndexMethod::Gist))).collect_vec();
    indexes.push(Index::on("way", IndexMethod::Btree));
    indexes.push(only("usage <> 'mapped'".into(), Index::on("usage", IndexMethod::Btree)));
    let columns = vec![
        Column::new("way", SqlType::Bigint, Role::Value),
        Column::new("level", SqlType::Smallint, Role::Value),
        Column::new("usage", SqlType::Text, Role::Value),
        Column::main_geometry("geom", GeometryType::LineString, 4326),
    ];
    (levels > 0).then(|| Table {
        origin: RowOrigin::Coast,
        indexes: if updates == Updates::None { Vec::new() } else { indexes },
        comment: Some(r#"{"description": "The coast that the sea was made from"}"#.into()),
        ..Table::new(COAST_TABLE, GeometryKind::Line, columns)
    })
}
