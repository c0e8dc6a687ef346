//! osm2pgsql's Lua scripts. `docs/lua.md` says how they behave, and `docs/architecture.md` how they run in parallel.
//!
//! | Part | Where |
//! |---|---|
//! | Opening a script as a style | [`style`], [`program`] |
//! | Running it on many threads, as if on one | [`run`], [`turns`], [`thread`] |
//! | One Lua state | [`interpreter`], and the Lua code in `runtime/`, which calls [`host`] |
//! | Objects into Lua, and rows out of it | [`lot`], [`inserts`], [`values`] |
//! | What a script defines and handles | [`define`], [`layout`], [`geometry`], [`held`], [`locator`] |

mod callbacks;
mod class;
mod define;
mod error;
mod geometry;
mod held;
mod host;
mod inserts;
mod interpreter;
mod layout;
mod locator;
mod lot;
mod open_lot;
mod portable;
mod program;
mod run;
mod style;
mod thread;
mod turns;
mod values;

pub use interpreter::OSM2PGSQL_VERSION;
pub use style::open;
