//! Leaves out the tables that are `optional`, where a user has taken their names.

use anyhow::Result;
use serde_yaml::{Mapping, Value};

use super::load::load_text;
use super::rules::YamlStyle;
use crate::style::Source;

/// The style without them, and their names. `None` if all can stay.
pub fn without_taken(
    source: &Source,
    is_taken: &mut dyn FnMut(&str) -> Result<bool>,
) -> Result<Option<(YamlStyle, Vec<String>)>> {
    let Ok(mut style) = serde_yaml::from_str::<Mapping>(&source.text) else { return Ok(None) };
    let Some(tables) = style.get_mut("tables").and_then(Value::as_mapping_mut) else { return Ok(None) };
    let mut taken = Vec::new();
    for (name, table) in tables.iter().filter_map(|(name, table)| Some((name.as_str()?, table))) {
        let is_optional = table.get("optional").is_some_and(|flag| flag == &Value::Bool(true) || flag == "true");
        if is_optional && is_taken(name)? {
            taken.push(name.to_owned());
        }
    }
    if taken.is_empty() {
        return Ok(None);
    }
    let mut gone = taken.clone();
    while let Some(name) = derived_from_any(tables, &gone) {
        gone.push(name);
    }
    let remove_from = |tables: &mut Mapping| tables.retain(|name, _| gone.iter().all(|gone| name != gone.as_str()));
    remove_from(tables);
    let examples = style.get_mut("tests").and_then(Value::as_sequence_mut).into_iter().flatten();
    examples.filter_map(|example| example.get_mut("rows")?.as_mapping_mut()).for_each(remove_from);
    Ok(Some((load_text(&source.name, &serde_yaml::to_string(&style)?)?, taken)))
}

/// A further table that cannot be made without one of these.
fn derived_from_any(tables: &Mapping, names: &[String]) -> Option<String> {
    let is_listed = |name: &Value| names.iter().any(|listed| name == listed.as_str());
    let (name, _) =
        tables.iter().find(|(name, table)| !is_listed(name) && table.get("source").is_some_and(is_listed))?;
    name.as_str().map(str::to_owned)
}
