//! The state folder: for each import that uses it, a subfolder of numbered layers.
//!
//! The database says which subfolder and which layers count. So a layer is synced before the
//! transaction that names it, and whatever the database does not name is left over and can go.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};

use super::compact;
use super::layer::{self, Layer};
use crate::stop::Stop;

const PREFIX: &str = "import-";
const EXPIRED: &str = "expired-";
/// Each layer is at least this many times as large as all later ones.
const GROWTH: u64 = 3;
const MANIFEST: &str = "state.json";
/// Marks a subfolder that no database has named yet.
const UNPUBLISHED: &str = "unpublished";
/// The version of this layout, and of the files of a layer.
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Manifest {
    format: u32,
    /// The database and schema that the import went to.
    target: String,
}

pub struct StateDir {
    path: PathBuf,
    target: String,
}

impl StateDir {
    pub fn create(path: &Path, target: &str) -> Result<StateDir> {
        let create =
            || fs::create_dir_all(path).and_then(|()| tempfile::tempfile_in(path)).and_then(|_| path.canonicalize());
        let path =
            create().with_context(|| format!("cannot write to {} (choose another --state-dir)", path.display()))?;
        ensure!(path.to_str().is_some(), "the path of the state folder must be UTF-8");
        Ok(StateDir { path, target: target.into() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Makes the first layer of a new import from its work files, and returns the import's id.
    pub fn adopt_base(&self, work: &Path) -> Result<String> {
        let id = format!("{PREFIX}{:016x}", fastrand::u64(..));
        let import = self.path.join(&id);
        let base = import.join("0");
        let adopt = || -> Result<()> {
            fs::create_dir_all(&base)?;
            File::create(import.join(UNPUBLISHED))?;
            let manifest = import.join(MANIFEST);
            fs::write(&manifest, serde_json::to_vec(&Manifest { format: FORMAT, target: self.target.clone() })?)?;
            for name in layer::files() {
                let (from, to) = (work.join(name), base.join(name));
                fs::hard_link(&from, &to).or_else(|_| fs::copy(&from, &to).map(drop))?;
            }
            sync_layer(&base)?;
            [&manifest, &self.path].into_iter().try_for_each(|path| Ok(File::open(path)?.sync_all()?))
        };
        adopt().with_context(|| {
            format!("cannot write to {} (make room there, or choose another --state-dir)", self.path.display())
        })?;
        Ok(id)
    }

    /// Notes which imports the database now names, and removes those that crashed before it did.
    pub fn settle(&self, live: &[&str]) {
        for entry in fs::read_dir(&self.path).into_iter().flatten().flatten() {
            let (name, mark) = (entry.file_name().to_string_lossy().into_owned(), entry.path().join(UNPUBLISHED));
            if live.contains(&name.as_str()) {
                let _ = fs::remove_file(mark);
            } else if mark.exists() {
                remove_import(&self.path, &name, &self.target);
            }
        }
    }
}

/// Removes an import's subfolder, if it was made for this target. A copy of a database names the
/// subfolders of the original, which are not the copy's to remove.
pub fn remove_import(folder: &Path, id: &str, target: &str) {
    if id.starts_with(PREFIX) && manifest(&folder.join(id)).is_ok_and(|manifest| manifest.target == target) {
        let _ = fs::remove_dir_all(folder.join(id));
    }
}

/// Waits until these files are on disk. Done early for work files, it leaves [`StateDir::adopt_base`] no wait.
pub fn sync_files<'a>(folder: &Path, names: impl IntoIterator<Item = &'a str>) -> Result<()> {
    let synced = names.into_iter().try_for_each(|name| File::open(folder.join(name))?.sync_all());
    synced.with_context(|| format!("cannot write to {} (make room there)", folder.display()))
}

fn sync_layer(folder: &Path) -> Result<()> {
    sync_files(folder, layer::files().chain([".", ".."]))
}

fn manifest(import: &Path) -> Result<Manifest> {
    Ok(serde_json::from_slice(&fs::read(import.join(MANIFEST))?)?)
}

/// One import's subfolder.
pub struct ImportState {
    path: PathBuf,
    _lock: File,
}

impl ImportState {
    pub fn open(folder: &Path, id: &str, layers: &[u64]) -> Result<ImportState> {
        let (path, shown) = (folder.join(id), folder.display());
        ensure!(
            folder.is_dir(),
            "the state folder {shown} is missing. If it has moved, name it with --state-dir. If it is lost, import again"
        );
        match manifest(&path) {
            Ok(Manifest { format: ..=FORMAT, .. }) => {
                let lock = File::open(&path)?;
                lock.try_lock().with_context(|| format!("another osmgres is using the state folder {shown}"))?;
                let _ = fs::remove_file(path.join(UNPUBLISHED));
                let state = ImportState { path, _lock: lock };
                let is_whole = layers.iter().all(|&number| state.layer(number).is_dir());
                ensure!(
                    is_whole,
                    "the state folder {shown} is older or newer than the database. Restore both from one time, or import again. A copy of the database needs a copy of the folder"
                );
                Ok(state)
            }
            Ok(_) => bail!("the state folder {shown} was written by a later osmgres. Upgrade this one"),
            Err(error) if path.exists() => Err(error.context(format!("cannot read the state folder {shown}"))),
            Err(_) => bail!(
                "the state folder {shown} is empty or belongs to another import. Name the right one with --state-dir, or import again"
            ),
        }
    }

    pub fn layer(&self, number: u64) -> PathBuf {
        self.path.join(number.to_string())
    }

    /// The number for a layer after `latest`. It is the time, so that a layer which a copy of the
    /// database has written is never taken for one of ours.
    pub fn number_after(latest: u64) -> u64 {
        (jiff::Timestamp::now().as_microsecond().max(0) as u64).max(latest + 1)
    }

    /// Where the tiles that a layer has expired wait for its commit.
    pub fn expired_tiles(&self, layer: u64) -> PathBuf {
        self.path.join(format!("{EXPIRED}{layer}"))
    }

    pub fn layers_with_expired_tiles(&self) -> impl Iterator<Item = u64> {
        let entries = fs::read_dir(&self.path).into_iter().flatten().flatten();
        entries.filter_map(|entry| entry.file_name().to_str()?.strip_prefix(EXPIRED)?.parse().ok())
    }

    /// Folds the newest layer into those before it that are not much larger, and syncs the result.
    /// So the layers stay few, and each change is rewritten only a few times.
    pub fn compact(&self, numbers: &mut Vec<u64>, layers: &[Layer], stop: &Stop) -> Result<()> {
        let (mut first, mut number) = (layers.len() - 1, numbers[numbers.len() - 1]);
        while first > 0 && layers[first - 1].bytes() <= GROWTH * layers[first..].iter().map(Layer::bytes).sum::<u64>() {
            first -= 1;
        }
        if first < layers.len() - 1 {
            number += 1;
            compact::write(&layers[first..], first == 0, &self.layer(number), stop)?;
            numbers.splice(first.., [number]);
        }
        sync_layer(&self.layer(number))
    }

    /// Removes the layers that the database does not name.
    pub fn remove_others(&self, live: &[u64]) {
        for entry in fs::read_dir(&self.path).into_iter().flatten().flatten() {
            if entry.file_name().to_string_lossy().parse().is_ok_and(|number| !live.contains(&number)) {
                let _ = fs::remove_dir_all(entry.path());
            }
        }
    }
}
