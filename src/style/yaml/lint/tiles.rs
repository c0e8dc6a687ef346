//! Tile rules that show nothing.

use std::ops::RangeInclusive;

use super::findings::Findings;
use super::{conditions, known};
use crate::schema::MAX_ZOOM;
use crate::style::yaml::syntax::{Content, Node};

/// Checks a table's `tiles`.
pub fn check(table: &Node, findings: &mut Findings) {
    let rules = table.items_of("tiles");
    for rule in rules {
        conditions::check(rule.items_of("where"), findings);
        for (key, _) in rule.items_of("where").iter().flat_map(Node::entries) {
            check_for_column(key, table, findings);
        }
        let shares_zoom = |other: &Node| zooms(other).any(|zoom| zooms(rule).contains(&zoom));
        if !rules.iter().any(|other| other.get("add_columns").is_none() && shares_zoom(other)) {
            findings.warn(rule, "no other rule takes rows at these zooms, so this adds to nothing. Write `columns`");
        }
    }
}

fn zooms(rule: &Node) -> RangeInclusive<u8> {
    let zoom = |key| rule.get(key).and_then(|zoom| zoom.read().ok());
    zoom("min_zoom").unwrap_or(0)..=zoom("max_zoom").unwrap_or(MAX_ZOOM)
}

/// Warns if a key is the name of a column, and nothing suggests that it is a tag's too.
fn check_for_column(key: &Node, table: &Node, findings: &mut Findings) {
    let name = key.text().unwrap_or_default();
    let Some(column) = table.get("columns").and_then(|columns| columns.get(name)) else { return };
    if known::is_key(name) || mentions(column, name) || table.get("where").is_some_and(|it| mentions(it, name)) {
        return;
    }
    let source = column.get("tag").unwrap_or(column).text();
    let source = source.map_or("the tags that it is made of".into(), |key| format!("`{key}`"));
    let message =
        format!("`where` tests tags, and `{name}` is a column. Test {source}, or write \"={name}\" for a tag");
    findings.warn(key, message);
}

fn mentions(node: &Node, word: &str) -> bool {
    match &node.content {
        Content::Text(text) | Content::Null(text) => text == word,
        Content::List(items) => items.iter().any(|item| mentions(item, word)),
        Content::Map(entries) => entries.iter().any(|(key, value)| mentions(key, word) || mentions(value, word)),
    }
}
