//! Everything that talks to PostgreSQL: connecting, loading, publishing, and the local server.

pub mod amend;
mod batch;
pub mod bookkeeping;
mod connect;
mod copy;
mod ddl;
mod dependents;
mod fill;
mod functions;
pub mod geojson;
pub mod local;
mod place;
pub mod publish;
mod session;
pub mod staging;
pub mod template;
pub mod tiles;
pub mod transform;

pub use connect::{Server, names_a_database};
pub use fill::Feed;
pub use place::Place;
pub use postgres_protocol::escape::{escape_identifier as identifier, escape_literal as literal};
pub use session::{Session, is_transient};
