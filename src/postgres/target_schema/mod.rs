//! The PostgreSQL schema that an import lives in.

mod address;
mod prepare;
mod survey;
mod transactions;

pub use address::{Address, Choice};
pub use survey::TargetSchema;
