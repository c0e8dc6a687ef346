//! Takes the text of a style apart, so that two styles can be compared table by table.

use std::collections::BTreeMap;

use serde_yaml::{Mapping, Value};

use super::rules::YamlStyle;
use crate::style::Definition;

/// The keys of a style that decide no row, or do so only through the schema or the import's own `repair`.
const IDLE_STYLE_KEYS: [&str; 8] =
    ["version", "description", "define", "tables", "before_publish", "tests", "repair", "srid"];
/// The keys of a table that have no say in which objects it takes.
const IDLE_TABLE_KEYS: [&str; 9] =
    ["columns", "id", "indexes", "tiles", "tile_layer", "optional", "comment", "tablespace", "srid"];

/// One for each mapped table. In the text of a style that has loaded, anchors and `extends` are resolved.
pub fn of(loaded: &YamlStyle) -> Option<Vec<Definition>> {
    let style: Mapping = serde_yaml::from_str(&loaded.source.text).ok()?;
    let shared = text_without(&style, &IDLE_STYLE_KEYS)?;
    let mut definitions = Vec::new();
    let tables = style.get("tables")?.as_mapping()?.values().filter(|table| is_mapped(table));
    for (table, rules) in tables.zip(&loaded.tables) {
        let tile_rules = table.get("tiles").and_then(Value::as_sequence).map_or(&[][..], Vec::as_slice);
        definitions.push(Definition {
            selection: format!("{shared}---\n{}", text_without(table.as_mapping()?, &IDLE_TABLE_KEYS)?),
            values: serde_yaml::to_string(&table.get("columns")).ok()?,
            tile_conditions: tile_rules
                .iter()
                .map(|rule| serde_yaml::to_string(&rule.get("where")).ok())
                .collect::<Option<_>>()?,
            number_use: rules.number_use,
        });
    }
    Some(definitions)
}

fn is_mapped(table: &Value) -> bool {
    let is_sea = table.get("from").is_some_and(|from| from.get(0).unwrap_or(from) == "coastline");
    !is_sea && table.get("source").is_none()
}

/// The order of a mapping's own keys means nothing. Further down it can.
fn text_without(mapping: &Mapping, idle_keys: &[&str]) -> Option<String> {
    let entries = mapping.iter().filter_map(|(key, value)| Some((key.as_str()?, value)));
    let sorted: BTreeMap<&str, &Value> = entries.filter(|(key, _)| !idle_keys.contains(key)).collect();
    serde_yaml::to_string(&sorted).ok()
}
