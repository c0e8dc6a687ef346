//! Takes hold of an import and its state, and does so again when the database has been away.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::{Expiry, Options, expiry, import_style};
use crate::postgres::bookkeeping::{self, Import, Region, State};
use crate::postgres::{
    Reconnection, Server, Session, TargetSchema, functions, is_lock_conflict, is_transient, live_tables,
};
use crate::rows::Output;
use crate::schema::{Schema, Updates};
use crate::state::{Claim, ImportState, StateDir};
use crate::style::{Mapping, Style};

/// An update that fails this often in a row may be what brings the server down, or its disk is full.
const MAX_FAILURES: u32 = 10;
/// The pause after the first failure. It then doubles.
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const NOT_UPDATABLE: &str = "this import was made without --updatable. Import again with --updatable --state-dir DIR";

/// An import that is locked for updating.
pub struct Updater<'a> {
    pub(super) options: &'a Options,
    pub(super) server: &'a Server,
    /// Holds the schema's lock from start to end.
    lock: Session,
    pub(super) session: Session,
    pub(super) target: TargetSchema,
    pub(super) import: Import,
    /// As last committed.
    pub(super) state: State,
    pub(super) folder: ImportState,
    pub(super) style: Box<dyn Style>,
    pub(super) output: Output,
    /// Updates in a row that the database has cut short.
    pub(super) failures: u32,
    /// The newest layer of the last transaction that was begun.
    pub(super) attempted_layer: Option<u64>,
    has_warned_of_tables: Cell<bool>,
    pub(super) has_warned_of_rows: Cell<bool>,
}

impl<'a> Updater<'a> {
    /// Locks the schema, and opens the style and the state of its import.
    pub fn open(options: &'a Options, server: &'a Server) -> Result<Self> {
        let stop = &options.workers.stop;
        let lock = server.connect(stop)?;
        let target = TargetSchema::find(&lock, &options.schema)?;
        target.begin_as_owner(&lock)?;
        let session = server.connect(stop)?;
        // The commit of an updater that has just been killed may still be on its way.
        target.begin(&session)?;
        target.wait_for_loaders(&session)?;
        let mut import = bookkeeping::current(&session, &target)?;
        ensure!(import.state.is_some(), NOT_UPDATABLE);
        // A script can take long to load.
        session.release_snapshot()?;
        let style = import_style::open(&mut import, options, server)?;
        if options.script.is_some() {
            bookkeeping::update_current(&session, &target, &import)?;
        }
        let state = claim_state(options, server, &session, &target, &mut import, style.schema())?;
        session.commit()?;

        let folder = StateDir::recorded(&state.folder, &server.destination(&target.schema)).open(&state.id)?;
        folder.tidy(&state.layers);
        let updater = Updater {
            output: Output::new(
                style.schema().for_updates(Updates::Local),
                import.region.as_ref().map(Region::to_clip),
            )?,
            failures: 0,
            attempted_layer: None,
            has_warned_of_tables: Cell::new(false),
            has_warned_of_rows: Cell::new(false),
            options,
            server,
            lock,
            session,
            target,
            import,
            state,
            folder,
            style,
        };
        updater.deliver_expired_tiles()?;
        Ok(updater)
    }

    /// The style of the import.
    pub fn style(&self) -> &dyn Style {
        &*self.style
    }

    pub(super) fn has_script(&self) -> bool {
        matches!(self.style.mapping(), Mapping::InOrder(_))
    }

    /// The list of tiles that the command asks for. For a flex script, osm2pgsql's flags add an expire output instead.
    pub(super) fn command_list(&self) -> Option<&'a Expiry> {
        let is_flex = self.import.script.as_ref().is_some_and(|script| script.classic.is_none());
        self.options.expiry.as_ref().filter(|expiry| !(is_flex && expiry.is_of_osm2pgsql))
    }

    /// What `osm2pgsql_properties` holds after the last commit.
    pub(super) fn properties(&self) -> BTreeMap<String, String> {
        let import = Import { state: Some(self.state.clone()), ..self.import.clone() };
        import.current_properties().map(|properties| properties.values).unwrap_or_default()
    }

    pub(super) fn latest_layer(&self) -> u64 {
        self.state.layers.last().copied().unwrap_or(0)
    }

    pub(super) fn deliver_expired_tiles(&self) -> Result<()> {
        expiry::deliver(&self.folder, self.latest_layer(), self.command_list())
    }

    /// Fails if someone has altered the tables so that our rows no longer fit them.
    pub(super) fn check_tables(&self) -> Result<()> {
        let survey = live_tables::survey(&self.session, &self.target, &self.output.schema.tables)?;
        ensure!(
            survey.differences.is_empty(),
            "the tables are not as they were imported: {}. Nothing was changed. Undo that, or import again with a style that makes them so",
            survey.differences.join("; ")
        );
        if !survey.foreign.is_empty() && !self.has_warned_of_tables.replace(true) {
            (self.options.log)(&format!(
                "Warning: someone has put other tables in the place of {}. Updates are right only if they hold the same rows.",
                survey.foreign.join(", ")
            ));
        }
        Ok(())
    }

    pub(super) fn has_lost_lock(&self) -> bool {
        self.lock.is_closed()
    }

    /// Makes ready for another try after an update has failed, if the database's health was the cause.
    pub(super) fn recover(self, error: anyhow::Error, patience: Option<Duration>) -> Result<Self> {
        let failures = self.failures.saturating_add(1);
        // A follower outwaits any reader, such as a long pg_dump.
        let may_go_on = failures < MAX_FAILURES || (patience.is_none() && is_lock_conflict(&error));
        if !is_transient(&error) || !may_go_on {
            return Err(error);
        }
        // Its locks must not outlast the pause.
        let _ = self.session.execute("ROLLBACK");
        self.options.workers.stop.sleep(FIRST_PAUSE * (1 << self.failures.min(MAX_FAILURES)))?;
        Ok(Updater { failures, ..self.reopen(&error, patience)? })
    }

    /// Connects again, and reads where the database stands now.
    pub(super) fn reopen(self, cause: &anyhow::Error, patience: Option<Duration>) -> Result<Self> {
        let Updater { options, server, .. } = self;
        let imported_at = self.import.imported_at.clone();
        drop(self);
        let reconnection = Reconnection { server, patience, stop: &options.workers.stop, log: &options.log };
        let updater = reconnection.after(cause, || Updater::open(options, server))?;
        ensure!(
            updater.import.imported_at == imported_at,
            "the import was replaced while the connection was lost. Start the update again"
        );
        (options.log)("Connected again.");
        Ok(updater)
    }
}

/// Returns a state that is this database's alone, and records it in the open transaction if it is new.
fn claim_state(
    options: &Options,
    server: &Server,
    session: &Session,
    target: &TargetSchema,
    import: &mut Import,
    schema: &Schema,
) -> Result<State> {
    let mut state = import.state.clone().context(NOT_UPDATABLE)?;
    if let Some(folder) = &options.state_dir {
        state.folder = std::path::absolute(folder)?;
    }
    session.check_is_primary().context("cannot update. Connect to the primary")?;
    let owner = bookkeeping::state_owner(session, target)?;
    let claim = StateDir::recorded(&state.folder, &server.destination(&target.schema)).claim(
        &state.id,
        &state.layers,
        &owner,
    )?;
    if claim != Claim::Own {
        match session.attempt(|| functions::upgrade(session, target, schema)) {
            Err(error) if is_transient(&error) => return Err(error),
            Err(error) => (options.log)(&format!("Warning: {error:#}. They work until the schema is renamed.")),
            Ok(()) => {}
        }
    }
    if let Claim::Forked { id } = claim {
        (options.log)(&format!(
            "This database may be a copy of the one that its state was made for, so it gets its own state, {}. Remove {} if no other database uses that.",
            state.folder.join(&id).display(),
            state.folder.join(&state.id).display()
        ));
        state.id = id;
        import.state = Some(state.clone());
        bookkeeping::update_current(session, target, import)?;
    }
    Ok(state)
}
