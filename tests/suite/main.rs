//! End-to-end tests: the real binary, a real PostgreSQL, and independent tools as oracles.
//!
//! `scripts/test` starts the server. One binary holds them all, as linking is the slow part.

mod areas;
mod compatibility;
mod extracts;
mod grid;
mod import;
mod multipart;
mod random_areas;
mod support;
