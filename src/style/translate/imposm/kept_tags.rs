//! Which tags exist at all. imposm discards the others as it reads, so no filter or column sees them.

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use serde_json::{Map, Value, json};
use wildmatch::WildMatch;

use super::mapping::{ANY, Mapping, Table, TableType};
use super::matching::{Matcher, one_or_list};
use crate::osm::{ByKind, Kind};
use crate::style::yaml::syntax::{At, Fault};

/// The types of the relations that a polygon table takes.
pub const POLYGON_TYPES: [&str; 3] = ["multipolygon", "boundary", "land_area"];
/// One pattern with character classes can stand for so many without.
const MAX_EXPANSIONS: usize = 1000;

pub enum KeptTags<'a> {
    /// All but the keys that fit these patterns.
    AllBut(Vec<String>),
    /// For each key, its values. [`ANY`] among them keeps all.
    Only(Box<ByKind<IndexMap<&'a str, IndexSet<&'a str>>>>),
}

impl<'a> KeptTags<'a> {
    pub fn of(mapping: &'a Mapping) -> Result<KeptTags<'a>, Fault> {
        if mapping.tags.load_all.0 {
            let patterns = mapping.tags.exclude.iter().map(without_classes).flatten_ok();
            return Ok(KeptTags::AllBut(patterns.collect::<Result<_, _>>()?));
        }
        let mut kept: ByKind<IndexMap<&str, IndexSet<&str>>> = ByKind::default();
        let mut keep = |kinds: &[Kind], key: &'a str, values: &[&'a str]| {
            kinds.iter().for_each(|&kind| kept[kind].entry(key).or_default().extend(values));
        };
        for table in mapping.tables.values() {
            for matcher in Matcher::all_of(table)? {
                for entry in matcher.entries.iter().filter(|entry| entry.key != ANY) {
                    keep(pool_of_pairs(matcher.row_type), entry.key, &entry.values);
                }
            }
            keys_of(table).for_each(|key| keep(pool_of_keys(table.table_type), key, &[ANY]));
        }
        keep(&[Kind::Relation], "type", &POLYGON_TYPES);
        for key in mapping.tags.include.iter().map(String::as_str).chain(["area"]) {
            keep(&Kind::ALL, key, &[ANY]);
        }
        Ok(KeptTags::Only(kept.into()))
    }

    /// Whether `tags.exclude` removes a key.
    pub fn excludes(&self, key: &str) -> bool {
        matches!(self, KeptTags::AllBut(patterns) if patterns.iter().any(|it| WildMatch::new(it).matches(key)))
    }

    /// Whether an object of any of these kinds can have a key with any of these values.
    pub fn has_any(&self, kinds: &[Kind], key: &str, values: &[&str]) -> bool {
        let KeptTags::Only(kept) = self else { return !self.excludes(key) };
        let mut kept_values = kinds.iter().filter_map(|&kind| kept[kind].get(key));
        kept_values.any(|kept| kept.contains(ANY) || values.iter().any(|value| *value == ANY || kept.contains(value)))
    }

    /// The key of our language that has the same effect, and its value. `None` if all tags stay.
    pub fn as_style(&self) -> Option<(&'static str, Value)> {
        let kept = match self {
            KeptTags::AllBut(patterns) => return (!patterns.is_empty()).then(|| ("drop_tags", json!(patterns))),
            KeptTags::Only(kept) => kept,
        };
        let as_list = |values: &IndexSet<&str>| {
            if values.contains(ANY) { json!("*") } else { one_or_list(values.iter().map(|&it| json!(it)).collect()) }
        };
        let of_kind = |kind: Kind| -> Map<String, Value> {
            kept[kind]
                .iter()
                .map(|(&key, values)| (key.to_owned(), as_list(values)))
                .sorted_by(|a, b| a.0.cmp(&b.0))
                .collect()
        };
        let tags =
            json!({"nodes": of_kind(Kind::Node), "ways": of_kind(Kind::Way), "relations": of_kind(Kind::Relation)});
        Some(("only_tags", tags))
    }
}

/// The kinds of object that keep the pairs which are mapped to a type.
fn pool_of_pairs(row_type: TableType) -> &'static [Kind] {
    if row_type == TableType::Linestring { TableType::Polygon.kinds() } else { row_type.kinds() }
}

/// Those that keep the keys which a table of this type reads.
fn pool_of_keys(table_type: TableType) -> &'static [Kind] {
    if table_type == TableType::RelationMember { &Kind::ALL } else { pool_of_pairs(table_type) }
}

/// The keys that a table keeps with any value. Those of most filters are not among them.
fn keys_of(table: &Table) -> impl Iterator<Item = &str> {
    let of_columns = table.columns().iter().flat_map(|column| column.key.iter().chain(&column.keys));
    let excluded = table.filters.exclude_tags.iter().filter_map(|pair| Some(&pair.first()?.value));
    of_columns.chain(excluded).map(String::as_str).chain(table.relation_types.is_some().then_some("type"))
}

/// Patterns with only `*` and `?` that together fit the same keys as one that has `[a-z]` or the like.
fn without_classes(pattern: &At<String>) -> Result<Vec<String>, Fault> {
    let mut expanded = vec![String::new()];
    let mut rest = pattern.as_str();
    while let Some((before, after)) = rest.split_once('[') {
        let (class, after) = after.split_once(']').ok_or_else(|| pattern.mark.fault("this pattern lacks a `]`"))?;
        let members = class_members(class);
        if class.starts_with('^') || members.len() * expanded.len() > MAX_EXPANSIONS {
            return Err(pattern.mark.fault("these brackets stand for too many characters. List the keys, or use `?`"));
        }
        let continued = expanded.iter().cartesian_product(members);
        expanded = continued.map(|(start, member)| format!("{start}{before}{member}")).collect();
        rest = after;
    }
    Ok(expanded.into_iter().map(|start| start + rest).collect())
}

fn class_members(class: &str) -> Vec<char> {
    let characters: Vec<char> = class.chars().collect();
    let mut members = Vec::new();
    let mut rest = &characters[..];
    loop {
        rest = match rest {
            [] => return members,
            &[first, '-', last, ref after @ ..] => {
                members.extend((first..=last).take(MAX_EXPANSIONS + 1));
                after
            }
            [single, after @ ..] => {
                members.push(*single);
                after
            }
        }
    }
}
