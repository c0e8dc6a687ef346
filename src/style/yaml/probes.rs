//! Takes the `where` of tables apart, so that a file can show which part no object meets.

use serde_json::json;

use super::load::load_text;
use super::print::{laid_out, on_one_line};
use super::rules::YamlStyle;
use super::syntax::{self, Content, Mark, Node};
use crate::style::Source;

/// More lines would not be read.
const MAX_PROBES: usize = 16;

/// One condition, tried alone.
pub struct Probe {
    /// The table that it is from.
    pub table: String,
    /// As it is written.
    pub condition: String,
    /// Whether it is not the style's own, but asks if one of its keys is some tag's value.
    pub is_guess: bool,
}

/// A style with a table for each probe, in their order. The last column holds all tags. `None` if there is no probe.
pub fn of(source: &Source, tables: &[&str]) -> Option<(YamlStyle, Vec<Probe>)> {
    let tree = syntax::parse(&source.name, &source.text, 0).ok()?.tree;
    let mut probes = Vec::new();
    let mut probing_tables = node(json!({}));
    // A style's own tables follow those that it inherits.
    for &name in tables.iter().rev() {
        let table = tree.get("tables")?.get(name)?;
        for (clause, is_guess) in clauses_of(table).into_iter().take(MAX_PROBES - probes.len()) {
            probes.push(Probe { table: name.into(), condition: on_one_line(&clause), is_guess });
            let mut probing = node(json!({"geometry": "none", "columns": {"tags": {"tags": "all"}}}));
            probing.insert("where", clause);
            probing_tables.insert(&probes.len().to_string(), probing);
        }
    }
    let mut style = node(json!({}));
    style.insert("tables", probing_tables);
    Some((load_text(&source.name, &laid_out(&style)).ok()?, probes))
}

/// Each entry as a clause of its own, and whether that is a guess. A table of members has none.
fn clauses_of(table: &Node) -> Vec<(Node, bool)> {
    if table.items_of("from").iter().any(|origin| origin.text() == Some("members")) {
        return Vec::new();
    }
    let mut clauses = Vec::new();
    for (key, test) in table.items_of("where").iter().flat_map(Node::entries) {
        clauses.push((Node { mark: key.mark, content: Content::Map(vec![(key.clone(), test.clone())]) }, false));
        if matches!(test.text(), Some("*" | "yes")) {
            clauses.push((node(json!({"*": key.text()})), true));
        }
    }
    clauses
}

fn node(value: serde_json::Value) -> Node {
    Node::from_json(&value, Mark::default())
}
