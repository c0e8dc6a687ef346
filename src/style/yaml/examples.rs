//! Runs the examples under a style's `tests`.

use anyhow::Result;

use super::explain::{Verdict, explain};
use super::rules::YamlStyle;
use super::spec::Example;
use crate::schema::SqlType;

/// An example may give a real number with this relative error.
const TOLERANCE: f64 = 1e-4;

/// The ways in which a style fails one of its examples.
pub fn check_example(style: &YamlStyle, example: &Example) -> Result<Vec<String>> {
    let tags: Vec<_> = example.tags.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect();
    let mut failures = Vec::new();
    for Verdict { table, reason, rows } in explain(style, example.object, &tags)? {
        let name = &table.name;
        let expected_row = example.rows.iter().find(|(table, _)| table.value == *name).map(|(_, row)| row);
        match (expected_row, rows.first()) {
            (None, None) => {}
            (None, Some(_)) => failures.push(format!("{name} has an unexpected row: {reason}")),
            (Some(_), None) => failures.push(format!("{name} has no row: {reason}")),
            (Some(expected_row), Some(row)) => {
                for (column, found) in table.columns.iter().zip(row) {
                    let Some((_, expected)) = expected_row.iter().find(|(name, _)| name.value == column.name) else {
                        continue;
                    };
                    if !is_same(column.sql_type, expected.as_deref(), found.as_deref()) {
                        let found = found.as_deref().unwrap_or("NULL");
                        let expected = expected.as_deref().unwrap_or("NULL");
                        failures.push(format!("{name}.{} is {found}, not {expected}", column.name));
                    }
                }
            }
        }
    }
    Ok(failures)
}

fn is_same(sql_type: SqlType, expected: Option<&str>, found: Option<&str>) -> bool {
    let number = |text: Option<&str>| text?.parse::<f64>().ok();
    let json = |text: Option<&str>| serde_json::from_str::<serde_json::Value>(text?).ok();
    match (sql_type, number(expected).zip(number(found))) {
        (SqlType::Real | SqlType::Double, Some((expected, found))) => {
            (expected - found).abs() <= TOLERANCE * expected.abs()
        }
        (SqlType::Jsonb | SqlType::Hstore, _) if json(expected).is_some() => json(expected) == json(found),
        _ => expected == found,
    }
}
