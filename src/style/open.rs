//! Opens a style of any kind. This is the one place that knows which kinds there are.

use std::path::Path;

use anyhow::Result;

use super::error::StyleError;
use super::interface::{Source, Style};
use super::script::Setting;
use super::{lua, yaml};
use crate::schema::Schema;

/// Opens the style that an import has stored. [`reopen`] is the one for the kinds that osmgres has.
pub type Reopen = fn(&Source, &Setting) -> Result<Box<dyn Style>>;

/// Opens a built-in style by its name, or else a file.
pub fn load(name: &Path) -> Result<Box<dyn Style>, StyleError> {
    Ok(Box::new(yaml::load(name)?))
}

/// Opens the style that an import has stored.
pub fn reopen(source: &Source, setting: &Setting) -> Result<Box<dyn Style>> {
    match &source.script {
        Some(record) => lua::open(&record.path, record.clone(), setting),
        None => Ok(Box::new(yaml::load_text(&source.name, &source.text)?)),
    }
}

/// The schema of an import that stored only its style, as those of the first release did. They are all YAML.
pub fn recover_schema(name: &str, text: &str) -> Result<Schema> {
    Ok(yaml::load_text(name, text)?.schema)
}
