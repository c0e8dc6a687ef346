//! The JSON file that `-config` names. Unknown keys are ignored, and so are those of flags that have no effect.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::go_syntax;
use crate::read::saved_text::SavedText;

/// What it says. A missing key gives the empty value.
#[derive(Default)]
pub struct Config {
    pub cachedir: PathBuf,
    pub diffdir: PathBuf,
    pub connection: String,
    pub mapping: PathBuf,
    pub srid: u32,
    pub limitto: PathBuf,
    pub import_schema: String,
    pub production_schema: String,
    pub backup_schema: String,
    pub expiretiles_dir: PathBuf,
    pub expiretiles_zoom: i64,
    pub commit_latest: bool,
    pub replication_url: String,
    /// In seconds.
    pub diff_state_before: i64,
}

type Object = Map<String, Value>;

impl Config {
    /// Reads the file.
    pub fn read(path: &Path) -> Result<Config> {
        let read = || {
            let saved = SavedText::decode(&std::fs::read(path)?);
            if let Some(complaint) = saved.complaint(None) {
                bail!(complaint);
            }
            Config::of(&serde_json::from_str(&saved.text).map_err(describe_syntax)?)
        };
        read().with_context(|| format!("cannot read the config {}", path.display()))
    }

    fn of(object: &Object) -> Result<Config> {
        let schemas: Object = field(object, "schemas", "an object")?;
        Ok(Config {
            cachedir: field(object, "cachedir", "text")?,
            diffdir: field(object, "diffdir", "text")?,
            connection: field(object, "connection", "text")?,
            mapping: field(object, "mapping", "text")?,
            srid: field(object, "srid", "3857 or 4326")?,
            limitto: field(object, "limitto", "text")?,
            import_schema: field(&schemas, "import", "text")?,
            production_schema: field(&schemas, "production", "text")?,
            backup_schema: field(&schemas, "backup", "text")?,
            expiretiles_dir: field(object, "expiretiles_dir", "text")?,
            expiretiles_zoom: field(object, "expiretiles_zoom", "a whole number")?,
            commit_latest: field(object, "commit_latest", "true or false")?,
            replication_url: field(object, "replication_url", "text")?,
            diff_state_before: duration(object, "diff_state_before")?,
        })
    }
}

/// The parser's own message can quote the file, and with it a password.
fn describe_syntax(error: serde_json::Error) -> anyhow::Error {
    anyhow!("it is not a JSON object. Look at line {}, column {}", error.line(), error.column())
}

/// The case of a key does not matter.
fn field<T: DeserializeOwned + Default>(object: &Object, key: &str, expected: &str) -> Result<T> {
    match object.iter().rfind(|(name, _)| name.eq_ignore_ascii_case(key)) {
        None | Some((_, Value::Null)) => Ok(T::default()),
        Some((_, value)) => T::deserialize(value).ok().with_context(|| format!("{key} must be {expected}")),
    }
}

fn duration(object: &Object, key: &str) -> Result<i64> {
    let seconds = match field(object, key, "a duration")? {
        Value::Null => Some(0),
        Value::String(text) => go_syntax::seconds(&text).ok(),
        other => other.as_i64().filter(|&minutes| minutes >= 0).map(|minutes| minutes.saturating_mul(60)),
    };
    seconds.with_context(|| format!("{key} must be a number of minutes, or text such as \"6h\""))
}
