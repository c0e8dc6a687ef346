//! `osmgres completions` and `osmgres man`, from the same definitions as `--help`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::CommandFactory;
use clap_complete::Shell;

use super::Cli;

/// Print a script that completes commands and flags in your shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  osmgres completions bash > ~/.local/share/bash-completion/completions/osmgres")]
pub struct CompletionsArgs {
    shell: Shell,
}

/// Print the man page, or write one for each command
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  osmgres man | man -l -\n  osmgres man ~/.local/share/man/man1")]
pub struct ManArgs {
    /// The folder for osmgres.1, osmgres-import.1 and the rest
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
}

/// Runs `osmgres completions`.
pub fn completions(args: &CompletionsArgs, out: &mut dyn Write) -> Result<()> {
    // The generator panics if it cannot write, as to a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "osmgres", &mut script);
    Ok(out.write_all(&script)?)
}

/// Runs `osmgres man`.
pub fn man(args: &ManArgs, out: &mut dyn Write) -> Result<()> {
    let Some(folder) = &args.folder else { return Ok(clap_mangen::Man::new(Cli::command()).render(out)?) };
    std::fs::create_dir_all(folder)
        .and_then(|()| clap_mangen::generate_to(Cli::command(), folder))
        .with_context(|| format!("cannot write to {}", folder.display()))
}
