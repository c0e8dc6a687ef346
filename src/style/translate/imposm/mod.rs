//! Translates imposm's mappings into an ordinary style.
//!
//! All that is peculiar to imposm is spelt out here, so the engine knows none of it. Each part of the translation
//! keeps the mark of what it was made from, so a fault in it is shown on the mapping's own line.

mod columns;
mod filters;
mod generalised;
mod kept_tags;
mod mapping;
mod matching;
mod options;
mod re2;
mod repeated_keys;
mod table;

use std::path::Path;

use serde_json::json;

use crate::style::yaml::Translation;
use crate::style::yaml::syntax::{Content, Fault, Node};
use columns::RegionFiles;
use kept_tags::KeptTags;
use mapping::Mapping;
pub use options::Options;

/// The same style in our own language. `None` if the tree is no mapping. `folder` is where its file lies.
pub fn translate_if_mapping(tree: &Node, folder: &Path, options: &Options) -> Result<Option<Translation>, Fault> {
    if !is_mapping(tree) {
        return Ok(None);
    }
    let mut warnings = Vec::new();
    let mapping = Mapping::read(tree, &mut warnings)?;
    let kept = KeptTags::of(&mapping)?;
    let mut regions = RegionFiles::new(folder);
    let mut tables = Node::from_json(&json!({}), mapping.tables.mark);
    for (name, table) in mapping.tables.iter() {
        let translator = table::Translator { mapping: &mapping, kept: &kept, options, name, table };
        tables.insert(&options.table_name(name), translator.translate(&mut regions, &mut warnings)?);
    }
    for (name, table) in &mapping.generalized_tables {
        tables.insert(&options.table_name(name), generalised::translate(&mapping, options, name, table)?);
    }

    let settings = json!({
        "version": 1,
        "srid": options.srid,
        "quirks": ["literal_areas"],
        "repair": "closed",
        "incomplete": "drop",
        "text_type": "varchar",
    });
    let mut style = Node::from_json(&settings, tree.mark);
    style.insert("tables", tables);
    if let Some(regions) = regions.into_node() {
        style.insert("regions", regions);
    }
    if let Some((key, tags)) = kept.as_style() {
        style.insert(key, Node::from_json(&tags, tree.mark));
    }
    Ok(Some(Translation { tree: style, warnings }))
}

/// A style of ours with a stray `type` is still ours, and gets our message about that.
fn is_mapping(tree: &Node) -> bool {
    let has_any = |node: &Node, keys: &[&str]| keys.iter().any(|key| node.get(key).is_some());
    let tables = || tree.get("tables").into_iter().flat_map(Node::values);
    let is_ours = |table: &Node| has_any(table, &["geometry", "where", "source"]);
    let is_theirs = |table: &Node| {
        let lists_columns = table.get("columns").is_some_and(|columns| matches!(columns.content, Content::List(_)));
        lists_columns || has_any(table, &["mapping", "mappings", "type_mappings", "fields"])
    };
    tree.get("extends").is_none()
        && (tree.get("generalized_tables").is_some() || (tables().any(is_theirs) && !tables().any(is_ours)))
}
