//! Applies one set of changes: a new layer first, and then one transaction.

use anyhow::{Context, Result, ensure};

use super::admission::Admission;
use super::admitted::Admitted;
use super::difference::Comparison;
use super::expiry::{ExpiredTiles, ScriptExpiry};
use super::merged::StaleUnions;
use super::new_layer::{self, Changed};
use super::scripted::{Rewriter, Stages};
use super::sea::{Cause, SeaUpdate};
use super::{Changes, Summary, Updater, affected, derived};
use crate::feature::BuildRules;
use crate::osm::ObjectId;
use crate::postgres::bookkeeping::{self, Import, State};
use crate::postgres::replace_rows::{self, Care};
use crate::postgres::{
    expired_tiles, is_transient, may_be_rejected_value, may_lack_replica_identity, replica_identity,
};
use crate::run::Stopped;
use crate::state::ImportState;
use crate::state::Snapshot;
use crate::state::layer::Layer;
use crate::state::{CachedSnapshot, PathCache};
use crate::style::{Mapping, Rules, Script};

/// Objects are mapped and written this many at a time, which bounds the rows in memory.
const OBJECTS_PER_ROUND: usize = 200_000;

/// Writes rows within the open transaction, and may amend the record that is committed with them.
/// It is called again if the server has refused something that can be mended.
pub(super) trait WriteRows: Fn(&Updater, Care, &mut Import) -> Result<Summary> {}

impl<F: Fn(&Updater, Care, &mut Import) -> Result<Summary>> WriteRows for F {}

/// A layer that has been written, and that the database does not name yet.
struct NewLayer {
    number: u64,
    changed: Vec<Changed>,
    /// All layers, with the new one last.
    layers: Vec<Layer>,
}

impl NewLayer {
    fn before(&self) -> Snapshot<'_> {
        Snapshot(&self.layers[..self.layers.len() - 1])
    }

    fn after(&self) -> Snapshot<'_> {
        Snapshot(&self.layers)
    }
}

impl Updater<'_> {
    /// Applies changes in one transaction. It also records `state`, which says how far they lead.
    pub(super) fn apply(&mut self, changes: &Changes, admission: &Admission, mut state: State) -> Result<Summary> {
        let layers = self.folder.open_layers(&state.layers)?;
        let admitted = Admitted::weigh(changes, admission, &self.state, &Snapshot(&layers));
        // Folding layers can take hours, and an open transaction would hold back vacuuming for as long.
        let layer = self.write_layer(&admitted, layers, &mut state.layers)?;
        state.updated_at = Some(bookkeeping::now());
        self.server.revive(&mut self.session)?;
        self.attempted_layer = layer.as_ref().and(state.layers.last().copied());
        let mut summary = self.commit(state, |updater, care, _| match &layer {
            Some(layer) => updater.write_rows(&admitted.changes, layer, care),
            None => Ok(Summary::default()),
        })?;
        summary.change_files = changes.files;
        summary.changed_objects = layer.map_or(0, |layer| layer.changed.len() as u64);
        summary.overlaps = admitted.overlaps;
        summary.sequence = self.sequence();
        Ok(summary)
    }

    /// Makes `numbers`, which are those of `layers`, those that count afterwards. `None` if the state stays as it is.
    fn write_layer(
        &self,
        admitted: &Admitted,
        mut layers: Vec<Layer>,
        numbers: &mut Vec<u64>,
    ) -> Result<Option<NewLayer>> {
        let number = ImportState::number_after(self.latest_layer());
        let folder = &self.folder.layer(number);
        let changed = new_layer::write(&Snapshot(&layers), &admitted.changes, self.needs_of_state(), folder)?;
        layers.iter().try_for_each(Layer::check)?;
        // A script is given even the objects that are as they were, and its expired tiles need a layer to wait for.
        if changed.is_empty() && !admitted.changes_provenance() && !self.has_script() {
            return Ok(None);
        }
        admitted.write_provenance(folder)?;
        layers.push(Layer::open(folder)?);
        numbers.push(number);
        self.folder.compact(numbers, &layers, &self.options.workers.stop)?;
        Ok(Some(NewLayer { number, changed, layers }))
    }

    /// Commits a change to what is recorded of the state, and to no row.
    pub fn amend_state(&mut self, amend: impl FnOnce(&mut State)) -> Result<()> {
        let mut state = self.state.clone();
        amend(&mut state);
        self.commit(state, |_, _, _| Ok(Summary::default())).map(drop)
    }

    /// Has the rows written and records `state`, in one transaction.
    pub(super) fn commit(&mut self, mut state: State, write_rows: impl WriteRows) -> Result<Summary> {
        let summary = self.commit_with_remedies(&mut state, &write_rows)?;
        self.failures = 0;
        self.state = state;
        self.folder.tidy(&self.state.layers);
        self.deliver_expired_tiles()?;
        if let Some(listener) = &self.options.commits.listener {
            listener(&self.position())?;
        }
        for misfit in &summary.misfits {
            (self.options.log)(&misfit.warning());
        }
        Ok(summary)
    }

    /// Tries the quick way first. If the server refuses, finds out why, and tries again if that can be mended.
    fn commit_with_remedies(&mut self, state: &mut State, write_rows: &impl WriteRows) -> Result<Summary> {
        let mut care = Care::Quick;
        loop {
            let error = match self.try_commit(state, write_rows, care) {
                Ok(summary) => return Ok(summary),
                Err(error) if is_transient(&error) || error.is::<Stopped>() => return Err(error),
                Err(error) => error,
            };
            // A COPY that the server refuses at its start can leave the driver out of step with it.
            let _ = self.session.execute("ROLLBACK");
            self.session = self.server.connect(&self.options.workers.stop)?;
            self.check_tables()?;
            if may_lack_replica_identity(&error) && self.give_replica_identities(state)? {
                continue;
            }
            if self.has_script() {
                return Err(error.context("nothing was changed"));
            }
            if care == Care::Sifting || !may_be_rejected_value(&error) {
                return Err(error.context(
                    "nothing was changed. Remove the cause, such as a constraint, trigger or type of your own, and try again",
                ));
            }
            care = Care::Sifting;
        }
    }

    /// Returns whether any published table lacked one.
    fn give_replica_identities(&self, state: &mut State) -> Result<bool> {
        let tables = replica_identity::give_where_missing(&self.session, &self.target, &self.output.schema.tables)?;
        if !tables.is_empty() {
            (self.options.log)(&format!(
                "Warning: these published tables had no replica identity, and now have FULL: {}. A subscriber before PostgreSQL 16 then reads a whole table for each row. An import while wal_level is logical gives them keys.",
                tables.join(", ")
            ));
        }
        state.full_identities.extend_from_slice(&tables);
        Ok(!tables.is_empty())
    }

    fn try_commit(&self, state: &State, write_rows: &impl WriteRows, care: Care) -> Result<Summary> {
        let Updater { session, target, .. } = self;
        target.begin_as_loader(session)?;
        let recorded = bookkeeping::lock_current(session, target)?.state;
        ensure!(
            recorded.is_some_and(|recorded| recorded.id == self.state.id && recorded.layers == self.state.layers),
            "the import was replaced while this update ran"
        );
        // A policy could hide rows from DELETE, which would leave them there twice. This makes that an error.
        // It also ends the snapshot of the last query, before the mapping lets the transaction fall idle.
        session.execute("SET LOCAL row_security = off")?;
        let mut record = Import { state: Some(state.clone()), ..self.import.clone() };
        let summary = write_rows(self, care, &mut record)?;
        // Only now are the tables locked against being altered.
        self.check_tables()?;
        bookkeeping::update_current(session, target, &record)?;
        session.commit()?;
        Ok(summary)
    }

    fn write_rows(&self, changes: &Changes, layer: &NewLayer, care: Care) -> Result<Summary> {
        let before = &layer.before();
        let after = &layer.after();
        let sea = SeaUpdate { before, after, layer: layer.number, cause: Cause::Changes };
        let summary = self.target.while_loading_postgis(&self.session, || match self.style.mapping() {
            Mapping::AnyOrder(style) => {
                let affected = affected::objects(style, before, after, &layer.changed);
                let mut summary = self.rewrite_rows(style, &affected, layer, care)?;
                sea.run(self, affected.into_iter(), &mut summary)?;
                Ok(summary)
            }
            Mapping::InOrder(script) => {
                let run = |stages: &Stages, rewriter: &mut Rewriter| stages.give_changes(changes, rewriter);
                let mut summary = self.run_script(script, before, after, layer.number, run)?;
                let moved = std::iter::once_with(|| affected::ways_of_moved_nodes(after, &layer.changed)).flatten();
                sea.run(self, layer.changed.iter().map(|change| change.id).chain(moved), &mut summary)?;
                Ok(summary)
            }
        })?;
        layer.layers.iter().try_for_each(Layer::check)?;
        Ok(summary)
    }

    /// Starts the script, and lets `run` take it through the stages. `layer` is the number of the newest.
    pub(super) fn run_script(
        &self,
        script: &dyn Script,
        before: &Snapshot,
        after: &Snapshot,
        layer: u64,
        run: impl FnOnce(&Stages, &mut Rewriter) -> Result<()>,
    ) -> Result<Summary> {
        let Updater { session, target, output, options, .. } = self;
        let stop = &options.workers.stop;
        let mut expiry = ScriptExpiry::new(output, &self.folder, layer, stop, options.log);
        match (self.command_list(), &options.expiry) {
            (Some(wanted), _) => expiry.add_list(ExpiredTiles::create(&self.folder, layer, wanted, stop)?),
            (None, Some(wanted)) => expiry.add_output(wanted)?,
            (None, None) => {}
        }
        expired_tiles::create_tables(session, &output.schema.expire_outputs)?;
        session.release_snapshot()?;

        let mut rewriter = Rewriter::new(session, target, &output.schema.tables, expiry);
        // Only the objects as they are after the changes get a geometry, so no path is out of date.
        let paths = PathCache::new(&[]);
        let stages = Stages {
            script: &*script.start(1, &self.properties())?,
            before,
            after: &CachedSnapshot { snapshot: after, paths: &paths },
            rules: self.build_rules(),
            output,
            stop,
        };
        run(&stages, &mut rewriter)?;
        rewriter.finish()
    }

    pub(super) fn build_rules(&self) -> BuildRules {
        BuildRules { repair: self.import.repair, ..self.style.needs().build_rules }
    }

    fn rewrite_rows(&self, style: &dyn Rules, affected: &[ObjectId], layer: &NewLayer, care: Care) -> Result<Summary> {
        let before = layer.before();
        let after = layer.after();
        let paths = PathCache::new(affected);
        let comparison = Comparison {
            style,
            output: &self.output,
            rules: self.build_rules(),
            before: &CachedSnapshot { snapshot: &before, paths: &paths },
            after: &CachedSnapshot { snapshot: &after, paths: &paths },
        };
        self.replace_differing_rows(&comparison, affected.chunks(OBJECTS_PER_ROUND), layer.number, care)
    }

    /// Compares the objects of one round after another, and writes what differs. `layer` is the number of the newest.
    pub(super) fn replace_differing_rows(
        &self,
        comparison: &Comparison,
        rounds: impl Iterator<Item = impl AsRef<[ObjectId]>>,
        layer: u64,
        care: Care,
    ) -> Result<Summary> {
        let Updater { output, options, .. } = self;
        let create_list = |expiry| ExpiredTiles::create(&self.folder, layer, expiry, &options.workers.stop);
        let mut tiles = options.expiry.as_ref().map(create_list).transpose()?;

        let mut summary = Summary::default();
        let mut stale_unions: Vec<_> = output.schema.tables.iter().map(StaleUnions::of).collect();
        for objects in rounds {
            let edits = comparison.edits(objects.as_ref(), &options.workers)?;
            for (stale, edits) in stale_unions.iter_mut().zip(&edits) {
                stale.note(edits.iter().flat_map(|edit| edit.changed_rows()));
            }
            for (number, (table, edits)) in output.schema.tables.iter().zip(&edits).enumerate() {
                if edits.is_empty() {
                    continue;
                }
                let replaced = replace_rows::apply(&self.session, &self.target, table, edits, care)
                    .with_context(|| format!("cannot update the table {:?}", table.name))?;
                if replaced.missing > 0 && !self.has_warned_of_rows.replace(true) {
                    (options.log)(&format!(
                        "Warning: the table {} lacks rows that the import or an update put there. Unless you meant to delete them, import again.",
                        table.name
                    ));
                }
                summary.count_replaced(table, replaced);
                derived::renew(self, number, edits.iter().flat_map(|edit| edit.changed_rows()), care, &mut summary)?;
                if let Some(tiles) = &mut tiles {
                    edits.iter().try_for_each(|edit| tiles.add_edit(output, table, edit))?;
                }
            }
        }
        for stale in stale_unions {
            stale.renew(&self.session, &self.target, tiles.as_mut())?;
        }
        summary.expired_tiles = tiles.map_or(Ok(0), ExpiredTiles::finish)?;
        Ok(summary)
    }
}
