//! One layer of the state that updates need: a folder of files that never change.
//!
//! An import writes the first layer, and each update another, with only what it changed. In a later
//! layer, an entry replaces any earlier one, and an empty record or a missing location is a deletion.

use std::path::Path;

use anyhow::Result;

use super::{IdFile, NodeFile};
use crate::osm::{Location, rank};

/// The location of every node.
pub const NODES: &str = "locations";
/// Records: of the nodes that need one, of ways without their locations, and of relations.
pub const OBJECTS: [&str; 3] = ["nodes", "ways", "relations"];
/// From an object to the relations that list it.
pub const PARENTS: [&str; 3] = ["parents-of-nodes", "parents-of-ways", "parents-of-relations"];
/// From a neighbourhood of node ids to the ways that use any of them.
pub const WAYS_OF_NODES: &str = "ways-of-nodes";

/// A way's nodes mostly have successive ids, so listing it once for each 256 makes the index tiny.
const NEIGHBOURHOOD_BITS: u32 = 8;

pub fn files() -> impl Iterator<Item = &'static str> {
    [NODES, WAYS_OF_NODES].into_iter().chain(OBJECTS).chain(PARENTS)
}

/// Whether there is more to a node than the node file can say.
#[inline]
pub fn needs_record(has_tags: bool, location: Location, keeps_meta: bool) -> bool {
    has_tags || keeps_meta || location.is_missing()
}

pub fn neighbourhood(node: i64) -> u64 {
    rank(node) >> NEIGHBOURHOOD_BITS
}

/// The distinct neighbourhoods of a way's nodes.
pub fn neighbourhoods(nodes: &[i64], keys: &mut Vec<u64>) {
    keys.clear();
    keys.extend(nodes.iter().copied().map(neighbourhood));
    keys.dedup();
    keys.sort_unstable();
    keys.dedup();
}

pub struct Layer {
    pub nodes: NodeFile,
    pub objects: [IdFile; 3],
    pub parents: [IdFile; 3],
    pub ways_of_nodes: IdFile,
}

impl Layer {
    pub fn open(folder: &Path) -> Result<Layer> {
        let open = |name: &str| IdFile::open(&folder.join(name));
        let open_each =
            |[nodes, ways, relations]: [&str; 3]| Ok::<_, anyhow::Error>([open(nodes)?, open(ways)?, open(relations)?]);
        Ok(Layer {
            nodes: NodeFile(open(NODES)?),
            objects: open_each(OBJECTS)?,
            parents: open_each(PARENTS)?,
            ways_of_nodes: open(WAYS_OF_NODES)?,
        })
    }

    pub fn bytes(&self) -> u64 {
        [&self.nodes.0, &self.ways_of_nodes]
            .into_iter()
            .chain(&self.objects)
            .chain(&self.parents)
            .map(IdFile::bytes)
            .sum()
    }
}
