//! The table that holds another's rows for the zooms that cannot read that one directly.

use super::column::{Column, Role};
use super::import_name::ImportName;
use super::index::{Index, IndexMethod};
use super::layer::{MAX_ZOOM, zoom_bands};
use super::sql_type::{GeometryType, SqlType};
use super::table::{MAX_NAME_BYTES, RowOrigin, Table};
use crate::digest;

/// The names of tile copies start with this.
pub const COPY_PREFIX: &str = "osmgres_tiles_";
/// The column with the first zoom that a row of a copy is for.
pub const COPY_MIN_ZOOM: &str = "osmgres_min_zoom";
/// The column with the last.
pub const COPY_MAX_ZOOM: &str = "osmgres_max_zoom";
/// The column with the geometry, in Web Mercator.
pub const COPY_GEOMETRY: &str = "osmgres_geom";
/// The column with the number of the cell whose tiles read a row.
pub const COPY_CELL: &str = "osmgres_cell";
/// The column with the area by which a piece or a union is sorted, in place of its own.
pub const COPY_SIZE: &str = "osmgres_size";
/// The column that makes a row a part of a union, and has that union's number. No tile reads such a row.
pub const COPY_PART_OF: &str = "osmgres_part_of";
/// The column that has this number in the rows of the union itself. Those have no ids.
pub const COPY_UNION: &str = "osmgres_union";

/// The numbers of a copy's own columns. Only a layer with pieces has a cell and a size, and one that merges the rest.
#[derive(Clone, Copy)]
pub struct CopyColumns {
    pub min_zoom: usize,
    pub max_zoom: usize,
    pub geometry: usize,
    pub cell: usize,
    pub size: usize,
    pub part_of: usize,
    pub union: usize,
}

impl CopyColumns {
    /// They follow the columns that the copy has from its table.
    pub fn after(copied_columns: &[usize]) -> CopyColumns {
        let [min_zoom, max_zoom, geometry, cell, size, part_of, union] =
            std::array::from_fn(|index| copied_columns.len() + index);
        CopyColumns { min_zoom, max_zoom, geometry, cell, size, part_of, union }
    }

    /// Those of a copy that has unions. `None` for any other table.
    pub fn of_merging(table: &Table) -> Option<CopyColumns> {
        let RowOrigin::TileCopy { columns, .. } = &table.origin else { return None };
        Some(CopyColumns::after(columns)).filter(|own| own.union < table.columns.len())
    }
}

/// The copy of the table with this number. `None` if it needs none.
pub(super) fn of(number: usize, table: &Table) -> Option<Table> {
    let layer = table.layer.as_ref()?;
    let copied_rules = (0..=MAX_ZOOM).fold(0, |rules, zoom| rules | layer.copied_rules_of_large_rows_at(zoom));
    if copied_rules == 0 {
        return None;
    }
    let is_copied = |&column: &usize| {
        table.columns[column].role.is_id() || layer.sorts_by(column) || layer.shown_by[column] & copied_rules != 0
    };
    let copied_columns: Vec<usize> = (0..table.columns.len()).filter(is_copied).collect();

    let mut columns: Vec<Column> = copied_columns.iter().map(|&column| table.columns[column].clone()).collect();
    columns.push(Column::new(COPY_MIN_ZOOM, SqlType::Smallint, Role::MinZoom));
    columns.push(Column::new(COPY_MAX_ZOOM, SqlType::Smallint, Role::MaxZoom));
    columns.push(Column::main_geometry(COPY_GEOMETRY, GeometryType::Geometry, 3857));
    if layer.has_pieces || table.is_sea() {
        columns.push(Column::new(COPY_CELL, SqlType::Integer, Role::TileCell));
    }
    if layer.has_pieces {
        columns.push(Column::new(COPY_SIZE, SqlType::Real, Role::Value));
    }
    let mut without_parts = String::new();
    if layer.merges() {
        columns.extend([COPY_PART_OF, COPY_UNION].map(|name| Column::new(name, SqlType::Bigint, Role::Value)));
        without_parts = format!(" AND {COPY_PART_OF} IS NULL");
    }

    let used_bands =
        zoom_bands().filter(|band| band.clone().any(|zoom| layer.copied_rules_of_large_rows_at(zoom) != 0));
    let indexes = used_bands.map(|band| Index {
        filter: Some(format!("{COPY_MAX_ZOOM} BETWEEN {} AND {}{without_parts}", band.start(), band.end())),
        ..Index::on(COPY_GEOMETRY, IndexMethod::Gist)
    });
    Some(Table {
        origin: RowOrigin::TileCopy { of: number, columns: copied_columns },
        shapes: table.shapes,
        id_repeats: table.id_repeats,
        indexes: indexes.collect(),
        comment: Some(comment(&ImportName::FIRST)),
        tablespace: table.tablespace.clone(),
        ..Table::new(&name_for(&table.name), table.geometry, columns)
    })
}

/// Martin warns of each comment that is not TileJSON.
pub(super) fn comment(import: &ImportName) -> String {
    format!(r#"{{"description": "Generalised rows, for the function {}"}}"#, import.own_function("osmgres_tiles"))
}

fn name_for(table: &str) -> String {
    if COPY_PREFIX.len() + table.len() <= MAX_NAME_BYTES {
        format!("{COPY_PREFIX}{table}")
    } else {
        format!("{COPY_PREFIX}{}", digest::short(table.as_bytes()))
    }
}
