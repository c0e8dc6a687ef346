//! `osmgres restyle`: gives an updatable import another style, from its state and without its input.
//!
//! [`choice`] opens the style, [`plan`] compares it with the import's, and [`execute`] does what the plan says.

mod choice;
mod execute;
mod metadata;
mod plan;
mod planner;
mod resources;
mod side_effects;

use anyhow::{Context, Result};

pub use choice::Choice;
pub use plan::{Action, Plan, Step};
pub use resources::Resources;

use crate::import::Summary;
use crate::postgres::bookkeeping::{self, Generation, Import};
use crate::postgres::publish::{IndexRejectsRows, Previous};
use crate::postgres::{Session, TargetSchema};
use crate::state::{StateDir, layer::Layer};
use crate::update::{Hold, NOT_UPDATABLE, Request};
use choice::Opener;
use planner::Planner;

/// What to give which import.
pub struct Options<'a> {
    pub request: Request<'a>,
    pub choice: Choice,
    pub resources: Resources<'a>,
}

/// What has been done, or would be.
pub struct Outcome {
    pub style: String,
    pub plan: Plan,
    /// Whether the tables that an earlier command has kept for a rollback go.
    pub drops_previous_tables: bool,
    /// `None` if nothing was changed.
    pub summary: Option<Summary>,
}

/// Says what [`run`] would do, and fails where that would refuse. It changes nothing, and holds up nobody.
pub fn dry_run(options: &Options) -> Result<Outcome> {
    let Request { server, stop, .. } = options.request;
    let session = server.connect(stop)?;
    let target = options.request.find_target(&session)?;
    let import = bookkeeping::current(&session, &target)?;
    let state = import.state.as_ref().context(NOT_UPDATABLE)?;
    let folder = options.request.state_dir.unwrap_or(&state.folder);
    let layers = StateDir::recorded(folder, &target.destination(server)).read(&state.id, &state.layers)?;
    let previous = bookkeeping::read(&session, &target, Generation::Previous)?;
    let chosen = opener(&options.resources, &target, &import).open(&options.choice, previous.as_ref())?;
    let plan = planner(&options.resources, &session, &target, &import, &layers).plan(&chosen, &[])?;
    let drops_previous_tables = has_tables(previous.as_ref()) && !plan.is_same_style;
    Ok(Outcome { style: chosen.style.source().name.clone(), plan, drops_previous_tables, summary: None })
}

/// Gives the import the style. After a failure, its tables and its state are as they were.
pub fn run(options: &Options) -> Result<Outcome> {
    let mut rejecting_tables = Vec::new();
    loop {
        let hold = Hold::take(&options.request)?;
        let Hold { session, target, import, .. } = &hold;
        let layers = hold.folder.open_layers(&hold.state.layers)?;
        let previous = bookkeeping::read(session, target, Generation::Previous)?;
        let chosen = opener(&options.resources, target, import).open(&options.choice, previous.as_ref())?;
        let plan = planner(&options.resources, session, target, import, &layers).plan(&chosen, &rejecting_tables)?;
        let style = chosen.style.source().name.clone();
        let drops_previous_tables = has_tables(previous.as_ref()) && !plan.is_same_style;
        let is_idle = plan.is_same_style && plan.steps.iter().all(|step| step.action == Action::Keep);
        if is_idle && style == import.style_name && !matches!(options.choice, Choice::Former) {
            return Ok(Outcome { style, plan, drops_previous_tables, summary: None });
        }
        let fate = match &import.script {
            // The file may have been edited, and so cannot make these tables again.
            Some(_) => Previous::Tables,
            None if plan.is_same_style && !matches!(options.choice, Choice::Former) => Previous::Untouched,
            None => Previous::Style,
        };
        let record = Import { state: Some(hold.state.clone()), ..import.clone() };
        match execute::run(hold, record, &layers, chosen, &plan, fate, &options.resources) {
            Ok(summary) => return Ok(Outcome { style, plan, drops_previous_tables, summary: Some(summary) }),
            Err(error) => match error.downcast_ref::<IndexRejectsRows>() {
                Some(rejection) => {
                    options.resources.progress.note(&format!("Note: {rejection}, so that table is rebuilt."));
                    rejecting_tables.push(rejection.0.clone());
                }
                None => return Err(error),
            },
        }
    }
}

/// Makes all tables anew under the import's own style, and gives it `record`. A rollback is not affected.
///
/// The state of that record may name layers that the database does not yet. They must be on disk.
pub fn rebuild_all(hold: Hold, record: Import, resources: &Resources) -> Result<Summary> {
    let layers = hold.folder.open_layers(&record.state.as_ref().context(NOT_UPDATABLE)?.layers)?;
    let chosen = opener(resources, &hold.target, &record).open_stored()?;
    let plan = planner(resources, &hold.session, &hold.target, &record, &layers).plan_all(&chosen)?;
    execute::run(hold, record, &layers, chosen, &plan, Previous::Untouched, resources)
}

fn has_tables(previous: Option<&Import>) -> bool {
    previous.is_some_and(|previous| !previous.kept.is_empty())
}

fn opener<'a>(resources: &'a Resources, target: &'a TargetSchema, import: &'a Import) -> Opener<'a> {
    Opener { resources, target, import }
}

fn planner<'a>(
    resources: &'a Resources,
    session: &'a Session,
    target: &'a TargetSchema,
    import: &'a Import,
    layers: &'a [Layer],
) -> Planner<'a> {
    Planner { resources, session, target, import, layers }
}
