//! Has the server make the rows of a table from those of its source.

mod filter;
mod rows;

pub use filter::BadFilter;
pub(super) use filter::check_filters;
pub use rows::DerivedRows;
