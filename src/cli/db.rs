//! `osmgres db`.

use std::ffi::OsString;
use std::io::Write;
use std::os::unix::process::CommandExt;

use anyhow::{Context, Result};

use super::text;
use crate::postgres::local::LocalServer;
use crate::run::Stop;
use crate::run::machine_memory;

/// Run the private local PostgreSQL, which is used when no database is named
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  osmgres db psql -c 'SELECT count(*) FROM buildings'")]
pub enum Command {
    /// Start it, creating it if need be, and print its connection string
    #[command(after_help = "Example:\n  ogrinfo \"PG:$(osmgres db start)\"")]
    Start,
    /// Stop it. Its data stays
    #[command(after_help = "Example:\n  osmgres db stop")]
    Stop,
    /// Open psql on it
    #[command(after_help = "Example:\n  osmgres db psql -c 'SELECT count(*) FROM buildings'")]
    Psql {
        /// Passed on to psql
        #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
        arguments: Vec<OsString>,
    },
}

/// Runs `osmgres db`.
pub fn run(command: Command, out: &mut dyn Write) -> Result<()> {
    let mut local = LocalServer::find()?;
    match command {
        Command::Start => {
            let state = if local.start(machine_memory(), &Stop::default())? { "has started" } else { "is running" };
            let conninfo = local.server()?.conninfo();
            text::log(&format!(
                "The local PostgreSQL {state}. Connect with `osmgres db psql`, or with: psql {}",
                text::shell_word(&conninfo)
            ));
            Ok(writeln!(out, "{conninfo}")?)
        }
        Command::Stop => {
            text::log(if local.stop()? {
                "The local PostgreSQL has stopped."
            } else {
                "The local PostgreSQL is not running."
            });
            Ok(())
        }
        Command::Psql { arguments } => {
            local.start(machine_memory(), &Stop::default())?;
            Err(local.psql()?.args(arguments).exec()).context("cannot run psql")
        }
    }
}
