//! `osmgres update`: applies changes, so that the tables equal a fresh import of the same data.
//!
//! The changes become a new layer of the state. Each object that they could affect is mapped twice,
//! by the import's own [`Mapper`](crate::style::Mapper): without that layer and with it. Only rows that
//! differ are written, in the transaction that also records the layer and the sequence number.
//! A style that is a script cannot map twice, and goes the way of [`scripted`].

pub mod add;
mod admission;
mod admitted;
mod affected;
mod apply;
mod changes;
mod derived;
mod difference;
mod expiry;
mod files;
mod hold;
mod import_style;
mod merged;
mod new_layer;
mod options;
mod replication;
mod scripted;
mod sea;
mod summary;
mod time;
mod updater;

use changes::Changes;
pub use expiry::{Expiry, ExpiryLayout};
pub use files::{Step, apply_files, apply_steps};
pub use hold::{Hold, NOT_UPDATABLE, Request};
pub use options::{Commits, Options};
pub use replication::{FeedChoice, catch_up, position_before};
pub use summary::{RowCounts, Summary};
use time::format_time;
pub use updater::Updater;
