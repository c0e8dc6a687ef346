//! Geometry as a script sees it: a value of one type in one SRID, which may be null and need not be valid.
//!
//! The results are those of osm2pgsql's methods of the same names.

mod geometry;
mod lines;
mod locations;
mod measures;
mod pole;
mod validity;

pub use geometry::{Geometry, GeometryType, WGS84};
pub use validity::Flaw;
