//! A map from a key to a sorted list of ids, built from pairs in any order within a memory budget.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::{IdFile, IdFileWriter, Merge, SortBuffer, Sorter};
use crate::read::varint;
use crate::run::Workers;

/// Keys are dealt out to the shards in stripes of this many bits, so that all can be merged at once.
const STRIPE_BITS: u32 = 16;
const MAX_SHARDS: usize = 16;
const MAX_GATHERED_PAIRS: usize = 1 << 17;

pub struct MultimapWriter {
    path: PathBuf,
    pairs: Sorter,
}

/// Gathers the ids of each key before they are sorted, which leaves far fewer records and hardly a tie.
pub struct MultimapBuffer<'a> {
    pairs: Vec<(u64, i64)>,
    most_pairs: usize,
    lists: SortBuffer<'a>,
    shards: usize,
}

impl MultimapWriter {
    pub fn create(folder: &Path, name: &str, workers: &Workers) -> Result<MultimapWriter> {
        Ok(MultimapWriter {
            path: folder.join(name),
            pairs: Sorter::create(folder, &format!("{name}-pairs"), workers.count.min(MAX_SHARDS))?,
        })
    }

    pub fn buffer(&self, bytes: usize) -> MultimapBuffer<'_> {
        let most_pairs = (bytes / 4 / size_of::<(u64, i64)>()).min(MAX_GATHERED_PAIRS);
        let (lists, shards) = (self.pairs.buffer(bytes - bytes / 4), self.pairs.streams().len());
        MultimapBuffer { pairs: Vec::new(), most_pairs, lists, shards }
    }

    pub fn finish(self, workers: &Workers, memory_per_worker: usize) -> Result<IdFile> {
        let file = IdFileWriter::create(self.path)?;
        workers.run(0..self.pairs.streams().len(), |tasks| {
            let stop = tasks.stop.clone();
            for shard in tasks {
                let (mut merge, mut segments) =
                    (Merge::new(&self.pairs.streams()[shard], memory_per_worker)?, file.segments());
                let (mut list_key, mut list) = (0, Vec::new());
                loop {
                    let pair = merge.next()?;
                    if !list.is_empty() && pair.is_none_or(|(key, _)| key != list_key) {
                        segments.push(list_key, |out| encode(&mut list, out))?;
                        if pair.is_none_or(|(key, _)| key >> STRIPE_BITS != list_key >> STRIPE_BITS) {
                            stop.check()?;
                            segments.flush()?;
                        }
                    }
                    let Some((key, ids)) = pair else { break };
                    list_key = key;
                    list.extend(decode(ids));
                }
            }
            Ok(())
        })?;
        self.pairs.remove();
        file.finish()
    }
}

impl MultimapBuffer<'_> {
    #[inline]
    pub fn push(&mut self, key: u64, id: i64) -> Result<()> {
        self.pairs.push((key, id));
        if self.pairs.len() < self.most_pairs { Ok(()) } else { self.gather() }
    }

    pub fn flush(&mut self) -> Result<()> {
        self.gather()?;
        self.lists.flush()
    }

    fn gather(&mut self) -> Result<()> {
        self.pairs.sort_unstable_by_key(|&(key, _)| key);
        let (mut list, mut bytes) = (Vec::new(), Vec::new());
        for pairs in self.pairs.chunk_by(|a, b| a.0 == b.0) {
            let key = pairs[0].0;
            list.extend(pairs.iter().map(|&(_, id)| id));
            bytes.clear();
            encode(&mut list, &mut bytes);
            self.lists.push((key >> STRIPE_BITS) as usize % self.shards, key, &bytes)?;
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
        varint::put_signed(out, id.wrapping_sub(std::mem::replace(&mut previous, id)));
    }
}

pub fn decode(mut bytes: &[u8]) -> impl Iterator<Item = i64> {
    let mut id = 0_i64;
    std::iter::from_fn(move || {
        id = id.wrapping_add(varint::take_signed(&mut bytes)?);
        Some(id)
    })
}
