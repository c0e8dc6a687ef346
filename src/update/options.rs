//! What an update is told.

use std::path::PathBuf;

use anyhow::Result;

use super::expiry::Expiry;
use super::hold::Request;
use crate::postgres::{Address, Server};
use crate::read::{InputOptions, Replication};
use crate::run::Workers;
use crate::style::Reopen;

/// Which import to update, and how.
pub struct Options {
    pub address: Address,
    /// In place of the one that the import recorded.
    pub state_dir: Option<PathBuf>,
    /// Likewise, in place of the path of its script. The new path is recorded.
    pub script: Option<PathBuf>,
    /// Whether a script's `print` writes to standard error.
    pub prints_to_log: bool,
    pub reopen_style: Reopen,
    /// For change files that are given by name.
    pub input_options: InputOptions,
    pub expiry: Option<Expiry>,
    pub commits: Commits,
    pub workers: Workers,
    /// Hears of each step, and of warnings.
    pub log: fn(&str),
}

/// Hears how far the data has come. An error ends the update.
pub type PositionListener = Box<dyn Fn(&Replication) -> Result<()> + Send + Sync>;

/// When an update commits, and who hears of it.
#[derive(Default)]
pub struct Commits {
    /// Whether each of a server's files gets a transaction of its own, where that makes no object older.
    pub each_file: bool,
    /// Called after each commit.
    pub listener: Option<PositionListener>,
}

impl Options {
    pub(super) fn request<'a>(&'a self, server: &'a Server) -> Request<'a> {
        Request {
            server,
            address: &self.address,
            state_dir: self.state_dir.as_deref(),
            goes_ahead_of_follower: false,
            stop: &self.workers.stop,
            log: self.log,
        }
    }
}
