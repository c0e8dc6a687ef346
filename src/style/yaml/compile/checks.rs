//! Checks of names and numbers that several parts of a style need.

use regex::{Regex, RegexBuilder};

use crate::schema::{Column, MAX_NAME_BYTES, is_reserved};
use crate::style::error::suggest;
use crate::style::yaml::syntax::{At, Fault, Mark};

/// A name that PostgreSQL takes as it is.
pub(super) fn check_name(name: &At<String>) -> Result<String, Fault> {
    match name.len() {
        0 => Err(name.mark.fault("a name cannot be empty")),
        1..=MAX_NAME_BYTES => Ok(name.value.clone()),
        bytes => Err(name.mark.fault(format!("this name has {bytes} bytes, and PostgreSQL allows 63. Shorten it"))),
    }
}

/// The same, for a table.
pub(super) fn check_table_name(name: &At<String>) -> Result<String, Fault> {
    if is_reserved(name) {
        return Err(name.mark.fault("names that start with `osmgres_` are kept for osmgres's own tables"));
    }
    check_name(name)
}

/// The number of the column with this name.
pub(super) fn column_named(name: &str, mark: Mark, columns: &[Column]) -> Result<usize, Fault> {
    let names: Vec<_> = columns.iter().map(|column| column.name.as_str()).collect();
    let unknown = || mark.fault(format!("there is no column `{name}`. {}", suggest(name, &names)));
    names.iter().position(|other| *other == name).ok_or_else(unknown)
}

/// A number, if there is one. It must be above 0.
pub(super) fn positive(number: Option<&At<f64>>) -> Result<Option<f64>, Fault> {
    match number {
        Some(number) if number.value <= 0.0 => Err(number.mark.fault("this must be greater than 0")),
        _ => Ok(number.map(|number| number.value)),
    }
}

/// A regular expression of a size that is quick to run.
pub fn regex(pattern: &At<String>) -> Result<Regex, Fault> {
    RegexBuilder::new(pattern).size_limit(1 << 20).build().map_err(|error| {
        let why = error.to_string().lines().last().unwrap_or_default().replace("error: ", "");
        pattern.mark.fault(format!("this is not a valid regular expression: {why}"))
    })
}
