//! What making tables from a state may use, and where it reports.

use std::path::Path;

use crate::postgres::Server;
use crate::run::{Progress, Stop};

/// All that does not say which tables to make.
pub struct Resources<'a> {
    pub server: &'a Server,
    /// In bytes.
    pub memory: u64,
    pub jobs: usize,
    /// In place of the state folder.
    pub work_dir: Option<&'a Path>,
    /// Whether to go on if that replaces a table that osmgres did not make, or loses something that a user has added.
    pub overwrite: bool,
    /// Whether a script's `print` writes to standard error.
    pub prints_to_log: bool,
    pub progress: &'a dyn Progress,
    pub stop: &'a Stop,
    /// Hears a script's warnings.
    pub log: fn(&str),
}
