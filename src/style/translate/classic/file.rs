//! Reads a `.style` file: on each line the object types, a key, an SQL type and flags.

use std::path::Path;

use crate::style::StyleError;
use crate::style::text_file::read_text;

/// One line of a `.style` file.
pub struct Entry {
    pub for_nodes: bool,
    /// And for relations.
    pub for_ways: bool,
    pub key: String,
    pub sql_type: String,
    pub makes_area: bool,
    pub has_column: bool,
    pub deletes: bool,
}

impl Entry {
    /// Whether it applies to nodes, or else to ways.
    pub fn is_for(&self, nodes: bool) -> bool {
        if nodes { self.for_nodes } else { self.for_ways }
    }

    /// Whether it is about this key.
    pub fn matches(&self, key: &str) -> bool {
        if self.deletes { wildmatch::WildMatch::new(&self.key).matches(key) } else { self.key == key }
    }
}

/// Reads a `.style` file.
pub fn read(path: &Path) -> Result<Vec<Entry>, StyleError> {
    let name = path.display().to_string();
    match path.extension().and_then(|extension| extension.to_str()) {
        Some("lua") => {
            return Err(StyleError::new(
                &name,
                "this is a Lua script. Add -O flex, or give it to --tag-transform-script",
            ));
        }
        Some("yaml" | "yml") => {
            return Err(StyleError::new(&name, "this is a YAML style. Use `osmgres import -S FILE`"));
        }
        _ => {}
    }
    let text = read_text(path).map_err(|why| StyleError::new(&name, why))?;
    let mut entries = Vec::new();
    for (index, line) in text.lines().enumerate() {
        let fields: Vec<&str> = line.split('#').next().unwrap_or_default().split_whitespace().collect();
        if !fields.is_empty() {
            entries.push(entry(&fields).map_err(|why| StyleError::new(&name, why).at(&text, index + 1, 1))?);
        }
    }
    if entries.is_empty() { Err(StyleError::new(&name, "the style has no entries")) } else { Ok(entries) }
}

fn entry(fields: &[&str]) -> Result<Entry, &'static str> {
    let [objects, key, sql_type, rest @ ..] = fields else {
        return Err("a line needs object types, a key and an SQL type, as in: node,way name text linear");
    };
    let has = |flag| rest.first().is_some_and(|flags| flags.split(',').any(|other| other == flag));
    let entry = Entry {
        for_nodes: objects.contains("node"),
        for_ways: objects.contains("way"),
        key: (*key).into(),
        sql_type: sql_type.to_lowercase(),
        makes_area: has("polygon") || has("phstore"),
        has_column: !(has("nocolumn") || has("phstore") || has("delete")),
        deletes: has("delete"),
    };
    if !entry.for_nodes && !entry.for_ways {
        Err("the first field must name node, way or both")
    } else if key.contains(['*', '?']) && !entry.deletes {
        Err("a key with a wildcard needs the flag `delete`")
    } else {
        Ok(entry)
    }
}
