//! Living with an import: another style, more regions, several in one schema, and removing one.

mod add;
mod drop;
mod feeds;
mod imports;
pub mod region;
pub mod restyle;
mod sequences;
