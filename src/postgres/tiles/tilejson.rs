//! Describes the tiles to servers and maps.

use serde_json::{Value, json};

use super::layers::max_zoom;
use super::query::has_many_attributes;
use crate::schema::{Column, Layer, RuleSet, Schema, SqlType, Table};

const ATTRIBUTION: &str = r#"<a href="https://www.openstreetmap.org/copyright">© OpenStreetMap contributors</a>"#;

/// What Martin reads from the function's comment, and adds its address to.
pub fn tilejson(schema: &Schema) -> Value {
    let max_zoom = max_zoom(schema);
    let describe = |(_, table, layer): (usize, &Table, &Layer)| {
        let columns = layer.columns(RuleSet::MAX).map(|column| &table.columns[column]);
        // Which keys a column of many tags has is not known beforehand.
        let columns = columns.filter(|column| !has_many_attributes(column));
        json!({
            "id": table.layer_name(),
            "description": table.comment.as_deref().unwrap_or_default(),
            "minzoom": layer.zooms().start(),
            "maxzoom": max_zoom.min(*layer.zooms().end()),
            "fields": columns.map(|column| (column.name.as_str(), field_type(column))).collect::<Value>(),
        })
    };
    json!({
        "description": "OpenStreetMap, imported by osmgres",
        "attribution": ATTRIBUTION,
        "minzoom": schema.layers().map(|(_, _, layer)| *layer.zooms().start()).min(),
        "maxzoom": max_zoom,
        "vector_layers": schema.layers().map(describe).collect::<Value>(),
    })
}

fn field_type(column: &Column) -> &'static str {
    match column.sql_type {
        _ if column.cast.is_some() => "String",
        SqlType::Smallint | SqlType::Integer | SqlType::Bigint | SqlType::Real | SqlType::Double => "Number",
        SqlType::Boolean => "Boolean",
        _ => "String",
    }
}
