//! Reads what a script defines while it loads: tables, and outputs for expired tiles.

mod column;
mod definition;
pub mod expire;
mod fields;
mod ids;
mod index;
mod table;
mod value_type;

pub use definition::TableDefinition;
pub use table::table;
pub use value_type::ValueType;
