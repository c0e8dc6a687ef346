//! `osmgres add`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::Usage;
use super::database::ImportArgs;
use super::import::inputs;
use super::reporter::Reporter;
use super::text::{self, count, counted};
use super::update::{ExpiryArgs, url, write_rows};
use super::work::WorkArgs;
use crate::import::Input;
use crate::postgres::Server;
use crate::read::InputOptions;
use crate::restyle::{self, Resources};
use crate::run::{Appetite, Budget, Stop, Workers};
use crate::style;
use crate::update::add::{Job, Method, Summary};
use crate::update::{Options, Updater};

/// Add another region to an updatable import, in one step
#[derive(clap::Args)]
#[command(after_help = "Example:\n  osmgres add austria.osm.pbf -d gis")]
pub struct Args {
    /// PBF, OSM XML, o5m or OPL files, http(s) URLs, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    #[command(flatten)]
    database: ImportArgs,

    /// The replication server of the new region [default: the one in the file's header]
    #[arg(long, value_name = "URL", value_parser = url)]
    server: Option<String>,

    #[command(flatten)]
    expiry: ExpiryArgs,

    #[command(flatten)]
    work: WorkArgs,

    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
}

/// Runs `osmgres add`.
pub fn run(args: Args, out: &mut dyn Write, stop: &Stop) -> Result<()> {
    ensure!(
        args.server.is_none() || args.files.len() == 1,
        Usage("--server is that of one region. Add the files one at a time".into())
    );
    let inputs = inputs(args.files)?;
    let options = Options {
        address: args.database.address(),
        state_dir: args.work.state_dir.clone(),
        script: None,
        prints_to_log: args.json,
        reopen_style: style::reopen,
        input_options: InputOptions::default(),
        expiry: args.expiry.into_expiry(),
        commits: Default::default(),
        workers: Workers::new(args.work.jobs(), stop),
        log: text::log,
    };
    let command = Command {
        inputs: &inputs,
        replication_server: args.server.as_deref(),
        server: &args.database.existing(stop)?.server,
        memory: args.work.memory(),
        work_dir: args.work.work_dir.as_deref(),
        reporter: Reporter::new(str::to_owned),
        check: &|_| Ok(()),
    };
    let summary = command.execute(options)?;
    if args.json { Ok(writeln!(out, "{:#}", serde_json::to_value(&summary)?)?) } else { write_summary(&summary, out) }
}

/// What `add` and `osm2pgsql --append` say beyond the options of an update.
pub struct Command<'a> {
    pub inputs: &'a [Input],
    pub replication_server: Option<&'a str>,
    pub server: &'a Server,
    /// In bytes.
    pub memory: u64,
    /// In place of the state folder.
    pub work_dir: Option<&'a Path>,
    pub reporter: Reporter,
    /// May refuse the import, once its style is open.
    pub check: &'a dyn Fn(&Updater) -> Result<()>,
}

impl Command<'_> {
    /// Adds the files.
    pub fn execute(&self, mut options: Options) -> Result<Summary> {
        let Command { inputs, replication_server, server, memory, work_dir, check, .. } = *self;
        let budget = &Budget::new(memory, options.workers.count, Appetite::PLAIN);
        options.workers.count = budget.workers;
        let progress = &self.reporter;
        let resources = Resources {
            server,
            memory,
            jobs: budget.workers,
            work_dir,
            overwrite: false,
            prints_to_log: options.prints_to_log,
            progress,
            stop: &options.workers.stop,
            log: options.log,
        };
        let rebuild = &|hold, record| restyle::rebuild_all(hold, record, &resources);
        let job =
            Job { inputs, replication_server, options: &options, budget, work_dir, server, progress, check, rebuild };
        let summary = job.run()?;
        self.reporter.finish();
        Ok(summary)
    }
}

/// Prints what has been added.
pub fn write_summary(summary: &Summary, out: &mut dyn Write) -> Result<()> {
    let Summary { nodes, ways, relations, .. } = summary;
    writeln!(
        out,
        "\nAdded {}, {} and {}.",
        counted(nodes.added, "node"),
        counted(ways.added, "way"),
        counted(relations.added, "relation")
    )?;
    let replaced = nodes.replaced + ways.replaced + relations.replaced;
    let known = replaced + nodes.kept + ways.kept + relations.kept;
    if known > 0 {
        writeln!(
            out,
            "Objects that were there already: {}. Newer versions replace {}.",
            count(known),
            count(replaced)
        )?;
    }
    if summary.method == Method::InPlace {
        return write_rows(&summary.tables, summary.expired_tiles, out);
    }
    let rows = summary.tables.iter().map(|(name, rows)| [name.clone(), count(rows.inserted)]);
    let lines: Vec<_> = [["table".into(), "rows".into()]].into_iter().chain(rows).collect();
    Ok(text::columns(out, b"<>", &lines)?)
}
