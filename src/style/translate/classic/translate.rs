//! Writes the style that gives osm2pgsql's rows for a list of entries and its flags.

use serde_json::{Map, Value, json};

use super::file::Entry;
use super::flags::{Flags, Hstore};

const YES: [&str; 3] = ["yes", "true", "1"];
const NETWORKS: [&str; 6] = ["lcn", "rcn", "ncn", "lwn", "rwn", "nwn"];

#[derive(Clone, Copy, PartialEq)]
enum Table {
    Point,
    Line,
    Polygon,
    Roads,
}

/// The same style in our own language.
pub fn style(entries: &[Entry], flags: &Flags) -> Value {
    let rules = |table| Rules { entries, flags, table };
    let is_global = |entry: &&Entry| {
        let spares = |key: &str| !entry.matches(key);
        let stored = entries.iter().filter(|other| !other.deletes).map(|other| other.key.as_str());
        entry.deletes && entry.for_nodes && entry.for_ways && stored.chain(["type", "area", "natural"]).all(spares)
    };
    let dropped: Vec<&str> = entries.iter().filter(is_global).map(|entry| entry.key.as_str()).collect();
    let names = [(Table::Point, "point"), (Table::Line, "line"), (Table::Polygon, "polygon"), (Table::Roads, "roads")];
    let tables = names.map(|(table, name)| (format!("{}_{name}", flags.prefix), rules(table).table(&dropped)));
    let mut areas = vec![json!({"natural": "coastline"}), json!({"area": YES})];
    let area_keys: Vec<_> =
        rules(Table::Polygon).listed().filter(|entry| entry.makes_area).map(|entry| &entry.key).collect();
    areas.extend((!area_keys.is_empty()).then(|| json!({"area": {"not": ["no", "false", "0"]}, "any_key": area_keys})));
    json!({
        "version": 1,
        "srid": flags.srid,
        "quirks": ["bridge_gaps", "classic_polygons", "classic_line_merge"],
        "repair": "none",
        "drop_tags": dropped,
        "areas": areas,
        "tables": Map::from_iter(tables),
    })
}

struct Rules<'a> {
    entries: &'a [Entry],
    flags: &'a Flags,
    table: Table,
}

fn when(condition: Value, then: Value) -> Value {
    json!({"case": [{"where": condition, "then": then}]})
}

impl<'a> Rules<'a> {
    fn entries(&self) -> impl Iterator<Item = &'a Entry> + use<'a> {
        let is_point = self.table == Table::Point;
        self.entries.iter().filter(move |entry| entry.is_for(is_point))
    }

    /// The first entry that matches a key decides.
    fn entry_for(&self, key: &str) -> Option<&'a Entry> {
        self.entries().find(|entry| entry.matches(key))
    }

    /// The entries that keep a tag.
    fn listed(&self) -> impl Iterator<Item = &'a Entry> {
        self.entries().filter(|entry| {
            !entry.deletes && self.entry_for(&entry.key).is_some_and(|first| std::ptr::eq(first, *entry))
        })
    }

    fn has_column(&self, key: &str) -> bool {
        self.entries().any(|entry| entry.has_column && entry.key == key)
    }

    /// Whether osm2pgsql still has a tag after filtering. It computes from these alone.
    fn retains(&self, key: &str) -> bool {
        let has_prefix = self.flags.hstore_prefixes.iter().any(|prefix| key.starts_with(prefix.as_str()));
        self.entry_for(key).map_or(self.flags.hstore != Hstore::None || has_prefix, |entry| !entry.deletes)
    }

    fn table(&self, dropped: &[&str]) -> Value {
        let deleted = self.entries().filter(|entry| entry.deletes && !dropped.contains(&entry.key.as_str()));
        let deleted: Vec<&str> = deleted.map(|entry| entry.key.as_str()).collect();
        let mut table = json!({"id": {"signed": true}, "geom": {"name": "way"}, "where": self.kept(&deleted), "columns": self.columns(&deleted)});
        match self.table {
            Table::Point => table["geometry"] = json!("point"),
            Table::Polygon => {
                (table["geometry"], table["geom"]["type"]) = (json!("polygon"), json!("geometry"));
                (table["relation_types"], table["row_per_part"]) =
                    (json!(["boundary", "multipolygon"]), json!(!self.flags.multi_geometry));
            }
            Table::Line | Table::Roads => {
                (table["geometry"], table["max_length"]) = (json!("line"), json!(self.flags.max_length()));
                table["relation_types"] = json!(["route", "boundary", "multipolygon"]);
                table["unless"] = json!({"osm_type": "relation", "type": "multipolygon"});
                if self.retains("boundary") {
                    table["unless"]["boundary"] = json!({"absent": true});
                }
            }
        }
        if self.table == Table::Roads {
            let major =
                ["motorway", "trunk", "primary", "secondary"].map(|class| [class.to_owned(), format!("{class}_link")]);
            let tests = [
                ("highway", json!(major.as_flattened())),
                ("railway", not_empty()),
                ("boundary", json!("administrative")),
            ];
            let roads: Vec<_> =
                tests.into_iter().filter(|(key, _)| self.retains(key)).map(|(key, test)| json!({key: test})).collect();
            table["where"] = json!({"all": [{"any": roads}, {"any": table["where"]}]});
        }
        if self.flags.hstore_index {
            let tags = (self.flags.hstore != Hstore::None).then_some("tags");
            table["indexes"] =
                json!(self.flags.hstore_prefixes.iter().map(String::as_str).chain(tags).collect::<Vec<_>>());
        }
        table
    }

    /// The condition under which an object has a row.
    fn kept(&self, deleted: &[&str]) -> Vec<Value> {
        let keys: Vec<_> = self.listed().map(|entry| entry.key.as_str()).filter(|&key| key != "natural").collect();
        let mut any: Vec<_> = (!keys.is_empty()).then(|| json!({"any_key": keys})).into_iter().collect();
        let others = json!({"glob": deleted.iter().chain(&["natural"]).collect::<Vec<_>>()});
        if !self.flags.hstore_match_only && self.flags.hstore != Hstore::None {
            any.push(json!({"any_key": {"not": others}}));
        } else if !self.flags.hstore_match_only {
            any.extend(
                self.flags
                    .hstore_prefixes
                    .iter()
                    .map(|prefix| json!({"any_key": {"glob": format!("{prefix}*"), "not": others}})),
            );
        }
        if self.retains("natural") && (self.entry_for("natural").is_some() || !self.flags.hstore_match_only) {
            any.push(json!({"natural": if self.flags.keep_coastlines { json!("*") } else { json!({"present": true, "not": "coastline"}) }}));
        }
        any
    }

    /// The tags whose value is not simply the object's: those that osm2pgsql hides, and those that it adds.
    fn special_tags(&self) -> Map<String, Value> {
        let mut tags = Map::new();
        let mut add = |key: &str, value: Value| {
            let value = if self.retains(key) { json!({"first": [{"tag": key}, value]}) } else { value };
            tags.insert(key.into(), value);
        };
        if self.flags.extra_attributes {
            // What the input lacks is 0 or empty, provided that it has a version.
            let zero = json!({"value": "version", "times": 0});
            let empty = json!({"first": [zero], "lookup": {"0": ""}});
            for (name, fallback) in
                [("user", &empty), ("uid", &zero), ("version", &zero), ("timestamp", &empty), ("changeset", &zero)]
            {
                add(&format!("osm_{name}"), json!({"first": [{"value": name}, fallback]}));
            }
        }
        if self.table != Table::Point {
            add("area", when(json!({"natural": "coastline", "osm_type": "way"}), json!("yes")));
            add("z_order", self.z_order());
        }
        if matches!(self.table, Table::Line | Table::Roads) {
            for (key, value) in self.route_tags() {
                add(&key, when(json!({"osm_type": "relation", "type": "route"}), value));
            }
        }
        if self.table == Table::Polygon && !self.entries.iter().any(|entry| entry.deletes && entry.key == "way_area") {
            tags.insert("way_area".into(), json!({"value": "area", "digits": 6}));
        }
        if !self.flags.keep_coastlines && self.retains("natural") {
            tags.insert("natural".into(), when(json!({"natural": {"not": "coastline"}}), json!({"tag": "natural"})));
        }
        if self.has_column("type") {
            tags.insert("type".into(), when(json!({"osm_type": ["node", "way"]}), json!({"tag": "type"})));
        }
        tags
    }

    fn z_order(&self) -> Value {
        let ranks = json!({
            "proposed": 1, "construction": 2, "steps": 10, "cycleway": 10, "bridleway": 10, "footway": 10, "path": 10,
            "track": 11, "service": 15, "tertiary_link": 24, "secondary_link": 25, "primary_link": 27, "trunk_link": 28,
            "motorway_link": 29, "raceway": 30, "pedestrian": 31, "living_street": 32, "road": 33, "unclassified": 33,
            "residential": 33, "tertiary": 34, "secondary": 36, "primary": 37, "trunk": 38, "motorway": 39,
        });
        let terms = [
            ("layer", json!({"tag": "layer", "parse": "leading", "times": 100})),
            ("highway", json!({"tag": "highway", "lookup": ranks})),
            ("railway", when(json!({"railway": not_empty()}), json!(35))),
            ("bridge", when(json!({"bridge": YES}), json!(100))),
            ("tunnel", when(json!({"tunnel": YES}), json!(-100))),
        ];
        let terms: Vec<_> = terms.into_iter().filter(|(key, _)| self.retains(key)).map(|(_, term)| term).collect();
        json!({"sum": terms, "default": 0})
    }

    fn route_tags(&self) -> Vec<(String, Value)> {
        let among = |key: &str, values: &[&str], default: &str| match self.retains(key) {
            true => json!({"case": [{"where": {key: values}, "then": {"tag": key}}, {"then": default}]}),
            false => json!({"constant": default}),
        };
        let mut tags: Vec<_> =
            self.retains("name").then(|| ("route_name".to_owned(), json!({"tag": "name"}))).into_iter().collect();
        for network in NETWORKS.into_iter().filter(|_| self.retains("network")) {
            tags.push((
                network.into(),
                when(json!({"network": network}), among("state", &["alternate", "connection"], "yes")),
            ));
            tags.extend(
                self.retains("ref")
                    .then(|| (format!("{network}_ref"), when(json!({"network": network}), json!({"tag": "ref"})))),
            );
        }
        tags.push(("route_pref_color".into(), among("preferred_color", &["0", "1", "2", "3", "4"], "0")));
        tags
    }

    fn columns(&self, deleted: &[&str]) -> Map<String, Value> {
        let special = self.special_tags();
        let mut columns = Map::new();
        for Entry { key, sql_type, .. } in self.entries().filter(|entry| entry.has_column) {
            let plain = || if self.retains(key) { json!({"tag": key}) } else { json!({"first": []}) };
            let mut column = special.get(key).cloned().unwrap_or_else(plain);
            let numeric = match sql_type.as_str() {
                "smallint" | "int2" => Some("smallint"),
                "integer" | "int4" => Some("integer"),
                "bigint" | "int8" => Some("bigint"),
                "real" => Some("real"),
                _ => None,
            };
            column["type"] = json!(numeric.unwrap_or("text"));
            if numeric.is_some() {
                column["parse"] = json!("classic");
            } else if sql_type != "text" {
                column["cast"] = json!(sql_type);
            }
            columns.insert(key.clone(), column);
        }
        for prefix in &self.flags.hstore_prefixes {
            columns
                .insert(prefix.clone(), json!({"tags": "all", "prefix": prefix, "except": deleted, "type": "hstore"}));
        }
        if self.flags.hstore != Hstore::None {
            let is_all = self.flags.hstore == Hstore::All;
            let except: Vec<&str> =
                deleted.iter().copied().chain(special.keys().map(String::as_str)).chain(["z_order"]).collect();
            // A key that is listed before the pattern that would delete it stays.
            let rescued = self
                .listed()
                .map(|entry| &entry.key)
                .filter(|key| self.entries().any(|entry| entry.deletes && entry.matches(key)));
            let added = rescued.map(|key| (key.clone(), json!({"tag": key}))).chain(special.clone());
            let added: Map<_, _> =
                added.filter(|(key, _)| key != "z_order" && (is_all || !self.has_column(key))).collect();
            columns.insert(
                "tags".into(),
                json!({"tags": if is_all { "all" } else { "other" }, "except": except, "add": added, "type": "hstore"}),
            );
        }
        columns
    }
}

fn not_empty() -> Value {
    json!({"present": true, "not": ""})
}
