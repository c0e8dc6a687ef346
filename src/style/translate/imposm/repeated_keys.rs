//! A key may occur twice in a map. What that means depends on the map.

use indexmap::IndexMap;
use indexmap::map::Entry;

use crate::style::yaml::syntax::{Content, Fault, Node};

#[derive(Clone, Copy)]
enum MapOf {
    /// Two maps are joined, and of anything else the later counts.
    Settings,
    /// Tables, for one. The later counts.
    Names,
    /// The keys of tags. Their lists are joined.
    Pairs,
}

/// Leaves each key once, and warns of what is lost by that.
pub fn merge(tree: &mut Node, warnings: &mut Vec<Fault>) {
    merge_within(tree, MapOf::Settings, warnings);
}

fn merge_within(node: &mut Node, kind: MapOf, warnings: &mut Vec<Fault>) {
    match &mut node.content {
        Content::List(items) => items.iter_mut().for_each(|item| merge_within(item, MapOf::Settings, warnings)),
        Content::Map(entries) => {
            *entries = merged_entries(std::mem::take(entries), kind, warnings);
            for (key, value) in entries {
                merge_within(value, kind.of_value(key), warnings);
            }
        }
        Content::Text(_) | Content::Null(_) => {}
    }
}

fn merged_entries(entries: Vec<(Node, Node)>, kind: MapOf, warnings: &mut Vec<Fault>) -> Vec<(Node, Node)> {
    let mut merged: IndexMap<String, (Node, Node)> = IndexMap::new();
    for (key, mut value) in entries {
        let mut earlier = match merged.entry(key.text().unwrap_or_default().to_owned()) {
            Entry::Occupied(earlier) => earlier,
            Entry::Vacant(place) => {
                place.insert((key, value));
                continue;
            }
        };
        match (kind, &mut earlier.get_mut().1.content, &mut value.content) {
            (MapOf::Settings, Content::Map(entries), Content::Map(more)) => entries.append(more),
            (MapOf::Pairs, Content::List(values), Content::List(more)) => values.append(more),
            _ => {
                let message = format!("this has no effect, as `{}` occurs again. Remove one of them", earlier.key());
                let (lost_key, _) = earlier.insert((key, value));
                warnings.push(lost_key.mark.fault(message));
            }
        }
    }
    merged.into_values().collect()
}

impl MapOf {
    fn of_value(self, key: &Node) -> MapOf {
        match (self, key.text().unwrap_or_default()) {
            (MapOf::Settings, "tables" | "generalized_tables" | "mappings" | "args") => MapOf::Names,
            (MapOf::Settings, "mapping" | "points" | "linestrings" | "polygons" | "require" | "reject") => MapOf::Pairs,
            _ => MapOf::Settings,
        }
    }
}
