//! Which pairs bring an object into a table, and which of them counts as its match.

use itertools::Itertools;
use serde_json::{Value, json};

use super::mapping::{ANY, Pairs, Table, TableType};
use crate::style::yaml::syntax::Fault;

/// The words that our conditions do not take for the key of a tag.
const KEYWORDS: [&str; 8] = ["any", "any_key", "all", "not", "osm_type", "parent", "relation", "member"];

/// Pairs of which any gives an object one row.
pub struct Matcher<'a> {
    /// Never [`TableType::Geometry`], which has one for each of its three kinds.
    pub row_type: TableType,
    /// The first that an object has is its match.
    pub entries: Vec<Entry<'a>>,
}

/// A key with some of its values.
pub struct Entry<'a> {
    pub key: &'a str,
    pub values: Vec<&'a str>,
}

impl<'a> Matcher<'a> {
    /// Those of one table. Each can match the same object.
    pub fn all_of(table: &'a Table) -> Result<Vec<Matcher<'a>>, Fault> {
        let by_type = &table.type_mappings;
        let by_type = [
            (TableType::Point, &by_type.points),
            (TableType::Linestring, &by_type.linestrings),
            (TableType::Polygon, &by_type.polygons),
        ];
        let row_type = table.table_type;
        let mut matchers = Vec::new();
        if row_type == TableType::Geometry {
            let misplaced = table.mapping.as_ref().map(|it| it.mark).or(table.mappings.as_ref().map(|it| it.mark));
            if let Some(mark) = misplaced {
                return Err(mark.fault("a table of type `geometry` takes `type_mappings` in place of this"));
            }
            matchers.extend(by_type.map(|(row_type, pairs)| Matcher::new(row_type, [pairs])));
        } else {
            let of_own_type = by_type.into_iter().filter(|&(other, _)| other == row_type).map(|(_, pairs)| pairs);
            matchers.push(Matcher::new(row_type, table.mapping.as_deref().into_iter().chain(of_own_type)));
            let groups = table.mappings.iter().flat_map(|groups| groups.values());
            matchers.extend(groups.map(|group| Matcher::new(row_type, [&group.mapping])));
        }
        matchers.retain(|matcher| !matcher.entries.is_empty());
        Ok(matchers)
    }

    /// Each list numbers its pairs from 0, and the lower number wins.
    fn new(row_type: TableType, lists: impl IntoIterator<Item = &'a Pairs>) -> Matcher<'a> {
        let each_pair = |pairs: &'a Pairs| {
            let pairs = pairs.iter().flat_map(|(key, values)| values.iter().map(move |value| (key, value)));
            // The values of a repeated key are in one list by now.
            let as_written = pairs.sorted_by_key(|(_, value)| value.mark.ordinal);
            as_written.map(|(key, value)| (key.as_str(), value.as_str())).enumerate()
        };
        let mut entries: Vec<Entry> = Vec::new();
        for (_, (key, value)) in lists.into_iter().flat_map(each_pair).sorted_by_key(|&(position, _)| position) {
            match entries.last_mut() {
                _ if key == ANY && value != ANY => {}
                Some(entry) if entry.key == key => entry.values.push(value),
                _ => entries.push(Entry { key, values: vec![value] }),
            }
        }
        Matcher { row_type, entries }
    }

    /// The clauses of a `where`, in an order that makes `matched_key` that of the match.
    pub fn clauses(&self) -> Vec<Value> {
        self.entries.iter().map(|entry| entry.clause(self.row_type)).collect()
    }

    /// Whether it takes every tagged object.
    pub fn takes_all(&self) -> bool {
        self.entries.iter().any(|entry| entry.key == ANY)
    }

    /// The clauses of the pairs that come before one that takes every object.
    pub fn specific_clauses(&self) -> impl Iterator<Item = Value> {
        self.entries.iter().take_while(|entry| entry.key != ANY).map(|entry| entry.clause(self.row_type))
    }

    /// Clauses of which one holds if the match has one of these keys.
    pub fn has_match_among(&self, keys: &[String]) -> Vec<Value> {
        let mut clauses = Vec::new();
        let mut earlier_others = Vec::new();
        for entry in &self.entries {
            let mut clause = entry.clause(self.row_type);
            if !keys.iter().any(|key| key == entry.key) {
                earlier_others.push(clause);
                continue;
            }
            if !earlier_others.is_empty() {
                clause["not"] = one_or_list(earlier_others.clone());
            }
            clauses.push(clause);
        }
        clauses
    }
}

impl Entry<'_> {
    fn clause(&self, row_type: TableType) -> Value {
        match (self.key, row_type) {
            (ANY, TableType::Point) => json!({"any_key": {"not": "created_by"}}),
            (ANY, TableType::Linestring) => json!({"any_key": "*"}),
            // `any_key` passes over the type of a relation.
            (ANY, _) => json!({"any": [{"any_key": "*"}, {"type": "*"}]}),
            _ => tag_is(self.key, one_of(&self.values)),
        }
    }
}

/// A clause with one test.
pub fn tag_is(key: &str, test: Value) -> Value {
    let needs_escape = KEYWORDS.contains(&key) || key.contains(['*', '?']) || key.starts_with('=');
    json!({if needs_escape { format!("={key}") } else { key.to_owned() }: test})
}

/// The test that a tag has one of some values, of which there is at least one.
pub fn one_of(values: &[&str]) -> Value {
    if values.contains(&ANY) {
        json!("*")
    } else if values.contains(&"*") {
        // To imposm a star is a value like any other.
        json!({"regex": format!("^({})$", values.iter().map(|value| regex::escape(value)).join("|"))})
    } else {
        one_or_list(values.iter().unique().map(|&value| json!(value)).collect())
    }
}

/// Wherever we expect a list, one item will do.
pub fn one_or_list(mut items: Vec<Value>) -> Value {
    if items.len() == 1 { items.remove(0) } else { Value::Array(items) }
}
