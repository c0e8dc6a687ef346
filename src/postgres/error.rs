//! What can go wrong with the database, sorted by what helps.

use std::error::Error as _;

use tokio_postgres::error::SqlState;

/// A failed statement or login, in the server's words.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct DatabaseError {
    pub(super) message: String,
    /// `None` if the connection broke.
    pub(super) code: Option<SqlState>,
    /// What the server was doing, such as reading a line of a COPY.
    pub(super) activity: Option<String>,
}

impl DatabaseError {
    pub(super) fn new(message: String, code: Option<SqlState>) -> DatabaseError {
        DatabaseError { message, code, activity: None }
    }
}

/// No connection could be made.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Unreachable {
    pub(super) message: String,
    /// Whether the server is up, and knows no such role, password or database.
    pub(super) is_refusal: bool,
}

/// Another osmgres holds the lock on an import.
#[derive(Debug, thiserror::Error)]
#[error("another osmgres is importing into or updating the schema {0:?}. Wait for it, or stop it")]
pub struct SchemaBusy(pub(super) String);

/// Whether the server's code for an error starts with one of these. PostgreSQL's appendix A lists them.
pub(super) fn has_code(error: &anyhow::Error, prefixes: &[&str]) -> bool {
    let code = error.downcast_ref::<DatabaseError>().and_then(|error| error.code.as_ref());
    code.is_some_and(|code| prefixes.iter().any(|prefix| code.code().starts_with(prefix)))
}

/// Whether the server has gone away, or is not yet ready to be written to. Connecting again may help.
pub fn is_outage(error: &anyhow::Error) -> bool {
    let is_unreachable = error.downcast_ref::<Unreachable>().is_some_and(|error| !error.is_refusal);
    let is_cut_off = error.downcast_ref::<DatabaseError>().is_some_and(|error| error.code.is_none());
    // Connection faults, shutdowns, timeouts of idle sessions, and a standby that awaits promotion.
    is_unreachable || is_cut_off || has_code(error, &["08", "57P", "25P03", "25006"])
}

/// Whether the same command could succeed later, with nothing changed but the server's health.
pub fn is_transient(error: &anyhow::Error) -> bool {
    // Deadlocks, resources, locks, operator intervention, and I/O.
    let is_passing = has_code(error, &["40", "53", "55P03", "57", "58"]);
    is_passing || is_outage(error) || error.is::<Unreachable>() || error.is::<SchemaBusy>()
}

/// Whether a statement failed because it waited too long for a lock.
pub fn is_lock_conflict(error: &anyhow::Error) -> bool {
    has_code(error, &["55P03", "40P01"])
}

/// Whether two rows have the same key in a unique index.
pub(super) fn is_duplicate_key(error: &anyhow::Error) -> bool {
    has_code(error, &["23505"])
}

/// Whether the role lacks a right, or does not own something.
pub(super) fn is_forbidden(error: &anyhow::Error) -> bool {
    has_code(error, &["42501"])
}

/// Whether a table already has a column or a constraint of some name.
pub(super) fn is_duplicate_name(error: &anyhow::Error) -> bool {
    has_code(error, &["42701", "42710"])
}

/// Whether a table may have been given a second primary key.
pub(super) fn may_be_second_key(error: &anyhow::Error) -> bool {
    has_code(error, &["42P16"])
}

/// Whether one value of one row may be to blame. Types and functions reject their input with all kinds of
/// code, so this can only rule out the rest: conflicts between rows, missing rights, and missing objects.
pub fn may_be_rejected_value(error: &anyhow::Error) -> bool {
    let is_other = has_code(error, &["23505", "23P01", "42501", "42883", "42P01", "42703", "42704", "3F000"]);
    error.is::<DatabaseError>() && !is_transient(error) && !is_other
}

/// Whether a `DELETE` may have failed because a published table has no replica identity.
pub fn may_lack_replica_identity(error: &anyhow::Error) -> bool {
    has_code(error, &["55000"])
}

/// Whether a statement was refused only because an earlier one of its transaction had failed.
pub(super) fn is_in_failed_transaction(error: &anyhow::Error) -> bool {
    has_code(error, &["25P02"])
}

pub(super) fn describe(error: &tokio_postgres::Error) -> String {
    match (error.as_db_error(), error.source()) {
        (Some(error), _) => {
            let parts = [Some(error.message()), error.detail(), error.hint().filter(|hint| !hint.contains("CASCADE"))];
            parts.into_iter().flatten().map(|part| part.trim_end_matches('.')).collect::<Vec<_>>().join(". ")
        }
        (None, Some(cause)) if error.to_string().contains("TLS") => format!("the TLS handshake failed: {cause}"),
        (None, Some(cause)) => cause.to_string(),
        (None, None) => error.to_string(),
    }
}
