//! `osmgres drop`.

use std::io::{self, IsTerminal, Write};
use std::path::{PathBuf, absolute};

use anyhow::{Result, ensure};
use itertools::Itertools;

use super::database::ImportArgs;
use super::{Usage, text};
use crate::drop::{Folders, Inventory, Options};
use crate::postgres::imports::Spared;
use crate::run::Stop;
use crate::schema::TableName;
use crate::state::Ownership;

/// List and remove all that an import has made: tables, functions, record, state and unfinished work
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  osmgres drop -d gis\n  osmgres drop -d gis --import cafes --yes")]
pub struct Args {
    #[command(flatten)]
    database: ImportArgs,

    /// Do not ask first
    #[arg(long)]
    yes: bool,

    /// The state folder, if it has moved or the import never finished
    #[arg(long, value_name = "DIR")]
    state_dir: Option<PathBuf>,

    /// The --work-dir of a run that never finished
    #[arg(long, value_name = "DIR")]
    work_dir: Option<PathBuf>,
}

/// Runs `osmgres drop`. It catches no signal, as it may be killed at any point.
pub fn run(args: Args, out: &mut dyn Write) -> Result<()> {
    let stop = &Stop::default();
    let server = &args.database.existing(stop)?.server;
    let address = &args.database.address();
    let folders =
        &Folders { state: args.state_dir.map(absolute).transpose()?, work: args.work_dir.map(absolute).transpose()? };
    let options = Options { server, address, folders, stop, log: text::log };

    let inventory = Inventory::take(&options)?;
    let place = text::printable(&format!("{}, schema {}", server.database(), address.schema));
    if inventory.is_empty() {
        return Ok(writeln!(out, "There is nothing to drop in {place}.")?);
    }
    // A closed pipe counts as success, which would be a lie before the work is done.
    write_list(&inventory, &place, out).map_err(|error| anyhow::anyhow!("cannot print the list: {error}"))?;
    if !args.yes {
        ask()?;
    }
    inventory.remove(&options)?;
    Ok(writeln!(out, "\nDropped.")?)
}

fn ask() -> Result<()> {
    ensure!(
        io::stdin().is_terminal(),
        Usage("nothing was dropped, as there is no terminal to ask on. Add --yes".into())
    );
    let _ = write!(io::stderr(), "\nThis cannot be undone. Drop it? [y/N] ");
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    ensure!(["y", "yes"].contains(&answer.trim().to_lowercase().as_str()), "nothing was dropped");
    Ok(())
}

fn write_list(inventory: &Inventory, place: &str, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "To be dropped from {place}:")?;
    text::columns(out, b"<<", &doomed(inventory))?;
    let spared = spared(inventory);
    if !spared.is_empty() {
        writeln!(out, "\nLeft as they are:")?;
        text::columns(out, b"<<", &spared)?;
    }
    if inventory.is_followed {
        writeln!(out, "\nThe running `update --follow` will end.")?;
    }
    out.flush()
}

/// A line for each kind of table, and for each folder.
fn doomed(Inventory { possessions, files, .. }: &Inventory) -> Vec<[String; 2]> {
    let names = |tables: &[TableName]| tables.iter().join(", ");
    let mut lines = vec![
        ("tables", names(&possessions.tables)),
        ("generalised copies", names(&possessions.tile_copies)),
        ("previous tables", names(&possessions.previous_tables)),
        ("unfinished tables", names(&possessions.staging_tables)),
        ("functions", possessions.functions.iter().map(|function| &function.name).join(", ")),
        ("record", possessions.record.iter().chain(&possessions.properties).join(", ")),
    ];
    lines.extend(files.states.iter().map(|path| ("state", path.display().to_string())));
    lines.extend(files.work.iter().map(|path| ("unfinished work", path.display().to_string())));
    lines.into_iter().filter(|(_, names)| !names.is_empty()).map(|(kind, names)| [kind.into(), names]).collect()
}

/// What one might expect to go, each with the reason why it does not.
fn spared(Inventory { possessions, files, .. }: &Inventory) -> Vec<[String; 2]> {
    let tables = possessions.spared.iter().map(|Spared { table, former_name }| {
        let reason = match former_name {
            Some(name) => format!("was {name}, and may not be osmgres's. `osmgres rollback` would put it back"),
            None => "is not on record as made by osmgres under this name".into(),
        };
        [table.to_string(), reason]
    });
    let states = files.spared.iter().map(|(path, ownership)| {
        let reason = match ownership {
            Ownership::Foreign => "was made for another database. Remove it if none uses it",
            Ownership::Absent => "is not on this machine. If the state folder has moved, name it with --state-dir",
            Ownership::Own | Ownership::Unknown => "cannot be read, so it may be another's",
        };
        [path.display().to_string(), reason.into()]
    });
    tables.chain(states).collect()
}
