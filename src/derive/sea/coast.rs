//! Strands that can be looked up by place.

use anyhow::{Context, Result};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::strand::{Encoded, Strand, Usage};
use super::winding::Spot;
use crate::geometry::Bounds;
use crate::osm::Location;

/// The strands that are in use, wherever they are kept.
pub trait CoastIndex {
    /// Offers those whose boxes touch a box, until `is_enough` says so. Returns whether it did.
    fn search(&self, bounds: Bounds, is_enough: &mut dyn FnMut(Strand) -> bool) -> Result<bool>;

    /// All whose boxes touch a box.
    fn near(&self, bounds: Bounds) -> Result<Vec<Strand>> {
        let mut found = Vec::new();
        self.search(bounds, &mut |strand| {
            found.push(strand);
            false
        })?;
        Ok(found)
    }

    /// How often they wind round a place. At sea, that is 0.
    fn winding(&self, spot: Spot) -> Result<i32> {
        Ok(self.near(spot.ray())?.into_iter().map(|strand| spot.winding(strand.points.into_iter())).sum())
    }

    /// The same just to the right of one of them, where the sea should be.
    fn winding_beside(&self, strand: &Strand) -> Result<i32> {
        let middle = (strand.points.len() - 1) / 2;
        let segment = [strand.points[middle], strand.points[middle + 1]];
        let spot = Spot::amid(segment);
        Ok(self.winding(spot)? - i32::from(spot.is_left_of(segment)))
    }
}

/// A box of an R-tree, with a number.
pub(super) type Numbered = GeomWithData<Rectangle<[f64; 2]>, usize>;

pub(super) fn envelope(bounds: Bounds) -> AABB<[f64; 2]> {
    let corner = |at: Location| [f64::from(at.x), f64::from(at.y)];
    AABB::from_corners(corner(bounds.min), corner(bounds.max))
}

pub(super) fn numbered(bounds: Bounds, number: usize) -> Numbered {
    GeomWithData::new(Rectangle::from_aabb(envelope(bounds)), number)
}

/// Strands whose points stay in a work file.
pub struct Coast<'a> {
    entries: Vec<Entry<'a>>,
    tree: RTree<Numbered>,
    /// Few, and not in the tree.
    invented: Vec<(Bounds, Strand)>,
}

/// One strand of a [`Coast`].
pub(super) struct Entry<'a> {
    pub encoded: Encoded<'a>,
    pub bounds: Bounds,
    /// In place of the encoded one.
    pub usage: Usage,
}

impl Entry<'_> {
    fn is_reversed(&self) -> bool {
        self.usage == Usage::Turned && self.encoded.usage != Usage::Turned
    }

    /// Where it starts and ends, as it is used.
    pub fn ends(&self) -> [Location; 2] {
        let [first, last] = self.encoded.ends();
        if self.is_reversed() { [last, first] } else { [first, last] }
    }

    pub fn strand(&self) -> Strand {
        let points = self.encoded.points();
        let points = if self.is_reversed() { points.rev().collect() } else { points.collect() };
        Strand { way: self.encoded.way, usage: self.usage, points }
    }
}

impl<'a> Coast<'a> {
    /// Each of `lots` is some [encoded](Strand::encode) strands.
    pub fn new(lots: impl IntoIterator<Item = &'a [u8]>) -> Result<Coast<'a>> {
        let mut entries = Vec::new();
        for mut bytes in lots {
            while !bytes.is_empty() {
                let encoded = Encoded::take(&mut bytes).context("a work file is damaged")?;
                entries.push(Entry { encoded, bounds: Bounds::of(encoded.points()), usage: encoded.usage });
            }
        }
        // Mending breaks ties by this order, and an update must break them as an import does.
        entries.sort_by_key(|entry| (entry.encoded.way, entry.encoded.ends()));
        let boxes = entries.iter().enumerate().map(|(number, entry)| numbered(entry.bounds, number));
        Ok(Coast { tree: RTree::bulk_load(boxes.collect()), entries, invented: Vec::new() })
    }

    /// Whether nothing is mapped. Then nothing is invented either, and no frame counts.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub(super) fn entries(&self) -> &[Entry<'a>] {
        &self.entries
    }

    pub(super) fn set_usage(&mut self, number: usize, usage: Usage) {
        self.entries[number].usage = usage;
    }

    pub(super) fn invent(&mut self, points: Vec<Location>) {
        self.invented.extend(Strand::invented(points).map(|strand| (strand.bounds(), strand)));
    }

    /// All strands, even the unused.
    pub fn strands(&self) -> impl Iterator<Item = Strand> {
        self.entries.iter().map(Entry::strand).chain(self.invented.iter().map(|(_, strand)| strand.clone()))
    }

    fn entries_near(&self, bounds: Bounds) -> impl Iterator<Item = &Entry<'a>> {
        let entries =
            self.tree.locate_in_envelope_intersecting(envelope(bounds)).map(|boxed| &self.entries[boxed.data]);
        entries.filter(|entry| entry.usage != Usage::Unused)
    }

    fn invented_near(&self, bounds: Bounds) -> impl Iterator<Item = &Strand> {
        self.invented.iter().filter(move |(own, _)| own.overlaps(bounds)).map(|(_, strand)| strand)
    }
}

impl CoastIndex for Coast<'_> {
    fn search(&self, bounds: Bounds, is_enough: &mut dyn FnMut(Strand) -> bool) -> Result<bool> {
        Ok(self.entries_near(bounds).map(Entry::strand).chain(self.invented_near(bounds).cloned()).any(is_enough))
    }

    fn winding(&self, spot: Spot) -> Result<i32> {
        let of_entry = |entry: &Entry| match entry.is_reversed() {
            // However it wanders there, only where it ends up counts.
            _ if spot.is_east_of(entry.bounds) => spot.winding(entry.ends().into_iter()),
            true => -spot.winding(entry.encoded.points()),
            false => spot.winding(entry.encoded.points()),
        };
        let invented = self.invented_near(spot.ray()).map(|strand| spot.winding(strand.points.iter().copied()));
        Ok(self.entries_near(spot.ray()).map(of_entry).chain(invented).sum())
    }
}

/// Some strands as one lot for [`Coast::new`].
pub fn encode_all<'s>(strands: impl IntoIterator<Item = &'s Strand>) -> Vec<u8> {
    let mut bytes = Vec::new();
    strands.into_iter().for_each(|strand| strand.encode(&mut bytes));
    bytes
}
