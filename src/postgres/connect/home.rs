//! Where libpq looks for a user's files.

use std::env;
use std::path::PathBuf;

/// A path within the home folder.
pub fn in_home(path: &str) -> PathBuf {
    env::home_dir().unwrap_or_default().join(path)
}
