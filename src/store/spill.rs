//! A work file that many threads append to at once.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result};

/// Small stretches are not worth a call, and huge ones are left sparse until written.
#[cfg(target_os = "linux")]
const WORTH_ALLOCATING: Range<u64> = 64 << 10..1 << 30;

/// A file in which each writer first reserves a range, and then fills it without a lock.
pub struct SpillFile {
    path: PathBuf,
    file: File,
    length: AtomicU64,
}

impl SpillFile {
    /// Starts an empty file, in place of any that is there.
    pub fn create(path: PathBuf) -> Result<SpillFile> {
        let opened = File::options().read(true).write(true).create(true).truncate(true).open(&path);
        let file = opened.with_context(|| cannot_write(&path))?;
        Ok(SpillFile { path, file, length: AtomicU64::new(0) })
    }

    /// Opens a file again, and drops whatever was written beyond `length`.
    pub fn reopen(path: PathBuf, length: u64) -> Result<SpillFile> {
        let file = File::options().read(true).write(true).open(&path)?;
        anyhow::ensure!(file.metadata()?.len() >= length, "{} is incomplete", path.display());
        file.set_len(length)?;
        Ok(SpillFile { file, path, length: AtomicU64::new(length) })
    }

    /// Where the file is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Claims the next `bytes` of the file, and returns their offset.
    pub fn reserve(&self, bytes: u64) -> u64 {
        let offset = self.length.fetch_add(bytes, Ordering::Relaxed);
        // Otherwise ext4 finds room page by page, which is a third of a write's time. If this fails, the write will say why.
        #[cfg(target_os = "linux")]
        if WORTH_ALLOCATING.contains(&bytes) {
            let _ = nix::fcntl::fallocate(&self.file, nix::fcntl::FallocateFlags::empty(), offset as _, bytes as _);
        }
        offset
    }

    /// Adds bytes at the end, and returns their offset.
    pub fn append(&self, bytes: &[u8]) -> Result<u64> {
        let offset = self.reserve(bytes.len() as u64);
        self.file.write_all_at(bytes, offset).with_context(|| cannot_write(&self.path))?;
        Ok(offset)
    }

    /// Fills `bytes` from an offset.
    pub fn read_at(&self, bytes: &mut [u8], offset: u64) -> io::Result<()> {
        self.file.read_exact_at(bytes, offset)
    }

    /// Gives the disk of a range back, where the system can. If not, that happens when the file is removed.
    pub fn free(&self, range: Range<u64>) {
        #[cfg(target_os = "linux")]
        {
            use nix::fcntl::FallocateFlags;
            let flags = FallocateFlags::FALLOC_FL_PUNCH_HOLE | FallocateFlags::FALLOC_FL_KEEP_SIZE;
            let _ = nix::fcntl::fallocate(&self.file, flags, range.start as _, (range.end - range.start) as _);
        }
    }

    /// Gives all of its disk back.
    pub fn empty(&self) {
        let _ = self.file.set_len(0);
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {} (make room there, or choose another --work-dir)", path.display())
}
