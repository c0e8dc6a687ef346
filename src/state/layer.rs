//! One layer of the state that updates need: a folder of files that never change.
//!
//! An import writes the first layer, and each update another, with only what it changed. In a later
//! layer, an entry replaces any earlier one, and an empty record or a missing location is a deletion.

use std::path::Path;

use anyhow::Result;

use super::provenance_file::ProvenanceFile;
use crate::osm::{Body, ByKind, Kind, Location, Object, ObjectId, rank};
use crate::store::{IdFile, NodeFile, record};

/// The location of every node.
pub const NODES: &str = "locations";
/// Records: of the nodes that need one, of ways without their locations, and of relations.
pub const OBJECTS: ByKind<&str> = ByKind::new("nodes", "ways", "relations");
/// From an object to the relations that list it.
pub const PARENTS: ByKind<&str> = ByKind::new("parents-of-nodes", "parents-of-ways", "parents-of-relations");
/// From a neighbourhood of node ids to the ways that use any of them.
pub const WAYS_OF_NODES: &str = "ways-of-nodes";
/// Versions, and which extracts have each object. A layer with nothing to list may lack them.
pub const PROVENANCE: ByKind<&str> =
    ByKind::new("provenance-of-nodes", "provenance-of-ways", "provenance-of-relations");

/// A way's nodes mostly have successive ids, so listing it once for each 256 makes the index tiny.
const NEIGHBOURHOOD_BITS: u32 = 8;

/// The names of the files that every layer has.
pub fn files() -> impl Iterator<Item = &'static str> {
    [NODES, WAYS_OF_NODES].into_iter().chain(OBJECTS.values().copied()).chain(PARENTS.values().copied())
}

/// Those, and the others that the layer in a folder has.
pub fn files_in(folder: &Path) -> impl Iterator<Item = &'static str> {
    files().chain(PROVENANCE.values().copied().filter(|name| folder.join(name).exists()))
}

/// Whether there is more to a node than the node file can say. `keeps_plain_meta` is whether the state keeps the
/// metadata even of nodes without tags.
#[inline]
pub fn needs_record(has_tags: bool, location: Location, keeps_plain_meta: bool) -> bool {
    has_tags || keeps_plain_meta || location.is_missing()
}

/// The key under which [`WAYS_OF_NODES`] lists the ways of a node, and of the nodes with ids near it.
pub fn neighbourhood(node: i64) -> u64 {
    rank(node) >> NEIGHBOURHOOD_BITS
}

/// Replaces `keys` with the distinct neighbourhoods of a way's nodes.
pub fn neighbourhoods(nodes: &[i64], keys: &mut Vec<u64>) {
    keys.clear();
    keys.extend(nodes.iter().copied().map(neighbourhood));
    // Most repeats are next to each other, and dropping them first leaves little to sort.
    keys.dedup();
    keys.sort_unstable();
    keys.dedup();
}

/// The files of a layer, open for look-ups.
pub struct Layer {
    /// The file [`NODES`].
    pub nodes: NodeFile,
    /// The files [`OBJECTS`].
    pub objects: ByKind<IdFile>,
    /// The files [`PARENTS`].
    pub parents: ByKind<IdFile>,
    /// The file [`WAYS_OF_NODES`].
    pub ways_of_nodes: IdFile,
    /// The files [`PROVENANCE`].
    pub(super) provenance: ByKind<Option<ProvenanceFile>>,
}

impl Layer {
    /// Opens the layer in a folder.
    pub fn open(folder: &Path) -> Result<Layer> {
        let open = |name: &str| IdFile::open(&folder.join(name));
        let open_each = |names: ByKind<&str>| ByKind::try_from_fn(|kind| open(names[kind]));
        let open_provenance = |kind: Kind| -> Result<_> {
            let is_there = folder.join(PROVENANCE[kind]).try_exists()?;
            is_there.then(|| open(PROVENANCE[kind]).map(ProvenanceFile)).transpose()
        };
        Ok(Layer {
            nodes: NodeFile(open(NODES)?),
            objects: open_each(OBJECTS)?,
            parents: open_each(PARENTS)?,
            ways_of_nodes: open(WAYS_OF_NODES)?,
            provenance: ByKind::try_from_fn(open_provenance)?,
        })
    }

    /// A node for which it has this location. `None` if that is a deletion.
    pub(super) fn node(&self, id: ObjectId, location: Location) -> Option<Object<'_>> {
        let records = &self.objects[Kind::Node];
        match records.get(rank(id.number)) {
            Some(bytes) => records.require(record::decode(id, bytes)),
            None if location.is_missing() => None,
            None => Some(Object::bare(id, Body::Node(location))),
        }
    }

    /// The size of its files together.
    pub fn bytes(&self) -> u64 {
        self.id_files().map(IdFile::bytes).sum()
    }

    /// Fails if any look-up so far has met damage in one of its files.
    pub fn check(&self) -> Result<()> {
        self.id_files().try_for_each(IdFile::check)
    }

    fn id_files(&self) -> impl Iterator<Item = &IdFile> {
        let provenance = self.provenance.values().flatten().map(|file| &file.0);
        let by_kind = self.objects.values().chain(self.parents.values()).chain(provenance);
        [self.nodes.file(), &self.ways_of_nodes].into_iter().chain(by_kind)
    }
}
