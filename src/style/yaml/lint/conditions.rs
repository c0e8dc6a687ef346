//! The keys and tests of conditions.

use super::findings::Findings;
use super::{keys, known, values};
use crate::style::yaml::print::scalar;
use crate::style::yaml::syntax::Node;

/// The entries of a condition that hold further conditions.
const NESTING: [&str; 6] = ["any", "all", "not", "parent", "relation", "member"];

/// Checks each entry of a condition, however deep.
pub fn check(clauses: &[Node], findings: &mut Findings) {
    for (key, test) in clauses.iter().flat_map(Node::entries) {
        match key.text().unwrap_or_default() {
            name if NESTING.contains(&name) => check(test.items(), findings),
            "osm_type" | "any_key" => {}
            name => check_tag(name, key, test, findings),
        }
    }
}

/// The one key that an entry of a condition tests. `None` for a pattern, or a word of the language.
pub fn tested_key(key: &Node) -> Option<&str> {
    let name = key.text()?;
    let is_plain = !NESTING.contains(&name) && !["osm_type", "any_key"].contains(&name) && !name.contains(['*', '?']);
    name.strip_prefix('=').or(is_plain.then_some(name))
}

fn check_tag(name: &str, key: &Node, test: &Node, findings: &mut Findings) {
    if !name.starts_with('=')
        && let Some(oddity) = keys::oddity(name).or_else(|| is_no_tag(name, test))
    {
        if name.contains(['*', '?']) {
            findings.warn(key, format!("{oddity}. If the keys really are so, write ? for the odd character"));
        } else {
            let literal = format!("={name}");
            findings.warn(key, format!("{oddity}. For just this key, write {}", scalar(&literal)));
            findings.offer(key, literal.into());
        }
    }
    if let Some(tested) = tested_key(key).filter(|tested| findings.style.drops(tested)) {
        findings.warn(key, format!("`drop_tags` removes `{tested}` before this looks for it. Add it to `keep_tags`"));
    }
    values::check_test(name.trim_start_matches('='), test, findings);
}

fn is_no_tag(key: &str, test: &Node) -> Option<String> {
    let compares = ["gt", "gte", "lt", "lte"].iter().any(|bound| test.get(bound).is_some());
    let names_kind = test.items().iter().any(|value| matches!(value.text(), Some("node" | "way" | "relation")));
    let advice = match key {
        "area" | "way_area" | "area_m2" if compares => "To leave out small areas, give the table a `min_area`",
        "length_m" if compares => "To leave out short lines, give the table a `min_length`",
        "type" if names_kind => "For the kind of object, write `osm_type`",
        "key" | "tag" | "tags" => "Write the key itself, as in {amenity: cafe} or {amenity: \"*\"}",
        "osm_id" | "timestamp" | "changeset" | "uid" => "Conditions see only tags. Use a derived table's `sql_filter`",
        "geometry" | "min_area" | "min_length" | "min_zoom" | "max_zoom" | "columns" | "unless" => {
            "If it is not meant as one, move it out of the condition"
        }
        _ => return None,
    };
    Some(format!("`{key}` is read as the key of a tag here. {advice}"))
}

/// Warns of a map that asks for two kinds of feature at once, where either was meant.
pub fn check_for_either(clauses: &[Node], findings: &mut Findings) {
    for clause in clauses {
        let mut features = clause.entries().iter().filter_map(|(key, test)| {
            let name = key.text().filter(|name| known::FEATURE_KEYS.contains(name))?;
            (test.text() == Some("*")).then_some((key, name))
        });
        if let (Some((_, first)), Some((key, second))) = (features.next(), features.next()) {
            let list = format!("[{{{first}: \"*\"}}, {{{second}: \"*\"}}]");
            let message = format!(
                "an object must have both `{first}` and `{second}`. For either, write {list}. For both, put that after `all`"
            );
            findings.warn(key, message);
        }
    }
}
