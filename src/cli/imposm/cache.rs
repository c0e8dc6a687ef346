//! The cache folder. Beside work files and states, it holds a list of the files that `-read` has been given.
//!
//! An import reads and writes in one go. So `-read` alone only keeps a copy of its file, for `-write`.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};

use super::messages::log;
use crate::read::{self, pbf::PbfFile};
use crate::state::{self, StateDir};

const LIST: &str = "osmgres-cache.json";
const FORMAT: u32 = 1;
const COPY_PREFIX: &str = "osmgres-read-";
/// The folders of imposm's own cache. Each is a LevelDB.
const LEVELDB_FOLDERS: [&str; 8] =
    ["coords", "nodes", "ways", "relations", "inserted_ways", "coords_index", "coords_rel_index", "ways_index"];

/// What `-read` does with a cache that exists.
#[derive(Clone, Copy, PartialEq)]
pub enum IfExists {
    Refuse,
    Overwrite,
    Append,
}

/// A cache folder, which need not exist. Only [`save`](Self::save) changes its list.
pub struct Cache {
    folder: PathBuf,
    list: List,
}

/// It is stored as JSON, so these names are a stored format.
#[derive(Default, Serialize, Deserialize)]
struct List {
    format: u32,
    files: Vec<ReadFile>,
    /// The subfolders of the states that have been made of those files.
    states: Vec<String>,
    /// Those from before an `-overwritecache`, which stay as long as tables use them.
    overwritten_states: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct ReadFile {
    /// That of a copy is relative to the cache, and any other is absolute.
    path: PathBuf,
    bytes: u64,
    modified: SystemTime,
}

impl ReadFile {
    fn of(folder: &Path, path: PathBuf) -> Result<ReadFile> {
        let found = fs::metadata(folder.join(&path))?;
        Ok(ReadFile { path, bytes: found.len(), modified: found.modified()? })
    }

    /// A copy gets another time when the cache is copied, and nobody else writes to it.
    fn is_unchanged(&self, folder: &Path) -> bool {
        ReadFile::of(folder, self.path.clone())
            .is_ok_and(|now| now.bytes == self.bytes && (self.path.is_relative() || now.modified == self.modified))
    }
}

impl Cache {
    /// Reads the list, if there is one.
    pub fn open(folder: &Path) -> Result<Cache> {
        let path = folder.join(LIST);
        let list = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => List::default(),
            bytes => serde_json::from_slice(&bytes.with_context(|| format!("cannot read {}", path.display()))?)
                .with_context(|| format!("{} is damaged. Remove it, and use -read again", path.display()))?,
        };
        ensure!(list.format <= FORMAT, "{} was written by a later osmgres. Upgrade this one", path.display());
        Ok(Cache { folder: folder.to_owned(), list: List { format: FORMAT, ..list } })
    }

    fn leveldb_folders(&self) -> impl Iterator<Item = PathBuf> {
        let is_leveldb =
            |folder: &PathBuf| fs::read(folder.join("CURRENT")).is_ok_and(|it| it.starts_with(b"MANIFEST-"));
        LEVELDB_FOLDERS.iter().map(|name| self.folder.join(name)).filter(is_leveldb)
    }

    /// Fails if the folder has a cache of imposm's.
    pub fn refuse_leveldb(&self) -> Result<()> {
        ensure!(
            self.leveldb_folders().next().is_none(),
            "{} holds a LevelDB cache of imposm, which osmgres cannot use. Import again with -read FILE -write, and either choose another -cachedir or add -overwritecache, which deletes that cache",
            self.folder.display()
        );
        Ok(())
    }

    /// Deletes a cache of imposm's, and nothing else.
    pub fn remove_leveldb(&self) -> Result<()> {
        for folder in self.leveldb_folders() {
            fs::remove_dir_all(&folder).with_context(|| format!("cannot remove {}", folder.display()))?;
        }
        Ok(())
    }

    /// Makes ready for another file.
    pub fn begin_reading(&mut self, if_exists: IfExists) -> Result<()> {
        if if_exists == IfExists::Overwrite {
            self.list.files.clear();
            self.list.overwritten_states.append(&mut self.list.states);
            return Ok(());
        }
        self.refuse_leveldb()?;
        ensure!(
            self.list.files.is_empty() || if_exists == IfExists::Append,
            "a cache already exists in {}. Add -overwritecache to start anew, or -appendcache to add to it",
            self.folder.display()
        );
        Ok(())
    }

    /// Adds a file that is about to be imported from where it is.
    pub fn add(&mut self, file: &Path) -> Result<()> {
        check_input(file)?;
        let path = file.canonicalize()?;
        self.list.files.retain(|earlier| earlier.path != path);
        self.list.files.push(ReadFile::of(&self.folder, path)?);
        Ok(())
    }

    /// Adds a copy of a file, so that the file itself can go.
    pub fn add_copy(&mut self, file: &Path) -> Result<()> {
        check_input(file)?;
        let subfolder = PathBuf::from(format!("{COPY_PREFIX}{:08x}", fastrand::u32(..)));
        let path = subfolder.join(file.file_name().unwrap_or_default());
        let copy = || {
            fs::create_dir_all(self.folder.join(&subfolder))?;
            fs::copy(file, self.folder.join(&path))?;
            File::open(self.folder.join(&path))?.sync_all()
        };
        if let Err(error) = copy() {
            let _ = fs::remove_dir_all(self.folder.join(&subfolder));
            return Err(error).with_context(|| self.cannot_write());
        }
        self.list.files.push(ReadFile::of(&self.folder, path)?);
        Ok(())
    }

    /// All that has been read. Fails if there is nothing, or if a file is no longer as it was.
    pub fn files(&self) -> Result<Vec<PathBuf>> {
        if self.list.files.is_empty() {
            self.refuse_leveldb()?;
            bail!("nothing has been read into {}. Add -read FILE, or check -cachedir", self.folder.display());
        }
        if let Some(changed) = self.list.files.iter().find(|file| !file.is_unchanged(&self.folder)) {
            bail!(
                "{} has changed or gone since it was read. Use -read again, with -overwritecache",
                self.folder.join(&changed.path).display()
            );
        }
        Ok(self.list.files.iter().map(|file| self.folder.join(&file.path)).collect())
    }

    /// Whether a state has been made of what the cache holds now.
    pub fn has_state(&self, id: &str) -> bool {
        self.list.states.iter().any(|own| own == id)
    }

    /// Notes that one has.
    pub fn add_state(&mut self, id: String) {
        self.list.states.push(id);
    }

    /// Removes the overwritten states that no tables use, such as those of a database that has been dropped.
    pub fn remove_overwritten_states(&mut self, is_used: impl Fn(&str) -> bool) {
        let folder = &self.folder;
        self.list.overwritten_states.retain(|id| {
            let subfolder = folder.join(id);
            if !StateDir::is_id(id) || !subfolder.exists() {
                return false;
            }
            if is_used(id) {
                return true;
            }
            let removed = StateDir::recorded(folder, "").open(id).and_then(|_lock| state::remove_subfolder(&subfolder));
            removed.inspect_err(|error| log(&format!("Note: an old state stays: {error:#}."))).is_err()
        });
    }

    /// Writes the list, and removes the copies that it no longer names.
    pub fn save(&self) -> Result<()> {
        replace_file(&self.folder, LIST, &serde_json::to_vec(&self.list)?).with_context(|| self.cannot_write())?;
        for entry in fs::read_dir(&self.folder)?.flatten() {
            let name = entry.file_name();
            let is_listed = self.list.files.iter().any(|file| file.path.starts_with(&name));
            if name.to_string_lossy().starts_with(COPY_PREFIX) && !is_listed {
                let _ = fs::remove_dir_all(entry.path());
            }
        }
        Ok(())
    }

    fn cannot_write(&self) -> String {
        format!("cannot write to {} (make room there, or choose another -cachedir)", self.folder.display())
    }
}

/// Finds what can be found without reading it all, before anything is dropped for its sake.
fn check_input(file: &Path) -> Result<()> {
    let cannot_read = || format!("cannot read {}", file.display());
    ensure!(fs::metadata(file).with_context(cannot_read)?.is_file(), "{}: it is not a plain file", cannot_read());
    let content = read::sniff(File::open(file).with_context(cannot_read)?).with_context(cannot_read)?;
    if content.format.is_none() && !content.was_compressed {
        PbfFile::open(file, &file.to_string_lossy())?;
    }
    Ok(())
}

/// Writes a file in one step, so that a reader or a crash finds the old one or the new one.
pub fn replace_file(folder: &Path, name: &str, content: &[u8]) -> std::io::Result<()> {
    fs::create_dir_all(folder)?;
    let draft = folder.join(format!("{name}.{}~", std::process::id()));
    let mut file = File::create(&draft)?;
    file.write_all(content)?;
    file.sync_all()?;
    fs::rename(draft, folder.join(name))
}
