//! The flags that say where the tables are, and the choice between that server and the local one.

use anyhow::{Result, ensure};

use super::{Usage, text};
use crate::postgres::local::LocalServer;
use crate::postgres::{Address, Choice, Server, names_a_database};
use crate::run::Stop;
use crate::run::machine_memory;

#[derive(clap::Args)]
#[group(skip)]
pub struct DatabaseArgs {
    /// A database name, a key=value string or a postgresql:// URL
    ///
    /// DATABASE_URL and the PG* variables work too. With none of these, osmgres uses a private local server.
    #[arg(short, long, value_name = "DB")]
    pub database: Option<String>,

    /// The schema that holds the tables
    #[arg(long, value_name = "NAME", default_value = "public", value_parser = schema_name)]
    pub schema: String,
}

/// The flags of a command that works on an import that is already there.
#[derive(clap::Args)]
#[group(skip)]
pub struct ImportArgs {
    #[command(flatten)]
    database: DatabaseArgs,

    /// Which import, if the schema has several: its name, its prefix or one of its tables
    #[arg(long, value_name = "NAME")]
    import: Option<String>,
}

impl ImportArgs {
    /// Its server.
    pub fn existing(&self, stop: &Stop) -> Result<ChosenDatabase> {
        self.database.existing(stop)
    }

    /// Where it is on that server.
    pub fn address(&self) -> Address {
        self.address_or(Choice::Only)
    }

    /// The same, for a command that can do with less than `--import` where there are several.
    pub fn address_or(&self, choice: Choice) -> Address {
        Address { schema: self.database.schema.clone(), choice: self.import.clone().map_or(choice, Choice::Called) }
    }
}

/// Checks the value of `--schema`.
pub fn schema_name(name: &str) -> Result<String, &'static str> {
    if (1..=63).contains(&name.len()) { Ok(name.into()) } else { Err("PostgreSQL allows names of 1 to 63 bytes") }
}

/// The database that a command works on.
pub struct ChosenDatabase {
    pub server: Server,
    pub is_local: bool,
}

impl DatabaseArgs {
    /// The server of an import that is already there.
    pub fn existing(&self, stop: &Stop) -> Result<ChosenDatabase> {
        ChosenDatabase::find(self.database.as_deref(), &[], false, stop)
    }
}

impl ChosenDatabase {
    pub fn find(
        database: Option<&str>,
        overrides: &[(&str, String)],
        may_create: bool,
        stop: &Stop,
    ) -> Result<ChosenDatabase> {
        if database.is_some() || !overrides.is_empty() || names_a_database() {
            let server = Server::new(database, overrides).map_err(|error| Usage(format!("{error:#}")))?;
            return Ok(ChosenDatabase { server, is_local: false });
        }
        let mut local = LocalServer::find()?;
        ensure!(
            may_create || local.exists(),
            "no database is named, and there is no local one yet. Name one with -d, or run `osmgres import`"
        );
        if local.start(machine_memory(), stop)? {
            text::log(&format!(
                "Started a private PostgreSQL in {}. `osmgres db stop` stops it.",
                local.folder().display()
            ));
        }
        Ok(ChosenDatabase { server: local.server()?, is_local: true })
    }

    /// One of our commands, with the flags that lead it here.
    pub fn command(&self, name: &str, schema: &str) -> String {
        let database = (!self.is_local).then(|| format!(" -d {}", text::shell_word(&self.server.conninfo_to_reuse())));
        let schema = (schema != "public").then(|| format!(" --schema {}", text::shell_word(schema)));
        format!("osmgres {name}{}{}", database.unwrap_or_default(), schema.unwrap_or_default())
    }

    /// The command that opens psql on it.
    pub fn psql(&self) -> String {
        if self.is_local {
            "osmgres db psql".into()
        } else {
            format!("psql {}", text::shell_word(&self.server.conninfo_to_reuse()))
        }
    }
}
