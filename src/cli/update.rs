//! `osmgres update`.

use std::io::Write;
use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use anyhow::Result;
use indexmap::IndexMap;

use super::database::ImportArgs;
use super::import::jobs_or_cores;
use super::text::{self, count, counted};
use crate::postgres::Choice;
use crate::read::{InputOptions, fetch};
use crate::run::Stop;
use crate::run::Workers;
use crate::style;
use crate::update::{self, Expiry, ExpiryLayout, FeedChoice, Options, RowCounts, Summary, Updater};

const MAX_ZOOM: u8 = 24;

/// Apply change files, or catch up with a replication server
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  osmgres update -d gis changes.osc.gz\n  osmgres update -d gis --follow --expire-zoom 10-16 --expire-output expired.txt"
)]
pub struct Args {
    /// .osc or .osc.gz files, oldest first, or - for standard input. With none, they come from the server
    #[arg(value_name = "CHANGE_FILE", conflicts_with_all = ["server", "follow"])]
    files: Vec<PathBuf>,

    #[command(flatten)]
    database: ImportArgs,

    /// The replication server [default: for each region, the last one used, or the one in its file's header]
    #[arg(long, value_name = "URL", value_parser = url)]
    server: Option<String>,

    /// The region that the files or the server are for, as `status` names it. Can be repeated
    #[arg(long = "region", value_name = "NAME")]
    regions: Vec<String>,

    /// Keep going, until SIGTERM or Ctrl-C
    #[arg(long)]
    follow: bool,

    #[command(flatten)]
    expiry: ExpiryArgs,

    /// The state folder, if it has moved since the import
    #[arg(long, value_name = "DIR")]
    state_dir: Option<PathBuf>,

    /// The import's Lua script, if it has moved
    #[arg(short = 'S', long, value_name = "FILE")]
    style: Option<PathBuf>,

    /// Worker threads [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,

    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
}

/// The flags that ask for a list of stale tiles.
#[derive(clap::Args)]
#[group(skip)]
pub struct ExpiryArgs {
    /// List the tiles of these zoom levels that have become stale
    #[arg(long, value_name = "MIN-MAX", value_parser = zooms, requires = "expire_output")]
    expire_zoom: Option<RangeInclusive<u8>>,

    /// The file to which they are added, as z/x/y lines
    #[arg(long, value_name = "FILE", requires = "expire_zoom")]
    expire_output: Option<PathBuf>,

    /// Of an area with more stale tiles than this, list only those on its outline
    #[arg(long, value_name = "TILES", default_value_t = Expiry::DEFAULT_MAX_TILES, requires = "expire_zoom")]
    expire_limit: u64,
}

impl ExpiryArgs {
    /// `None` if they ask for none.
    pub fn into_expiry(self) -> Option<Expiry> {
        self.expire_zoom.zip(self.expire_output).map(|(zooms, output)| Expiry {
            zooms,
            output,
            layout: ExpiryLayout::OneFile,
            max_tiles: self.expire_limit,
            max_box_size: None,
            is_of_osm2pgsql: false,
            log: text::log,
        })
    }
}

/// Checks the value of `--server`.
pub fn url(text: &str) -> Result<String, &'static str> {
    if fetch::is_url(text) { Ok(text.into()) } else { Err("it must start with http:// or https://") }
}

/// Reads one zoom level, or a range.
pub fn zooms(text: &str) -> Result<RangeInclusive<u8>, String> {
    let (min, max) = text.split_once('-').unwrap_or((text, text));
    match (min.parse(), max.parse()) {
        (Ok(min), Ok(max)) if min <= max && max <= MAX_ZOOM => Ok(min..=max),
        _ => Err(format!("give one zoom level or a range, from 0 to {MAX_ZOOM}, as in 10-16")),
    }
}

/// Runs `osmgres update`.
pub fn run(args: Args, out: &mut dyn Write, stop: &Stop) -> Result<()> {
    let options = Options {
        address: args.database.address_or(Choice::OnlyUpdatable),
        state_dir: args.state_dir,
        script: args.style,
        prints_to_log: args.json,
        reopen_style: style::reopen,
        input_options: InputOptions::default(),
        expiry: args.expiry.into_expiry(),
        commits: Default::default(),
        workers: Workers::new(jobs_or_cores(args.jobs), stop),
        log: text::log,
    };
    let target = args.database.existing(stop)?;
    let updater = Updater::open(&options, &target.server)?;
    let regions = &args.regions;
    let summary = match &*args.files {
        [] => update::catch_up(updater, FeedChoice { server: args.server.as_deref(), regions }, args.follow)?,
        files => update::apply_files(updater, files, regions)?,
    };
    if args.json { Ok(writeln!(out, "{:#}", serde_json::to_value(&summary)?)?) } else { write_summary(&summary, out) }
}

/// Prints what an update has done.
pub fn write_summary(summary: &Summary, out: &mut dyn Write) -> Result<()> {
    if summary.change_files == 0 {
        return Ok(writeln!(out, "There is nothing new to apply.")?);
    }
    writeln!(
        out,
        "Applied {}, which changed {}.",
        counted(summary.change_files, "change file"),
        counted(summary.changed_objects, "object")
    )?;
    write_rows(&summary.tables, summary.expired_tiles, out)
}

/// Prints how many rows each table has lost and gained, and how many tiles are stale.
pub fn write_rows(tables: &IndexMap<String, RowCounts>, expired_tiles: u64, out: &mut dyn Write) -> Result<()> {
    if !tables.is_empty() {
        let rows = tables.iter().map(|(name, rows)| [name.clone(), count(rows.deleted), count(rows.inserted)]);
        text::columns(
            out,
            b"<>>",
            &[["table", "deleted", "inserted"].map(String::from)].into_iter().chain(rows).collect::<Vec<_>>(),
        )?;
    }
    if expired_tiles > 0 {
        writeln!(out, "{} expired.", counted(expired_tiles, "tile"))?;
    }
    Ok(())
}
