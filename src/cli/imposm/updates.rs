//! `imposm diff` and `imposm run`.

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::cache::Cache;
use super::deploy::Deployment;
use super::flags::{DiffArgs, RunArgs, UpdateArgs};
use super::last_state::LastState;
use super::messages::log;
use super::settings::{Settings, choose, choose_optional};
use crate::cli::import::jobs_or_cores;
use crate::cli::update::write_summary;
use crate::postgres::Address;
use crate::read::{InputOptions, Replication, fetch};
use crate::run::{Stop, Workers};
use crate::schema::{Table, TableName};
use crate::style;
use crate::update::{self, Commits, Expiry, ExpiryLayout, FeedChoice, Options, Step, Updater};

const DEFAULT_SERVER: &str = "https://planet.openstreetmap.org/replication/minute/";
const DEFAULT_ZOOM: u8 = 14;
const ZOOMS: std::ops::RangeInclusive<u8> = 6..=18;

/// Runs `osmgres imposm diff`.
pub fn diff(args: &DiffArgs, out: &mut dyn Write, stop: &Stop) -> Result<()> {
    let settings = &Settings::of(&args.update.common)?;
    let options = production_options(&args.update, settings, stop)?;
    let mut updater = Updater::open(&options, settings.server()?)?;
    agree_with_last_state(&mut updater, settings)?;
    let mut steps = steps(&args.files, updater.position(), args.force)?;
    if !options.commits.each_file && !steps.is_empty() {
        let end = steps.iter().rev().find_map(|step| step.end.clone());
        steps = vec![Step { files: steps.into_iter().flat_map(|step| step.files).collect(), end }];
    }
    write_summary(&update::apply_steps(updater, &steps)?, out)
}

/// Runs `osmgres imposm run`.
pub fn follow(args: &RunArgs, out: &mut dyn Write, stop: &Stop) -> Result<()> {
    let settings = &Settings::of(&args.update.common)?;
    let options = production_options(&args.update, settings, stop)?;
    let mut updater = Updater::open(&options, settings.server()?)?;
    let server_in_file = agree_with_last_state(&mut updater, settings)?;
    let named_server = settings.replication_url.as_deref().or(server_in_file.as_deref());
    let server = named_server.or((!updater.knows_a_server()).then_some(DEFAULT_SERVER));
    write_summary(&update::catch_up(updater, FeedChoice { server, regions: &[] }, true)?, out)
}

/// Those that expire no tiles. Each commit is shown in `last.state.txt`.
pub fn options(settings: &Settings, address: Address, stop: &Stop) -> Options {
    let last_state = LastState::in_folder(&settings.diff_dir);
    Options {
        address,
        state_dir: settings.named_cache().map(Path::to_owned),
        script: None,
        prints_to_log: false,
        reopen_style: style::reopen,
        input_options: InputOptions::default(),
        expiry: None,
        commits: Commits { each_file: true, listener: Some(Box::new(move |position| last_state.write(position))) },
        workers: Workers::new(jobs_or_cores(None), stop),
        log,
    }
}

fn production_options(args: &UpdateArgs, settings: &Settings, stop: &Stop) -> Result<Options> {
    let config = &settings.config;
    let mut options = options(settings, production_import(settings, stop)?, stop);
    options.commits.each_file = !(args.commit_latest || config.commit_latest);
    let zoom = choose(&args.expiretiles_zoom, &config.expiretiles_zoom, DEFAULT_ZOOM.into());
    let zoom = u8::try_from(zoom).ok().filter(|zoom| ZOOMS.contains(zoom)).unwrap_or_else(|| {
        log(&format!(
            "Warning: the zoom for expired tiles must be from 6 to 18, so it is {DEFAULT_ZOOM} and not {zoom}."
        ));
        DEFAULT_ZOOM
    });
    options.expiry = choose_optional(&args.expiretiles_dir, &config.expiretiles_dir).map(|output| Expiry {
        zooms: zoom..=zoom,
        output,
        layout: ExpiryLayout::DatedFiles,
        max_tiles: Expiry::DEFAULT_MAX_TILES,
        max_box_size: None,
        is_of_osm2pgsql: false,
        log,
    });
    Ok(options)
}

/// The mapping says which import is meant. The rows follow the one that was recorded with it.
fn production_import(settings: &Settings, stop: &Stop) -> Result<Address> {
    let style = settings.load_mapping(&|_| {})?;
    let tables: Vec<TableName> = style.schema().users().map(Table::full_name).collect();
    let deployment = Deployment { settings, tables: &tables, stop };
    let production = &settings.schemas.production;
    let Some(import) = deployment.import_in(production)? else {
        Cache::open(&settings.cache)?.refuse_leveldb()?;
        bail!(
            "the schema {production:?} has no tables that osmgres has made with this mapping and prefix, and those of imposm cannot be updated. Import with -read FILE -write -diff, and then -deployproduction"
        );
    };
    // Another release may write the same mapping down in other words.
    if import.current.osmgres == env!("CARGO_PKG_VERSION") && import.current.style != style.source().text {
        log(
            "Warning: the mapping or the srid is not that of the import, which updates keep to. For a new mapping to take effect, run `osmgres restyle`. A new srid needs a new import.",
        );
    }
    Ok(import.target.address())
}

/// Records what a user has put in the file, or else makes the file show the record. Returns the server that a user has named.
fn agree_with_last_state(updater: &mut Updater, settings: &Settings) -> Result<Option<String>> {
    let last_state = LastState::in_folder(&settings.diff_dir);
    let Some(edited) = last_state.edited()? else { return last_state.write(&updater.position()).map(|()| None) };
    log("Note: last.state.txt has been changed, so updates go on from where it says.");
    let server = edited.server.as_deref().or(settings.replication_url.as_deref()).map(fetch::redact);
    let position = Replication { server, ..edited };
    updater.amend_state(|state| state.extracts.place(&state.extracts.all(), &position))?;
    Ok(edited.server)
}

/// A step for each file that is to be applied to data at this position.
fn steps(files: &[PathBuf], mut position: Replication, is_forced: bool) -> Result<Vec<Step>> {
    let mut steps = Vec::new();
    for file in files {
        let end = state_beside(file)?;
        if let Some(end) = &end {
            // The number alone could be that of another server's series.
            if !is_forced && end.sequence <= position.sequence && end.timestamp <= position.timestamp.or(end.timestamp)
            {
                log(&format!("Skipping {}, as the data has it already. -force applies it again.", file.display()));
                continue;
            }
            position = end.clone();
        }
        steps.push(Step { files: vec![file.clone()], end });
    }
    Ok(steps)
}

/// What the `123.state.txt` beside a `123.osc.gz` says, if that has a sequence number.
fn state_beside(file: &Path) -> Result<Option<Replication>> {
    let Some(stem) = file.to_str().and_then(|name| name.strip_suffix(".osc.gz").or(name.strip_suffix(".osc"))) else {
        return Ok(None);
    };
    let path = format!("{stem}.state.txt");
    let state = match std::fs::read(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        bytes => Replication::of_state_file(&bytes.with_context(|| format!("cannot read {path}"))?),
    };
    Ok(state.sequence.is_some().then(|| Replication { server: state.server.as_deref().map(fetch::redact), ..state }))
}
