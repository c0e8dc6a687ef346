//! The state folder: for each import that uses it, a subfolder of numbered layers.
//!
//! The database says which subfolder and which layers count. So a layer is synced before the
//! transaction that names it, and whatever the database does not name is left over and can go.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};

use super::layer;

const PREFIX: &str = "import-";
const MANIFEST: &str = "state.json";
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
        let import = ImportState { path: self.path.join(&id) };
        let adopt = || -> Result<()> {
            fs::create_dir_all(import.layer(0))?;
            let manifest = import.path.join(MANIFEST);
            fs::write(&manifest, serde_json::to_vec(&Manifest { format: FORMAT, target: self.target.clone() })?)?;
            for name in layer::files() {
                let (from, to) = (work.join(name), import.layer(0).join(name));
                fs::hard_link(&from, &to).or_else(|_| fs::copy(&from, &to).map(drop))?;
            }
            import.sync(0)?;
            [&manifest, &self.path].into_iter().try_for_each(|path| Ok(File::open(path)?.sync_all()?))
        };
        adopt().with_context(|| {
            format!("cannot write to {} (make room there, or choose another --state-dir)", self.path.display())
        })?;
        Ok(id)
    }

    /// Removes the subfolders of earlier or crashed imports into the same target.
    pub fn remove_others(&self, live: &[&str]) {
        for entry in fs::read_dir(&self.path).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_ours = || manifest(&entry.path()).is_ok_and(|manifest| manifest.target == self.target);
            if name.starts_with(PREFIX) && !live.contains(&name.as_str()) && is_ours() {
                let _ = fs::remove_dir_all(entry.path());
            }
        }
    }
}

fn manifest(import: &Path) -> Result<Manifest> {
    Ok(serde_json::from_slice(&fs::read(import.join(MANIFEST))?)?)
}

/// One import's subfolder.
pub struct ImportState {
    path: PathBuf,
}

impl ImportState {
    pub fn open(folder: &Path, id: &str) -> Result<ImportState> {
        let (path, shown) = (folder.join(id), folder.display());
        ensure!(
            folder.is_dir(),
            "the state folder {shown} is missing. If it has moved, name it with --state-dir. If it is lost, import again"
        );
        match manifest(&path) {
            Ok(Manifest { format: ..=FORMAT, .. }) => Ok(ImportState { path }),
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

    pub fn sync(&self, number: u64) -> Result<()> {
        let folder = self.layer(number);
        let files = layer::files().map(|name| folder.join(name));
        Ok(files.chain([folder.clone(), self.path.clone()]).try_for_each(|path| File::open(path)?.sync_all())?)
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
