//! Translates a table that objects are mapped to.

use itertools::Itertools;
use serde_json::{Value, json};

use super::columns::{self, RegionFiles, with};
use super::filters;
use super::kept_tags::{KeptTags, POLYGON_TYPES};
use super::mapping::{Mapping, Table, TableType};
use super::matching::{Matcher, one_or_list};
use super::options::Options;
use crate::schema::MAX_NAME_BYTES;
use crate::style::yaml::syntax::{At, Fault, Node};

/// The name of the column that numbers the rows.
const SERIAL: &str = "id";

pub struct Translator<'a> {
    pub mapping: &'a Mapping,
    pub kept: &'a KeptTags<'a>,
    pub options: &'a Options,
    pub name: &'a At<String>,
    pub table: &'a Table,
}

/// One way into a table.
struct Rule {
    /// Its `geometry`, `from` and the like.
    keys: Value,
    /// Clauses of which any must hold, and clauses of which none may.
    wanted: Vec<Value>,
    unwanted: Vec<Value>,
}

impl Translator<'_> {
    pub fn translate(&self, regions: &mut RegionFiles, warnings: &mut Vec<Fault>) -> Result<Node, Fault> {
        let matchers = Matcher::all_of(self.table)?;
        if matchers.is_empty() {
            warnings.push(self.name.mark.fault("this table stays empty, as it has no `mapping`"));
        }
        let filters = filters::translate(self.table, self.kept, warnings)?;
        let layout = with(self.selection(&matchers, filters), self.layout()?);
        let mut table = Node::from_json(&layout, self.name.mark);
        table.insert("columns", self.columns(&matchers, regions, warnings)?);
        Ok(table)
    }

    fn lists_members(&self) -> bool {
        self.table.table_type == TableType::RelationMember
    }

    /// The keys that say which objects it takes.
    fn selection(&self, matchers: &[Matcher], filters: filters::Clauses) -> Value {
        let filters::Clauses { mut required, mut rejected } = filters;
        let geometry = if self.table.geometry_column().is_some() { geometry_of(self.table.table_type) } else { "none" };
        let mut table = json!({"geometry": geometry});
        let mut rules: Vec<Rule> = matchers.iter().map(|matcher| self.rule(matcher)).collect();
        if let [only] = &mut rules[..]
            && only.keys["geometry"] == geometry
        {
            // Its pairs come first, as that is where `matched_key` looks first.
            required.insert(0, any_of(std::mem::take(&mut only.wanted)));
            rejected.append(&mut only.unwanted);
            table = with(table, only.keys.take());
            rules.clear();
        } else if rules.is_empty() {
            required = vec![any_of(Vec::new())];
        }
        if self.lists_members() {
            table["from"] = json!("members");
        }
        let table = self.with_conditions(table, all_of(required), rejected);

        let as_written = |rule: Rule| self.with_conditions(rule.keys, Some(one_or_list(rule.wanted)), rule.unwanted);
        let mut rules: Vec<Value> = rules.into_iter().map(as_written).collect();
        if self.lists_members() && geometry != "none" {
            rules = by_kind_of_member(rules);
        }
        if rules.is_empty() { table } else { with(table, json!({"rules": rules})) }
    }

    /// In a table of members, all conditions are about the relation.
    fn with_conditions(&self, mut keys: Value, wanted: Option<Value>, unwanted: Vec<Value>) -> Value {
        let unwanted = (!unwanted.is_empty()).then(|| one_or_list(unwanted));
        for (key, condition) in [("where", wanted), ("unless", unwanted)] {
            if let Some(condition) = condition {
                keys[key] = if self.lists_members() { json!({"relation": condition}) } else { condition };
            }
        }
        keys
    }

    fn rule(&self, matcher: &Matcher) -> Rule {
        let keys = json!({"geometry": geometry_of(matcher.row_type)});
        let mut rule = Rule { keys, wanted: matcher.clauses(), unwanted: Vec::new() };
        let own_types = self.table.relation_types.as_ref().map(|types| json!(types));
        let is_of_any_geometry = self.table.table_type == TableType::Geometry;
        let areas = (!is_of_any_geometry).then_some(&self.mapping.areas);
        match matcher.row_type {
            TableType::Point | TableType::Geometry => {}
            TableType::Linestring => {
                let area_keys = areas.and_then(|areas| areas.area_tags.as_deref()).unwrap_or_default();
                let mut is_area = vec![json!({"area": "yes"})];
                is_area.extend(unless_area_is("no", matcher.has_match_among(area_keys)));
                rule.keys = with(rule.keys, json!({"from": "ways", "areas": one_or_list(is_area)}));
            }
            TableType::Polygon => {
                // A relation that has no type passes `not` too.
                let usual_types = if is_of_any_geometry { json!({"not": ""}) } else { json!(POLYGON_TYPES) };
                rule.keys["relation_types"] = own_types.unwrap_or(usual_types);
                rule.keys["areas"] = json!({"area": {"not": "no"}});
                if let Some(linear_keys) = areas.and_then(|areas| areas.linear_tags.as_deref()) {
                    rule.unwanted.push(json!({"area": "no"}));
                    rule.unwanted.extend(unless_area_is("yes", matcher.has_match_among(linear_keys)));
                }
            }
            TableType::Relation | TableType::RelationMember => {
                if self.lists_members() && self.table.geometry_column().is_some() {
                    rule.keys["areas"] = json!([]);
                } else {
                    rule.keys["geometry"] = json!("none");
                }
                rule.keys["from"] = json!(if self.lists_members() { "members" } else { "relations" });
                if let Some(types) = own_types {
                    rule.keys["relation_types"] = types;
                }
            }
        }
        rule
    }

    /// The keys that say how it is stored.
    fn layout(&self) -> Result<Value, Fault> {
        let table_type = self.table.table_type;
        let mut layout = json!({"id": "none"});
        let mut indexes = Vec::new();
        if matches!(table_type, TableType::Relation | TableType::RelationMember) {
            layout["clip"] = json!(false);
        }
        if let Some(column) = self.table.geometry_column() {
            layout["geom"] = json!({"name": column.name, "index": false});
            match table_type {
                TableType::Relation => {
                    return Err(column.mark.fault("a `relation` table has no geometry. Use `relation_member`"));
                }
                TableType::Linestring => layout["row_per_part"] = json!(true),
                // Where a ring starts decides which of its points a generalised table keeps.
                TableType::Polygon | TableType::Geometry => {
                    layout["geom"] = with(layout["geom"].take(), json!({"type": "geometry", "normalize": true}));
                }
                TableType::RelationMember => layout["geom"]["default"] = json!("empty"),
                TableType::Point => {}
            }
            indexes.push(geometry_index(&self.options.table_name(self.name), &column.name));
        }
        if self.has_serial() {
            let key: Vec<&str> = self.table.id_columns().chain([SERIAL]).collect();
            indexes.push(json!({"columns": key, "primary_key": true}));
        } else {
            indexes.extend(self.table.id_columns().map(Value::from));
        }
        Ok(with(layout, json!({"indexes": indexes})))
    }

    fn has_serial(&self) -> bool {
        self.table.columns().iter().all(|column| column.name != SERIAL)
    }

    fn columns(
        &self,
        matchers: &[Matcher],
        regions: &mut RegionFiles,
        warnings: &mut Vec<Fault>,
    ) -> Result<Node, Fault> {
        if self.table.columns().is_empty() {
            return Err(self.name.mark.fault("this table has no `columns`"));
        }
        let translator = columns::Translator {
            table_type: self.table.table_type,
            matchers,
            kept: self.kept,
            has_single_id_space: self.mapping.use_single_id_space.0,
            srid: self.options.srid,
        };
        let serial = if self.has_serial() { json!({SERIAL: {"id": "serial"}}) } else { json!({}) };
        let mut columns = Node::from_json(&serial, self.name.mark);
        let geometry = self.table.geometry_column();
        for column in self.table.columns().iter().filter(|&it| !geometry.is_some_and(|main| std::ptr::eq(main, it))) {
            if columns.get(&column.name).is_some() {
                return Err(column.mark.fault(format!("the table already has a column `{}`", column.name)));
            }
            columns
                .insert(&column.name, Node::from_json(&translator.translate(column, regions, warnings)?, column.mark));
        }
        Ok(columns)
    }
}

/// The spatial index of a table with this full name.
pub fn geometry_index(table: &str, column: &str) -> Value {
    let name = format!("{table}_geom");
    json!({"columns": column, "name": name[..name.floor_char_boundary(MAX_NAME_BYTES)]})
}

fn geometry_of(table_type: TableType) -> &'static str {
    match table_type {
        TableType::Point => "point",
        TableType::Linestring => "line",
        TableType::Polygon => "polygon",
        TableType::Geometry | TableType::RelationMember => "any",
        TableType::Relation => "none",
    }
}

/// Makes two rules of each, as a member that is a relation has no geometry. No rule at all counts as one.
fn by_kind_of_member(mut rules: Vec<Value>) -> Vec<Value> {
    if rules.is_empty() {
        rules.push(json!({}));
    }
    let mut split = Vec::new();
    for mut rule in rules {
        let mut for_relations = with(rule.clone(), json!({"geometry": "none"}));
        for_relations["where"]["member"] = json!({"osm_type": "relation"});
        rule["where"]["member"] = json!({"osm_type": ["node", "way"]});
        split.extend([rule, for_relations]);
    }
    split
}

/// A clause that holds if any of these does, and the tag `area` does not say otherwise.
fn unless_area_is(value: &str, clauses: Vec<Value>) -> Option<Value> {
    (!clauses.is_empty()).then(|| json!({"area": {"not": value}, "any": one_or_list(clauses)}))
}

/// One clause that holds if any of these does.
fn any_of(clauses: Vec<Value>) -> Value {
    match one_or_list(clauses) {
        Value::Array(clauses) => json!({"any": clauses}),
        only => only,
    }
}

/// A condition that holds if all these clauses do, which it tests in their order.
fn all_of(clauses: Vec<Value>) -> Option<Value> {
    let keys = || clauses.iter().filter_map(Value::as_object).flat_map(|clause| clause.keys());
    if !keys().all_unique() {
        return Some(json!({"all": clauses}));
    }
    let mut merged = clauses.into_iter().reduce(with)?;
    let is_only_any = merged.as_object().is_some_and(|clause| clause.len() == 1) && merged["any"].is_array();
    Some(if is_only_any { merged["any"].take() } else { merged })
}
