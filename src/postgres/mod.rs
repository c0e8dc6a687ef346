//! Everything that talks to PostgreSQL: connecting, loading, publishing, and the local server.

pub mod amend;
mod batch;
pub mod bookkeeping;
mod connect;
mod copy;
mod ddl;
mod error;
mod fill;
pub mod functions;
pub mod geojson;
pub mod live_tables;
pub mod local;
mod outage;
mod place;
pub mod publish;
pub mod replica_identity;
mod session;
mod sieve;
pub mod staging;
pub mod template;
pub mod tiles;
pub mod transform;

pub use connect::{Server, names_a_database};
pub use error::{is_lock_conflict, is_outage, is_transient, may_be_rejected_value, may_lack_replica_identity};
pub use fill::Feed;
pub use outage::Reconnection;
pub use place::Place;
pub use postgres_protocol::escape::{escape_identifier as identifier, escape_literal as literal};
pub use session::Session;
