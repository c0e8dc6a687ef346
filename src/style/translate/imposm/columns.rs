//! Translates a column of any type but the two of geometry.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use itertools::Itertools;
use serde_json::{Map, Value, json};

use super::kept_tags::KeptTags;
use super::mapping::{ANY, Column, ColumnType, TableType, Values};
use super::matching::{Matcher, one_or_list, tag_is};
use super::re2::WORD_BOUNDARY;
use crate::style::yaml::syntax::{At, Fault, Mark, Node};

const FALSE: [&str; 4] = ["", "0", "false", "no"];
const TRUE: [&str; 3] = ["yes", "true", "1"];
const ROAD_RANKS: [(&str, i32); 14] = [
    ("motorway", 9),
    ("trunk", 8),
    ("primary", 6),
    ("secondary", 5),
    ("tertiary", 4),
    ("motorway_link", 3),
    ("trunk_link", 3),
    ("primary_link", 3),
    ("secondary_link", 3),
    ("tertiary_link", 3),
    ("minor", 3),
    ("road", 3),
    ("unclassified", 3),
    ("residential", 3),
];
const RAILWAY_RANK: i32 = 7;

/// What the columns of one table depend on.
pub struct Translator<'a> {
    pub table_type: TableType,
    pub matchers: &'a [Matcher<'a>],
    pub kept: &'a KeptTags<'a>,
    pub has_single_id_space: bool,
    pub srid: u32,
}

impl Translator<'_> {
    pub fn translate(
        &self,
        column: &At<Column>,
        regions: &mut RegionFiles,
        warnings: &mut Vec<Fault>,
    ) -> Result<Value, Fault> {
        let needs = |what: &str| column.mark.fault(format!("a column of this type needs {what}"));
        let arguments = &column.args;
        let tag = || self.tag(column, column.key.as_deref());
        let lists_members = self.table_type == TableType::RelationMember;
        let of_member = |value: Value| if lists_members { value } else { null() };
        Ok(match column.column_type {
            ColumnType::Id => self.id(column),
            ColumnType::String => with(tag(), json!({"default": ""})),
            ColumnType::Bool => self.flag(column, json!(true), json!(false), "boolean"),
            ColumnType::Boolint => self.flag(column, json!(1), json!(0), "smallint"),
            ColumnType::Direction => {
                let lookup = json!({"yes": 1, "true": 1, "1": 1, "-1": -1});
                with(tag(), json!({"lookup": lookup, "default": 0, "type": "smallint"}))
            }
            ColumnType::Integer => with(tag(), json!({"type": "integer", "parse": "exact"})),
            ColumnType::MappingKey => self.matched("matched_key"),
            ColumnType::MappingValue => self.matched("matched_value"),
            ColumnType::Area | ColumnType::Pseudoarea => self.area("area"),
            ColumnType::WebmercArea => self.area(if self.srid == 3857 { "area_scaled" } else { "area" }),
            ColumnType::HstoreTags => self.all_tags(column),
            ColumnType::Enumerate => {
                let Some(Values::Listed(values)) = &arguments.values else { return Err(needs("a list `args.values`")) };
                ranked(self.tag_or_match(column, column.key.as_deref()), values.iter().zip(1..))
            }
            ColumnType::Zorder => {
                let ranks = arguments.ranks.as_ref().ok_or_else(|| needs("a list `args.ranks`"))?;
                let numbered = ranks.iter().zip((1..=ranks.len()).rev());
                ranked(self.tag_or_match(column, arguments.key.as_deref()), numbered)
            }
            ColumnType::Wayzorder => self.way_order(column, warnings),
            ColumnType::CategorizeInt => {
                let Some(Values::Numbered(values)) = &arguments.values else {
                    return Err(needs("a map `args.values`"));
                };
                let default = arguments.default.as_ref().ok_or_else(|| needs("`args.default`"))?;
                let category = |key: &String| with(self.tag(column, Some(key)), json!({"lookup": values}));
                let categories: Vec<Value> = column.key.iter().chain(&column.keys).map(category).collect();
                json!({"first": categories, "default": default.value, "type": "integer"})
            }
            ColumnType::StringSuffixreplace => {
                let suffixes = arguments.suffixes.as_ref().ok_or_else(|| needs("a map `args.suffixes`"))?;
                let longest_first = suffixes.iter().sorted_by_key(|(suffix, _)| Reverse(suffix.len()));
                let patterns = longest_first.map(|(suffix, new)| (regex::escape(suffix) + WORD_BOUNDARY, json!(new)));
                with(tag(), json!({"replace_regex": Map::from_iter(patterns), "default": ""}))
            }
            ColumnType::GeojsonIntersects => {
                json!({"region": regions.name_for(arguments.geojson.as_ref().ok_or_else(|| needs("`args.geojson`"))?)})
            }
            ColumnType::GeojsonIntersectsFeature => {
                let file = arguments.geojson.as_ref().ok_or_else(|| needs("`args.geojson`"))?;
                let property = arguments.property.as_ref().ok_or_else(|| needs("`args.property`"))?;
                json!({"region": regions.name_for(file), "property": property})
            }
            ColumnType::MemberId if lists_members => json!({"id": "plain"}),
            ColumnType::MemberId => with(null(), json!({"type": "bigint"})),
            ColumnType::MemberType => {
                let number = json!({"value": "osm_type", "lookup": {"N": 0, "W": 1, "R": 2}});
                with(of_member(number), json!({"type": "smallint"}))
            }
            ColumnType::MemberRole => of_member(json!({"value": "role"})),
            ColumnType::MemberIndex => {
                with(of_member(json!({"sum": [{"value": "position"}, {"constant": -1}]})), json!({"type": "integer"}))
            }
            ColumnType::Geometry | ColumnType::ValidatedGeometry => {
                return Err(column.mark.fault("a table can have only one column of geometry"));
            }
        })
    }

    fn id(&self, column: &Column) -> Value {
        if self.table_type == TableType::RelationMember && column.from_member.0 {
            return json!({"id": "plain"});
        }
        self.of_side(column, json!({"id": if self.has_single_id_space { "unified" } else { "signed" }}))
    }

    /// Makes a value read the relation or the member alone, in a table that has both.
    fn of_side(&self, column: &Column, value: Value) -> Value {
        match self.table_type {
            TableType::RelationMember if column.from_member.0 => with(value, json!({"of": "member"})),
            TableType::RelationMember => with(value, json!({"of": "relation"})),
            _ => value,
        }
    }

    fn tag(&self, column: &Column, key: Option<&str>) -> Value {
        key.filter(|key| !self.kept.excludes(key)).map_or_else(null, |key| self.of_side(column, json!({"tag": key})))
    }

    fn tag_or_match(&self, column: &Column, key: Option<&str>) -> Value {
        if key.is_some() { self.tag(column, key) } else { self.matched("matched_value") }
    }

    fn when(&self, column: &Column, key: &str, test: Value, then: Value) -> Value {
        self.of_side(column, json!({"case": {"where": tag_is(key, test), "then": then}}))
    }

    fn flag(&self, column: &Column, yes: Value, no: Value, sql_type: &str) -> Value {
        let is_set = |key: &String| self.when(column, key, json!({"present": true, "not": FALSE}), yes);
        with(column.key.as_ref().map_or_else(null, is_set), json!({"default": no, "type": sql_type}))
    }

    fn matched(&self, property: &str) -> Value {
        let of_pair = json!({"value": property});
        if !self.matchers.iter().any(Matcher::takes_all) {
            return of_pair;
        }
        let specific: Vec<Value> = self.matchers.iter().flat_map(Matcher::specific_clauses).collect();
        if specific.is_empty() {
            return json!({"constant": ANY});
        }
        let mut condition = one_or_list(specific);
        if self.table_type == TableType::RelationMember {
            condition = json!({"relation": condition});
        }
        json!({"case": [{"where": condition, "then": of_pair}, {"then": ANY}]})
    }

    fn area(&self, property: &str) -> Value {
        let has_areas = self.matchers.iter().any(|matcher| matcher.row_type == TableType::Polygon);
        with(if has_areas { json!({"value": property}) } else { null() }, json!({"type": "real"}))
    }

    fn all_tags(&self, column: &Column) -> Value {
        let mut value = self.of_side(column, json!({"tags": "all", "type": "hstore"}));
        let included = column.args.include.as_ref();
        if let Some(keys) = included {
            value["only"] = json!(keys);
        }
        // We leave out the type of a relation unless it is asked for.
        let takes_relations = !matches!(self.table_type, TableType::Point | TableType::Linestring);
        let wants_type = included.is_none_or(|keys| keys.iter().any(|key| key == "type"));
        if takes_relations && wants_type && !self.kept.excludes("type") {
            value["add"] = json!({"type": {"tag": "type"}});
        }
        value
    }

    fn way_order(&self, column: &Column, warnings: &mut Vec<Fault>) -> Value {
        let (ranks, step, default): (Map<String, Value>, _, _) = match &column.args.ranks {
            None => {
                let ranks = ROAD_RANKS.into_iter().map(|(class, rank)| (class.to_owned(), json!(rank)));
                (ranks.collect(), 10, self.when(column, "railway", json!("*"), json!(RAILWAY_RANK)))
            }
            Some(classes) => {
                let ranks = classes.iter().zip(1..).map(|(class, rank)| (class.clone(), json!(rank)));
                let default = column.args.default.as_ref().map_or(0, |default| default_rank(default, warnings));
                (ranks.collect(), classes.len() as i64, json!(default))
            }
        };
        let terms = [
            with(self.matched("matched_value"), json!({"lookup": ranks, "default": default})),
            with(self.tag(column, Some("layer")), json!({"type": "integer", "parse": "exact", "times": step})),
            self.when(column, "bridge", json!(TRUE), json!(step)),
            self.when(column, "tunnel", json!(TRUE), json!(-step)),
        ];
        json!({"sum": terms, "default": 0, "type": "integer"})
    }
}

/// imposm reads this number only if it is written as a fraction.
fn default_rank(default: &At<String>, warnings: &mut Vec<Fault>) -> i32 {
    match default.parse::<i32>() {
        Ok(0) => 0,
        Ok(whole) => {
            warnings.push(default.mark.fault(format!("this counts as 0, as it does in imposm. Write {whole}.0")));
            0
        }
        Err(_) => default.parse::<f64>().map_or(0, |rank| rank as i32),
    }
}

/// The number that goes with a value, or else 0.
fn ranked<'a>(value: Value, numbered: impl Iterator<Item = (&'a String, usize)>) -> Value {
    let lookup: Map<String, Value> = numbered.map(|(value, number)| (value.clone(), json!(number))).collect();
    with(value, json!({"lookup": lookup, "default": 0, "type": "integer"}))
}

/// A value that is always NULL.
fn null() -> Value {
    json!({"first": []})
}

/// A map with the entries of another added.
pub fn with(mut map: Value, more: Value) -> Value {
    if let (Some(entries), Value::Object(more)) = (map.as_object_mut(), more) {
        entries.extend(more);
    }
    map
}

/// The GeoJSON files that columns name.
pub struct RegionFiles<'a> {
    /// That of the mapping.
    folder: &'a Path,
    files: IndexMap<String, Mark>,
}

impl<'a> RegionFiles<'a> {
    pub fn new(folder: &'a Path) -> Self {
        RegionFiles { folder, files: IndexMap::new() }
    }

    fn name_for<'f>(&mut self, file: &'f At<String>) -> &'f str {
        self.files.entry(file.value.clone()).or_insert(file.mark);
        file
    }

    /// The style's `regions`. imposm looks for a file in the working folder, and we look beside the mapping too.
    pub fn into_node(self) -> Option<Node> {
        let mut regions = Node::from_json(&json!({}), *self.files.values().next()?);
        for (name, &mark) in &self.files {
            let is_only_beside_mapping = !Path::new(name).exists() && self.folder.join(name).exists();
            let absolute = std::path::absolute(name).ok().filter(|_| !is_only_beside_mapping);
            let path = absolute.unwrap_or_else(|| PathBuf::from(name));
            regions.insert(name, Node::from_json(&json!(path.to_string_lossy()), mark));
        }
        Some(regions)
    }
}
