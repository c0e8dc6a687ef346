//! `state.json`: the version of a subfolder, and the database that it belongs to.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};

pub(super) const FILE: &str = "state.json";
/// The version of the subfolder's layout, and of the files of a layer.
const FORMAT: u32 = 1;

/// Tells one database's import from a copy of it. Renaming the database or the schema changes nothing here.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Owner {
    /// The cluster's system identifier, timeline and port. A promoted replica differs in the second.
    pub server: String,
    /// The database's OID, which a copy by `TEMPLATE` does not share.
    pub database: u32,
    /// The OID of `osmgres_imports`, which a restored dump does not share.
    pub record: u32,
}

impl Owner {
    /// Whether the database is a copy by `TEMPLATE`. OIDs count up, and only there is a table older than its database.
    fn is_made_from_template(&self) -> bool {
        self.record < self.database
    }
}

/// The content of `state.json`.
#[derive(Serialize, Deserialize)]
pub(super) struct Manifest {
    pub format: u32,
    /// The connection string and schema that it was made for.
    pub target: String,
    /// Missing before the import is published, and in subfolders of the first release.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub owner: Option<Owner>,
}

impl Manifest {
    /// A manifest of this release, with no owner yet.
    pub fn new(target: &str) -> Manifest {
        Manifest { format: FORMAT, target: target.into(), owner: None }
    }

    /// Reads a subfolder's manifest.
    pub fn read(subfolder: &Path) -> Result<Manifest> {
        Ok(serde_json::from_slice(&fs::read(subfolder.join(FILE))?)?)
    }

    /// Replaces the file in one step, so that after a crash it is the old one or the new one.
    pub fn write(&self, subfolder: &Path) -> Result<()> {
        let draft = subfolder.join("state.draft");
        let mut file = File::create(&draft)?;
        file.write_all(&serde_json::to_vec(self)?)?;
        file.sync_all()?;
        Ok(fs::rename(draft, subfolder.join(FILE))?)
    }

    /// Whether the subfolder has a format that this release does not know.
    pub fn is_of_later_release(&self) -> bool {
        self.format > FORMAT
    }

    /// Whether the subfolder is this database's. Where no owner is recorded, the name of the database decides.
    pub fn belongs_to(&self, owner: &Owner, target: &str) -> bool {
        match &self.owner {
            Some(recorded) => recorded == owner,
            None => self.target == target && !owner.is_made_from_template(),
        }
    }
}
