//! Updates of an import whose style is a script.
//!
//! What a script makes of an object can depend on all that it has seen, so mapping an object again does not give its
//! old rows. They are cleared by id instead, and the script runs once, in osm2pgsql's [`stages`].

mod definitions;
mod rewriter;
mod stages;

pub use definitions::check_same_tables;
pub use rewriter::Rewriter;
pub use stages::Stages;
