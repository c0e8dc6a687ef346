//! osmgres imports OpenStreetMap data into PostGIS. `docs/architecture.md` is the map of the code.
//!
//! This library exists for the binary, the tests and fuzzing. It promises nothing to others: any release may change any of it.

pub mod cli;
pub mod derive;
pub mod digest;
pub mod drop;
pub mod export;
pub mod feature;
pub mod geometry;
pub mod import;
pub mod osm;
pub mod postgres;
pub mod preview;
pub mod read;
pub mod restyle;
pub mod rows;
pub mod run;
pub mod schema;
pub mod state;
pub mod store;
pub mod style;
pub mod update;
