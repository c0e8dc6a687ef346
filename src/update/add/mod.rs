//! `osmgres add`: adds whole files to an import, so that the tables equal a fresh import of all files together.
//!
//! [`new_state`] streams each file into a layer, and notes in a [`backlog`] what must be mapped. Both lie on disk, so
//! the files can be of any size. [`method`] then chooses between [`in_place`], which commits as an update does, and
//! making all tables anew from the state.

mod backlog;
mod file_layer;
mod in_place;
mod list_edits;
mod method;
mod new_state;
mod object_set;
mod summary;

use std::path::Path;

use anyhow::{Context, Result};

pub use method::Method;
pub use summary::{ObjectCounts, Summary};

use super::sea::{Cause, SeaUpdate};
use super::{Hold, NOT_UPDATABLE, Options, Request, RowCounts, Updater};
use crate::import::inputs::{self, LocalFile};
use crate::import::{self, Input, Intake, WorkDir};
use crate::osm::{ByKind, Kind};
use crate::postgres::Server;
use crate::postgres::bookkeeping::{self, Import};
use crate::run::{Budget, Progress};
use crate::state::layer::Layer;
use crate::state::{Snapshot, StateDir};
use crate::style::Mapping;
use in_place::InPlace;
use method::Sizes;
use new_state::{NewState, Overlay};

/// Which files to add to which import.
pub struct Job<'a> {
    pub inputs: &'a [Input],
    /// In place of the one in the header of the only input.
    pub replication_server: Option<&'a str>,
    /// They have no more workers than the budget.
    pub options: &'a Options,
    pub budget: &'a Budget,
    /// In place of the state folder.
    pub work_dir: Option<&'a Path>,
    pub server: &'a Server,
    pub progress: &'a dyn Progress,
    /// May refuse the import, once its style is open.
    pub check: &'a dyn Fn(&Updater) -> Result<()>,
    /// Makes all tables anew from the state of a record, and commits that record with them.
    pub rebuild: &'a dyn Fn(Hold, Import) -> Result<import::Summary>,
}

/// How far a job gets with its work files.
enum Outcome {
    Committed(Summary),
    ToRebuild { hold: Box<Hold>, record: Box<Import>, counts: ByKind<ObjectCounts> },
}

impl Job<'_> {
    /// After a failure, the tables and the state are as they were.
    pub fn run(&self) -> Result<Summary> {
        let work = self.open_work_dir()?;
        let outcome = work.clear().and_then(|()| self.run_in(&work));
        work.remove();
        match outcome? {
            Outcome::Committed(summary) => Ok(summary),
            Outcome::ToRebuild { hold, record, counts } => {
                let rebuilt = (self.rebuild)(*hold, *record)?;
                let inserted = |(table, inserted)| (table, RowCounts { deleted: 0, inserted });
                let tables = rebuilt.tables.into_iter().map(inserted).collect();
                let rows = super::Summary { tables, misfits: rebuilt.misfits, ..Default::default() };
                Ok(Summary::new(Method::Rebuild, counts, rows))
            }
        }
    }

    fn request(&self) -> Request<'_> {
        Request { goes_ahead_of_follower: true, ..self.options.request(self.server) }
    }

    /// No lock is taken yet, so that a follower goes on during a download.
    fn open_work_dir(&self) -> Result<WorkDir> {
        let session = self.server.connect(&self.options.workers.stop)?;
        let target = self.request().find_target(&session)?;
        let state = bookkeeping::current(&session, &target)?.state.context(NOT_UPDATABLE)?;
        let folder = self.options.state_dir.as_deref().unwrap_or(&state.folder);
        let destination = target.destination(self.server);
        StateDir::recorded(folder, &destination).check_is_there()?;
        WorkDir::open(Some(self.work_dir.unwrap_or(folder)), &destination)
    }

    fn run_in(&self, work: &WorkDir) -> Result<Outcome> {
        let options = self.options;
        let intake = &Intake {
            work,
            workers: &options.workers,
            budget: self.budget,
            progress: self.progress,
            input_options: options.input_options,
            is_updatable: true,
            needs_metadata: true,
        };
        let files = &inputs::make_local(intake, self.inputs)?;
        let hold = Hold::take(&self.request())?;
        let mut updater = Updater::with_hold(hold, options, self.server, options.script.as_deref())?;
        (self.check)(&updater)?;
        updater.check_tables()?;
        if !updater.state.has_versions {
            self.progress.note(
                "The state is from a release that kept no versions. Where regions overlap, the one of the later time counts.",
            );
        }

        let old_layers = updater.folder.open_layers(&updater.state.layers)?;
        let before = &Snapshot(&old_layers);
        let replication_server = self.replication_server;
        let mut new = Overlay { updater: &updater, intake, files, replication_server, before }.write()?;
        new.record.updated_at = Some(bookkeeping::now());
        record_files(&mut updater.import, files, new.counts);

        self.server.revive(&mut updater.session)?;
        let old_bytes = old_layers.iter().map(Layer::bytes).sum();
        let sizes = Sizes { objects_to_map: new.backlog.count(), old_bytes, added_bytes: new.added_bytes };
        let (method, message) = method::choose(&updater, &sizes)?;
        self.progress.note(&message);
        if method == Method::InPlace {
            let rows = commit_in_place(&mut updater, intake, before, &new)?;
            return Ok(Outcome::Committed(Summary::new(method, new.counts, rows)));
        }
        let record = Import { state: Some(new.record), ..updater.import.clone() };
        Ok(Outcome::ToRebuild { hold: updater.into_hold().into(), record: record.into(), counts: new.counts })
    }
}

fn record_files(import: &mut Import, files: &[LocalFile], counts: ByKind<ObjectCounts>) {
    for file in files {
        if !import.inputs.contains(&file.name) {
            import.inputs.push(file.name.clone());
        }
    }
    Kind::ALL.into_iter().for_each(|kind| import.objects[kind as usize] += counts[kind].added);
}

fn commit_in_place(
    updater: &mut Updater,
    intake: &Intake,
    before: &Snapshot,
    new: &NewState,
) -> Result<super::Summary> {
    let layer = new.record.layers.last().copied().unwrap_or(0);
    let in_place = InPlace { intake, backlog: &new.backlog, before, after: &Snapshot(&new.layers), layer };
    let new_rows = in_place.map_incoming(updater)?;
    updater.server.revive(&mut updater.session)?;
    updater.commit(new.record.clone(), |updater, care, record| {
        let mut summary = match updater.style.mapping() {
            Mapping::AnyOrder(style) => in_place.write_rows(updater, style, &new_rows, care)?,
            Mapping::InOrder(script) => in_place.run_script(updater, script)?,
        };
        let cause = Cause::AddedFiles(new.record.boxes.as_deref().unwrap_or_default());
        let ways = new.backlog.incoming.of_kind(Kind::Way).chain(new.backlog.affected.of_kind(Kind::Way));
        SeaUpdate { before, after: in_place.after, layer, cause }.run(updater, ways.map(|(id, _)| id), &mut summary)?;
        for table in &updater.output.schema.tables {
            let written = summary.tables.get(&table.name).copied().unwrap_or_default();
            if let Some(rows) = record.tables.get_mut(&table.full_name().to_string()) {
                *rows = (*rows + written.inserted).saturating_sub(written.deleted);
            }
        }
        Ok(summary)
    })
}
