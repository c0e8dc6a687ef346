//! Goes through all objects of a snapshot, in ranges of ids that threads can share out.

use std::ops::RangeInclusive;

use itertools::Itertools;

use super::layer::Layer;
use super::snapshot::Snapshot;
use crate::osm::{Block, Kind, Object, id_of_rank};
use crate::store::{IdFile, Locator, record};

/// One relation can take as long as a million ways, so their ranges are short.
const RELATIONS_PER_RANGE: usize = 128;

/// Which of the nodes that have no tags a scan gives. It may give others too.
#[derive(Clone, Copy, PartialEq)]
pub enum PlainNodes {
    None,
    Members,
    All,
}

/// The objects of one kind, in the order of their ids. Ways lack their locations.
pub struct Scan<'a> {
    layers: &'a [Layer],
    kind: Kind,
    plain_nodes: PlainNodes,
    /// The first rank of each range.
    starts: Vec<u64>,
}

impl<'a> Scan<'a> {
    /// Cuts the ids wherever any layer starts a segment, so that no range holds more than one of each.
    pub fn new(snapshot: &Snapshot<'a>, kind: Kind, plain_nodes: PlainNodes) -> Scan<'a> {
        let mut starts = Vec::new();
        for layer in snapshot.0 {
            let records = &layer.objects[kind];
            match (kind, plain_nodes) {
                (Kind::Relation, _) => starts.extend(records.keys_in(0..=u64::MAX).step_by(RELATIONS_PER_RANGE)),
                (Kind::Way, _) | (Kind::Node, PlainNodes::None) => starts.extend(records.segment_starts()),
                (Kind::Node, _) => starts.extend(layer.nodes.file().segment_starts()),
            }
        }
        starts.sort_unstable();
        starts.dedup();
        Scan { layers: snapshot.0, kind, plain_nodes, starts }
    }

    /// How many ranges there are.
    pub fn range_count(&self) -> usize {
        self.starts.len()
    }

    /// The objects in one range.
    pub fn objects(&self, range: usize) -> Box<dyn Iterator<Item = Object<'a>> + 'a> {
        let ranks = self.ranks(range);
        if self.kind == Kind::Node { Box::new(self.nodes(ranks)) } else { Box::new(self.records(ranks)) }
    }

    /// The sorted ranks of the objects in one range that a relation lists, or has listed.
    pub fn members(&self, range: usize) -> Vec<u64> {
        let by_layer = self.layers.iter().map(|layer| layer.parents[self.kind].keys_in(self.ranks(range)));
        by_layer.kmerge().dedup().collect()
    }

    fn ranks(&self, range: usize) -> RangeInclusive<u64> {
        let last = self.starts.get(range + 1).map_or(u64::MAX, |next| next - 1);
        self.starts[range]..=last
    }

    fn records(&self, ranks: RangeInclusive<u64>) -> impl Iterator<Item = Object<'a>> + use<'a> {
        let kind = self.kind;
        let mut by_layer = Vec::new();
        for (age, layer) in self.layers.iter().rev().enumerate() {
            let file: &IdFile = &layer.objects[kind];
            by_layer.push(file.entries_in(ranks.clone()).map(move |(key, bytes)| (key, age, bytes, file)));
        }
        let merged = by_layer.into_iter().kmerge_by(|a, b| (a.0, a.1) < (b.0, b.1));
        let newest = merged.dedup_by(|a, b| a.0 == b.0);
        let existing = newest.filter(|(_, _, bytes, _)| !bytes.is_empty());
        existing.filter_map(move |(key, _, bytes, file)| file.require(record::decode(kind.id(id_of_rank(key)), bytes)))
    }

    fn nodes(&self, ranks: RangeInclusive<u64>) -> impl Iterator<Item = Object<'a>> + use<'a> {
        let mut keys = Vec::new();
        for layer in self.layers {
            keys.extend(layer.objects[Kind::Node].keys_in(ranks.clone()));
            match self.plain_nodes {
                PlainNodes::None => {}
                PlainNodes::Members => keys.extend(layer.parents[Kind::Node].keys_in(ranks.clone())),
                PlainNodes::All => keys.extend(layer.nodes.entries_in(ranks.clone()).map(|(key, _)| key)),
            }
        }
        keys.sort();
        keys.dedup();
        let mut newest_first: Vec<_> = self.layers.iter().rev().map(|layer| (layer, layer.nodes.cursor())).collect();
        keys.into_iter().filter_map(move |key| {
            let id = Kind::Node.id(id_of_rank(key));
            let (layer, location) =
                newest_first.iter_mut().find_map(|(layer, cursor)| Some((*layer, cursor.get(id.number)?)))?;
            layer.node(id, location)
        })
    }
}

/// One thread's means of looking up the nodes of whole blocks of ways.
pub struct BlockLocator<'a> {
    /// For the largest layer, which is the first.
    first: Option<Locator<'a>>,
    later: &'a [Layer],
}

impl<'a> BlockLocator<'a> {
    /// For the nodes as this snapshot has them.
    pub fn new(snapshot: &Snapshot<'a>) -> BlockLocator<'a> {
        let first = snapshot.0.first().map(|layer| Locator::new(&layer.nodes));
        BlockLocator { first, later: snapshot.0.get(1..).unwrap_or_default() }
    }

    /// Fills in the locations of a block's ways.
    pub fn locate(&mut self, block: &mut Block) {
        if let Some(first) = &mut self.first {
            first.locate(std::slice::from_mut(block));
        }
        for layer in self.later {
            let mut cursor = layer.nodes.cursor();
            for (&node, slot) in block.way_nodes.iter().zip(&mut block.way_locations) {
                *slot = cursor.get(node).unwrap_or(*slot);
            }
        }
    }
}
