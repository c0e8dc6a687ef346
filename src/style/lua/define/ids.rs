//! A table's `ids`: the columns that say which object a row is of.

use anyhow::{Result, bail, ensure};

use super::definition::ColumnDefinition;
use super::fields::Fields;
use crate::schema::{Column, IdSpace, Role, SqlType, Uniqueness};

/// The default is that of a table without ids.
#[derive(Default)]
pub(super) struct Ids {
    pub columns: Vec<(Column, ColumnDefinition)>,
    /// Set if they are indexed even in an import that cannot be updated.
    pub index: Option<Uniqueness>,
    pub has_cache: bool,
    pub is_of_tiles: bool,
}

pub(super) fn read(fields: Fields) -> Result<Ids> {
    let type_name = fields.required_text("type")?;
    let id = |role| Ok::<_, anyhow::Error>(id_column(&fields.required_name("id_column")?, role));
    let columns = match type_name.as_str() {
        "node" => vec![id(Role::IdAmong(IdSpace::Nodes))?],
        "way" | "area" => vec![id(Role::IdAmong(IdSpace::WaysAndRelations))?],
        "relation" => vec![id(Role::IdAmong(IdSpace::Relations))?],
        "any" => match fields.name("type_column")? {
            Some(name) => vec![type_column(&name), id(Role::OsmId)?],
            None => vec![id(Role::IdAmong(IdSpace::All))?],
        },
        "tile" => vec![tile_column("x"), tile_column("y")],
        other => bail!("`type` is {other:?}, and must be node, way, relation, area, any or tile"),
    };
    let index = match fields.text("create_index")?.as_deref() {
        None | Some("auto") => None,
        Some("always") => Some(Uniqueness::None),
        Some("unique") => Some(Uniqueness::Unique),
        Some("primary_key") => Some(Uniqueness::PrimaryKey),
        Some(other) => bail!("`create_index` is {other:?}, and must be auto, always, unique or primary_key"),
    };
    let has_cache = fields.flag("cache")?;
    ensure!(!has_cache || type_name == "node", "only ids of the type \"node\" can have a `cache`");
    Ok(Ids { columns, index, has_cache, is_of_tiles: type_name == "tile" })
}

fn id_column(name: &str, role: Role) -> (Column, ColumnDefinition) {
    not_null(Column::new(name, SqlType::Bigint, role), "id_num", "int8")
}

fn type_column(name: &str) -> (Column, ColumnDefinition) {
    let sql_name = "char(1)";
    let column = Column { declared_type: Some(sql_name.into()), ..Column::new(name, SqlType::Text, Role::OsmType) };
    not_null(column, "id_type", sql_name)
}

fn tile_column(name: &str) -> (Column, ColumnDefinition) {
    not_null(Column::new(name, SqlType::Integer, Role::Unwritten), "int", "int")
}

fn not_null(column: Column, type_name: &str, sql_name: &str) -> (Column, ColumnDefinition) {
    let definition = ColumnDefinition {
        value_type: None,
        type_name: type_name.into(),
        sql_name: sql_name.into(),
        is_create_only: false,
    };
    (Column { is_not_null: true, ..column }, definition)
}
