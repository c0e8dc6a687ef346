//! Everything that talks to PostgreSQL: connecting, loading, publishing, and the local server.

mod batch;
pub mod bookkeeping;
mod catalogue;
mod connect;
mod copy;
mod copy_table;
mod copy_text;
mod ddl;
mod error;
pub mod expired_tiles;
mod final_names;
pub mod functions;
pub mod geojson;
pub mod leftovers;
pub mod live_tables;
pub mod local;
mod outage;
pub mod publish;
pub mod replace_rows;
pub mod replica_identity;
pub mod script_rows;
mod session;
mod sieve;
pub mod staging;
mod target_schema;
pub mod template;
pub mod tiles;
pub mod transform;

pub use catalogue::Catalogue;
pub use connect::{Server, libpq_names_a_database, names_a_database};
pub use copy_table::Feed;
pub use error::{is_lock_conflict, is_outage, is_transient, may_be_rejected_value, may_lack_replica_identity};
pub use outage::Reconnection;
pub use postgres_protocol::escape::{escape_identifier as identifier, escape_literal as literal};
pub use session::Session;
pub use target_schema::{Address, Choice, TargetSchema};
