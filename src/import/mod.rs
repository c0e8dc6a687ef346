//! `osmgres import`: checks what can be checked, makes the rows, loads them, and publishes.

mod checkpoint;
mod count;
mod database;
mod guards;
mod input;
pub mod inputs;
mod intake;
mod job;
mod load;
mod parents;
mod passes;
#[cfg(test)]
mod pinned_rows;
mod precedence;
mod projections;
mod provenance;
mod publishing;
pub mod rebuild;
mod rejected;
mod shortfall;
pub mod sorted_copy;
pub mod source;
mod stores;
mod summary;
mod takeover;
pub mod trial;
mod ways_of_nodes;
mod work_dir;

use anyhow::{Context, Result};

pub use count::count_objects;
pub use input::Input;
pub use intake::Intake;
pub use job::Options;
pub use shortfall::{OtherGeometry, Shortfall};
pub use summary::Summary;
pub use takeover::Takeover;
pub use work_dir::WorkDir;

use crate::postgres::imports::Placement;
use crate::postgres::publish::Rehearsal;
use crate::postgres::staging::Staging;
use crate::postgres::{Server, Session, TargetSchema, is_transient};
use crate::read::fetch::Transient;
use crate::run::{Progress, Stop, Stopped, Timeline, Unit};
use crate::schema::{Column, Table, TableName, Updates};
use crate::state::{self, layer};
use crate::store::Sorter;
use crate::{digest, style};
use checkpoint::{Checkpoint, Reached};
use database::Database;
use job::Job;
use load::Load;
use publishing::{CannotPublish, Published};
use rejected::Rejected;

/// Imports, and publishes the tables. After a failure the old tables are as they were.
///
/// `owner` is an idle connection to the server, which is to hold the import's lock.
pub fn run(
    options: &Options,
    server: &Server,
    owner: Session,
    progress: &dyn Progress,
    stop: &Stop,
) -> Result<Summary> {
    let progress = &Timeline::new(progress);
    if options.has_water_polygons {
        style::refuse_water_polygons(&*options.style)?;
    }
    let mut target = TargetSchema::survey(&owner, &options.schema)?;
    let updates = match options.state_dir {
        None => Updates::None,
        Some(_) if target.may_have_subscribers() => Updates::Replicated,
        Some(_) => Updates::Local,
    };
    let schema = options.style.schema().with_water_polygons(options.has_water_polygons).for_updates(updates);
    let needs_hstore = schema.tables.iter().flat_map(|table| &table.columns).any(Column::needs_hstore);
    target.prepare(&owner, needs_hstore)?;
    let tables: Vec<TableName> = schema.users().map(Table::full_name).collect();
    let placement = Placement::take(&owner, &target, &tables, options.name.as_deref())?;
    guards::tell_of_further_import(&placement, progress);
    guards::warn_of_shared_leftovers(&placement, &tables, progress);
    let target = placement.target.clone();
    let schema = schema.for_import(&target.import);
    let properties = options.properties.as_ref().map(|properties| placement.place_properties(properties));
    let session = server.connect(stop)?;
    let rehearsal = Rehearsal {
        session: &session,
        target: &target,
        schema: &schema,
        staying: &[],
        retiring: &[],
        recover_schema: style::recover_schema,
        overwrite: options.overwrite,
        properties: properties.as_ref(),
        log: &|message| progress.note(message),
    };
    let replaced = rehearsal.run().map_err(|error| style::locate_bad_filter(&*options.style, error))?;
    guards::warn_of_lost_state(options, replaced.as_ref(), progress);

    let destination = target.destination(server);
    let job = Job::new(options, schema, &destination, progress, stop)?;
    let result = job.run(Database { server, target: &target, owner, spare: Some(session), stop, progress }, &placement);
    match &result {
        Ok(_) => job.work.remove(),
        Err(error) if can_be_resumed(error) => progress.note(&format!(
            "The work so far is kept in {}. The same command goes on from there.",
            job.work.path().display()
        )),
        Err(_) => {
            job.work.remove();
            // If this fails too, the next run of this import does it.
            let _ = server.connect(&Stop::default()).and_then(|session| Staging::discard(&session, &target));
        }
    }
    result
}

fn can_be_resumed(error: &anyhow::Error) -> bool {
    let is_elsewhere = is_transient(error) || error.is::<Transient>() || error.is::<CannotPublish>();
    is_elsewhere && !error.is::<Stopped>()
}

impl Job<'_> {
    fn run(&self, mut database: Database, placement: &Placement) -> Result<Summary> {
        let target = database.target;
        database.with_session(|session| projections::check_known(self, session, target))?;
        let files = inputs::make_local(&self.intake(), &self.options.inputs)?;
        database.with_session(|session| projections::check(self, &files, session, target))?;
        let fingerprint = self.fingerprint(&files)?;
        let rejected = Rejected::new(self.progress);
        let staging = Staging {
            target,
            layouts: &self.schema().tables,
            staying: &[],
            fingerprint: &fingerprint,
            report: &|misfits| rejected.add(misfits),
            log: &|message| self.progress.note(message),
        };
        // What other runs have left may hold the disk that the passes need.
        let is_staged = database.with_session(|session| staging.resume(session))?;
        let checkpoint = Checkpoint::resume(self, &fingerprint, &is_staged)?;
        let is_script = self.options.style.source().script.is_some();
        if is_script && checkpoint.reached < Reached::PassTwo && is_staged.contains(&true) {
            // A script's second run need not give the rows of its first.
            database.with_session(|session| staging.start_over(session))?;
        }

        let (checkpoint, rows) = passes::run(self, &files, checkpoint)?;

        let mut published: Option<Published> = None;
        database.persevere(|database| {
            if published.as_ref().map_or(Ok(false), |published| published.is_committed(database))? {
                return Ok(());
            }
            let row_counts = self.load(database, &staging, &checkpoint, &rows)?;
            self.progress.stage("publish", 0, Unit::Steps);
            let prepared = publishing::prepare(self, placement, database, &staging, &checkpoint, &row_counts);
            published = Some(prepared.context(CannotPublish)?);
            database.owner.commit().context(CannotPublish)
        })?;

        let published = published.expect("the step has published");
        published.warn_of_foreign_functions(self);
        published.remove_dead_states(self);
        let Published { import, outcome, .. } = published;
        rejected.add(outcome.misfits);
        let rejected = rejected.into_misfits();
        // The import has succeeded, whatever becomes of this.
        let takeover = Takeover::survey(self, &database.owner, target).unwrap_or_else(|error| {
            self.progress.note(&format!("Warning: cannot look for what is left of an earlier importer: {error:#}."));
            Takeover::default()
        });
        Ok(Summary::new(self, import, checkpoint, rejected, &outcome.left_over, takeover).placed(placement))
    }

    /// Loads the tables that are not staged yet. Returns how many rows each table has.
    fn load(
        &self,
        database: &mut Database,
        staging: &Staging,
        checkpoint: &Checkpoint,
        rows: &Sorter,
    ) -> Result<Vec<u64>> {
        let session = database.take_session()?;
        guards::refuse_to_empty_tables(self.options, checkpoint, rows, &session, database.target, self.progress)?;
        let is_staged = staging.resume(&session)?;
        if let count @ 1.. = is_staged.iter().filter(|&&is_staged| is_staged).count() {
            self.progress.note(&format!("{count} of {} tables are already loaded.", is_staged.len()));
        }
        database.target.create_schema(&session)?;
        std::thread::scope(|scope| {
            // The disk can write the state while the server works.
            let written = layer::files_in(self.work.path()).filter(|&name| name != layer::WAYS_OF_NODES);
            let syncing = self.state_dir.as_ref().map(|_| scope.spawn(|| state::sync_files(self.work.path(), written)));
            let load =
                Load { job: self, server: database.server, staging, rows: rows.streams(), uses: &checkpoint.uses };
            let row_counts = load.run(session, &is_staged)?;
            syncing.map_or(Ok(()), |thread| thread.join().expect("syncing does not panic"))?;
            Ok(row_counts)
        })
    }

    /// Stands for all that decides the rows. Work is resumed only if it is the same.
    fn fingerprint(&self, files: &[inputs::LocalFile]) -> Result<String> {
        let options = self.options;
        let files: Vec<_> = files.iter().map(|file| &file.identity).collect();
        let all = (
            env!("CARGO_PKG_VERSION"),
            files,
            &options.style.source().text,
            options.style.source().reading,
            options.repair,
            &options.region,
            &options.state_dir,
        );
        let mut bytes = serde_json::to_vec(&all)?;
        if let Some(bounds) = options.input_options.node_box {
            serde_json::to_writer(&mut bytes, &[bounds.min, bounds.max])?;
        }
        if options.has_water_polygons {
            bytes.extend(b"water polygons");
        }
        // The same text can define other tables, as a script reads its flags, its environment and its modules.
        if let Some(script) = &options.style.source().script {
            serde_json::to_writer(&mut bytes, &(script, self.schema()))?;
        }
        Ok(digest::short(&bytes))
    }
}
