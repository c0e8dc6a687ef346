//! Translates a generalised table into one that is derived from its source.

use serde_json::{Value, json};

use super::mapping::{GeneralisedTable, Mapping, Table};
use super::options::Options;
use super::table::geometry_index;
use crate::style::error::suggest;
use crate::style::yaml::syntax::{At, Fault, Node};

pub fn translate(
    mapping: &Mapping,
    options: &Options,
    name: &At<String>,
    table: &GeneralisedTable,
) -> Result<Node, Fault> {
    if mapping.tables.contains_key(name) {
        return Err(name.mark.fault("one of the `tables` has this name too. Choose another"));
    }
    let base = base_of(mapping, name, table)?;
    let mut derived = Node::from_json(&json!({}), name.mark);
    let mut add = |key: &str, value: Value, mark| derived.insert(key, Node::from_json(&value, mark));
    add("source", json!(options.table_name(&table.source)), table.source.mark);

    let geometry = base.geometry_column();
    if let Some(tolerance) = table.tolerance.as_ref().filter(|_| geometry.is_some()) {
        // imposm writes it into its SQL with six decimals.
        let rounded = (tolerance.value * 1e6).round() / 1e6;
        if rounded != 0.0 {
            add("simplify", json!(rounded.to_string()), tolerance.mark);
        }
    }
    if let Some(filter) = table.sql_filter.as_ref().filter(|filter| !filter.trim().is_empty()) {
        add("sql_filter", json!(filter.trim()), filter.mark);
    }
    add("columns", base.columns().iter().map(|column| column.name.as_str()).collect(), name.mark);

    let mut indexes = Vec::new();
    if let Some(column) = geometry {
        add("geom", json!({"type": "untyped", "index": false}), name.mark);
        indexes.push(geometry_index(&options.table_name(name), &column.name));
    }
    indexes.extend(base.id_columns().map(Value::from));
    add("indexes", indexes.into(), name.mark);
    Ok(derived)
}

/// The table at the start of its chain.
fn base_of<'a>(mapping: &'a Mapping, name: &'a str, table: &'a GeneralisedTable) -> Result<&'a Table, Fault> {
    let mut chain = vec![name];
    let mut source = &table.source;
    loop {
        if let Some(base) = mapping.tables.get(source) {
            return Ok(base);
        }
        let is_repeated = chain.contains(&source.as_str());
        chain.push(source);
        if is_repeated {
            return Err(source.mark.fault(format!("the sources go round in a cycle: {}", chain.join(" from "))));
        }
        let Some(next) = mapping.generalized_tables.get(source) else {
            let names = mapping.tables.keys().chain(mapping.generalized_tables.keys());
            let names: Vec<&str> = names.map(|other| other.as_str()).filter(|&other| other != name).collect();
            return Err(source.mark.fault(format!(
                "there is no table `{}`. {}",
                source.value,
                suggest(source, &names)
            )));
        };
        source = &next.source;
    }
}
