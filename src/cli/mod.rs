//! The command line: flags, progress, messages and exit codes.

mod add;
mod choices;
mod database;
mod db;
mod default_state;
mod drop;
mod export;
mod import;
mod imposm;
mod manual;
mod osm2pgsql;
mod preview;
mod probing;
mod reporter;
mod restyle;
mod shortfall;
mod status;
mod style;
mod summary;
mod text;
mod trial;
mod update;
mod work;

use std::ffi::{OsStr, OsString};
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::{Parser, Subcommand};

use crate::run::{Stop, Stopped};
use crate::style::StyleError;

/// Imports OpenStreetMap data into PostGIS.
#[derive(Parser)]
#[command(
    name = "osmgres",
    version,
    max_term_width = 110,
    after_help = "Example:\n  osmgres import monaco.osm.pbf && osmgres preview"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Import(import::Args),
    Update(update::Args),
    Add(add::Args),
    Restyle(restyle::Args),
    Preview(preview::Args),
    Export(export::Args),
    Status(status::StatusArgs),
    Rollback(restyle::RollbackArgs),
    Drop(drop::Args),
    #[command(subcommand)]
    Style(style::Command),
    #[command(subcommand)]
    Db(db::Command),
    Osm2pgsql(Box<osm2pgsql::Args>),
    #[command(subcommand)]
    Imposm(Box<imposm::Command>),
    Completions(manual::CompletionsArgs),
    Man(manual::ManArgs),
}

/// A mistake on the command line that clap cannot see. It exits with 2, as clap's own do.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(String);

/// Runs the command on the command line, and prints any error.
pub fn main() -> ExitCode {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    let program = arguments.first().and_then(|program| Path::new(program).file_name()).map(OsStr::to_owned);
    if let Some(name) = program.filter(|name| name == "osm2pgsql" || name == "imposm") {
        arguments.splice(..1, ["osmgres".into(), name]);
    }
    let is_osm2pgsql = arguments.get(1).is_some_and(|command| command == "osm2pgsql");
    let is_imposm = arguments.get(1).is_some_and(|command| command == "imposm");
    if is_imposm {
        imposm::respell_flags(&mut arguments);
    }
    let outcome = match Cli::try_parse_from(&arguments) {
        Ok(cli) => run(cli.command),
        Err(error) if is_osm2pgsql => Err(osm2pgsql::refusal(error).into()),
        Err(error) => error.exit(),
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    if error.downcast_ref::<std::io::Error>().is_some_and(|error| error.kind() == ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    let message = if error.is::<Stopped>() {
        "interrupted. Nothing half-done was published".into()
    } else if is_osm2pgsql && !error.is::<Usage>() {
        osm2pgsql::reword(&format!("{error:#}"))
    } else if is_imposm {
        imposm::reword(&format!("{error:#}"))
    } else {
        format!("{error:#}")
    };
    let _ = writeln!(std::io::stderr(), "error: {}", text::printable(&message));
    ExitCode::from(if error.is::<StyleError>() || error.is::<Usage>() { 2 } else { 1 })
}

fn run(command: Command) -> Result<()> {
    let out = &mut std::io::stdout().lock();
    match command {
        Command::Import(args) => import::run(args, out, &Stop::on_signals()?),
        Command::Update(args) => update::run(args, out, &Stop::on_signals()?),
        Command::Restyle(args) => restyle::run(args, out, &Stop::on_signals()?),
        Command::Add(args) => add::run(args, out, &Stop::on_signals()?),
        Command::Preview(args) => preview::run(args, out, &Stop::on_signals()?),
        Command::Export(args) => export::run(&args, out, &Stop::on_signals()?),
        Command::Status(args) => status::status(&args, out),
        Command::Rollback(args) => restyle::rollback(args, out, &Stop::on_signals()?),
        Command::Drop(args) => drop::run(args, out),
        Command::Style(command) => style::run(command, out),
        Command::Db(command) => db::run(command, out),
        Command::Completions(args) => manual::completions(&args, out),
        Command::Man(args) => manual::man(&args, out),
        Command::Imposm(command) => imposm::run(*command, out, &Stop::on_signals()?),
        Command::Osm2pgsql(args) => osm2pgsql::run(*args, out, &Stop::on_signals()?),
    }
}
