//! One import's subfolder, as updates use it.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::compact::Compaction;
use super::disk::sync_layer;
use super::folder::{StateDir, UNPUBLISHED};
use super::history::History;
use super::layer::Layer;
use crate::run::Stop;

/// Each layer is at least this many times as large as all later ones.
const GROWTH: u64 = 3;

/// The two lists of expired tiles that can wait for the commit of a layer.
#[derive(Clone, Copy)]
pub enum TileList {
    /// For the file that the command names.
    OfCommand,
    /// For the files that a script names. Their paths are in it.
    OfScript,
}

impl TileList {
    pub(super) const ALL: [TileList; 2] = [TileList::OfCommand, TileList::OfScript];

    fn prefix(self) -> &'static str {
        match self {
            TileList::OfCommand => "expired-",
            TileList::OfScript => "script-expired-",
        }
    }
}

impl StateDir {
    /// Locks a subfolder that has been [claimed](Self::claim).
    pub fn open(&self, id: &str) -> Result<ImportState> {
        let path = self.path.join(id);
        let lock = File::open(&path).with_context(|| format!("cannot read {}", path.display()))?;
        lock.try_lock()
            .with_context(|| format!("another osmgres is using the state folder {}", self.path.display()))?;
        let _ = fs::remove_file(path.join(UNPUBLISHED));
        Ok(ImportState { path, _lock: lock })
    }
}

/// The folder of a layer.
pub(super) fn layer_path(subfolder: &Path, number: u64) -> PathBuf {
    subfolder.join(number.to_string())
}

/// The list of the tiles that a layer has expired.
pub(super) fn expired_path(subfolder: &Path, list: TileList, layer: u64) -> PathBuf {
    subfolder.join(format!("{}{layer}", list.prefix()))
}

/// The layers that have such a list.
pub(super) fn layers_with_expired_tiles(subfolder: &Path, list: TileList) -> Vec<u64> {
    numbered_entries(subfolder, list.prefix())
}

/// The numbers of the files or folders whose names are a prefix and a number.
fn numbered_entries(folder: &Path, prefix: &str) -> Vec<u64> {
    let Ok(entries) = fs::read_dir(folder) else { return Vec::new() };
    let number_of = |entry: fs::DirEntry| entry.file_name().to_str()?.strip_prefix(prefix)?.parse().ok();
    entries.flatten().filter_map(number_of).collect()
}

/// The index of the first layer to fold with all later ones: those before it are much larger.
fn first_to_fold(layers: &[Layer]) -> usize {
    let mut first = layers.len() - 1;
    let mut folded_bytes = layers[first].bytes();
    while first > 0 && layers[first - 1].bytes() <= GROWTH * folded_bytes {
        first -= 1;
        folded_bytes += layers[first].bytes();
    }
    first
}

/// One import's subfolder, locked against other processes.
pub struct ImportState {
    path: PathBuf,
    _lock: File,
}

impl ImportState {
    /// The folder of a layer.
    pub fn layer(&self, number: u64) -> PathBuf {
        layer_path(&self.path, number)
    }

    /// Opens the layers with these numbers.
    pub fn open_layers(&self, numbers: &[u64]) -> Result<Vec<Layer>> {
        numbers.iter().map(|&number| Layer::open(&self.layer(number))).collect()
    }

    /// The number for a layer after `latest`. It is the time, so that a layer in a copy of the folder is
    /// never taken for one of ours.
    pub fn number_after(latest: u64) -> u64 {
        let now = jiff::Timestamp::now().as_microsecond().max(0) as u64;
        now.max(latest + 1)
    }

    /// Where the tiles that a layer has expired wait for its commit.
    pub fn expired_tiles(&self, list: TileList, layer: u64) -> PathBuf {
        expired_path(&self.path, list, layer)
    }

    /// The layers whose expired tiles have not been delivered.
    pub fn layers_with_expired_tiles(&self, list: TileList) -> impl Iterator<Item = u64> {
        layers_with_expired_tiles(&self.path, list).into_iter()
    }

    /// Folds the newest layer into those before it that are not much larger, and syncs the result.
    /// So the layers stay few, and each change is rewritten only a few times.
    ///
    /// `numbers` are those of `layers`, and become those that count afterwards. It fails if damage has been met.
    pub fn compact(&self, numbers: &mut Vec<u64>, layers: &[Layer], stop: &Stop) -> Result<()> {
        let first = first_to_fold(layers);
        let folded = &layers[first..];
        let mut number = numbers[numbers.len() - 1];
        if folded.len() > 1 {
            number += 1;
            Compaction { layers: folded, keeps_deletions: first > 0, folder: &self.layer(number), stop }.write()?;
            numbers.truncate(first);
            numbers.push(number);
        }
        layers.iter().try_for_each(Layer::check)?;
        sync_layer(&self.layer(number))
    }

    /// Notes that the database names these layers, and removes those that neither it nor a replica can need.
    pub fn tidy(&self, committed: &[u64]) {
        let mut history = History::read(&self.path);
        let are_new = history.advance(committed, jiff::Timestamp::now().as_second());
        if are_new {
            history.write(&self.path);
        }
        for number in numbered_entries(&self.path, "") {
            if !history.keeps(number) {
                let _ = fs::remove_dir_all(self.layer(number));
            }
        }
    }
}
