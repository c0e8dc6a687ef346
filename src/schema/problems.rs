//! The table `osmgres_problems`, which every import has.

use super::column::{Column, Role};
use super::index::{Index, IndexMethod};
use super::sql_type::{GeometryType, SqlType};
use super::table::{GeometryKind, RowOrigin, Table};

/// Its name in the first import of a schema.
pub const TABLE: &str = "osmgres_problems";

/// The numbers of its columns.
pub mod column {
    pub const OSM_TYPE: usize = 0;
    pub const OSM_ID: usize = 1;
    pub const PROBLEM: usize = 2;
    pub const ACTION: usize = 3;
    pub const DETAIL: usize = 4;
    pub const GEOM: usize = 5;
}

pub(super) fn table() -> Table {
    let columns = vec![
        Column::new("osm_type", SqlType::Text, Role::OsmType),
        Column::new("osm_id", SqlType::Bigint, Role::OsmId),
        Column::new("problem", SqlType::Text, Role::Value),
        Column::new("action", SqlType::Text, Role::Value),
        Column::new("detail", SqlType::Text, Role::Value),
        Column::main_geometry("geom", GeometryType::Geometry, 4326),
    ];
    let comment = "Objects that the style wanted, and that were dropped, repaired or kept in spite of a fault";
    Table {
        origin: RowOrigin::Problems,
        indexes: vec![Index::on("geom", IndexMethod::Gist)],
        comment: Some(comment.into()),
        ..Table::new(TABLE, GeometryKind::Any, columns)
    }
}
