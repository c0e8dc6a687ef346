//! Lays the added files over the state, each as a layer, and works out what must be mapped.

use anyhow::{Context, Result};

use super::backlog::{Backlog, BacklogWriter};
use super::file_layer::{Contents, FileLayer};
use super::summary::ObjectCounts;
use crate::import::inputs::LocalFile;
use crate::import::source::{Blocks, Source, Unsorted};
use crate::import::{Intake, sorted_copy};
use crate::osm::{ByKind, Kind};
use crate::postgres::bookkeeping::State;
use crate::read::pbf::{Header, PbfFile};
use crate::read::{Replication, fetch};
use crate::state::layer::Layer;
use crate::state::{ImportState, Snapshot};
use crate::update::Updater;
use crate::update::admission::Admission;

/// The state with the files. Its layers are on disk, and the database does not name them yet.
pub struct NewState {
    pub record: State,
    pub layers: Vec<Layer>,
    pub backlog: Backlog,
    pub counts: ByKind<ObjectCounts>,
    /// The size of the files' own layers.
    pub added_bytes: u64,
}

/// The files, and the import that they are added to.
pub struct Overlay<'a> {
    pub updater: &'a Updater<'a>,
    pub intake: &'a Intake<'a>,
    pub files: &'a [LocalFile],
    /// In place of the one in the header.
    pub replication_server: Option<&'a str>,
    /// The state without the files.
    pub before: &'a Snapshot<'a>,
}

impl Overlay<'_> {
    /// Takes each PBF to be sorted. If one is not, it starts over from sorted copies.
    pub fn write(&self) -> Result<NewState> {
        match self.write_all(true) {
            Err(error) if error.is::<Unsorted>() => {
                self.intake.progress.note("The input is not sorted, so a sorted copy is made first.");
                self.discard_layers();
                self.intake.work.clear()?;
                self.write_all(false)
            }
            result => result,
        }
        .inspect_err(|_| self.discard_layers())
    }

    fn discard_layers(&self) {
        self.updater.folder.tidy(&self.updater.state.layers);
    }

    fn write_all(&self, trusts_order: bool) -> Result<NewState> {
        let Overlay { updater, intake, before, .. } = *self;
        let backlog = BacklogWriter::create(intake, updater.style(), before, updater.options.expiry.is_some())?;
        let mut record = updater.state.clone();
        let mut counts = ByKind::<ObjectCounts>::default();
        let mut added_bytes = 0;
        for (file_number, file) in self.files.iter().enumerate() {
            let (source, Header { replication: mut position, boxes }) = self.open(file, trusts_order)?;
            let extract = record.extracts.enlist(&file.name, position.server.as_deref());
            let mut layers = updater.folder.open_layers(&record.layers)?;
            let number = ImportState::number_after(record.layers.last().copied().unwrap_or(0));
            let folder = &updater.folder.layer(number);
            let layer = FileLayer {
                intake,
                source: &source,
                file_number,
                beneath: &Snapshot(&layers),
                has_versions: record.has_versions,
                admission: &Admission::of_file(&record.extracts, extract, position.timestamp),
                needs: updater.needs_of_state(),
                clip: updater.output.clip.as_ref(),
                backlog: &backlog,
                folder,
            };
            let contents = layer.write().with_context(|| format!("cannot add {}", file.name))?;
            self.warn_of_clip(file, &contents);
            if let Some(known) = &mut record.boxes {
                known.extend(boxes.unwrap_or_else(|| contents.extent.clone().into_boxes()));
            }
            position.timestamp = position.timestamp.or(Some(contents.newest_edit).filter(|&time| time > 0));
            record.extracts.include(extract, &position);
            record.extracts.has_settled_servers = record.extracts.are_several();
            Kind::ALL.into_iter().for_each(|kind| counts[kind].add(contents.counts[kind]));

            let layer = Layer::open(folder)?;
            added_bytes += layer.bytes();
            layers.push(layer);
            record.layers.push(number);
            updater.folder.compact(&mut record.layers, &layers, &intake.workers.stop)?;
        }
        let layers = updater.folder.open_layers(&record.layers)?;
        let backlog = backlog.finish(intake, &Snapshot(&layers))?;
        before.0.iter().chain(&layers).try_for_each(Layer::check)?;
        Ok(NewState { record, layers, backlog, counts, added_bytes })
    }

    /// A file's objects in order, and where it says that it stands.
    fn open(&self, file: &LocalFile, trusts_order: bool) -> Result<(Source, Header)> {
        let Header { replication: mut position, boxes } = file.header()?;
        if let Some(url) = self.replication_server.filter(|url| !position.is_of(url)) {
            // The header's number is of no use there.
            position = Replication { server: Some(fetch::redact(url)), sequence: None, ..position };
        }
        let blocks = if file.format.is_none() && trusts_order {
            Blocks::Pbf(PbfFile::open(&file.path, &file.name)?)
        } else {
            position.timestamp = sorted_copy::write(self.intake, std::slice::from_ref(file), None)?[0].time;
            Blocks::SortedCopy(sorted_copy::open(self.intake)?)
        };
        Ok((Source::new(blocks, self.intake.input_options)?, Header { replication: position, boxes }))
    }

    fn warn_of_clip(&self, file: &LocalFile, contents: &Contents) {
        if self.updater.output.clip.is_some() && !contents.touches_clip {
            self.intake.progress.note(&format!(
                "Warning: no node of {} lies in the area of the import's --bbox or --clip, so it may give no rows. To widen that area, import again.",
                file.name
            ));
        }
    }
}
