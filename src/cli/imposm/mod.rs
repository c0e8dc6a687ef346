//! `osmgres imposm`: imposm's own command line.

mod cache;
mod config;
mod connection;
mod deploy;
mod flags;
mod go_syntax;
mod import;
mod last_state;
mod messages;
mod optimize;
mod settings;
mod updates;
mod write;

use std::io::Write;

use anyhow::{Result, bail};

pub use flags::Command;
pub use messages::reword;

use super::Usage;
use crate::run::Stop;

/// Turns the flags of a whole command line, which starts with `osmgres imposm`, into the form that clap reads.
pub fn respell_flags(arguments: &mut Vec<std::ffi::OsString>) {
    let commands = <Command as clap::Subcommand>::augment_subcommands(clap::Command::new("imposm"));
    let Some(command) = arguments.get(2).and_then(|name| commands.find_subcommand(name)) else { return };
    let flags = arguments.split_off(3);
    arguments.extend(go_syntax::respell(command, flags));
}

/// Runs `osmgres imposm`.
pub fn run(command: Command, out: &mut dyn Write, stop: &Stop) -> Result<()> {
    match command {
        Command::Import(args) => import::run(&args, out, stop),
        Command::Diff(args) => updates::diff(&args, out, stop),
        Command::Run(args) => updates::follow(&args, out, stop),
        Command::Version => Ok(writeln!(out, "0.14.2 (osmgres {})", env!("CARGO_PKG_VERSION"))?),
        Command::QueryCache { .. } => bail!(Usage(
            "osmgres keeps no LevelDB cache that query-cache could read. To see an object, run `osmium getid` on the input. To learn why it has no row, look in the table osmgres_problems, or run `osmgres style explain`".into()
        )),
    }
}
