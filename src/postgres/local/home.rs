//! Where the local server keeps its data and its socket, and who runs it.

use std::fs::{self, DirBuilder};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use nix::unistd::{Uid, User};

/// For root, whose own folder the server's user may not enter.
const SYSTEM_FOLDER: &str = "/var/lib/osmgres";
/// A socket's whole path may have 107 bytes.
const MAX_SOCKET_FOLDER_BYTES: usize = 85;

/// The name of the user that this process runs as.
pub fn user_name() -> Result<String> {
    let user = User::from_uid(Uid::effective())?.map(|user| user.name);
    user.context("this user has no name on the system. Name a database user with -d or PGUSER")
}

/// Where osmgres keeps this user's data.
pub fn data_folder() -> Result<PathBuf> {
    let data = std::env::var_os("XDG_DATA_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let data = data.or_else(|| Some(std::env::home_dir()?.join(".local/share")));
    Ok(data.context("there is no folder for this user's data. Set HOME or XDG_DATA_HOME")?.join("osmgres"))
}

/// The local server's folder, and who owns it.
pub struct Home {
    pub folder: PathBuf,
    /// PostgreSQL refuses to run as root, so for root it runs as this user.
    pub server_user: Option<User>,
}

impl Home {
    /// Works out where it is, whether it exists or not.
    pub fn find() -> Result<Home> {
        let folder = data_folder()?.join("postgres");
        let server_user = if Uid::effective().is_root() {
            let user = ["postgres", "nobody"].into_iter().find_map(|name| User::from_name(name).ok().flatten());
            Some(user.context(
                "there is no user `postgres` to run the server as. Install PostgreSQL, or name a database with -d",
            )?)
        } else {
            None
        };
        Ok(Home { folder: folder.canonicalize().unwrap_or(folder), server_user })
    }

    /// Makes the folder.
    pub fn create(&mut self) -> Result<()> {
        let create = || -> Result<PathBuf> {
            let parent = self.folder.parent().context("it has no parent")?;
            fs::create_dir_all(parent)?;
            let is_open = |folder: &Path| fs::metadata(folder).is_ok_and(|metadata| metadata.mode() & 1 != 0);
            if !self.folder.exists() && self.server_user.is_some() && !parent.canonicalize()?.ancestors().all(is_open) {
                fs::create_dir_all(SYSTEM_FOLDER)?;
                fs::set_permissions(SYSTEM_FOLDER, fs::Permissions::from_mode(0o755))?;
                let target = tempfile::Builder::new().prefix("postgres-").tempdir_in(SYSTEM_FOLDER)?.keep();
                let _ = fs::remove_file(&self.folder);
                std::os::unix::fs::symlink(target, &self.folder)?;
            }
            DirBuilder::new().recursive(true).mode(0o700).create(&self.folder)?;
            fs::set_permissions(&self.folder, fs::Permissions::from_mode(0o700))?;
            self.hand_over(&self.folder)?;
            Ok(self.folder.canonicalize()?)
        };
        self.folder = create()
            .with_context(|| format!("cannot create {}. Set XDG_DATA_HOME to another folder", self.folder.display()))?;
        Ok(())
    }

    /// Gives a file to the user that the server runs as.
    pub fn hand_over(&self, path: &Path) -> Result<()> {
        let Some(user) = &self.server_user else { return Ok(()) };
        Ok(std::os::unix::fs::chown(path, Some(user.uid.as_raw()), Some(user.gid.as_raw()))?)
    }

    /// The data folder itself, unless its path is too long for a socket or has a comma, which separates hosts.
    pub fn socket_folder(&self) -> Result<PathBuf> {
        let path = self.folder.as_os_str().as_bytes();
        if path.len() <= MAX_SOCKET_FOLDER_BYTES && !path.contains(&b',') && self.folder.to_str().is_some() {
            return Ok(self.folder.clone());
        }
        let folder = PathBuf::from(format!("/tmp/osmgres-{}", crate::digest::short(path)));
        let owner = self.server_user.as_ref().map_or(Uid::effective(), |user| user.uid).as_raw();
        let is_safe = fs::symlink_metadata(&folder).map_or(true, |found| found.is_dir() && found.uid() == owner);
        ensure!(is_safe, "{} belongs to another user. Have it removed", folder.display());
        Ok(folder)
    }

    /// Makes the folder for the server's socket.
    pub fn create_socket_folder(&self) -> Result<PathBuf> {
        let folder = self.socket_folder()?;
        if DirBuilder::new().mode(0o700).create(&folder).is_ok() {
            self.hand_over(&folder)?;
        }
        self.socket_folder()
    }
}
