//! `osmgres update`: applies changes, so that the tables equal a fresh import of the same data.
//!
//! The changes become a new layer of the state. Each object that they could affect is mapped twice,
//! by the import's own [`Mapper`](crate::rows::Mapper): without that layer and with it. Only rows that
//! differ are written, in the transaction that also records the layer and the sequence number.

mod affected;
mod changes;
mod difference;
mod expiry;
mod follow;
mod new_layer;
mod paths;
mod replication;
mod world;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use indexmap::IndexMap;
use serde::Serialize;

pub use changes::Changes;
pub use expiry::Expiry;
pub use follow::catch_up;

use crate::geometry::Clip;
use crate::postgres::bookkeeping::{self, Generation, Import, Region, State};
use crate::postgres::{Place, Server, Session, amend};
use crate::read::Replication;
use crate::rows::{self, Target};
use crate::store::layer::Layer;
use crate::store::state::ImportState;
use crate::style::{self, Layout, Style};
use crate::workers::Workers;
use expiry::ExpiredTiles;
use paths::{Paths, Remembering};
use world::World;

/// Objects are mapped and written this many at a time, which bounds the rows in memory.
const OBJECTS_PER_ROUND: usize = 200_000;

pub struct Options {
    pub schema: String,
    /// In place of the one that the import recorded.
    pub state_dir: Option<PathBuf>,
    pub expiry: Option<Expiry>,
    pub workers: Workers,
}

/// What updates have done. `--json` prints it as it is, so its names are an interface.
#[derive(Default, Serialize)]
pub struct Summary {
    pub change_files: u64,
    /// Those that the changes left different from before.
    pub changed_objects: u64,
    pub tables: IndexMap<String, RowCounts>,
    pub expired_tiles: u64,
    pub sequence: Option<u64>,
}

#[derive(Clone, Copy, Default, Serialize)]
pub struct RowCounts {
    pub deleted: u64,
    pub inserted: u64,
}

pub struct Updater<'a> {
    options: &'a Options,
    /// Holds the schema's lock from start to end.
    _owner: Session,
    session: Session,
    place: Place,
    import: Import,
    state: State,
    folder: ImportState,
    style: Style,
    layouts: Vec<Layout>,
    clip: Option<Clip>,
}

impl<'a> Updater<'a> {
    pub fn open(options: &'a Options, server: &Server) -> Result<Self> {
        let stop = &options.workers.stop;
        let owner = server.connect(stop)?;
        let place = Place::find(&owner, &options.schema)?;
        place.begin_as_owner(&owner)?;
        let session = server.connect(stop)?;
        // The commit of an updater that has just been killed may still be on its way.
        place.begin(&session)?;
        place.wait_for_loaders(&session)?;
        let import = bookkeeping::current(&session, &place)?;
        session.execute("COMMIT")?;

        let mut state = import
            .state
            .clone()
            .context("this import was made without --updatable. Import again with --updatable --state-dir DIR")?;
        if let Some(folder) = &options.state_dir {
            state.folder = std::path::absolute(folder)?;
        }
        let folder = ImportState::open(&state.folder, &state.id, &state.layers)?;
        folder.remove_others(&state.layers);
        let style = style::load_text(&import.style_name, &import.style)?;
        let (layouts, clip) = (rows::layouts(&style, true), import.region.as_ref().map(Region::to_clip));
        let updater = Updater { options, _owner: owner, session, place, import, state, folder, style, layouts, clip };
        expiry::deliver(&updater.folder, updater.latest_layer(), options.expiry.as_ref())?;
        Ok(updater)
    }

    pub fn style(&self) -> &Style {
        &self.style
    }

    pub fn replication(&self) -> &Replication {
        &self.state.replication
    }

    fn latest_layer(&self) -> u64 {
        self.state.layers.last().copied().unwrap_or(0)
    }

    /// Applies changes in one transaction, which also records how far `replication` has come.
    pub fn apply(&mut self, changes: &Changes, replication: Replication, summary: &mut Summary) -> Result<()> {
        let (session, place) = (&self.session, &self.place);
        place.begin_as_loader(session)?;
        let recorded = bookkeeping::lock_current(session, place)?.state.map(|state| (state.id, state.layers));
        ensure!(
            recorded == Some((self.state.id.clone(), self.state.layers.clone())),
            "the import was replaced while this update ran"
        );

        let mut state = State { replication, updated_at: Some(bookkeeping::now()), ..self.state.clone() };
        let mut layers: Vec<Layer> =
            state.layers.iter().map(|&number| Layer::open(&self.folder.layer(number))).collect::<Result<_>>()?;
        let (base, number) = (layers.len(), ImportState::number_after(self.latest_layer()));
        let changed = new_layer::write(&World(&layers), changes, &self.folder.layer(number))?;
        if !changed.is_empty() {
            layers.push(Layer::open(&self.folder.layer(number))?);
            self.rewrite_rows([&World(&layers[..base]), &World(&layers)], &changed, number, summary)?;
            state.layers.push(number);
            self.folder.compact(&mut state.layers, &layers, &self.options.workers.stop)?;
        }
        self.import.state = Some(state.clone());
        bookkeeping::amend(session, place, Generation::Current, &self.import)?;
        session.commit()?;

        self.state = state;
        self.folder.remove_others(&self.state.layers);
        summary.change_files += changes.files;
        summary.changed_objects += changed.len() as u64;
        summary.sequence = self.state.replication.sequence;
        expiry::deliver(&self.folder, self.latest_layer(), self.options.expiry.as_ref())
    }

    fn rewrite_rows(
        &self,
        worlds: [&World; 2],
        changed: &[new_layer::Changed],
        layer: u64,
        summary: &mut Summary,
    ) -> Result<()> {
        let (style, repair, clip) = (&self.style, self.import.repair, self.clip.as_ref());
        let affected = affected::objects(style, worlds, changed);
        let paths = Paths::new(&affected);
        let worlds = worlds.map(|world| Remembering { world, paths: &paths });
        let contexts = worlds.each_ref().map(|world| rows::Context { style, repair, clip, surroundings: world });
        let mut tiles = self
            .options
            .expiry
            .as_ref()
            .map(|expiry| ExpiredTiles::create(&self.folder, layer, expiry, &self.options.workers.stop))
            .transpose()?;
        for objects in affected.chunks(OBJECTS_PER_ROUND) {
            let edits = difference::edits(contexts, objects, &self.options.workers)?;
            for (target, layout, edits) in itertools::izip!(Target::all(style), &self.layouts, &edits) {
                if edits.is_empty() {
                    continue;
                }
                let [deleted, inserted] = amend::apply(&self.session, &self.place, layout, &target.owner(), edits)
                    .with_context(|| format!("cannot update the table {:?}", layout.name))?;
                if !matches!(target, Target::Copy(..)) {
                    let counts = summary.tables.entry(layout.name.clone()).or_default();
                    *counts = RowCounts { deleted: counts.deleted + deleted, inserted: counts.inserted + inserted };
                }
                if let Some(tiles) = &mut tiles {
                    edits.iter().try_for_each(|edit| tiles.add_edit(style, target, edit))?;
                }
            }
        }
        summary.expired_tiles += tiles.map_or(Ok(0), ExpiredTiles::finish)?;
        Ok(())
    }
}
