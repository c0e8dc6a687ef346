//! Feeds each parser with mutated input, which it may refuse, but on which it must not panic or hang.
//!
//! These tests call the library and need no server. Each is short and seeded, unless `OSMGRES_FUZZ_SECONDS` says
//! how long to run with a new seed.

mod changes;
mod connection_strings;
mod engine;
mod id_files;
mod layers;
mod manifests;
mod multimaps;
mod node_files;
mod o5m;
mod opl;
mod pbf;
mod records;
mod samples;
mod styles;
mod xml;
