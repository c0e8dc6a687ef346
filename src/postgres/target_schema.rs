//! The schema that an import lives in, and what its server can do.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use postgres_types::Type;

use super::error::SchemaBusy;
use super::{Session, identifier, literal};

/// The first half of our advisory lock keys. The second is a hash of the schema's name.
const OWNER_LOCK: i32 = 0x6f73_6d00;
const LOADER_LOCK: i32 = OWNER_LOCK + 1;
/// How long the server may take to notice that a killed process has gone, and to free its lock.
const LOCK_PATIENCE: Duration = Duration::from_secs(2);

pub struct TargetSchema {
    pub schema: String,
    /// The schemas of the extensions.
    pub(super) postgis: Option<String>,
    pub(super) hstore: Option<String>,
    /// Only [`prepare`](Self::prepare) asks, as that is slow and updates do not need it.
    pub(super) has_lz4: bool,
    /// As `server_version_num` gives it.
    pub(super) version: i32,
    /// Whether its `wal_level` is `logical`.
    has_logical_log: bool,
    /// Whether a publication takes in each table of the schema as soon as it is created.
    pub(super) publishes_new_tables: bool,
    pub(super) round_trip: Duration,
}

impl TargetSchema {
    pub fn find(session: &Session, schema: &str) -> Result<TargetSchema> {
        ensure!((1..=63).contains(&schema.len()), "a schema's name has 1 to 63 bytes");
        let row = session.query_one(include_str!("../../sql/survey.sql"), &[(&schema, Type::TEXT)])?;
        let start = Instant::now();
        session.execute("")?;
        Ok(TargetSchema {
            round_trip: start.elapsed(),
            schema: schema.to_owned(),
            postgis: row.get("postgis"),
            hstore: row.get("hstore"),
            has_lz4: false,
            version: row.get("version"),
            has_logical_log: row.get("has_logical_log"),
            publishes_new_tables: row.get("publishes_new_tables"),
        })
    }

    /// Whether the database is set up for logical replication.
    pub fn may_have_subscribers(&self) -> bool {
        self.has_logical_log || self.publishes_new_tables
    }

    /// Checks that an import can write here, and creates the extensions if they are missing.
    pub fn prepare(&mut self, session: &Session, needs_hstore: bool) -> Result<()> {
        let row = session.query_one(include_str!("../../sql/rights.sql"), &[(&self.schema, Type::TEXT)])?;
        self.has_lz4 = row.get("has_lz4");
        let [database, role, encoding]: [String; 3] = ["database", "role", "encoding"].map(|column| row.get(column));
        ensure!(
            !row.get::<_, bool>("is_read_only"),
            "the database is read-only, as a standby is. Import into the primary"
        );
        if !["UTF8", "SQL_ASCII"].contains(&encoding.as_str()) {
            bail!(
                "the database's encoding is {encoding}, which cannot hold all names. Use: createdb -E UTF8 -T template0 NAME"
            );
        }
        for (extension, schema, is_needed) in
            [("postgis", &mut self.postgis, true), ("hstore", &mut self.hstore, needs_hstore)]
        {
            if is_needed && schema.is_none() {
                *schema = Some(create_extension(session, extension, &database)?);
            }
        }
        let (schema, role) = (identifier(&self.schema), identifier(&role));
        match (row.get("schema_exists"), row.get("may_create")) {
            (_, true) => Ok(()),
            (true, _) => bail!(
                "the role {role} may not create tables in the schema {schema}. Choose another --schema, or have its owner run: GRANT USAGE, CREATE ON SCHEMA {schema} TO {role}"
            ),
            (false, _) => bail!(
                "the schema {schema} does not exist, and the role {role} may not create it. Have the database's owner run: CREATE SCHEMA {schema} AUTHORIZATION {role}"
            ),
        }
    }

    /// Even `IF NOT EXISTS` needs the right to create schemas, so this looks first.
    pub fn create_schema(&self, session: &Session) -> Result<()> {
        if session.query("SELECT FROM pg_namespace WHERE nspname = $1", &[(&self.schema, Type::TEXT)])?.is_empty() {
            session.execute(&format!("CREATE SCHEMA {}", identifier(&self.schema)))?;
        }
        Ok(())
    }

    /// A table's full name, quoted.
    pub fn table(&self, name: &str) -> String {
        format!("{}.{}", identifier(&self.schema), identifier(name))
    }

    /// Starts a transaction that finds our tables and the extensions, and that no timeout cuts short.
    pub fn begin(&self, session: &Session) -> Result<()> {
        let schemas = [Some(&self.schema), self.postgis.as_ref(), self.hstore.as_ref()];
        let path = schemas.into_iter().flatten().map(|schema| identifier(schema)).collect::<Vec<_>>().join(", ");
        session.execute(&include_str!("../../sql/begin.sql").replace("$path", &literal(&path)))
    }

    /// Starts a transaction that can change nothing, and that gives times in UTC.
    pub fn begin_reading(&self, session: &Session) -> Result<()> {
        self.begin(session)?;
        session.execute("SET TRANSACTION READ ONLY; SET LOCAL TIME ZONE 'UTC'; SET LOCAL extra_float_digits = 1")
    }

    /// Starts a transaction during which no other osmgres changes this schema.
    pub fn begin_as_owner(&self, session: &Session) -> Result<()> {
        self.begin(session)?;
        let start = Instant::now();
        while !self.advisory_lock(session, "pg_try_advisory_xact_lock", OWNER_LOCK)?.get::<_, bool>(0) {
            if start.elapsed() > LOCK_PATIENCE {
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

    /// Returns once the loaders of a crashed import have all ended.
    pub fn wait_for_loaders(&self, session: &Session) -> Result<()> {
        self.advisory_lock(session, "pg_advisory_xact_lock", LOADER_LOCK).map(drop)
    }

    fn advisory_lock(&self, session: &Session, function: &str, key: i32) -> Result<tokio_postgres::Row> {
        session.query_one(
            &format!("SELECT {function}($1, hashtext($2))"),
            &[(&key, Type::INT4), (&self.schema, Type::TEXT)],
        )
    }
}

fn create_extension(session: &Session, name: &str, database: &str) -> Result<String> {
    let name_is = [(&name as _, Type::TEXT)];
    let is_available = !session.query("SELECT FROM pg_available_extensions WHERE name = $1", &name_is)?.is_empty();
    let command = format!("psql -d {database} -c 'CREATE EXTENSION {name}'");
    if !is_available {
        let major: i32 = session.query_one("SELECT current_setting('server_version_num')::int / 10000", &[])?.get(0);
        bail!(
            "the server has no {name} extension. Install it there (on Debian: apt install postgresql-{major}-postgis-3), and then run: {command}"
        );
    }
    let created = session.execute(&format!("CREATE EXTENSION IF NOT EXISTS {name}"));
    // An import into another schema may have been quicker, so the outcome counts and not the error.
    let schema =
        "SELECT nspname::text FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace WHERE extname = $1";
    let found = session.query(schema, &name_is)?.first().map(|row| row.get(0));
    let title = if name == "postgis" { "PostGIS" } else { name };
    found.with_context(|| {
        let why = created.err().map_or(String::new(), |error| format!(" ({error})"));
        format!("the database lacks {title}, and osmgres cannot create it{why}. As a superuser, run: {command}")
    })
}
