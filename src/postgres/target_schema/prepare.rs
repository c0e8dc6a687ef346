//! Makes a database ready for an import, or says what it lacks.

use anyhow::{Context, Result, bail, ensure};
use postgres_types::Type;

use super::survey::TargetSchema;
use crate::postgres::{Session, identifier};

impl TargetSchema {
    /// Whether it has a table, a view or the like of this name. Asking takes no rights in it.
    pub fn has_relation(&self, session: &Session, name: &str) -> Result<bool> {
        let sql = "SELECT EXISTS (SELECT FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
                                  WHERE nspname = $1 AND relname = $2)";
        Ok(session.query_one(sql, &[(&self.schema, Type::TEXT), (&name, Type::TEXT)])?.get(0))
    }

    /// Checks that an import can write here, and creates the extensions if they are missing.
    pub fn prepare(&mut self, session: &Session, needs_hstore: bool) -> Result<()> {
        let row = session.query_one(include_str!("../../../sql/rights.sql"), &[(&self.schema, Type::TEXT)])?;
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
        let schema = identifier(&self.schema);
        let role = identifier(&role);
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
