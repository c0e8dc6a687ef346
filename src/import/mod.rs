//! `osmgres import`: checks what can be checked, makes the rows, loads them, and publishes.

mod budget;
mod checkpoint;
mod inputs;
mod links;
mod load;
mod passes;
mod projections;
mod sorted_copy;
mod source;
mod stores;
mod summary;
mod work_dir;

use std::path::PathBuf;

use anyhow::{Context, Result, bail};

pub use budget::machine_memory;
pub use inputs::Input;
pub use summary::{Misfit, Summary};

use crate::geometry::Clip;
use crate::geometry::area::Repair;
use crate::postgres::bookkeeping::{self, Generation, Import, Region, State};
use crate::postgres::publish::{self, Publication};
use crate::postgres::staging::Staging;
use crate::postgres::{Place, Server, Session, is_transient};
use crate::progress::{Progress, Unit};
use crate::read::fetch::Transient;
use crate::stop::Stop;
use crate::store::layer;
use crate::store::state::{self, StateDir};
use crate::style::{Layout, SqlType, Style};
use crate::workers::Workers;
use crate::{digest, rows};
use budget::Budget;
use checkpoint::Checkpoint;
use work_dir::WorkDir;

pub struct Options {
    pub inputs: Vec<Input>,
    pub style: Style,
    pub schema: String,
    pub repair: Repair,
    pub region: Option<Region>,
    pub memory: u64,
    pub jobs: usize,
    pub work_dir: Option<PathBuf>,
    /// Set for an import that can be updated.
    pub state_dir: Option<PathBuf>,
    pub overwrite: bool,
    pub keep_previous: bool,
}

/// What the stages of one import share.
struct Job<'a> {
    options: &'a Options,
    /// The database and schema.
    target: &'a str,
    layouts: Vec<Layout>,
    clip: Option<Clip>,
    budget: Budget,
    workers: Workers,
    work: WorkDir,
    progress: &'a dyn Progress,
}

pub fn run(options: &Options, server: &Server, progress: &dyn Progress, stop: &Stop) -> Result<Summary> {
    let layouts = rows::layouts(&options.style, options.state_dir.is_some());
    let owner = server.connect(stop)?;
    let mut place = Place::find(&owner, &options.schema)?;
    place.prepare(
        &owner,
        layouts.iter().flat_map(|layout| &layout.columns).any(|column| column.sql_type == SqlType::Hstore),
    )?;
    place.begin_as_owner(&owner)?;
    let helper = server.connect(stop)?;
    publish::check(&helper, &place, &options.style, &layouts, options.overwrite)?;

    let identity = format!("{} schema={}", server.conninfo(), options.schema);
    let state = options.state_dir.as_deref().map(|folder| StateDir::create(folder, &identity)).transpose()?;
    let budget = Budget::new(options.memory, options.jobs);
    let job = Job {
        options,
        target: &identity,
        layouts,
        clip: options.region.as_ref().map(Region::to_clip),
        workers: Workers { count: budget.workers, stop: stop.clone() },
        work: WorkDir::open(options.work_dir.as_deref().or(options.state_dir.as_deref()), &identity)?,
        budget,
        progress,
    };
    match job.run(server, &place, &owner, helper, state.as_ref()) {
        Err(error) if is_transient(&error) || error.is::<Transient>() => {
            progress.note(&format!(
                "The work so far is kept in {}. The same command goes on from there.",
                job.work.path().display()
            ));
            Err(error)
        }
        result => {
            job.work.remove();
            drop(owner);
            if result.is_err() {
                // If this fails too, the next import into the schema does it.
                let _ = server.connect(&Stop::default()).and_then(|session| Staging::discard(&session, &place));
            }
            result
        }
    }
}

impl Job<'_> {
    fn run(
        &self,
        server: &Server,
        place: &Place,
        owner: &Session,
        helper: Session,
        state: Option<&StateDir>,
    ) -> Result<Summary> {
        let options = self.options;
        Staging::rehearse(&helper, place, &self.layouts)?;
        projections::check_known(self, &helper, place)?;
        let files = inputs::make_local(self)?;
        projections::check(self, &files, &helper, place)?;
        let fingerprint = self.fingerprint(&files)?;
        let staging = Staging { place, layouts: &self.layouts, fingerprint: &fingerprint };
        let is_staged = staging.resume(&helper)?;
        let (checkpoint, rows) = passes::run(self, &files, Checkpoint::resume(self, &fingerprint)?)?;

        let current = bookkeeping::read(&helper, place, Generation::Current)?;
        if checkpoint.objects == [0; 3]
            && current.is_some_and(|current| current.objects != [0; 3])
            && !options.overwrite
        {
            bail!("the input has no objects, so it would empty the tables. If that is what you want, add --overwrite");
        }
        place.create_schema(&helper)?;
        std::thread::scope(|scope| {
            // The disk can write the state while the server works.
            let written = layer::files().filter(|&name| name != layer::WAYS_OF_NODES);
            let syncing = state.map(|_| scope.spawn(|| state::sync_files(self.work.path(), written)));
            load::run(self, server, helper, &staging, &rows, &checkpoint.uses, &is_staged)?;
            syncing.map_or(Ok(()), |thread| thread.join().expect("syncing does not panic"))
        })?;

        self.progress.stage("publish", 0, Unit::Steps);
        let tables =
            self.layouts.iter().zip(rows.streams()).map(|(layout, rows)| (layout.name.clone(), rows.records()));
        let import = Import {
            osmgres: env!("CARGO_PKG_VERSION").into(),
            imported_at: bookkeeping::now(),
            inputs: options.inputs.iter().map(Input::to_string).collect(),
            objects: checkpoint.objects,
            style_name: options.style.name.clone(),
            style: options.style.text.clone(),
            repair: options.repair,
            region: options.region.clone(),
            state: state.map(|state| self.save_state(state, &checkpoint)).transpose()?,
            tables: tables.collect(),
            kept: Vec::new(),
        };
        let publication = Publication {
            incoming: &staging.incoming(),
            import: &import,
            overwrite: options.overwrite,
            keep_previous: options.keep_previous,
            retiring: &[],
            style: Some(&options.style),
            sql: &options.style.before_publish,
        };
        let outcome = publish::publish(owner, place, &publication, &|message| self.progress.note(message))?;
        owner.commit().context("cannot publish the new tables")?;
        self.remove_dead_states(&outcome.states, state);
        for name in &outcome.foreign_functions {
            self.progress.note(&format!("Warning: the function {name} is someone else's or this role may not make it, so it may not fit these tables. Drop it or change its owner, and import again."));
        }
        Ok(Summary::new(self, import, checkpoint, outcome.left_over))
    }

    /// Stands for all that decides the rows. Work is resumed only if it is the same.
    fn fingerprint(&self, files: &[inputs::LocalFile]) -> Result<String> {
        let options = self.options;
        let files: Vec<_> = files.iter().map(|file| &file.identity).collect();
        let all = (
            env!("CARGO_PKG_VERSION"),
            files,
            &options.style.text,
            options.repair,
            &options.region,
            &options.state_dir,
        );
        Ok(digest::short(&serde_json::to_vec(&all)?))
    }

    fn remove_dead_states(&self, [before, after]: &[Vec<State>; 2], state_dir: Option<&StateDir>) {
        let live: Vec<&str> = after.iter().map(|state| state.id.as_str()).collect();
        state_dir.inspect(|state_dir| state_dir.settle(&live));
        for dead in before.iter().filter(|state| !live.contains(&state.id.as_str())) {
            state::remove_import(&dead.folder, &dead.id, self.target);
        }
    }

    fn save_state(&self, state: &StateDir, checkpoint: &Checkpoint) -> Result<State> {
        let mut replication = checkpoint.replication.clone();
        replication.timestamp =
            replication.timestamp.or((checkpoint.newest_edit > 0).then_some(checkpoint.newest_edit));
        let id = state.adopt_base(self.work.path())?;
        Ok(State { folder: state.path().to_owned(), id, layers: vec![0], replication, updated_at: None })
    }
}
