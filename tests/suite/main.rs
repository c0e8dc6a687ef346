//! End-to-end tests: the real binary, a real PostgreSQL, and independent tools as oracles.
//!
//! `scripts/test` starts the server. One binary holds them all, as linking is the slow part.

mod additions;
mod areas;
mod blocks;
mod compatibility;
mod connections;
mod derived;
mod expiry;
mod export;
mod extracts;
mod faults;
mod formats;
mod fuzz;
mod grid;
mod import;
mod imposm_commands;
mod layers;
mod living;
mod loading;
mod local_server;
mod lua;
mod manual;
mod mappings;
mod multipart;
mod outages;
mod preview;
mod projections;
mod promises;
mod proxies;
mod publishing;
mod queries;
mod random_areas;
mod regions;
mod rejected_values;
mod replication;
mod sea;
mod second_style;
mod shortbread;
mod soak;
mod state_folder;
mod style;
mod subscribers;
mod support;
mod tiles;
mod updates;
