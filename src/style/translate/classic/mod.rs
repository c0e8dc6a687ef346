//! Translates osm2pgsql's `.style` files and flags into an ordinary style.
//!
//! All that is peculiar to osm2pgsql's tag handling is spelt out here, so the engine knows none of it.

mod default;
mod file;
mod flags;
mod script;
mod translate;

use std::path::Path;

use serde_json::{Value, json};

pub use flags::{Flags, Hstore};

use crate::digest;
use crate::style::StyleError;
use crate::style::text_file::read_text;
use crate::style::yaml::{YamlStyle, load, load_text};

/// The digest of `openstreetmap-carto.lua`, which is the same from 5.7.0 to 5.9.0.
const CARTO_LUA: &str = "3667f68a1d127c64";

/// Whether a file is a `.style` file, by its name or else by its first entry.
pub fn is_style_file(path: &Path) -> bool {
    let starts_with_entry = |text: String| {
        let mut first_words = text.lines().filter_map(|line| line.split('#').next()?.split_whitespace().next());
        first_words.next().is_some_and(|types| types.split(',').all(|name| name == "node" || name == "way"))
    };
    // A pipe can be read only once.
    path.extension().is_some_and(|extension| extension == "style")
        || (path.is_file() && read_text(path).is_ok_and(starts_with_entry))
}

/// The style that a `.style` file and these flags describe.
pub fn style(path: Option<&Path>, flags: &Flags) -> Result<YamlStyle, StyleError> {
    let entries = path.map_or_else(|| Ok(default::entries()), file::read)?;
    let name = path.map_or("osm2pgsql".into(), |path| path.display().to_string());
    compile(&name, &translate::style(&entries, flags))
}

/// What a [script's record](crate::postgres::bookkeeping::ScriptRecord) holds of a `.style` file and these flags.
pub fn for_script(path: Option<&Path>, flags: &Flags) -> Result<Value, StyleError> {
    let entries = path.map_or_else(|| Ok(default::entries()), file::read)?;
    Ok(script::settings(&entries, flags))
}

/// The built-in `carto`, if it gives the same rows as this script, style file and flags. It is several times as fast.
pub fn carto(script: &Path, path: Option<&Path>, flags: &Flags) -> Result<Option<YamlStyle>, StyleError> {
    let is_known = script.is_file() && read_text(script).is_ok_and(|text| digest::short(text.as_bytes()) == CARTO_LUA);
    let has_other_columns = flags.hstore == Hstore::All || flags.extra_attributes || !flags.hstore_prefixes.is_empty();
    if !is_known || has_other_columns || flags.hstore_match_only {
        return Ok(None);
    }
    let mut tree: Value =
        serde_yaml::from_str(&load(Path::new("carto"))?.source.text).expect("a style's own text is YAML");
    let entries = path.map_or_else(|| Ok(default::entries()), file::read)?;
    let mut tables = serde_json::Map::new();
    for (name, mut table) in tree["tables"].as_object().cloned().into_iter().flatten() {
        let is_point = table["geometry"] == "point";
        let listed =
            entries.iter().filter(|entry| entry.has_column && entry.is_for(is_point)).map(|entry| entry.key.as_str());
        let Some(columns) = table["columns"].as_object_mut() else { continue };
        if !listed.chain(["tags"]).eq(columns.keys()) {
            return Ok(None);
        }
        if flags.hstore == Hstore::None {
            columns.shift_remove("tags");
        } else if flags.hstore_index {
            table["indexes"] = json!(["tags"]);
        }
        match table["geometry"].as_str() {
            Some("polygon") => table["row_per_part"] = json!(!flags.multi_geometry),
            Some("line") => table["max_length"] = json!(flags.max_length()),
            _ => {}
        }
        tables.insert(name.replacen("planet_osm", &flags.prefix, 1), table);
    }
    (tree["tables"], tree["srid"], tree["tests"]) = (tables.into(), flags.srid.into(), json!([]));
    compile("carto", &tree).map(Some)
}

/// The lines of the translation mean nothing to the user, so an error leaves them out.
fn compile(name: &str, tree: &Value) -> Result<YamlStyle, StyleError> {
    load_text(name, &serde_yaml::to_string(tree).expect("JSON is YAML")).map_err(StyleError::without_place)
}
