//! One import's subfolder, as updates use it.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::compact;
use super::folder::{StateDir, UNPUBLISHED, link_layer, link_or_copy, sync_layer};
use super::history::History;
use super::manifest::{Manifest, Owner};
use crate::run::Stop;
use crate::state::layer::Layer;

const EXPIRED: &str = "expired-";
/// Each layer is at least this many times as large as all later ones.
const GROWTH: u64 = 3;

/// How a database came by the subfolder that it is to update.
#[derive(PartialEq)]
pub enum Claim {
    Own,
    /// The subfolder named no owner, and now names this one.
    Adopted,
    /// It was another's, so there is a new one with the same layers. The database must record this id.
    Forked {
        id: String,
    },
}

impl StateDir {
    /// Makes sure that the database can write to a subfolder with these layers, and harm no other database.
    ///
    /// A restored or promoted database cannot be told from a copy that runs beside its original. So neither
    /// takes the subfolder over: each gets its own, which costs no disk until their layers part.
    pub fn claim(&self, id: &str, layers: &[u64], owner: &Owner) -> Result<Claim> {
        let subfolder = self.path.join(id);
        let manifest = self.read_manifest(&subfolder)?;
        ensure!(
            layers.iter().all(|&number| layer_path(&subfolder, number).is_dir()),
            "the state folder {} is older or newer than the database. Restore both from one time, or import again. A copy of the database needs a copy of the folder",
            self.path.display()
        );
        if !manifest.belongs_to(owner, &self.target) || History::read(&subfolder).is_ahead_of(layers) {
            let id = self.create_subfolder(|fork| link_state(&subfolder, fork, layers))?;
            self.assign(&id, owner)?;
            return Ok(Claim::Forked { id });
        }
        if manifest.owner.is_none() {
            self.assign(id, owner)?;
            return Ok(Claim::Adopted);
        }
        Ok(Claim::Own)
    }

    fn read_manifest(&self, subfolder: &Path) -> Result<Manifest> {
        let shown = self.path.display();
        ensure!(
            self.path.is_dir(),
            "the state folder {shown} is missing. If it has moved, name it with --state-dir. If it is lost, import again"
        );
        match Manifest::read(subfolder) {
            Ok(manifest) if manifest.is_of_later_release() => {
                bail!("the state folder {shown} was written by a later osmgres. Upgrade this one")
            }
            Ok(manifest) => Ok(manifest),
            Err(error) if subfolder.exists() => Err(error.context(format!("cannot read the state folder {shown}"))),
            Err(_) => bail!(
                "the state folder {shown} is empty or belongs to another import. Name the right one with --state-dir, or import again"
            ),
        }
    }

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

/// Gives a new subfolder some layers of another, and their lists of tiles that are yet to be delivered.
fn link_state(from: &Path, to: &Path, layers: &[u64]) -> Result<()> {
    for &number in layers {
        link_layer(&layer_path(from, number), &layer_path(to, number))?;
    }
    for number in numbered_entries(from, EXPIRED).filter(|number| Some(number) <= layers.last()) {
        // The other database's updater may have delivered it just now.
        let _ = link_or_copy(&expired_path(from, number), &expired_path(to, number));
    }
    Ok(())
}

fn layer_path(subfolder: &Path, number: u64) -> PathBuf {
    subfolder.join(number.to_string())
}

fn expired_path(subfolder: &Path, layer: u64) -> PathBuf {
    subfolder.join(format!("{EXPIRED}{layer}"))
}

/// The numbers of the files or folders whose names are a prefix and a number.
fn numbered_entries(folder: &Path, prefix: &'static str) -> impl Iterator<Item = u64> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(move |entry| entry.file_name().to_str()?.strip_prefix(prefix)?.parse().ok())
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

    /// The number for a layer after `latest`. It is the time, so that a layer in a copy of the folder is
    /// never taken for one of ours.
    pub fn number_after(latest: u64) -> u64 {
        (jiff::Timestamp::now().as_microsecond().max(0) as u64).max(latest + 1)
    }

    /// Where the tiles that a layer has expired wait for its commit.
    pub fn expired_tiles(&self, layer: u64) -> PathBuf {
        expired_path(&self.path, layer)
    }

    pub fn layers_with_expired_tiles(&self) -> impl Iterator<Item = u64> {
        numbered_entries(&self.path, EXPIRED)
    }

    /// Folds the newest layer into those before it that are not much larger, and syncs the result.
    /// So the layers stay few, and each change is rewritten only a few times.
    pub fn compact(&self, numbers: &mut Vec<u64>, layers: &[Layer], stop: &Stop) -> Result<()> {
        let mut first = layers.len() - 1;
        let mut number = numbers[numbers.len() - 1];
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

    /// Notes that the database names these layers, and removes those that neither it nor a replica can need.
    pub fn tidy(&self, committed: &[u64]) {
        let mut history = History::read(&self.path);
        if history.advance(committed, jiff::Timestamp::now().as_second()) {
            history.write(&self.path);
        }
        for number in numbered_entries(&self.path, "").filter(|&number| !history.keeps(number)) {
            let _ = fs::remove_dir_all(self.layer(number));
        }
    }
}
