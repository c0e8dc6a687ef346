//! Moves lists of expired tiles from the state folder to the user's files.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::{Expiry, ExpiryLayout, dated_files};
use crate::state::{ImportState, TileList};

/// Adds the lists of committed layers to their outputs, and drops those of layers that never were.
pub fn deliver(folder: &ImportState, committed: u64, expiry: Option<&Expiry>) -> Result<()> {
    for list in waiting_lists(folder, TileList::OfScript, committed)? {
        deliver_sections(&list)?;
        fs::remove_file(list)?;
    }
    let waiting = waiting_lists(folder, TileList::OfCommand, committed)?;
    let Some(Expiry { output, layout, .. }) = expiry else { return Ok(()) };
    if *layout == ExpiryLayout::DatedFiles {
        return dated_files::deliver(&waiting, output).with_context(|| cannot_write(output));
    }
    if waiting.is_empty() {
        // So that a bad path fails before the update.
        return check_writable(output);
    }
    for list in waiting {
        append(output, |file| io::copy(&mut File::open(&list)?, file).map(drop))?;
        fs::remove_file(list)?;
    }
    Ok(())
}

/// Fails unless tiles can be added to a file, which it creates if need be.
pub fn check_writable(output: &Path) -> Result<()> {
    open(output).map(drop).with_context(|| cannot_write(output))
}

/// In a script's list, the line after which come the tiles for one file: its path as a JSON string.
pub fn section_heading(output: &Path) -> Result<String> {
    serde_json::to_string(&std::path::absolute(output)?).with_context(|| cannot_write(output))
}

fn waiting_lists(folder: &ImportState, list: TileList, committed: u64) -> Result<Vec<PathBuf>> {
    let mut waiting = Vec::new();
    for layer in folder.layers_with_expired_tiles(list) {
        let path = folder.expired_tiles(list, layer);
        if layer <= committed {
            waiting.push(path);
        } else {
            fs::remove_file(path)?;
        }
    }
    Ok(waiting)
}

fn deliver_sections(list: &Path) -> Result<()> {
    let cannot_read = || format!("cannot read the expired tiles in {}", list.display());
    let mut lines = BufReader::new(File::open(list).with_context(cannot_read)?).lines().peekable();
    let is_tile = |line: &io::Result<String>| line.as_ref().is_ok_and(|line| !line.starts_with('"'));
    while let Some(heading) = lines.next() {
        let output: PathBuf = serde_json::from_str(&heading.with_context(cannot_read)?).with_context(cannot_read)?;
        append(&output, |file| {
            let mut file = BufWriter::new(file);
            while let Some(tile) = lines.next_if(is_tile) {
                writeln!(file, "{}", tile?)?;
            }
            file.flush()
        })?;
    }
    Ok(())
}

/// Lets `write` add whole lines to a file, and waits until they are on the disk.
fn append(output: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
    let append = || -> io::Result<()> {
        let mut file = open(output)?;
        if !file.metadata()?.is_file() {
            return write(&mut file);
        }
        drop_partial_line(&mut file)?;
        write(&mut file)?;
        file.sync_all()
    };
    append().with_context(|| cannot_write(output))
}

fn open(output: &Path) -> io::Result<File> {
    File::options().read(true).append(true).create(true).open(output)
}

fn cannot_write(output: &Path) -> String {
    format!("cannot write the expired tiles to {}", output.display())
}

/// A crash while appending can leave half a line, whose whole is about to be written again.
fn drop_partial_line(file: &mut File) -> io::Result<()> {
    let length = file.metadata()?.len();
    let mut tail = Vec::new();
    file.seek(SeekFrom::Start(length.saturating_sub(32)))?;
    file.read_to_end(&mut tail)?;
    file.set_len(length - tail.iter().rev().take_while(|&&byte| byte != b'\n').count() as u64)
}
