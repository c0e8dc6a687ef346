//! The keys and tests of conditions.

use super::findings::Findings;
use super::{keys, known, values};
use crate::style::yaml::print::scalar;
use crate::style::yaml::syntax::{Content, Node};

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
        && let Some(oddity) = is_no_tag(name, test).or_else(|| keys::oddity(name))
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
        _ if key.starts_with('!') => "For a missing tag, write KEY: {absent: true}",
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
        // Woods, meadows and water are tagged with one of these two, and seldom with both.
        let is_ground = |name: &str| ["landuse", "natural"].contains(&name);
        let has_both_grounds = clause.get("landuse").and(clause.get("natural")).is_some();
        let mut features = clause.entries().iter().filter_map(|(key, test)| {
            let name = key.text().filter(|name| known::FEATURE_KEYS.contains(name))?;
            let value = test.text().filter(|&value| value == "*" || (has_both_grounds && is_ground(name)))?;
            Some((key, name, scalar(value)))
        });
        if let (Some((_, first, one)), Some((key, second, other))) = (features.next(), features.next()) {
            let list = format!("[{{{first}: {one}}}, {{{second}: {other}}}]");
            let message = format!(
                "an object must have both `{first}` and `{second}`. For either, write {list}. For both, put that after `all`"
            );
            findings.warn(key, message);
        }
    }
}

/// Warns of a list that takes every route and also one kind of route, where both tests were meant to hold.
pub fn check_for_both(clauses: &[Node], findings: &mut Findings) {
    if !clauses.iter().any(|clause| clause.get("route").is_some()) {
        return;
    }
    for clause in clauses {
        if let [(key, test)] = clause.entries()
            && (key.text(), test.text()) == (Some("type"), Some("route"))
        {
            let why = "one item of a list is enough, so this takes every route";
            findings
                .warn(key, format!("{why}. For both tests, put them into one map. For every route, write \"=type\""));
            findings.offer(key, "=type".into());
        }
    }
}

/// Warns of a `parent` that was meant to find the boundary around an object.
pub fn check_for_surroundings(parents: &[Node], table: &Node, findings: &mut Findings) {
    let is_of_boundaries = |word: &str| ["boundary", "admin_level"].contains(&word);
    let takes_members = table
        .get("where")
        .is_none_or(|filter| ["place", "boundary", "admin_level", "parent"].iter().any(|word| mentions(filter, word)));
    if takes_members || !matches!(table.get("geometry").and_then(Node::text), Some("point" | "polygon")) {
        return;
    }
    let mut keys = parents.iter().filter_map(|clause| clause.entries().first()).map(|(key, _)| key);
    if let Some(key) = keys.find(|key| key.text().is_some_and(is_of_boundaries)) {
        let why = "`parent` finds the relations that list an object, not those that lie around it";
        let literal = format!("={}", key.text().unwrap_or_default());
        findings.warn(key, format!("{why}. Use `regions`, or a join in SQL. For members, write \"{literal}\""));
    }
}

/// Warns of an `osm_type` that names only kinds of object which a table does not take.
pub fn check_kinds(table: &Node, findings: &mut Findings) {
    if ["from", "rules", "relation_types"].iter().any(|key| table.get(key).is_some()) {
        return;
    }
    for kinds in table.items_of("where").iter().filter_map(|clause| clause.get("osm_type")) {
        let is_node = |kind: &Node| kind.text() == Some("node");
        let message = match table.get("geometry").and_then(Node::text) {
            Some("point") if !kinds.items().iter().any(is_node) => {
                "a table of points takes only nodes. For the label points of others, add `from: [ways, relations]`"
            }
            Some("line" | "polygon") if kinds.items().iter().all(is_node) => {
                "nodes cannot be lines or polygons. Use `geometry: point` or `any`"
            }
            _ => continue,
        };
        findings.warn(kinds, message);
    }
}

/// Warns of each key that is the name of a column, if nothing suggests that it is a tag's too.
pub fn check_for_columns(clauses: &[Node], table: &Node, findings: &mut Findings) {
    for (key, _) in clauses.iter().flat_map(Node::entries).filter(|(key, _)| tested_key(key).is_some()) {
        check_for_column(key, table, findings);
    }
}

fn check_for_column(key: &Node, table: &Node, findings: &mut Findings) {
    let name = key.text().unwrap_or_default();
    let Some(column) = table.get("columns").and_then(|columns| columns.get(name)) else { return };
    let is_matched = ["matched_key", "matched_value"].iter().any(|property| mentions(column, property))
        && table.get("where").is_some_and(|filter| mentions(filter, name));
    if known::is_key(name) || mentions(column, name) || is_matched {
        return;
    }
    let source = column.get("tag").unwrap_or(column).text();
    let source = source.map_or("the tags that it is made of".into(), |key| format!("`{key}`"));
    let message =
        format!("conditions test tags, and `{name}` is a column. Test {source}, or write \"={name}\" for a tag");
    findings.warn(key, message);
    findings.offer(key, format!("={name}").into());
}

fn mentions(node: &Node, word: &str) -> bool {
    match &node.content {
        Content::Text(text) | Content::Null(text) => text == word,
        Content::List(items) => items.iter().any(|item| mentions(item, word)),
        Content::Map(entries) => entries.iter().any(|(key, value)| mentions(key, word) || mentions(value, word)),
    }
}
