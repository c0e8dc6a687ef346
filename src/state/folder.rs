//! The state folder: for each import that uses it, a subfolder of numbered layers.
//!
//! The database says which subfolder and which layers count, so a layer is synced before the transaction
//! that names it. A subfolder says which database it belongs to, and no other writes to it.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::disk::link_layer;
use super::manifest::{Manifest, Owner};

pub(super) const PREFIX: &str = "import-";
/// Marks a subfolder that no database has named yet.
pub(super) const UNPUBLISHED: &str = "unpublished";

/// The folder that `--state-dir` names, as an import into one database and schema sees it.
pub struct StateDir {
    pub(super) path: PathBuf,
    /// The connection string and schema.
    pub(super) target: String,
}

impl StateDir {
    /// Makes sure that the folder is there and can be written to.
    pub fn create(path: &Path, target: &str) -> Result<StateDir> {
        let create = || {
            fs::create_dir_all(path)?;
            tempfile::tempfile_in(path)?;
            path.canonicalize()
        };
        let path =
            create().with_context(|| format!("cannot write to {} (choose another --state-dir)", path.display()))?;
        ensure!(path.to_str().is_some(), "the path of the state folder must be UTF-8");
        Ok(StateDir { path, target: target.into() })
    }

    /// A folder that a database's record names. It may be gone.
    pub fn recorded(path: &Path, target: &str) -> StateDir {
        StateDir { path: path.to_owned(), target: target.into() }
    }

    /// Whether a name is such as a subfolder has.
    pub fn is_id(name: &str) -> bool {
        name.strip_prefix(PREFIX).is_some_and(|rest| rest.bytes().all(|byte| byte.is_ascii_hexdigit()))
    }

    /// Where the folder is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Makes the first layer of a new import from its work files, and returns the import's id.
    pub fn adopt_base(&self, work: &Path) -> Result<String> {
        self.create_subfolder(|subfolder| link_layer(work, &subfolder.join("0")))
    }

    /// Returns the id of a new subfolder, which stays marked as unpublished until a database names it.
    pub(super) fn create_subfolder(&self, fill: impl FnOnce(&Path) -> Result<()>) -> Result<String> {
        let id = format!("{PREFIX}{:016x}", fastrand::u64(..));
        let subfolder = self.path.join(&id);
        let create = || -> Result<()> {
            fs::create_dir_all(&subfolder)?;
            File::create(subfolder.join(UNPUBLISHED))?;
            Manifest::new(&self.target).write(&subfolder)?;
            fill(&subfolder)?;
            Ok(File::open(&self.path)?.sync_all()?)
        };
        if let Err(error) = create() {
            let _ = fs::remove_dir_all(&subfolder);
            let shown = self.path.display();
            return Err(
                error.context(format!("cannot write to {shown} (make room there, or choose another --state-dir)"))
            );
        }
        Ok(id)
    }

    /// Records which database an import's subfolder belongs to.
    pub fn assign(&self, id: &str, owner: &Owner) -> Result<()> {
        let subfolder = self.path.join(id);
        let manifest = Manifest { owner: Some(owner.clone()), ..Manifest::new(&self.target) };
        manifest.write(&subfolder).with_context(|| format!("cannot write to {}", subfolder.display()))
    }

    /// Notes which imports the database now names, and removes those that crashed before it did.
    pub fn settle(&self, live: &[&str], owner: &Owner) {
        let Ok(entries) = fs::read_dir(&self.path) else { return };
        for entry in entries.flatten() {
            let id = entry.file_name().to_string_lossy().into_owned();
            let mark = entry.path().join(UNPUBLISHED);
            if live.contains(&id.as_str()) {
                let _ = fs::remove_file(mark);
            } else if mark.exists() {
                self.remove(&id, owner);
            }
        }
    }

    /// Removes an import's subfolder if it is this database's. Returns its path if it is left to another.
    pub fn remove(&self, id: &str, owner: &Owner) -> Option<PathBuf> {
        if !id.starts_with(PREFIX) {
            return None;
        }
        let subfolder = self.path.join(id);
        let manifest = Manifest::read(&subfolder).ok()?;
        if !manifest.belongs_to(owner, &self.target) {
            return Some(subfolder);
        }
        let _ = fs::remove_dir_all(subfolder);
        None
    }
}
