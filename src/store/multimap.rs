//! A map from a key to a sorted list of ids, built from pairs in any order within a memory budget.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::id_file::{IdFile, IdFileWriter, SegmentWriter};
use super::merge::Merge;
use super::sorter::{SortBuffer, Sorter};
use crate::read::varint;
use crate::run::{Stop, Workers};

/// Keys that differ only in this many low bits form a stripe. Stripes are dealt out to shards, one for each worker.
const STRIPE_BITS: u32 = 16;
const MAX_SHARDS: usize = 16;
const MAX_GATHERED_PAIRS: usize = 1 << 17;

struct Pair {
    key: u64,
    id: i64,
}

/// Collects pairs, and then writes an [`IdFile`] whose values [`decode`] reads.
pub struct MultimapWriter {
    path: PathBuf,
    pairs: Sorter,
}

/// One thread's end of a [`MultimapWriter`].
///
/// It gathers the ids of each key into a list before sorting, which leaves far fewer records to sort.
pub struct MultimapBuffer<'a> {
    pairs: Vec<Pair>,
    most_pairs: usize,
    lists: SortBuffer<'a>,
    shards: usize,
}

impl MultimapWriter {
    /// Starts the file `name`, with its work files beside it.
    pub fn create(folder: &Path, name: &str, workers: &Workers) -> Result<MultimapWriter> {
        Ok(MultimapWriter {
            path: folder.join(name),
            pairs: Sorter::create(folder, &format!("{name}-pairs"), workers.count.min(MAX_SHARDS))?,
        })
    }

    /// Gives one thread a buffer of about this size to add pairs through.
    pub fn buffer(&self, bytes: usize) -> MultimapBuffer<'_> {
        let pair_bytes = bytes / 4;
        let most_pairs = (pair_bytes / size_of::<Pair>()).min(MAX_GATHERED_PAIRS);
        let lists = self.pairs.buffer(bytes - pair_bytes);
        let shards = self.pairs.streams().len();
        MultimapBuffer { pairs: Vec::new(), most_pairs, lists, shards }
    }

    /// Writes the file. All buffers must have been flushed.
    pub fn finish(self, workers: &Workers, memory_per_worker: usize) -> Result<IdFile> {
        let file = IdFileWriter::create(self.path)?;
        workers.run(0..self.pairs.streams().len(), |tasks| {
            let stop = tasks.stop.clone();
            for shard in tasks {
                let merge = Merge::new(&self.pairs.streams()[shard], memory_per_worker)?;
                write_shard(merge, file.segments(), &stop)?;
            }
            Ok(())
        })?;
        self.pairs.remove();
        file.finish()
    }
}

fn stripe(key: u64) -> u64 {
    key >> STRIPE_BITS
}

/// Joins the partial lists of each key, and writes the result.
fn write_shard(mut partial_lists: Merge, mut segments: SegmentWriter, stop: &Stop) -> Result<()> {
    let mut list = Vec::new();
    let mut list_key = 0;
    while let Some((key, ids)) = partial_lists.next_record()? {
        if key != list_key && !list.is_empty() {
            segments.push(list_key, |out| encode(&mut list, out))?;
            // The stripes in between are other shards', and segments must not overlap.
            if stripe(key) != stripe(list_key) {
                stop.check()?;
                segments.flush()?;
            }
        }
        list_key = key;
        list.extend(decode(ids));
    }
    if !list.is_empty() {
        segments.push(list_key, |out| encode(&mut list, out))?;
    }
    segments.flush()
}

impl MultimapBuffer<'_> {
    /// Adds an id to the list of a key.
    #[inline]
    pub fn push(&mut self, key: u64, id: i64) -> Result<()> {
        self.pairs.push(Pair { key, id });
        if self.pairs.len() < self.most_pairs { Ok(()) } else { self.gather() }
    }

    /// Writes out all that it holds.
    pub fn flush(&mut self) -> Result<()> {
        self.gather()?;
        self.lists.flush()
    }

    /// Hands the pairs to the sorter, as one list for each key.
    fn gather(&mut self) -> Result<()> {
        self.pairs.sort_unstable_by_key(|pair| pair.key);
        let mut list = Vec::new();
        let mut bytes = Vec::new();
        for pairs in self.pairs.chunk_by(|a, b| a.key == b.key) {
            let key = pairs[0].key;
            list.extend(pairs.iter().map(|pair| pair.id));
            bytes.clear();
            encode(&mut list, &mut bytes);
            let shard = stripe(key) as usize % self.shards;
            self.lists.push(shard, key, &bytes)?;
        }
        self.pairs.clear();
        Ok(())
    }
}

/// Writes the distinct ids as differences, and leaves the list empty.
pub fn encode(list: &mut Vec<i64>, out: &mut Vec<u8>) {
    list.sort_unstable();
    list.dedup();
    let mut previous = 0;
    for id in list.drain(..) {
        varint::put_signed(out, id.wrapping_sub(previous));
        previous = id;
    }
}

/// The ids that [`encode`] has written.
pub fn decode(mut bytes: &[u8]) -> impl Iterator<Item = i64> {
    let mut id = 0_i64;
    std::iter::from_fn(move || {
        id = id.wrapping_add(varint::take_signed(&mut bytes)?);
        Some(id)
    })
}
