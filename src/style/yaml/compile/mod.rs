//! Checks a style as written, and turns it into a schema and into rules that are quick to run.

mod checks;
mod column;
mod compiler;
mod condition;
mod derived;
mod ids;
mod index;
mod reading;
mod region;
mod sea;
mod selection;
mod style;
mod table;
mod tiling;
mod value;

pub use checks::regex;
pub(super) use compiler::projection;
pub use condition::LoneTest;
pub use style::style;
