//! osm2pgsql's Lua scripts.

mod class;
mod define;
mod geometry;
mod locator;

use std::path::Path;

use anyhow::Result;

use super::interface::Style;
use super::script::Setting;
use crate::postgres::bookkeeping::ScriptRecord;

/// Loads a script from `path`, as the user typed it.
pub fn open(_path: &Path, _record: ScriptRecord, _setting: &Setting) -> Result<Box<dyn Style>> {
    todo!()
}
