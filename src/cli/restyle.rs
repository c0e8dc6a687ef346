//! `osmgres restyle`, and `osmgres rollback`, which can be a restyle to the former style.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde_json::json;

use super::database::ImportArgs;
use super::reporter::Reporter;
use super::text::{self, count};
use super::work::WorkArgs;
use super::{status, summary};
use crate::postgres::bookkeeping::{self, Generation};
use crate::postgres::{self, Address, TargetSchema, publish};
use crate::restyle::{self, Action, Choice, Options, Outcome, Resources, Step};
use crate::run::Stop;
use crate::schema::is_auxiliary;
use crate::style;
use crate::update::Request;

/// Give an updatable import another style, and rebuild only the tables that change
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  osmgres restyle -d gis -S new.yaml --dry-run\n  osmgres restyle -d gis")]
pub struct Args {
    #[command(flatten)]
    database: ImportArgs,

    /// A YAML file, a Lua script, a .style file or a built-in style [default: the import's, as it is today]
    #[arg(short = 'S', long)]
    style: Option<PathBuf>,

    /// Print the plan, and change nothing
    #[arg(long)]
    dry_run: bool,

    #[command(flatten)]
    work: WorkArgs,

    /// Go on even if that replaces tables that osmgres did not make, or loses an index of yours
    #[arg(long)]
    overwrite: bool,

    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
}

/// Go back to the style before the last restyle, or to the tables that `import --keep-previous` kept. Doing it again goes forward
#[derive(clap::Args)]
#[command(after_help = "Example:\n  osmgres rollback -d gis")]
pub struct RollbackArgs {
    #[command(flatten)]
    database: ImportArgs,
}

/// Runs `osmgres restyle`.
pub fn run(args: Args, out: &mut dyn Write, stop: &Stop) -> Result<()> {
    restyle_to(args.style.clone().map_or(Choice::Same, Choice::Named), &args.database.address(), &args, out, stop)
}

/// Runs `osmgres rollback`.
pub fn rollback(args: RollbackArgs, out: &mut dyn Write, stop: &Stop) -> Result<()> {
    let session = args.database.existing(stop)?.server.connect(stop)?;
    let target = TargetSchema::find(&session, &args.database.address_or(postgres::Choice::OnlyRevertible))?;
    if bookkeeping::read(&session, &target, Generation::Previous)?.is_some_and(|previous| previous.is_former_style) {
        drop(session);
        let work = WorkArgs::default();
        let args = Args { database: args.database, style: None, dry_run: false, work, overwrite: false, json: false };
        return restyle_to(Choice::Former, &target.address(), &args, out, stop).context("cannot roll back");
    }
    let restored =
        publish::roll_back(&session, &target, style::recover_schema, &text::log).context("cannot roll back")?;
    let subject = match target.import.as_str() {
        Some(name) => format!("import {name}"),
        None => format!("schema {}", target.schema),
    };
    Ok(writeln!(out, "The {subject} is back to {}.", text::printable(&status::describe(&restored)))?)
}

fn restyle_to(choice: Choice, address: &Address, args: &Args, out: &mut dyn Write, stop: &Stop) -> Result<()> {
    let server = &args.database.existing(stop)?.server;
    let reporter = Reporter::new(str::to_owned);
    let options = Options {
        request: Request {
            server,
            address,
            state_dir: args.work.state_dir.as_deref(),
            goes_ahead_of_follower: true,
            stop,
            log: text::log,
        },
        choice,
        resources: Resources {
            server,
            memory: args.work.memory(),
            jobs: args.work.jobs(),
            work_dir: args.work.work_dir.as_deref(),
            overwrite: args.overwrite,
            prints_to_log: args.json,
            progress: &reporter,
            stop,
            log: text::log,
        },
    };
    let outcome = if args.dry_run { restyle::dry_run(&options)? } else { restyle::run(&options)? };
    let (_, time) = reporter.finish();
    if args.json {
        return write_json(&outcome, out);
    }
    let style = text::printable(&outcome.style);
    let is_idle = outcome.plan.is_same_style && outcome.plan.steps.iter().all(|step| step.action == Action::Keep);
    match &outcome.summary {
        None if is_idle => return Ok(writeln!(out, "The tables already are as the style {style} has them.")?),
        None => writeln!(out, "The style {style} would do this:\n")?,
        Some(_) => writeln!(out, "\nThe import now has the style {style}. That took {}.\n", text::duration(time))?,
    }
    write_steps(&outcome, out)
}

fn write_steps(outcome: &Outcome, out: &mut dyn Write) -> Result<()> {
    let is_shown = |step: &&Step| step.action != Action::Keep || !is_auxiliary(&step.table.name);
    let mut lines =
        vec![["table", "action", if outcome.summary.is_some() { "rows" } else { "" }, ""].map(String::from)];
    for step in outcome.plan.steps.iter().filter(is_shown) {
        let action = json!(step.action).as_str().unwrap_or_default().to_owned();
        lines.push([
            step.table.to_string(),
            action,
            new_rows(outcome, step).map_or(String::new(), count),
            step.reason.clone(),
        ]);
    }
    text::columns(out, b"<<><", &lines)?;
    if !outcome.plan.maps_objects() {
        writeln!(out, "\nNo object is mapped.")?;
    }
    if outcome.drops_previous_tables {
        writeln!(out, "\nThe tables that were kept for a rollback are dropped, as a rollback undoes this restyle.")?;
    }
    let Some(summary) = &outcome.summary else { return Ok(()) };
    summary::write_findings(summary, out)
}

fn write_json(outcome: &Outcome, out: &mut dyn Write) -> Result<()> {
    let mut tables = serde_json::Map::new();
    for step in &outcome.plan.steps {
        tables.insert(step.table.to_string(), json!({ "action": step.action, "rows": new_rows(outcome, step) }));
    }
    let report = json!({
        "style": outcome.style,
        "changed": outcome.summary.is_some(),
        "maps_objects": outcome.plan.maps_objects(),
        "tables": tables,
        "misfits": outcome.summary.as_ref().map_or(&[][..], |summary| &summary.misfits),
    });
    Ok(writeln!(out, "{report:#}")?)
}

/// How many rows a table has been given, if any.
fn new_rows(outcome: &Outcome, step: &Step) -> Option<u64> {
    outcome.summary.as_ref().filter(|_| !step.stays())?.tables.get(&step.table.to_string()).copied()
}
