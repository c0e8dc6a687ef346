//! `osmgres update`: applies changes, so that the tables equal a fresh import of the same data.
//!
//! The changes become a new layer of the state. Each object that they could affect is mapped twice,
//! by the import's own [`Mapper`](crate::rows::Mapper): without that layer and with it. Only rows that
//! differ are written, in the transaction that also records the layer and the sequence number.

mod affected;
mod apply;
mod changes;
mod difference;
mod expiry;
mod files;
mod new_layer;
mod replication;
mod summary;
mod updater;

use std::path::PathBuf;

use changes::Changes;
pub use expiry::Expiry;
pub use files::apply_files;
pub use replication::catch_up;
pub use summary::Summary;
pub use updater::Updater;

use crate::run::Workers;

pub struct Options {
    pub schema: String,
    /// In place of the one that the import recorded.
    pub state_dir: Option<PathBuf>,
    pub expiry: Option<Expiry>,
    pub workers: Workers,
    /// Hears of each step, and of warnings.
    pub log: fn(&str),
}

/// Seconds since 1970, for a message.
fn format_time(seconds: i64) -> String {
    jiff::Timestamp::from_second(seconds).map_or_else(|_| seconds.to_string(), |time| time.to_string())
}
