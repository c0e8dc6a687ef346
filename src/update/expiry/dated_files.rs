//! Gives each list of expired tiles a file of its own, which is named after the time.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use jiff::{SignedDuration, Timestamp};

/// Moves the lists into the folder. With none, it only finds out whether it could.
pub fn deliver(lists: &[PathBuf], folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    tempfile::tempfile_in(folder)?;
    for list in lists {
        if fs::metadata(list)?.len() > 0 {
            copy_whole(list, &free_path(folder))?;
        }
        fs::remove_file(list)?;
    }
    Ok(())
}

fn free_path(folder: &Path) -> PathBuf {
    let mut time = Timestamp::now();
    loop {
        let path = folder.join(time.strftime("%Y%m%d/%H%M%S%.3f.tiles").to_string());
        if !path.exists() {
            return path;
        }
        time += SignedDuration::from_millis(1);
    }
}

/// Whoever watches the folder never sees a part of the file.
fn copy_whole(list: &Path, path: &Path) -> io::Result<()> {
    let day = path.parent().unwrap_or(path);
    fs::create_dir_all(day)?;
    let draft = path.with_extension("tiles~");
    let mut file = File::create(&draft)?;
    io::copy(&mut File::open(list)?, &mut file)?;
    file.sync_all()?;
    fs::rename(draft, path)?;
    File::open(day)?.sync_all()
}
