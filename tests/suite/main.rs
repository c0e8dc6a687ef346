//! End-to-end tests: the real binary, a real PostgreSQL, and independent tools as oracles.
//!
//! `scripts/test` starts the server. One binary holds them all, as linking is the slow part.

mod areas;
mod compatibility;
mod connections;
mod extracts;
mod faults;
mod formats;
mod grid;
mod import;
mod local_server;
mod multipart;
mod publishing;
mod random_areas;
mod regions;
mod replication;
mod style;
mod support;
mod updates;
