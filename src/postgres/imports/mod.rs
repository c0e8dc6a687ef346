//! The imports that share a PostgreSQL schema. No two of them have the same table.

mod find;
mod listing;
mod placement;
mod possessions;

pub use listing::{Listed, describe, list, list_unfinished};
pub use placement::Placement;
pub use possessions::{Possessions, Spared};
