//! The folder for one import's work files. Its name follows from the target, so a rerun finds it.

use std::fs::{self, DirBuilder, File};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use itertools::Itertools;

use crate::digest;

const PREFIX: &str = "osmgres-work-";
/// What a crashed import has left is removed by any other, once nobody can want to resume it.
const ABANDONED_AFTER: Duration = Duration::from_secs(7 * 24 * 3600);
/// It vouches for the other files, so it is always the first to go.
pub const CHECKPOINT: &str = "checkpoint.json";
const LARGE_FILE_BYTES: u64 = 32 << 20;

/// The work folder of one import.
pub struct WorkDir {
    path: PathBuf,
    _lock: File,
}

impl WorkDir {
    /// Makes it, or takes over the one that an earlier run has left.
    pub fn open(parent: Option<&Path>, target: &str) -> Result<WorkDir> {
        let parent = parent.map_or_else(default_parent, Path::to_owned);
        let path = parent.join(name_for(target));
        let open = || {
            fs::create_dir_all(&parent)?;
            DirBuilder::new().recursive(true).mode(0o700).create(&path)?;
            WorkDir::take_over(&path)
        };
        let work = open().with_context(|| format!("cannot work in {} (choose another --work-dir)", path.display()))?;
        remove_abandoned(&parent);
        Ok(work)
    }

    /// Those that this user's runs have left for the target, in these folders or in any of the usual ones.
    pub fn find_all(parents: &[PathBuf], target: &str) -> Vec<PathBuf> {
        let parents = parents.iter().cloned().chain(usual_parents()).chain([std::env::temp_dir()]);
        let paths = parents.filter_map(|parent| Some(parent.canonicalize().ok()?.join(name_for(target))));
        paths.filter(|path| is_own_folder(path)).unique().collect()
    }

    /// Locks one that is there.
    pub fn take_over(path: &Path) -> Result<WorkDir> {
        ensure!(is_own_folder(path), "it belongs to another user");
        let lock = File::open(path)?;
        lock.try_lock().context("another import is using it")?;
        Ok(WorkDir { path: path.to_owned(), _lock: lock })
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The path of a file in it.
    pub fn join(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// The files in it.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        fs::read_dir(&self.path).into_iter().flatten().flatten().map(|entry| entry.path())
    }

    /// Removes everything but the saved inputs.
    pub fn clear(&self) -> Result<()> {
        let is_input =
            |path: &PathBuf| path.file_name().is_some_and(|name| name.to_string_lossy().starts_with("input-"));
        let _ = fs::remove_file(self.join(CHECKPOINT));
        Ok(self.files().filter(|path| !is_input(path)).try_for_each(fs::remove_file)?)
    }

    /// The room that is left on its disk, if that is known.
    pub fn free_bytes(&self) -> Option<u64> {
        let disk = nix::sys::statvfs::statvfs(&self.path).ok()?;
        Some(disk.blocks_available() as u64 * disk.fragment_size() as u64)
    }

    /// Deletes it with all its files.
    pub fn remove(self) {
        let _ = fs::remove_file(self.join(CHECKPOINT));
        // The kernel takes a while to free the cached pages of a large file.
        std::thread::scope(|scope| {
            let is_large = |path: &PathBuf| fs::metadata(path).is_ok_and(|file| file.len() > LARGE_FILE_BYTES);
            for path in self.files().filter(is_large) {
                let _ = std::thread::Builder::new().spawn_scoped(scope, || fs::remove_file(path));
            }
        });
        let _ = fs::remove_dir_all(&self.path);
    }
}

fn name_for(target: &str) -> String {
    format!("{PREFIX}{}", digest::short(target.as_bytes()))
}

fn is_own_folder(path: &Path) -> bool {
    fs::symlink_metadata(path).is_ok_and(|found| found.is_dir() && found.uid() == nix::unistd::geteuid().as_raw())
}

/// Not `/tmp` if it can be helped, which on many systems is memory.
fn default_parent() -> PathBuf {
    let is_writable = |folder: &PathBuf| fs::create_dir_all(folder).is_ok() && tempfile::tempfile_in(folder).is_ok();
    usual_parents().find(is_writable).unwrap_or_else(std::env::temp_dir)
}

/// The best first.
fn usual_parents() -> impl Iterator<Item = PathBuf> {
    let variable = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let cache = variable("XDG_CACHE_HOME")
        .or_else(|| Some(std::env::home_dir()?.join(".cache")))
        .map(|cache| cache.join("osmgres"));
    variable("TMPDIR").into_iter().chain(cache).chain(["/var/tmp".into()])
}

fn remove_abandoned(parent: &Path) {
    for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
        let age = entry.metadata().and_then(|metadata| metadata.modified()).ok().and_then(|time| time.elapsed().ok());
        if entry.file_name().to_string_lossy().starts_with(PREFIX)
            && age > Some(ABANDONED_AFTER)
            && File::open(entry.path()).is_ok_and(|folder| folder.try_lock().is_ok())
        {
            let _ = fs::remove_file(entry.path().join(CHECKPOINT));
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}
