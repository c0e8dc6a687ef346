//! Decides whether a database may update the subfolder that it names, or needs one of its own.

use std::path::Path;

use anyhow::{Result, bail, ensure};

use super::disk::{link_layer, link_or_copy};
use super::folder::StateDir;
use super::history::History;
use super::layer::Layer;
use super::manifest::{Manifest, Owner};
use super::subfolder::{TileList, expired_path, layer_path, layers_with_expired_tiles};

/// How a database came by the subfolder that it is to update.
#[derive(PartialEq)]
pub enum Claim {
    /// The subfolder was this database's already.
    Own,
    /// The subfolder named no owner, and now names this one.
    Adopted,
    /// It was another's, so there is a new one with the same layers. The database must record this id.
    Forked { id: String },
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
        let is_owner = manifest.belongs_to(owner, &self.target);
        let has_fallen_behind = History::read(&subfolder).is_ahead_of(layers);
        if !is_owner || has_fallen_behind {
            return Ok(Claim::Forked { id: self.fork(id, layers, owner)? });
        }
        if manifest.owner.is_none() {
            self.assign(id, owner)?;
            return Ok(Claim::Adopted);
        }
        Ok(Claim::Own)
    }

    /// Opens layers without a claim or a lock. Once open, they outlast any update.
    pub fn read(&self, id: &str, layers: &[u64]) -> Result<Vec<Layer>> {
        let subfolder = self.path.join(id);
        self.read_manifest(&subfolder)?;
        layers.iter().map(|&number| Layer::open(&layer_path(&subfolder, number))).collect()
    }

    /// Makes a subfolder that shares these layers with another, and returns its id.
    pub fn fork(&self, id: &str, layers: &[u64], owner: &Owner) -> Result<String> {
        let fork = self.create_subfolder(|fork| link_state(&self.path.join(id), fork, layers))?;
        self.assign(&fork, owner)?;
        Ok(fork)
    }

    /// Fails, with the remedies, if the folder is missing.
    pub fn check_is_there(&self) -> Result<()> {
        ensure!(
            self.path.is_dir(),
            "the state folder {} is missing. If it has moved, name it with --state-dir. If it is lost, import again",
            self.path.display()
        );
        Ok(())
    }

    fn read_manifest(&self, subfolder: &Path) -> Result<Manifest> {
        self.check_is_there()?;
        let shown = self.path.display();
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
}

/// Gives a new subfolder some layers of another, and their lists of tiles that are yet to be delivered.
fn link_state(from: &Path, to: &Path, layers: &[u64]) -> Result<()> {
    for &number in layers {
        link_layer(&layer_path(from, number), &layer_path(to, number))?;
    }
    let is_committed = |number: &u64| layers.last().is_some_and(|latest| number <= latest);
    for list in TileList::ALL {
        for number in layers_with_expired_tiles(from, list).into_iter().filter(is_committed) {
            // The other database's updater may have delivered it just now.
            let _ = link_or_copy(&expired_path(from, list, number), &expired_path(to, list, number));
        }
    }
    Ok(())
}
