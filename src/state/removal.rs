//! Finds and removes the subfolders of an import that is dropped.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::folder::{PREFIX, StateDir, UNPUBLISHED};
use super::manifest::{self, Manifest, Owner};

/// Who may remove a subfolder that a database names.
#[derive(Clone, Copy, PartialEq)]
pub enum Ownership {
    Own,
    /// It was made for another database, of which this one may be a copy.
    Foreign,
    /// It does not say, or this user may not read it.
    Unknown,
    /// There is no such subfolder.
    Absent,
}

impl StateDir {
    /// Whose the subfolder with this id is.
    pub fn ownership(&self, id: &str, owner: &Owner) -> Ownership {
        let subfolder = self.path.join(id);
        match (Manifest::read(&subfolder), fs::read_dir(&subfolder).map(Iterator::count)) {
            _ if !id.starts_with(PREFIX) => Ownership::Unknown,
            (Ok(manifest), _) if manifest.belongs_to(owner, &self.target) => Ownership::Own,
            (Ok(_), _) => Ownership::Foreign,
            // A removal was cut short just before its end.
            (Err(_), Ok(0)) => Ownership::Own,
            (Err(_), Err(error)) if error.kind() == ErrorKind::NotFound => Ownership::Absent,
            (Err(_), _) => Ownership::Unknown,
        }
    }

    /// The subfolders that runs of this import have made, and crashed before they published.
    pub fn unpublished(&self, owner: Option<&Owner>) -> Vec<PathBuf> {
        let is_own = |manifest: Manifest| match &manifest.owner {
            Some(recorded) => Some(recorded) == owner,
            None => manifest.target == self.target,
        };
        let entries = fs::read_dir(&self.path).into_iter().flatten().flatten();
        entries
            .filter(|entry| entry.file_name().to_string_lossy().starts_with(PREFIX))
            .map(|entry| entry.path())
            .filter(|subfolder| subfolder.join(UNPUBLISHED).exists() && Manifest::read(subfolder).is_ok_and(is_own))
            .collect()
    }
}

/// The files that say whose it is go last, so that a second attempt can go on where this one is cut short.
pub fn remove_subfolder(subfolder: &Path) -> Result<()> {
    let remove = || {
        for entry in fs::read_dir(subfolder)? {
            let entry = entry?;
            if entry.file_type()?.is_dir() {
                fs::remove_dir_all(entry.path())?;
            } else if entry.file_name() != manifest::FILE && entry.file_name() != UNPUBLISHED {
                fs::remove_file(entry.path())?;
            }
        }
        let _ = fs::remove_file(subfolder.join(UNPUBLISHED));
        fs::remove_dir_all(subfolder)
    };
    remove().with_context(|| format!("cannot remove {}", subfolder.display()))
}
