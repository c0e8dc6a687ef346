//! Syncs the files of a layer, and shares them between folders.

use std::fs::{self, File};
use std::path::Path;

use anyhow::{Context, Result};

use super::layer;

/// Waits until these files are on disk. An import does so early, so that making them its first layer is quick.
pub fn sync_files<'a>(folder: &Path, names: impl IntoIterator<Item = &'a str>) -> Result<()> {
    for name in names {
        let synced = File::open(folder.join(name)).and_then(|file| file.sync_all());
        synced.with_context(|| format!("cannot write to {} (make room there)", folder.display()))?;
    }
    Ok(())
}

/// Waits until a layer's files, its folder and that folder's name are on disk.
pub(super) fn sync_layer(folder: &Path) -> Result<()> {
    sync_files(folder, layer::files_in(folder).chain([".", ".."]))
}

/// Gives another folder the files of a layer. They never change, so the two can share them.
pub(super) fn link_layer(from: &Path, to: &Path) -> Result<()> {
    fs::create_dir_all(to)?;
    for name in layer::files_in(from) {
        link_or_copy(&from.join(name), &to.join(name))?;
    }
    sync_layer(to)
}

/// Makes a hard link, or a copy where the file system cannot.
pub(super) fn link_or_copy(from: &Path, to: &Path) -> std::io::Result<()> {
    if fs::hard_link(from, to).is_err() {
        fs::copy(from, to)?;
    }
    Ok(())
}
