//! Reads and checks the argument of `define_table`.

use anyhow::{Context, Result, bail, ensure};
use itertools::Itertools;

use super::definition::TableDefinition;
use super::fields::Fields;
use super::ids::{self, Ids};
use super::{column, index};
use crate::postgres::Catalogue;
use crate::schema::{
    Column, GeometryKind, GeometryType, Index, IndexMethod, RESERVED_PREFIX, Role, ScriptOptions, SqlType, Table,
    Uniqueness,
};

/// Reads one table. `earlier` are those that the script has defined before, and `log` hears of warnings.
pub fn table(
    definition: &mlua::Table,
    earlier: &[TableDefinition],
    default_schema: &str,
    catalogue: &Catalogue,
    log: &dyn Fn(&str),
) -> Result<TableDefinition> {
    let fields = Fields(definition);
    let name = fields.required_name("name").context("cannot define a table")?;
    let is_taken = earlier.iter().any(|other| other.table.name == name);
    ensure!(!is_taken, "the table {name:?} is defined twice. Names must differ, even between schemas");
    ensure!(!name.starts_with(RESERVED_PREFIX), "the names that start with {RESERVED_PREFIX} are osmgres's own");

    let definition =
        read(&name, fields, default_schema, catalogue).with_context(|| format!("cannot define the table {name:?}"))?;
    if definition.table.id_column().is_none() && !definition.is_of_tiles {
        log(&format!("The table {name:?} has no `ids`, so neither stage 2 nor an update can delete its rows"));
    }
    Ok(definition)
}

fn read(name: &str, fields: Fields, default_schema: &str, catalogue: &Catalogue) -> Result<TableDefinition> {
    let schema = other_schema(fields, default_schema, catalogue)?;
    let ids = match fields.table("ids")? {
        Some(ids) => ids::read(Fields(&ids)).context("in `ids`")?,
        None => Ids::default(),
    };
    // Those of tiles get no index.
    let id_columns = ids.columns.iter().map(|(column, _)| column).filter(|column| column.role.is_id());
    let script = ScriptOptions {
        id_columns: id_columns.map(|column| column.name.clone()).collect(),
        index_tablespace: fields.tablespace("index_tablespace", catalogue)?,
    };

    let mut columns = ids.columns;
    for entry in fields.tables("columns")?.context("`columns` is missing")? {
        columns.push(column::read(Fields(&entry))?);
    }
    let (mut columns, definitions): (Vec<Column>, Vec<_>) = columns.into_iter().unzip();
    ensure!(!columns.is_empty(), "it has no columns");
    if let Some(twice) = columns.iter().map(|column| &column.name).duplicates().next() {
        bail!("it has two columns with the name {twice:?}");
    }
    let geometry = choose_main_geometry(&mut columns);

    let has_geometry = columns.iter().any(|column| column.srid().is_some());
    let table = Table {
        indexes: indexes(fields, &columns, &script, ids.index, catalogue)?,
        tablespace: fields.tablespace("data_tablespace", catalogue)?,
        schema: schema.clone(),
        is_clustered: wants_clustering(fields)? && has_geometry,
        script: Some(script),
        ..Table::new(name, geometry, columns)
    };
    Ok(TableDefinition {
        table,
        columns: definitions,
        has_id_cache: ids.has_cache,
        is_of_tiles: ids.is_of_tiles,
        schema_name: schema.unwrap_or_else(|| default_schema.to_owned()),
    })
}

/// `None` for the import's own schema, which the import creates if it must.
fn other_schema(fields: Fields, default_schema: &str, catalogue: &Catalogue) -> Result<Option<String>> {
    let Some(name) = fields.name("schema")?.filter(|name| name != default_schema) else { return Ok(None) };
    ensure!(catalogue.has_schema(&name)?, "the schema {name:?} does not exist. Create it with: CREATE SCHEMA {name:?}");
    Ok(Some(name))
}

fn wants_clustering(fields: Fields) -> Result<bool> {
    match fields.text("cluster")?.as_deref() {
        None | Some("auto") => Ok(true),
        Some("no") => Ok(false),
        Some(other) => bail!("`cluster` is {other:?}, and must be auto or no"),
    }
}

/// Makes the first geometry that the script writes the main one, and says what it looks like.
fn choose_main_geometry(columns: &mut [Column]) -> GeometryKind {
    for column in columns {
        let (Role::Geometry(geometry), SqlType::Geometry(geometry_type, _)) = (&mut column.role, column.sql_type)
        else {
            continue;
        };
        geometry.is_main = true;
        return match geometry_type {
            GeometryType::Point | GeometryType::MultiPoint => GeometryKind::Point,
            GeometryType::LineString | GeometryType::MultiLineString => GeometryKind::Line,
            GeometryType::Polygon | GeometryType::MultiPolygon => GeometryKind::Polygon,
            GeometryType::Geometry | GeometryType::GeometryCollection => GeometryKind::Any,
        };
    }
    GeometryKind::None
}

/// Those that the script lists or else the default one, and then that on the ids.
fn indexes(
    fields: Fields,
    columns: &[Column],
    script: &ScriptOptions,
    on_ids: Option<Uniqueness>,
    catalogue: &Catalogue,
) -> Result<Vec<Index>> {
    let mut indexes = Vec::new();
    match fields.tables("indexes")? {
        Some(entries) => {
            for (number, entry) in (1..).zip(&entries) {
                let index = index::read(Fields(entry), columns, catalogue);
                indexes.push(index.with_context(|| format!("in index {number}"))?);
            }
        }
        None => indexes.extend(default_index(columns)),
    }
    for index in &mut indexes {
        if index.options.tablespace.is_none() {
            index.options.tablespace.clone_from(&script.index_tablespace);
        }
    }
    if let (Some(uniqueness), Some(mut index)) = (on_ids, script.id_index()) {
        index.options.uniqueness = uniqueness;
        indexes.push(index);
    }
    Ok(indexes)
}

fn default_index(columns: &[Column]) -> Option<Index> {
    let geometry = columns.iter().find(|column| column.srid().is_some())?;
    let mut index = Index::on(&geometry.name, IndexMethod::Gist);
    index.options.is_packed = true;
    Some(index)
}
