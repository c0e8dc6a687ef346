//! The sea, from the ways with `natural=coastline`. They have the land on their left.
//!
//! A place is sea if the coast does not wind round it. That needs no rings, and a cell of the map can be made from the
//! coast within it and the winding at one corner. A ring that is reversed, doubled or crossed still encloses land.
//!
//! 1. [`strand`] cuts the ways at missing nodes, and [`coast`] indexes them.
//! 2. [`mend`] turns reversed ways, and closes the coast across gaps and round the [`frames`] that the data covers.
//!    It asks [`landmarks`] whether the outcome can be right.
//! 3. [`level`] generalises it, once for each tolerance that a table asks for.
//! 4. [`grid`] divides the map until each cell has few nodes, and [`cell`] makes its polygons.
//! 5. [`faults`] looks into the cells whose coast was not clean.
//!
//! [`build`] takes an import through all steps. An update has [`review`] hold back each [`edit_group`] that breaks the
//! coast, and rebuilds the cells that the [`shift`] of the rest touches.

mod build;
mod cell;
mod closing;
mod coast;
mod edit_group;
mod faults;
mod frames;
mod grid;
mod landmarks;
mod level;
mod mend;
mod review;
mod shift;
mod strand;
mod winding;

pub use build::{Builder, write_problems, write_strand};
pub use coast::{Coast, CoastIndex};
pub use edit_group::WayEdit;
pub use faults::{CODES_OF_CELLS, Fault};
pub use frames::Frames;
pub use grid::Cell;
pub use landmarks::Landmarks;
pub use level::{Level, levels};
pub use mend::{CODES_OF_MENDING, mend};
pub use review::Review;
pub use shift::Shift;
pub use strand::{Strand, Usage, is_coast};
