//! Moves lists of expired tiles from the state folder to the user's file.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};

use anyhow::{Context, Result};

use super::Expiry;
use crate::state::ImportState;

/// Adds the lists of committed layers to the output, and drops those of layers that never were.
pub fn deliver(folder: &ImportState, committed: u64, expiry: Option<&Expiry>) -> Result<()> {
    let (waiting, void): (Vec<u64>, Vec<u64>) =
        folder.layers_with_expired_tiles().partition(|&layer| layer <= committed);
    void.into_iter().try_for_each(|layer| fs::remove_file(folder.expired_tiles(layer)))?;
    let Some(Expiry { output, .. }) = expiry else { return Ok(()) };
    let append = || -> io::Result<()> {
        let mut file = File::options().read(true).append(true).create(true).open(output)?;
        let is_regular = file.metadata()?.is_file();
        if is_regular && !waiting.is_empty() {
            drop_partial_line(&mut file)?;
        }
        for path in waiting.into_iter().map(|layer| folder.expired_tiles(layer)) {
            io::copy(&mut File::open(&path)?, &mut file)?;
            if is_regular {
                file.sync_all()?;
            }
            fs::remove_file(path)?;
        }
        Ok(())
    };
    append().with_context(|| format!("cannot write the expired tiles to {}", output.display()))
}

/// A crash while appending can leave half a line, whose whole is about to be written again.
fn drop_partial_line(file: &mut File) -> io::Result<()> {
    let length = file.metadata()?.len();
    let mut tail = Vec::new();
    file.seek(SeekFrom::Start(length.saturating_sub(32)))?;
    file.read_to_end(&mut tail)?;
    file.set_len(length - tail.iter().rev().take_while(|&&byte| byte != b'\n').count() as u64)
}
