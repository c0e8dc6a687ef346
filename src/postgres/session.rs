//! One connection, used from an ordinary thread.
//!
//! Settings are local to a transaction and statements are unnamed, so it works through a pooler.

use std::path::PathBuf;
use std::sync::{Arc, LazyLock, OnceLock};
use std::time::Duration;

use anyhow::{Result, bail};
use bytes::Bytes;
use futures_util::{SinkExt, StreamExt, TryStreamExt};
use itertools::Itertools;
use postgres_openssl::MakeTlsConnector;
use postgres_types::{ToSql, Type};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::UnixStream;
use tokio::runtime::Runtime;
use tokio_postgres::error::SqlState;
use tokio_postgres::{Client, Connection, CopyInSink, NoTls, Row};

use super::error::{DatabaseError, describe};
use crate::run::{Stop, Stopped};

static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    builder.worker_threads(2).enable_all().build().expect("the system has threads to spare")
});

const STOP_POLL: Duration = Duration::from_millis(50);
const ROWS_PER_LOT: usize = 64;

pub(super) fn block_on<T>(stop: &Stop, future: impl Future<Output = T>) -> Result<T, Stopped> {
    RUNTIME.block_on(async {
        let mut future = std::pin::pin!(future);
        loop {
            stop.check()?;
            if let Ok(output) = tokio::time::timeout(STOP_POLL, &mut future).await {
                return Ok(output);
            }
        }
    })
}

/// The values of a statement's `$1`, `$2` and so on, each with its type.
pub type Parameters<'a> = [(&'a (dyn ToSql + Sync), Type)];

/// How a connection was made, as a request to cancel must go the same way.
pub(super) enum Transport {
    Plain,
    Tls(MakeTlsConnector),
    OwnSocket(PathBuf),
}

/// One connection, whose calls block, and end early when the job is stopped.
pub struct Session {
    client: Client,
    transport: Transport,
    stop: Stop,
    /// Why the connection ended. Statements only learn that it has.
    last_words: Arc<OnceLock<String>>,
}

impl Session {
    pub(super) fn new<S, T>(
        (client, connection): (Client, Connection<S, T>),
        transport: Transport,
        stop: &Stop,
    ) -> Session
    where
        S: AsyncRead + AsyncWrite + Unpin + Send + 'static,
        T: AsyncRead + AsyncWrite + Unpin + Send + 'static,
    {
        let last_words = Arc::new(OnceLock::new());
        let slot = last_words.clone();
        RUNTIME.spawn(async move { connection.await.map_err(|error| slot.set(describe(&error))) });
        Session { client, transport, stop: stop.clone(), last_words }
    }

    /// What ends its calls early.
    pub fn stop(&self) -> &Stop {
        &self.stop
    }

    /// Lets another signal do that from now on.
    pub fn watch(&mut self, stop: &Stop) {
        self.stop = stop.clone();
    }

    /// Whether the server is known to have ended the connection. It costs no round trip.
    pub fn is_closed(&self) -> bool {
        self.client.is_closed()
    }

    /// Whether the connection still works, which also restarts the server's `idle_session_timeout`.
    pub fn is_alive(&self) -> bool {
        self.execute("").is_ok()
    }

    /// Call this before an open transaction falls idle. The last `query` keeps its snapshot until another
    /// statement runs, and meanwhile the server can vacuum nothing in the database.
    pub fn release_snapshot(&self) -> Result<()> {
        self.execute("SELECT")
    }

    /// Fails on a standby, as any write would.
    pub fn check_is_primary(&self) -> Result<()> {
        if self.query_one("SELECT pg_is_in_recovery()", &[])?.get(0) {
            let message = "the database is a standby".into();
            bail!(DatabaseError::new(message, Some(SqlState::READ_ONLY_SQL_TRANSACTION)));
        }
        Ok(())
    }

    /// Whether there is a table, an index or the like with this full name, which is quoted.
    pub fn has_relation(&self, name: &str) -> Result<bool> {
        Ok(self.query_one("SELECT to_regclass($1) IS NOT NULL", &[(&name, Type::TEXT)])?.get(0))
    }

    /// Runs some work within a transaction, which can go on if the work fails.
    pub fn attempt<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.execute("SAVEPOINT attempt")?;
        let result = work();
        match result {
            Ok(_) => self.execute("RELEASE attempt")?,
            // If this fails too, so does the next statement.
            Err(_) => drop(self.execute("ROLLBACK TO attempt; RELEASE attempt")),
        }
        result
    }

    /// Runs statements that are separated by semicolons.
    pub fn execute(&self, sql: &str) -> Result<()> {
        self.run(self.client.batch_execute(sql))
    }

    /// Sees a commit through even if a stop is raised, so that its outcome is known.
    pub fn commit(&self) -> Result<()> {
        self.stop.check()?;
        RUNTIME.block_on(self.client.batch_execute("COMMIT")).map_err(|error| self.explain(&error).into())
    }

    /// Runs one statement, and returns its rows.
    pub fn query(&self, sql: &str, parameters: &Parameters) -> Result<Vec<Row>> {
        self.run(self.client.query_typed(sql, parameters))
    }

    /// The rows of a query, which the server sends no faster than they are taken.
    pub fn stream(&self, sql: &str) -> Result<impl Iterator<Item = Result<Row>>> {
        let rows = self.run(self.client.query_typed_raw(sql, std::iter::empty::<(i32, Type)>()))?;
        let mut lots = Box::pin(rows.try_ready_chunks(ROWS_PER_LOT).map_err(|error| error.1));
        Ok(std::iter::from_fn(move || self.run(async { lots.next().await.transpose() }).transpose()).flatten_ok())
    }

    /// Runs a statement, and returns how many rows it changed.
    pub fn count(&self, sql: &str, parameters: &Parameters) -> Result<u64> {
        self.run(self.client.execute_typed(sql, parameters))
    }

    /// The same, for a statement that must give a row.
    pub fn query_one(&self, sql: &str, parameters: &Parameters) -> Result<Row> {
        self.run(self.client.query_typed_one(sql, parameters))
    }

    /// Starts a `COPY ... FROM STDIN` that names this format, within a transaction.
    pub fn copy_in(&self, sql: &str, format: CopyFormat) -> Result<CopyIn<'_>> {
        let mut copy = CopyIn { session: self, format, sink: Box::pin(self.run(self.client.copy_in(sql))?) };
        if format == CopyFormat::Binary {
            // The signature, no flags, and no header extension.
            copy.send(Bytes::from_static(b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0"))?;
        }
        Ok(copy)
    }

    fn run<T>(&self, future: impl Future<Output = Result<T, tokio_postgres::Error>>) -> Result<T> {
        match block_on(&self.stop, future) {
            Ok(result) => result.map_err(|error| self.explain(&error).into()),
            Err(stopped) => {
                self.cancel();
                Err(stopped.into())
            }
        }
    }

    fn explain(&self, error: &tokio_postgres::Error) -> DatabaseError {
        let mut message = describe(error);
        if error.code().is_none() {
            // The connection's own task is about to finish, and knows more.
            std::thread::sleep(STOP_POLL);
            message = format!("the connection to the database was lost: {}", self.last_words.get().unwrap_or(&message));
        }
        let activity = error.as_db_error().and_then(|error| error.where_()).map(str::to_owned);
        DatabaseError { message, code: error.code().cloned(), activity }
    }

    /// Tells the server to abandon the current statement. If that fails, closing the connection does it.
    fn cancel(&self) {
        let token = self.client.cancel_token();
        let cancel = async {
            match &self.transport {
                Transport::Plain => token.cancel_query(NoTls).await.ok(),
                Transport::Tls(tls) => token.cancel_query(tls.clone()).await.ok(),
                Transport::OwnSocket(path) => {
                    token.cancel_query_raw(UnixStream::connect(path).await.ok()?, NoTls).await.ok()
                }
            }
        };
        let _ = RUNTIME.block_on(async { tokio::time::timeout(Duration::from_secs(2), cancel).await });
    }
}

/// How a COPY spells its tuples. The names are SQL's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CopyFormat {
    Binary,
    Text,
}

/// A COPY that is under way.
pub struct CopyIn<'a> {
    session: &'a Session,
    format: CopyFormat,
    sink: std::pin::Pin<Box<CopyInSink<Bytes>>>,
}

impl CopyIn<'_> {
    /// Passes on some tuples.
    pub fn send(&mut self, tuples: Bytes) -> Result<()> {
        self.session.run(self.sink.send(tuples))
    }

    /// Returns the number of rows that the server took.
    pub fn finish(mut self) -> Result<u64> {
        if self.format == CopyFormat::Binary {
            self.send(Bytes::from_static(&[0xff, 0xff]))?;
        }
        self.session.run(self.sink.as_mut().finish())
    }
}
