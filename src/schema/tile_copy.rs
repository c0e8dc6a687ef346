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
const COPY_GEOMETRY: &str = "osmgres_geom";

/// The copy of the table with this number. `None` if it needs none.
pub(super) fn of(number: usize, table: &Table) -> Option<Table> {
    let layer = table.layer.as_ref()?;
    let copied_rules = (0..=MAX_ZOOM).fold(0, |rules, zoom| rules | layer.copied_rules_at(zoom));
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

    let used_bands = zoom_bands().filter(|band| band.clone().any(|zoom| layer.copied_rules_at(zoom) != 0));
    let indexes = used_bands.map(|band| Index {
        filter: Some(format!("{COPY_MAX_ZOOM} BETWEEN {} AND {}", band.start(), band.end())),
        ..Index::on(COPY_GEOMETRY, IndexMethod::Gist)
    });
    Some(Table {
        origin: RowOrigin::TileCopy { of: number, columns: copied_columns },
        shapes: table.shapes,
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
