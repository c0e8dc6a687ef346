//! `last.state.txt`, which shows how far the data has come.
//!
//! The database has the position that counts, as it is committed with the rows. But users edit this file to say where
//! updates are to go on. Its first line has a checksum of the rest, which tells their word from our own.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::cache::replace_file;
use crate::digest;
use crate::read::Replication;

const NAME: &str = "last.state.txt";

/// The file in a `-diffdir`. It need not exist.
#[derive(Clone)]
pub struct LastState {
    folder: PathBuf,
}

fn heading(lines: &str) -> String {
    format!("# osmgres format 1, checksum {}", digest::short(lines.as_bytes()))
}

impl LastState {
    pub fn in_folder(folder: &Path) -> LastState {
        LastState { folder: folder.to_owned() }
    }

    /// Replaces the file.
    pub fn write(&self, position: &Replication) -> Result<()> {
        let lines = position.to_state_file();
        replace_file(&self.folder, NAME, format!("{}\n{lines}", heading(&lines)).as_bytes())
            .with_context(|| format!("cannot write {} (choose another -diffdir)", self.folder.join(NAME).display()))
    }

    /// What it says, if someone else has written or changed it.
    pub fn edited(&self) -> Result<Option<Replication>> {
        let path = self.folder.join(NAME);
        let bytes = match std::fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            bytes => bytes.with_context(|| format!("cannot read {}", path.display()))?,
        };
        if String::from_utf8_lossy(&bytes).split_once('\n').is_some_and(|(first, lines)| first == heading(lines)) {
            return Ok(None);
        }
        let position = Replication::of_state_file(&bytes);
        ensure!(
            position.sequence.is_some() || position.timestamp.is_some(),
            "{} has neither a sequenceNumber nor a timestamp. Mend it, or remove it to go on from where the database stands",
            path.display()
        );
        Ok(Some(position))
    }
}
