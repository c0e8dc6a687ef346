//! One entry of a table's `columns`.

use anyhow::{Context, Result, ensure};

use super::definition::ColumnDefinition;
use super::expire;
use super::fields::Fields;
use super::value_type::{NamedType, ValueType};
use crate::geometry::Projection;
use crate::schema::{Column, GeometryColumn, Role, SqlType};

const WEB_MERCATOR: u32 = 3857;
const DEGREES: u32 = 4326;

/// Reads a column. No geometry is the main one yet.
pub(super) fn read(fields: Fields) -> Result<(Column, ColumnDefinition)> {
    let name = fields.required_name("column").context("in an entry of `columns`")?;
    read_named(&name, fields).with_context(|| format!("in the column {name:?}"))
}

fn read_named(name: &str, fields: Fields) -> Result<(Column, ColumnDefinition)> {
    let type_name = fields.text("type")?.map_or("text".into(), |name| name.to_lowercase());
    let projection = fields.nonempty_text("projection")?;
    let srid = projection.as_deref().map_or(Ok(WEB_MERCATOR), srid_of)?;
    let named = NamedType::find(&type_name, srid)
        .with_context(|| format!("there is no type {type_name:?}. For another type of PostgreSQL's, use `sql_type`"))?;
    let is_geometry = matches!(named.value_type, ValueType::Geometry(_));
    let is_projected = is_geometry || matches!(named.value_type, ValueType::Area { .. });
    ensure!(is_projected || projection.is_none(), "only a geometry or an area can have a `projection`");

    let is_create_only = fields.flag("create_only")?;
    let role = if is_create_only {
        Role::Unwritten
    } else if is_geometry {
        Role::Geometry(GeometryColumn::default())
    } else {
        Role::Value
    };
    let declared_type = fields.nonempty_text("sql_type")?;
    let declared_type = declared_type.or_else(|| named.is_parsed_by_server().then(|| named.sql_name.clone()));
    let sql_type = if declared_type.is_some() && !is_geometry { SqlType::Text } else { named.sql_type };
    let definition = ColumnDefinition {
        value_type: (!is_create_only).then_some(named.value_type),
        type_name,
        sql_name: declared_type.clone().unwrap_or(named.sql_name),
        is_create_only,
    };
    let is_not_null = fields.flag("not_null")?;
    let mut column = Column { declared_type, is_not_null, ..Column::new(name, sql_type, role) };
    expire::column_rules(&fields.value("expire")?, &mut column)?;
    Ok((column, definition))
}

fn srid_of(projection: &str) -> Result<u32> {
    let srid = match projection.to_lowercase().as_str() {
        "merc" | "mercator" => WEB_MERCATOR,
        "latlong" | "latlon" | "wgs84" => DEGREES,
        code => code.parse().ok().with_context(|| {
            format!("`projection` is {projection:?}, and must be an EPSG code, \"mercator\" or \"latlong\"")
        })?,
    };
    ensure!(Projection::new(srid).is_some(), "osmgres cannot project to EPSG:{srid}");
    Ok(srid)
}
