//! Finds what loads, but was probably not meant.
//!
//! It looks at the tree of a style that has compiled, as the tree knows how each thing was written and where. Each
//! warning gives the likely fix, and there is always a way to write the unusual thing that draws none.

mod columns;
mod conditions;
mod contradictions;
mod findings;
mod keys;
mod known;
mod tiles;
mod units;
mod values;

use std::collections::HashMap;

use super::rules::YamlStyle;
use super::syntax::{Content, Fault, Node};
use findings::Findings;

/// The warnings for a style, in the order of its text. `tree` is what it was compiled from.
pub fn check(tree: &Node, style: &YamlStyle) -> Vec<Fault> {
    examine(tree, style).into_warnings()
}

/// Rewrites the odd keys and values of a translated style so that they draw no warning. They mean the same.
pub fn make_explicit(tree: &mut Node, style: &YamlStyle) {
    let offers = examine(tree, style).offers;
    replace(tree, &offers.into_iter().map(|offer| (offer.mark.ordinal, offer)).collect());
}

fn replace(node: &mut Node, by_ordinal: &HashMap<u32, Node>) {
    if let Some(replacement) = by_ordinal.get(&node.mark.ordinal) {
        return node.clone_from(replacement);
    }
    match &mut node.content {
        Content::List(items) => items.iter_mut().for_each(|item| replace(item, by_ordinal)),
        Content::Map(entries) => {
            for (key, value) in entries {
                replace(key, by_ordinal);
                replace(value, by_ordinal);
            }
        }
        Content::Text(_) | Content::Null(_) => {}
    }
}

fn examine<'a>(tree: &Node, style: &'a YamlStyle) -> Findings<'a> {
    let mut findings = Findings::new(style);
    for pattern in ["drop_tags", "keep_tags"].into_iter().flat_map(|key| tree.items_of(key)) {
        keys::check_pattern(pattern, &mut findings);
    }
    conditions::check(tree.items_of("areas"), &mut findings);
    for (name, table) in tree.entries_of("tables") {
        keys::check_name(name, &mut findings);
        if table.get("source").is_none() {
            check_table(table, &mut findings);
            units::check(table, tree, &mut findings);
        }
    }
    findings
}

fn check_table(table: &Node, findings: &mut Findings) {
    for entrance in std::iter::once(table).chain(table.items_of("rules")) {
        for key in ["where", "unless", "areas"] {
            conditions::check(entrance.items_of(key), findings);
        }
        for (key, tested) in [("relation_types", "type"), ("roles", "role")] {
            if let Some(test) = entrance.get(key) {
                values::check_test(tested, test, findings);
            }
        }
    }
    conditions::check_for_either(table.items_of("where"), findings);
    conditions::check_for_both(table.items_of("where"), findings);
    conditions::check_kinds(table, findings);
    for key in ["where", "unless"] {
        conditions::check_for_columns(table.items_of(key), table, findings);
    }
    contradictions::check_table(table, findings);
    columns::check(table, findings);
    tiles::check(table, findings);
}
