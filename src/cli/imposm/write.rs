//! `-write`: an ordinary import into the import schema.

use std::io::Write;

use anyhow::{Result, bail};

use super::cache::Cache;
use super::deploy::Deployment;
use super::flags::ImportArgs;
use super::messages::{self, Quiet, reword};
use super::settings::{Settings, choose};
use super::updates;
use crate::cli::database::ChosenDatabase;
use crate::cli::import::{default_memory, inputs, jobs_or_cores, region};
use crate::cli::reporter::Reporter;
use crate::cli::summary::Report;
use crate::import::{self, Options};
use crate::postgres::bookkeeping::State;
use crate::postgres::imports;
use crate::postgres::{Session, TargetSchema};
use crate::read::{self, InputOptions, Replication, fetch};
use crate::run::{Progress, Stopped};
use crate::style::Style;
use crate::update::{self, Updater};

/// One run with `-write`.
pub struct Writing<'a> {
    pub args: &'a ImportArgs,
    pub deployment: &'a Deployment<'a>,
    pub removes_leveldb: bool,
}

impl Writing<'_> {
    /// Imports all that the cache lists, and prints the summary.
    pub fn run(&self, style: Box<dyn Style>, mut cache: Cache, out: &mut dyn Write) -> Result<()> {
        let Deployment { settings, stop, .. } = *self.deployment;
        let options = self.options(style, &cache)?;
        let states = states_in_use(&settings.server()?.connect(stop)?, settings)?;
        if states.iter().any(|state| state.updated_at.is_some() && cache.has_state(&state.id)) {
            bail!(
                "the data has been updated since it was read, and -write would lose those changes. Use -read with -overwritecache. Or change the mapping with `osmgres restyle`, and add a region with `osmgres add`"
            );
        }

        self.deployment.clear_import_schema()?;
        if self.removes_leveldb {
            cache.remove_leveldb()?;
        }
        cache.remove_overwritten_states(|id| states.iter().any(|state| state.id == id));
        self.import(&options, out)?;
        if !self.args.diff {
            return cache.save();
        }
        let address = self.deployment.address_in(&settings.schemas.import)?;
        let update_options = updates::options(settings, address, stop);
        let mut updater = Updater::open(&update_options, settings.server()?)?;
        cache.add_state(updater.state_id().to_owned());
        cache.save()?;
        let start = self.start_of_updates(updater.position())?;
        updater.amend_state(|state| {
            // SQL that runs after the import, such as OpenMapTiles', deletes the rows that it does not want.
            state.may_lack_rows = true;
            if let Some(start) = &start {
                state.extracts.place(&state.extracts.all(), start);
            }
        })
    }

    fn options(&self, style: Box<dyn Style>, cache: &Cache) -> Result<Options> {
        let settings = self.deployment.settings;
        let limit = settings.limit.as_deref().map(|path| region(read::region::from_file(path), true));
        Ok(Options {
            inputs: inputs(cache.files()?)?,
            input_options: InputOptions::default(),
            schema: settings.schemas.import.clone(),
            name: None,
            repair: style.needs().build_rules.repair,
            region: limit.transpose()?,
            memory: default_memory(),
            jobs: jobs_or_cores(None),
            work_dir: Some(settings.cache.clone()),
            state_dir: self.args.diff.then(|| settings.cache.clone()),
            overwrite: true,
            keep_previous: false,
            has_water_polygons: false,
            properties: None,
            style_origin: Some(settings.mapping_origin()?),
            style,
        })
    }

    fn import(&self, options: &Options, out: &mut dyn Write) -> Result<()> {
        let Deployment { settings, stop, .. } = *self.deployment;
        let target = &ChosenDatabase { server: settings.server()?.clone(), is_local: false };
        let reporter = Reporter::new(reword);
        let progress: &dyn Progress = if settings.is_quiet { &Quiet } else { &reporter };
        let mut summary = import::run(options, &target.server, target.server.connect(stop)?, progress, stop)?;
        let (stages, total) = reporter.finish();
        if settings.is_quiet {
            return Ok(());
        }
        // A query to try would name a schema that the tables are about to leave.
        summary.example_table = None;
        Report { summary: &summary, target, stages: &stages, total }.write(out)
    }

    /// `None` if updates can start where the file says. Only a server that the config names is asked.
    fn start_of_updates(&self, of_file: Replication) -> Result<Option<Replication>> {
        let Deployment { settings, stop, .. } = *self.deployment;
        let lead = choose(&self.args.diff_state_before, &settings.config.diff_state_before, 0);
        let url = settings.replication_url.as_deref();
        let is_numbered_there = |url| of_file.is_of(url) && of_file.sequence.is_some();
        if lead == 0 && url.is_none_or(is_numbered_there) {
            return Ok(None);
        }
        let Some(time) = of_file.timestamp.map(|time| time.saturating_sub(lead).max(0)) else { return Ok(None) };
        let by_time = Replication { server: url.map(fetch::redact), sequence: None, timestamp: Some(time) };
        match url.map(|url| update::position_before(url, time, stop)) {
            None => Ok(Some(by_time)),
            Some(Ok(position)) => Ok(Some(position)),
            Some(Err(error)) if error.is::<Stopped>() => Err(error),
            Some(Err(error)) => {
                messages::log(&format!(
                    "Warning: last.state.txt has no sequence number yet, and `run` will look for it again: {error:#}."
                ));
                Ok(Some(by_time))
            }
        }
    }
}

/// Those of all imports in the three schemas.
fn states_in_use(session: &Session, settings: &Settings) -> Result<Vec<State>> {
    let schemas = &settings.schemas;
    let mut states = Vec::new();
    for schema in [&schemas.import, &schemas.production, &schemas.backup] {
        for import in imports::list(session, &TargetSchema::survey(session, schema)?)? {
            states.extend(import.current.state);
            states.extend(import.previous.and_then(|previous| previous.state));
        }
    }
    Ok(states)
}
