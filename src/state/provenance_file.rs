//! The [`Provenance`] of a layer's objects of one kind, in about three bytes each.
//!
//! It is an [`IdFile`] whose values are runs of entries, under the rank of the first. All numbers are varints.
//!
//! ```text
//! entry      the step from the rank before, the version, the holders
//! holders    of one extract: twice its number
//!            otherwise: twice their count plus one, and then their numbers
//! ```

use std::ops::Range;

use anyhow::Result;

use super::provenance::{ExtractSet, Provenance};
use crate::read::varint::{put, take};
use crate::store::{IdFile, Seeker, SegmentWriter};

/// A look-up unpacks a whole run.
const ENTRIES_PER_RUN: usize = 64;

/// One thread's means of writing the file.
pub struct ProvenanceWriter<'a> {
    segments: SegmentWriter<'a>,
    run: Vec<u8>,
    entries: usize,
    first_rank: u64,
    last_rank: u64,
}

impl<'a> ProvenanceWriter<'a> {
    pub fn new(segments: SegmentWriter<'a>) -> Self {
        ProvenanceWriter { segments, run: Vec::new(), entries: 0, first_rank: 0, last_rank: 0 }
    }

    /// Ranks ascend between flushes, and the ranges of ranks between flushes do not overlap.
    #[inline]
    pub fn push(&mut self, rank: u64, provenance: &Provenance) -> Result<()> {
        if self.entries == 0 {
            self.first_rank = rank;
            self.last_rank = rank;
        }
        put(&mut self.run, rank - self.last_rank);
        put(&mut self.run, provenance.version);
        put_holders(&mut self.run, provenance.holders.numbers());
        self.last_rank = rank;
        self.entries += 1;
        if self.entries < ENTRIES_PER_RUN { Ok(()) } else { self.end_run() }
    }

    /// Writes all entries so far.
    pub fn flush(&mut self) -> Result<()> {
        if self.entries > 0 {
            self.end_run()?;
        }
        self.segments.flush()
    }

    fn end_run(&mut self) -> Result<()> {
        self.entries = 0;
        self.segments.push(self.first_rank, |out| out.append(&mut self.run))
    }
}

#[inline]
fn put_holders(out: &mut Vec<u8>, holders: &[u32]) {
    if let &[only] = holders {
        return put(out, u64::from(only) * 2);
    }
    put(out, holders.len() as u64 * 2 + 1);
    holders.iter().for_each(|&number| put(out, number.into()));
}

fn take_holders(bytes: &mut &[u8]) -> Option<ExtractSet> {
    let code = take(bytes)?;
    if code % 2 == 0 {
        return Some(ExtractSet::of((code / 2).try_into().ok()?));
    }
    (0..code / 2).map(|_| u32::try_from(take(bytes)?).ok()).collect()
}

/// `None` if the run is damaged.
fn unpack(first_rank: u64, mut bytes: &[u8]) -> Option<Vec<(u64, Provenance)>> {
    let mut entries = Vec::with_capacity(ENTRIES_PER_RUN);
    let mut rank = first_rank;
    while !bytes.is_empty() {
        rank = rank.checked_add(take(&mut bytes)?)?;
        entries.push((rank, Provenance { version: take(&mut bytes)?, holders: take_holders(&mut bytes)? }));
    }
    Some(entries)
}

/// A file that [`ProvenanceWriter`] has filled.
pub struct ProvenanceFile(pub IdFile);

impl ProvenanceFile {
    /// The rank and provenance of each object, in order.
    pub fn entries(&self) -> impl Iterator<Item = (u64, Provenance)> {
        let runs = self.0.entries().map_while(|(first_rank, bytes)| self.0.require(unpack(first_rank, bytes)));
        self.0.require_order(runs.flatten())
    }

    fn cursor(&self) -> Cursor<'_> {
        Cursor { file: &self.0, seeker: self.0.seeker(), run: Vec::new(), reach: 0..0 }
    }
}

struct Cursor<'a> {
    file: &'a IdFile,
    seeker: Seeker<'a>,
    run: Vec<(u64, Provenance)>,
    /// The ranks that no other run can have.
    reach: Range<u64>,
}

impl Cursor<'_> {
    fn get(&mut self, rank: u64) -> Option<&Provenance> {
        if !self.reach.contains(&rank) {
            let (first_rank, bytes) = self.seeker.floor(rank).unwrap_or_default();
            self.run = self.file.require(unpack(first_rank, bytes)).unwrap_or_default();
            self.reach = first_rank..self.seeker.next_key();
        }
        let index = self.run.binary_search_by_key(&rank, |&(rank, _)| rank).ok()?;
        Some(&self.run[index].1)
    }
}

/// Looks up objects of one kind in several layers, which is quick while their ranks ascend.
pub struct ProvenanceLookup<'a> {
    newest_first: Vec<Cursor<'a>>,
    unlisted: Provenance,
}

impl<'a> ProvenanceLookup<'a> {
    pub(super) fn new(newest_first: impl Iterator<Item = &'a ProvenanceFile>, unlisted: Provenance) -> Self {
        ProvenanceLookup { newest_first: newest_first.map(ProvenanceFile::cursor).collect(), unlisted }
    }

    /// It says nothing of whether the state has the object.
    pub fn get(&mut self, rank: u64) -> &Provenance {
        self.newest_first.iter_mut().find_map(|cursor| cursor.get(rank)).unwrap_or(&self.unlisted)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::store::IdFileWriter;

    #[test]
    fn what_is_written_is_found_in_any_order() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut written = BTreeMap::new();
        for _ in 0..700 {
            let holders = (0..random.usize(0..7)).map(|_| random.u32(0..300)).collect();
            written.insert(random.u64(10..2000), Provenance::new(random.i64(0..1000), holders));
        }
        let folder = tempfile::tempdir().unwrap();
        let file = IdFileWriter::create(folder.path().join("file")).unwrap();
        let mut writer = ProvenanceWriter::new(file.segments());
        for (&rank, provenance) in &written {
            writer.push(rank, provenance).unwrap();
            if random.u8(..150) == 0 {
                writer.flush().unwrap();
            }
        }
        writer.flush().unwrap();
        let file = ProvenanceFile(file.finish().unwrap());

        assert_eq!(file.entries().collect::<BTreeMap<_, _>>(), written);
        let unlisted = Provenance::unlisted(true);
        let mut lookup = ProvenanceLookup::new([&file].into_iter(), unlisted.clone());
        for rank in (0..2100).chain((0..2000).map(|_| random.u64(0..2100))) {
            assert_eq!(lookup.get(rank), written.get(&rank).unwrap_or(&unlisted), "{rank}");
        }
        file.0.check().unwrap();
    }
}
