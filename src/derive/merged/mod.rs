//! Merged areas: in each tile, the union of the areas that have the same values.
//!
//! The row writer puts each area's *parts* into the tile copy, with the number of the union that each belongs to.
//! An import then unites them in its sorted rows. If it is updatable the parts are loaded too, so that an update can
//! replace them as it does any row, and unite again those of the numbers that it has touched.

mod sorted_rows;
mod union;

pub use sorted_rows::SortedCopy;
pub use union::{Part, Union, unions};
