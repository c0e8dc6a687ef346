//! The tiles that an update has made stale.
//!
//! A list is written to the state folder before the commit, and added to the user's file after it. So no
//! tile is rendered again before its rows are there, and a crash in between is made good by the next run.
//!
//! For a style of rules, [`drawing`] reads what a map can show of a row, [`groups`] finds the old and new rows that
//! look alike, [`stale`] finds the places where they differ, and [`list`] turns those into tiles.
//!
//! Of a script's old rows, only the geometry is known. [`script`] takes each [`footprint`] to that list, and to the
//! script's own outputs, which [`script_output`] fills.

mod dated_files;
mod deliver;
mod drawing;
mod footprint;
mod groups;
mod list;
mod options;
mod script;
mod script_output;
mod stale;

pub use deliver::deliver;
pub use list::ExpiredTiles;
pub use options::{Expiry, ExpiryLayout};
pub use script::{ScriptExpiry, StoredGeometry};
