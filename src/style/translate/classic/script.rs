//! Describes the classic tables to `lua/runtime/tag_transform.lua`, which fills them as a tag-transform script says.

use serde_json::{Value, json};

use super::file::Entry;
use super::flags::{Flags, Hstore};

/// The tables as `define_table` takes them, and the flags that shape their rows.
pub fn settings(entries: &[Entry], flags: &Flags) -> Value {
    let tables = [("point", "point"), ("line", "linestring"), ("polygon", "geometry"), ("roads", "linestring")];
    json!({
        "tables": tables.map(|(role, geometry_type)| table(role, geometry_type, entries, flags)),
        "srid": flags.srid,
        "max_length": flags.max_length(),
        "multi_geometry": flags.multi_geometry,
        "extra_attributes": flags.extra_attributes,
        "has_way_area": !entries.iter().any(|entry| entry.deletes && entry.key == "way_area"),
        "hstore_prefixes": flags.hstore_prefixes,
        "hstore": match flags.hstore {
            Hstore::None => "none",
            Hstore::Other => "other",
            Hstore::All => "all",
        },
    })
}

fn table(role: &str, geometry_type: &str, entries: &[Entry], flags: &Flags) -> Value {
    let is_of_nodes = role == "point";
    let own_entries = entries.iter().filter(|entry| entry.has_column && entry.is_for(is_of_nodes));
    let mut columns: Vec<Value> = own_entries.map(column_of_tag).collect();
    let mut indexes = vec![json!({"method": "gist", "column": "way"})];
    let tags = (flags.hstore != Hstore::None).then_some("tags");
    for name in flags.hstore_prefixes.iter().map(String::as_str).chain(tags) {
        columns.push(json!({"column": name, "type": "hstore"}));
        indexes.extend(flags.hstore_index.then(|| json!({"method": "gin", "column": name})));
    }
    columns.push(json!({"column": "way", "type": geometry_type, "projection": flags.srid}));
    json!({
        "role": role,
        "name": format!("{}_{role}", flags.prefix),
        "ids": {"type": if is_of_nodes { "node" } else { "area" }, "id_column": "osm_id"},
        "columns": columns,
        "indexes": indexes,
    })
}

fn column_of_tag(Entry { key, sql_type, .. }: &Entry) -> Value {
    match sql_type.as_str() {
        "text" | "real" | "smallint" | "int2" | "integer" | "int4" | "bigint" | "int8" => {
            json!({"column": key, "type": sql_type, "is_of_tag": true})
        }
        _ => json!({"column": key, "type": "text", "sql_type": sql_type, "is_of_tag": true}),
    }
}
