//! Translates a table's `filters`, and warns of those that can never fire.

use serde_json::{Value, json};

use super::kept_tags::KeptTags;
use super::mapping::{ANY, Table};
use super::matching::{one_of, tag_is};
use super::re2;
use crate::style::yaml::syntax::{At, Fault};

/// Clauses of our conditions.
#[derive(Default)]
pub struct Clauses {
    /// All of these must hold.
    pub required: Vec<Value>,
    /// None of these may.
    pub rejected: Vec<Value>,
}

/// A test of one tag.
struct Filter<'a> {
    is_required: bool,
    key: &'a At<String>,
    test: Test<'a>,
}

enum Test<'a> {
    OneOf(&'a [At<String>]),
    Matches(&'a At<String>),
}

pub fn translate(table: &Table, kept: &KeptTags, warnings: &mut Vec<Fault>) -> Result<Clauses, Fault> {
    let mut clauses = Clauses::default();
    for Filter { is_required, key, test } in filters_of(table)? {
        let (values, clause) = match test {
            Test::Matches(pattern) => (vec![ANY], tag_is(key, json!({"regex": re2::translate(pattern)?}))),
            Test::OneOf([]) => (Vec::new(), json!({"any": []})),
            Test::OneOf(values) => {
                if let Some(nil) = values.iter().find(|value| value.as_str() == "__nil__") {
                    let remedy = if is_required { "`reject`" } else { "`require`" };
                    warnings.push(nil.mark.fault(format!(
                        "`__nil__` is a value like any other. To test for a missing tag, use {remedy} with `__any__`"
                    )));
                }
                let values: Vec<&str> = values.iter().map(|value| value.as_str()).collect();
                let clause = tag_is(key, one_of(&values));
                (values, clause)
            }
        };
        if !values.is_empty() && !kept.has_any(table.table_type.kinds(), key, &values) {
            warnings.push(never_fires(key, is_required, kept));
        }
        if is_required { clauses.required.push(clause) } else { clauses.rejected.push(clause) }
    }
    Ok(clauses)
}

fn filters_of(table: &Table) -> Result<Vec<Filter<'_>>, Fault> {
    let written = &table.filters;
    let mut filters = Vec::new();
    for (is_required, pairs) in [(true, &written.require), (false, &written.reject)] {
        filters.extend(pairs.iter().map(|(key, values)| Filter { is_required, key, test: Test::OneOf(values) }));
    }
    for (is_required, patterns) in [(true, &written.require_regexp), (false, &written.reject_regexp)] {
        filters.extend(patterns.iter().map(|(key, it)| Filter { is_required, key, test: Test::Matches(it) }));
    }
    for pair in &written.exclude_tags {
        let [key, value] = &pair.value[..] else {
            return Err(pair.mark.fault("each entry of `exclude_tags` is a key and a value, as in [area, 'yes']"));
        };
        filters.push(Filter { is_required: false, key, test: Test::OneOf(std::slice::from_ref(value)) });
    }
    Ok(filters)
}

fn never_fires(key: &At<String>, is_required: bool, kept: &KeptTags) -> Fault {
    let effect = if is_required { "no object passes this filter" } else { "this filter never rejects anything" };
    let name = &key.value;
    key.mark.fault(if kept.excludes(key) {
        format!("{effect}, as `tags.exclude` removes `{name}`")
    } else {
        format!("{effect}, as no mapping or column keeps this tag. Add `{name}` to `tags.include`")
    })
}
