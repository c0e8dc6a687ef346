//! Runs a YAML style's rules on objects.
//!
//! To see why an object has no row in a table, follow it through these:
//!
//! 1. [`old_style`] gives a multipolygon with no tags those of its outer ways.
//! 2. [`parents`] finds the tables in which a parent's row already stands for it.
//! 3. [`placement`] decides which tables take it, and as what kind of geometry.
//! 4. [`offer`] builds that geometry with [`shapes`], and writes the rows or reports why it cannot.
//!
//! [`columns`] fills in the values, and [`members`] serves the tables that list a relation's members.

mod columns;
mod members;
mod offer;
mod old_style;
mod parents;
mod placement;
mod shapes;
mod shortlist;

pub use offer::YamlMapper;
pub use old_style::applies as is_old_style;
pub use parents::can_cover_members;
pub use placement::kind_to_build;
