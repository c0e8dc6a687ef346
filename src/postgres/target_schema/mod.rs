//! The PostgreSQL schema that an import lives in.

mod prepare;
mod survey;
mod transactions;

pub use survey::TargetSchema;
