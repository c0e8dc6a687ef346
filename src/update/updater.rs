//! An import that is being updated, and how to get it back when it has been let go or the database has been away.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};

use super::hold::{Hold, Request};
use super::{Expiry, Options, expiry, import_style};
use crate::postgres::bookkeeping::{self, Import, Region, State};
use crate::postgres::{
    Address, Reconnection, Server, Session, TargetSchema, is_lock_conflict, is_transient, live_tables,
};
use crate::read::Replication;
use crate::rows::Output;
use crate::schema::{Schema, Updates};
use crate::state::ImportState;
use crate::style::{Mapping, Needs, OldNumbers, Style};

/// An update that fails this often in a row may be what brings the server down, or its disk is full.
const MAX_FAILURES: u32 = 10;
/// The pause after the first failure. It then doubles.
const FIRST_PAUSE: Duration = Duration::from_millis(50);
/// How often a follower that has given way looks whether it may go on.
const RETURN_CHECK: Duration = Duration::from_millis(250);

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
    gives_way: bool,
    has_warned_of_tables: Cell<bool>,
    pub(super) has_warned_of_rows: Cell<bool>,
}

impl<'a> Updater<'a> {
    /// Locks the schema, and opens the style and the state of its import.
    pub fn open(options: &'a Options, server: &'a Server) -> Result<Self> {
        let hold = Hold::take(&options.request(server))?;
        if let Some(note) = OldNumbers::of(&hold.import).note() {
            (options.log)(&note);
        }
        Updater::with_hold(hold, options, server, options.script.as_deref())
    }

    /// Closes the style, and keeps the lock.
    pub fn into_hold(self) -> Hold {
        let Updater { lock, session, target, import, state, folder, .. } = self;
        Hold { lock, session, target, import, state, folder }
    }

    /// Opens the style of an import that is held. `moved_script` is recorded as the path of its script.
    pub(super) fn with_hold(
        hold: Hold,
        options: &'a Options,
        server: &'a Server,
        moved_script: Option<&Path>,
    ) -> Result<Self> {
        let Hold { lock, session, target, mut import, state, folder } = hold;
        let style = import_style::open(&mut import, moved_script, options, server)?;
        if moved_script.is_some() {
            target.begin_as_loader(&session)?;
            bookkeeping::update_current(&session, &target, &import)?;
            session.commit()?;
        }
        // The tile copies keep the form that they were made in, until a restyle makes them anew.
        let has_pieces = import.schema.as_ref().is_some_and(Schema::has_pieces);
        let is_outdated = style.schema().has_pieces() && !has_pieces;
        let schema = if is_outdated { &style.schema().without_pieces() } else { style.schema() };
        let updater = Updater {
            output: Output::new(
                schema
                    .with_water_polygons(import.has_water_polygons)
                    .for_updates(Updates::Local)
                    .for_import(&target.import),
                import.region.as_ref().map(Region::to_clip),
            )?,
            failures: 0,
            attempted_layer: None,
            gives_way: false,
            has_warned_of_tables: Cell::new(false),
            has_warned_of_rows: Cell::new(state.may_lack_rows),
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

    /// How far the data has come, as last committed.
    pub fn position(&self) -> Replication {
        self.state.extracts.overall().replication
    }

    /// The name of its subfolder in the state folder.
    pub fn state_id(&self) -> &str {
        &self.state.id
    }

    /// Whether any of its extracts has a replication server on record.
    pub fn knows_a_server(&self) -> bool {
        self.state.extracts.iter().any(|(_, extract)| extract.server().is_some())
    }

    /// What the state must be given. It goes on keeping what it has kept under earlier styles.
    pub(super) fn needs_of_state(&self) -> Needs {
        let needs = self.style.needs();
        self.state.metadata.map_or(needs, |stored| needs.with_stored_metadata(stored))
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

    /// `None` unless all extracts are at one sequence number of one server.
    pub(super) fn sequence(&self) -> Option<u64> {
        self.position().sequence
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

    /// Lets `restyle` and `add` know that they can ask for the lock.
    pub(super) fn offer_to_give_way(&mut self) -> Result<()> {
        self.gives_way = true;
        self.target.offer_to_give_way(&self.lock)
    }

    /// Whether one of them has. If the connection is lost, the next check or update will show that.
    pub(super) fn is_asked_to_give_way(&mut self) -> bool {
        self.server.revive(&mut self.session).is_ok() && self.target.is_requested(&self.session).unwrap_or(false)
    }

    /// Lets go of the import for as long as it is asked to, and then opens it as it has become.
    pub(super) fn give_way(self) -> Result<Self> {
        let Updater { options, server, .. } = self;
        let stop = &options.workers.stop;
        let target = self.target.clone();
        let imported_at = self.import.imported_at.clone();
        drop(self);
        (options.log)("Pausing, as another osmgres command is about to change the import.");
        let wait_and_open = || {
            let session = server.connect(stop)?;
            while target.is_requested(&session)? {
                stop.sleep(RETURN_CHECK)?;
            }
            Updater::open_again(options, server, &target.address(), &imported_at, true)
        };
        let updater = match wait_and_open() {
            Err(error) if is_transient(&error) => {
                Reconnection { server, patience: None, stop, log: &options.log }.after(&error, wait_and_open)?
            }
            result => result?,
        };
        (options.log)("Going on.");
        Ok(updater)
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
        let Updater { options, server, gives_way, .. } = self;
        let target = self.target.clone();
        let imported_at = self.import.imported_at.clone();
        drop(self);
        let reconnection = Reconnection { server, patience, stop: &options.workers.stop, log: &options.log };
        let updater = reconnection
            .after(cause, || Updater::open_again(options, server, &target.address(), &imported_at, gives_way))?;
        (options.log)("Connected again.");
        Ok(updater)
    }

    /// A moved script is on record by now, unless the import has been given another style.
    fn open_again(
        options: &'a Options,
        server: &'a Server,
        address: &Address,
        imported_at: &str,
        gives_way: bool,
    ) -> Result<Self> {
        let hold = Hold::take(&Request { address, ..options.request(server) })?;
        ensure!(
            hold.import.imported_at == imported_at,
            "the import was replaced while this update did not hold it. Start the update again"
        );
        let mut updater = Updater::with_hold(hold, options, server, None)?;
        if gives_way {
            updater.offer_to_give_way()?;
        }
        Ok(updater)
    }
}
