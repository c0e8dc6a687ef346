//! Where `osmgres osm2pgsql --slim` keeps its state, as osm2pgsql's command line has no flag for that.

use std::fs::{self, DirBuilder};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use nix::unistd::geteuid;

use super::text;
use crate::postgres::local;

/// A place that the state could go to.
struct Candidate {
    folder: PathBuf,
    /// Whether others can create folders beside it, so that one which exists may not be ours.
    is_in_shared_folder: bool,
    /// What can happen to files there.
    risk: Option<&'static str>,
}

/// The most lasting folder that this user can write to. Service accounts often have no home.
pub fn folder() -> Result<PathBuf> {
    let Some(Candidate { folder, risk, .. }) = candidates().into_iter().find(is_usable) else {
        bail!("this user has no folder for the state of --slim. Name a file in one with --flat-nodes, or add --drop")
    };
    let remedy = "To keep it elsewhere, name a file there with --flat-nodes";
    if is_in_memory(&folder) {
        let shown = folder.display();
        text::log(&format!(
            "Warning: the state goes to {shown}, which is in memory and will not survive a reboot. {remedy}."
        ));
    } else if let Some(risk) = risk {
        text::log(&format!("{risk}, but this user has no home. So the state goes to {}. {remedy}.", folder.display()));
    }
    Ok(folder)
}

fn candidates() -> Vec<Candidate> {
    let private = |folder: PathBuf| Candidate { folder, is_in_shared_folder: false, risk: None };
    let shared = |parent: &Path, risk| Candidate {
        folder: parent.join(format!("osmgres-state-{}", geteuid())),
        is_in_shared_folder: true,
        risk,
    };
    let mut candidates = Vec::new();
    candidates.extend(local::data_folder().ok().map(|data| private(data.join("state"))));
    // systemd sets this for a service with StateDirectory=.
    let of_service = std::env::var_os("STATE_DIRECTORY").and_then(|list| std::env::split_paths(&list).next());
    candidates.extend(of_service.filter(|folder| folder.is_absolute()).map(|folder| private(folder.join("osmgres"))));
    candidates.push(shared(Path::new("/var/lib/osmgres"), None));
    candidates.push(shared(
        Path::new("/var/tmp"),
        Some("Note: some systems remove files from /var/tmp after 30 days without use"),
    ));
    candidates.push(shared(&std::env::temp_dir(), Some("Warning: temporary files may not survive a reboot")));
    candidates
}

fn is_usable(Candidate { folder, is_in_shared_folder, .. }: &Candidate) -> bool {
    if *is_in_shared_folder {
        let _ = DirBuilder::new().mode(0o700).create(folder);
        if !fs::symlink_metadata(folder).is_ok_and(|found| found.is_dir() && found.uid() == geteuid().as_raw()) {
            return false;
        }
    }
    fs::create_dir_all(folder).is_ok() && tempfile::tempfile_in(folder).is_ok()
}

#[cfg(target_os = "linux")]
fn is_in_memory(folder: &Path) -> bool {
    use nix::sys::statfs::{TMPFS_MAGIC, statfs};
    statfs(folder).is_ok_and(|disk| disk.filesystem_type() == TMPFS_MAGIC)
}

#[cfg(not(target_os = "linux"))]
fn is_in_memory(_: &Path) -> bool {
    false
}
