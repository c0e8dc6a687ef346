//! What an import is told, and what its stages share.

use std::path::PathBuf;

use anyhow::Result;

use super::input::Input;
use super::intake::Intake;
use super::work_dir::WorkDir;
use crate::feature::BuildRules;
use crate::geometry::area::Repair;
use crate::postgres::bookkeeping::properties::Properties;
use crate::postgres::bookkeeping::{Region, StyleOrigin};
use crate::read::InputOptions;
use crate::rows::Output;
use crate::run::{Appetite, Budget, Progress, Stop, Timeline, Workers};
use crate::schema::Schema;
use crate::state::StateDir;
use crate::style::{Needs, Style};

/// What to import, and how.
pub struct Options {
    pub inputs: Vec<Input>,
    pub input_options: InputOptions,
    pub style: Box<dyn Style>,
    pub style_origin: Option<StyleOrigin>,
    /// The name of the PostgreSQL schema.
    pub schema: String,
    /// What to call it among the imports of that schema.
    pub name: Option<String>,
    /// Whether the two tables of the sea that openstreetmap-carto reads are added to the style's.
    pub has_water_polygons: bool,
    pub repair: Repair,
    pub region: Option<Region>,
    /// In bytes.
    pub memory: u64,
    pub jobs: usize,
    pub work_dir: Option<PathBuf>,
    /// Set for an import that can be updated.
    pub state_dir: Option<PathBuf>,
    pub overwrite: bool,
    pub keep_previous: bool,
    /// Set if it is to write the table `osm2pgsql_properties`.
    pub properties: Option<Properties>,
}

impl Options {
    /// Those for making rows that go to no database.
    pub fn without_database(inputs: Vec<Input>, style: Box<dyn Style>, memory: u64, jobs: usize) -> Options {
        Options {
            inputs,
            input_options: InputOptions::default(),
            repair: style.needs().build_rules.repair,
            style,
            style_origin: None,
            schema: String::new(),
            name: None,
            has_water_polygons: false,
            region: None,
            memory,
            jobs,
            work_dir: None,
            state_dir: None,
            overwrite: false,
            keep_previous: false,
            properties: None,
        }
    }
}

/// What the stages of one import share.
pub struct Job<'a> {
    pub options: &'a Options,
    /// Names the database and its schema, and so the work folder and the state.
    pub destination: &'a str,
    /// The style's, with the import's own `repair`.
    pub needs: Needs,
    pub output: Output,
    pub budget: Budget,
    pub workers: Workers,
    pub work: WorkDir,
    pub state_dir: Option<StateDir>,
    /// It goes through the timeline.
    pub progress: &'a dyn Progress,
    pub timeline: &'a Timeline<'a>,
}

impl<'a> Job<'a> {
    /// Makes or takes over the folders that the import works in.
    pub fn new(
        options: &'a Options,
        schema: Schema,
        destination: &'a str,
        timeline: &'a Timeline<'a>,
        stop: &Stop,
    ) -> Result<Job<'a>> {
        let appetite = if options.style.source().script.is_some() { Appetite::WITH_SCRIPT } else { Appetite::PLAIN };
        let budget = Budget::new(options.memory, options.jobs, appetite);
        let needs = options.style.needs();
        let mut output = Output::new(schema, options.region.as_ref().map(Region::to_clip))?;
        output.has_discarded_nodes = options.input_options.node_box.is_some();
        Ok(Job {
            options,
            destination,
            needs: Needs { build_rules: BuildRules { repair: options.repair, ..needs.build_rules }, ..needs },
            output,
            workers: Workers { divisible: timeline.divisible.clone(), ..Workers::new(budget.workers, stop) },
            state_dir: options.state_dir.as_deref().map(|folder| StateDir::create(folder, destination)).transpose()?,
            work: WorkDir::open(options.work_dir.as_deref().or(options.state_dir.as_deref()), destination)?,
            budget,
            progress: timeline,
            timeline,
        })
    }

    /// The tables that it makes.
    pub fn schema(&self) -> &Schema {
        &self.output.schema
    }

    /// Its means of reading its inputs.
    pub fn intake(&self) -> Intake<'_> {
        Intake {
            work: &self.work,
            workers: &self.workers,
            budget: &self.budget,
            progress: self.progress,
            input_options: self.options.input_options,
            is_updatable: self.is_updatable(),
            needs_metadata: self.needs.metadata,
        }
    }

    /// Whether it keeps what updates need.
    pub fn is_updatable(&self) -> bool {
        self.state_dir.is_some()
    }
}
