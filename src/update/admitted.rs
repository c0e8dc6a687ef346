//! What is left of some changes once each has been weighed against the state.

use std::borrow::Cow;
use std::path::Path;

use anyhow::Result;

use super::Changes;
use super::admission::{Admission, Verdict};
use crate::osm::{ByKind, Kind, Meta, ObjectId, id_of_rank};
use crate::postgres::bookkeeping::State;
use crate::state::{Provenance, ProvenanceWriter, Snapshot, layer};
use crate::store::IdFileWriter;

/// The changes that count, and what they do to the provenance of objects.
pub struct Admitted<'a> {
    pub changes: Cow<'a, Changes>,
    /// The ranks, in order, of the objects whose provenance changes.
    provenance: ByKind<Vec<(u64, Provenance)>>,
    pub overlaps: Overlaps,
}

/// How often it has mattered that extracts overlap.
#[derive(Clone, Copy, Default)]
pub struct Overlaps {
    /// Changes that are left out, as the state has a newer version.
    pub outdated: u64,
    /// Objects that are deleted although several extracts had them.
    pub shared_deletions: u64,
}

impl<'a> Admitted<'a> {
    /// `before` has the layers of `state`.
    pub fn weigh(changes: &'a Changes, admission: &Admission, state: &State, before: &Snapshot) -> Admitted<'a> {
        let unlisted = Provenance::unlisted(state.has_versions);
        let mut provenance = ByKind::<Vec<_>>::default();
        let mut overlaps = Overlaps::default();
        let mut refused: Vec<ObjectId> = Vec::new();
        for kind in Kind::ALL {
            let mut lookup = before.provenance(kind, state.has_versions);
            for (rank, version) in changes.versions(kind) {
                let id = kind.id(id_of_rank(rank));
                let listed = lookup.get(rank);
                // A lone extract is whatever its changes make it.
                let is_contested = state.extracts.are_several() && before.stored(id).is_some();
                let verdict = match version {
                    Some(version) if is_contested => admission.offer(listed, &Meta { version, ..Meta::default() }),
                    Some(version) => admission.take(version),
                    None if is_contested => admission.delete(listed),
                    None => Verdict { is_taken: true, provenance: Provenance::gone() },
                };
                let is_gone = verdict.is_taken && version.is_none();
                overlaps.outdated += u64::from(!verdict.is_taken && version.is_some());
                overlaps.shared_deletions += u64::from(is_gone && is_contested && listed.holders.numbers().len() > 1);
                if !verdict.is_taken {
                    refused.push(id);
                }
                // A deletion is listed only so that folding the layers drops the entry before it.
                if verdict.provenance != *listed && !(is_gone && *listed == unlisted) {
                    provenance[kind].push((rank, verdict.provenance));
                }
            }
        }
        let changes = if refused.is_empty() { Cow::Borrowed(changes) } else { Cow::Owned(changes.without(&refused)) };
        Admitted { changes, provenance, overlaps }
    }

    /// Whether the state must learn something, even if no object changes.
    pub fn changes_provenance(&self) -> bool {
        self.provenance.values().any(|entries| !entries.is_empty())
    }

    /// Adds the provenance to the layer in a folder.
    pub fn write_provenance(&self, folder: &Path) -> Result<()> {
        for kind in Kind::ALL {
            if self.provenance[kind].is_empty() {
                continue;
            }
            let file = IdFileWriter::create(folder.join(layer::PROVENANCE[kind]))?;
            let mut writer = ProvenanceWriter::new(file.segments());
            for (rank, provenance) in &self.provenance[kind] {
                writer.push(*rank, provenance)?;
            }
            writer.flush()?;
            file.finish()?;
        }
        Ok(())
    }
}
