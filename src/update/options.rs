//! What an update is told.

use std::path::PathBuf;

use super::expiry::Expiry;
use crate::run::Workers;
use crate::style::Reopen;

/// Which import to update, and how.
pub struct Options {
    pub schema: String,
    /// In place of the one that the import recorded.
    pub state_dir: Option<PathBuf>,
    pub reopen_style: Reopen,
    pub expiry: Option<Expiry>,
    pub workers: Workers,
    /// Hears of each step, and of warnings.
    pub log: fn(&str),
}
