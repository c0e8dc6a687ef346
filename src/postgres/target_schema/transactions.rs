//! The kinds of transaction in a schema, and the locks that keep two osmgres processes apart.

use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use postgres_types::Type;

use super::survey::TargetSchema;
use crate::postgres::error::SchemaBusy;
use crate::postgres::error::is_in_failed_transaction;
use crate::postgres::{Session, identifier, literal};
use crate::schema::ImportName;

/// The first half of our advisory lock keys. The second is a hash of the names of the schema and the import.
const OWNER_LOCK: i32 = 0x6f73_6d00;
const LOADER_LOCK: i32 = OWNER_LOCK + 1;
/// Held beside the owner's lock by a process that gives way when it is asked to.
const FOLLOWER_LOCK: i32 = OWNER_LOCK + 2;
/// Held by those who ask that.
const REQUEST_LOCK: i32 = OWNER_LOCK + 3;
/// Held by whichever import changes the functions that all those of a schema share.
const SHARED_FUNCTIONS_LOCK: i32 = OWNER_LOCK + 4;
/// How long the server may take to notice that a killed process has gone, and to free its lock.
const LOCK_PATIENCE: Duration = Duration::from_secs(2);

impl TargetSchema {
    /// Starts a transaction that finds our tables and the extensions, and that no timeout cuts short.
    pub fn begin(&self, session: &Session) -> Result<()> {
        session.execute(&include_str!("../../../sql/begin.sql").replace("$path", &literal(&self.search_path())))
    }

    /// Lets an open transaction find an extension that has been [created](Self::prepare) since it began.
    pub fn extend_search_path(&self, session: &Session) -> Result<()> {
        let path = literal(&self.search_path());
        session.execute(&format!(
            "SELECT set_config('search_path', {path} || ', ' || current_setting('search_path'), true)"
        ))
    }

    fn search_path(&self) -> String {
        let schemas = [Some(&self.schema), self.postgis.as_ref(), self.hstore.as_ref()];
        schemas.into_iter().flatten().map(|schema| identifier(schema)).collect::<Vec<_>>().join(", ")
    }

    /// Starts a transaction that can change nothing, and that gives times in UTC.
    pub fn begin_reading(&self, session: &Session) -> Result<()> {
        self.begin(session)?;
        session.execute("SET TRANSACTION READ ONLY; SET LOCAL TIME ZONE 'UTC'; SET LOCAL extra_float_digits = 1")
    }

    /// Starts a transaction during which no other osmgres changes this import.
    pub fn begin_as_owner(&self, session: &Session) -> Result<()> {
        self.begin(session)?;
        self.become_owner(session, || Ok(false))
    }

    /// The same, but a follower is asked to give way until the transaction ends, and is waited for.
    pub fn begin_ahead_of_follower(&self, session: &Session, log: &dyn Fn(&str)) -> Result<()> {
        self.begin(session)?;
        self.go_ahead_of_follower(session, log)
    }

    /// The same within a transaction that is open.
    pub(in crate::postgres) fn go_ahead_of_follower(&self, session: &Session, log: &dyn Fn(&str)) -> Result<()> {
        self.advisory_lock(session, "pg_advisory_xact_lock_shared", REQUEST_LOCK)?;
        let mut has_logged = false;
        self.become_owner(session, || {
            let is_follower = self.is_followed(session)?;
            if is_follower && !std::mem::replace(&mut has_logged, true) {
                log("Waiting for the running `update --follow` to pause.");
            }
            Ok(is_follower)
        })
    }

    /// Tells others that the owner will give way [on request](Self::is_requested).
    pub fn offer_to_give_way(&self, owner: &Session) -> Result<()> {
        self.advisory_lock(owner, "pg_advisory_xact_lock", FOLLOWER_LOCK)?;
        owner.release_snapshot()
    }

    /// Whether another process is, or is waiting to be, [ahead of a follower](Self::begin_ahead_of_follower).
    pub fn is_requested(&self, session: &Session) -> Result<bool> {
        Ok(!self.advisory_lock(session, "pg_try_advisory_xact_lock", REQUEST_LOCK)?.get::<_, bool>(0))
    }

    /// Whether a follower has the import. It needs a transaction.
    pub fn is_followed(&self, session: &Session) -> Result<bool> {
        self.is_locked(session, FOLLOWER_LOCK)
    }

    /// Within a transaction, which does not keep the lock.
    fn is_locked(&self, session: &Session, key: i32) -> Result<bool> {
        session.execute("SAVEPOINT probe")?;
        let is_free: bool = self.advisory_lock(session, "pg_try_advisory_xact_lock", key)?.get(0);
        session.execute("ROLLBACK TO probe; RELEASE probe")?;
        Ok(!is_free)
    }

    fn become_owner(&self, session: &Session, mut will_give_way: impl FnMut() -> Result<bool>) -> Result<()> {
        let mut start = Instant::now();
        while !self.advisory_lock(session, "pg_try_advisory_xact_lock", OWNER_LOCK)?.get::<_, bool>(0) {
            if will_give_way()? {
                start = Instant::now();
            } else if start.elapsed() > LOCK_PATIENCE {
                bail!(SchemaBusy(self.schema.clone()));
            }
            session.release_snapshot()?;
            session.stop().sleep(Duration::from_millis(100))?;
        }
        // If this machine dies, the server frees the lock within two minutes and not two hours.
        session.execute(
            "SET LOCAL tcp_keepalives_idle = 30; SET LOCAL tcp_keepalives_interval = 10; SET LOCAL tcp_keepalives_count = 6",
        )?;
        session.release_snapshot()
    }

    /// Starts a transaction that writes rows on behalf of the owner.
    pub fn begin_as_loader(&self, session: &Session) -> Result<()> {
        self.begin(session)?;
        self.advisory_lock(session, "pg_advisory_xact_lock_shared", LOADER_LOCK).map(drop)
    }

    /// Does some work while the server loads PostGIS, which takes a new connection as long as a small update's mapping.
    pub fn while_loading_postgis<T>(&self, session: &Session, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let Some(postgis) = &self.postgis else { return work() };
        let sql = format!("SELECT 'POINT EMPTY'::{}.geometry", identifier(postgis));
        std::thread::scope(|scope| {
            let loading = scope.spawn(|| session.execute(&sql));
            let result = work();
            match loading.join().expect("a statement does not panic") {
                // The work's first statement has overtaken this one, and its error says why both failed.
                Err(error) if is_in_failed_transaction(&error) && result.is_err() => result,
                loaded => loaded.and(result),
            }
        })
    }

    /// Returns once the loaders of a crashed import have all ended.
    pub fn wait_for_loaders(&self, session: &Session) -> Result<()> {
        self.advisory_lock(session, "pg_advisory_xact_lock", LOADER_LOCK).map(drop)
    }

    /// Keeps the schema's other imports from publishing or being dropped, until the transaction ends.
    pub(in crate::postgres) fn lock_shared_functions(&self, session: &Session) -> Result<()> {
        let first = self.with_import(ImportName::FIRST);
        first.advisory_lock(session, "pg_advisory_xact_lock", SHARED_FUNCTIONS_LOCK).map(drop)
    }

    fn advisory_lock(&self, session: &Session, function: &str, key: i32) -> Result<tokio_postgres::Row> {
        let subject = match self.import.as_str() {
            Some(name) => format!("{}\n{name}", self.schema),
            None => self.schema.clone(),
        };
        session
            .query_one(&format!("SELECT {function}($1, hashtext($2))"), &[(&key, Type::INT4), (&subject, Type::TEXT)])
    }
}
