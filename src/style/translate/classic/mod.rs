//! Translates osm2pgsql's `.style` files and flags into an ordinary style.
//!
//! All that is peculiar to osm2pgsql's tag handling is spelt out here, so the engine knows none of it.

mod default;
mod file;
mod translate;

use std::path::Path;

use serde_json::{Value, json};

use crate::digest;
use crate::style::StyleError;
use crate::style::text_file::read_text;
use crate::style::yaml::{YamlStyle, load, load_text};

/// The digest of `openstreetmap-carto.lua`, which is the same from 5.7.0 to 5.9.0.
const CARTO_LUA: &str = "3667f68a1d127c64";

/// Which tags the column `tags` holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Hstore {
    None,
    Other,
    All,
}

/// The flags that shape the tables.
pub struct Flags {
    pub prefix: String,
    pub srid: u32,
    pub multi_geometry: bool,
    pub hstore: Hstore,
    pub hstore_prefixes: Vec<String>,
    pub hstore_match_only: bool,
    pub hstore_index: bool,
    pub keep_coastlines: bool,
    pub extra_attributes: bool,
}

impl Flags {
    /// Lines are cut at 100 km, or at one degree.
    fn max_length(&self) -> u32 {
        if crate::geometry::Projection::new(self.srid).is_some_and(|projection| projection.is_in_degrees()) {
            1
        } else {
            100_000
        }
    }
}

/// The style that a `.style` file and these flags describe.
pub fn style(path: Option<&Path>, flags: &Flags) -> Result<YamlStyle, StyleError> {
    let entries = path.map_or_else(|| Ok(default::entries()), file::read)?;
    let name = path.map_or("osm2pgsql".into(), |path| path.display().to_string());
    compile(&name, &translate::style(&entries, flags))
}

/// The built-in `carto`, if the script and the style file are openstreetmap-carto's own.
pub fn carto(script: &Path, path: Option<&Path>, flags: &Flags) -> Result<YamlStyle, StyleError> {
    const REMEDY: &str = "Write a YAML style with `extends: carto`, and import with `osmgres import -S FILE`";
    let refuse = |path: &Path, why: &str| StyleError::new(&path.display().to_string(), format!("{why}. {REMEDY}"));
    if digest::short(read_text(script).map_err(|why| StyleError::new(&script.display().to_string(), why))?.as_bytes())
        != CARTO_LUA
    {
        return Err(refuse(
            script,
            "osmgres runs no Lua, and this is not the unchanged script of openstreetmap-carto 5.7 to 5.9",
        ));
    }
    if flags.hstore == Hstore::All
        || flags.hstore_match_only
        || flags.extra_attributes
        || !flags.hstore_prefixes.is_empty()
    {
        return Err(refuse(script, "-j, -z, -x and --hstore-match-only cannot be combined with this script"));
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
            return Err(refuse(
                path.unwrap_or(script),
                "the script needs the unchanged openstreetmap-carto.style as -S",
            ));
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
    compile("carto", &tree)
}

/// The lines of the translation mean nothing to the user, so an error leaves them out.
fn compile(name: &str, tree: &Value) -> Result<YamlStyle, StyleError> {
    load_text(name, &serde_yaml::to_string(tree).expect("JSON is YAML")).map_err(StyleError::without_place)
}
