//! A map from a key to a sorted list of ids, built from pairs in any order within a memory budget.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::{IdFile, IdFileWriter, Merge, SortBuffer, Sorter};
use crate::read::varint;
use crate::workers::Workers;

/// Keys are dealt out to the shards in stripes of this many bits, so that all can be merged at once.
const STRIPE_BITS: u32 = 16;
const MAX_SHARDS: usize = 16;

pub struct MultimapWriter {
    path: PathBuf,
    pairs: Sorter,
}

pub struct MultimapBuffer<'a> {
    buffer: SortBuffer<'a>,
    shards: usize,
    id: Vec<u8>,
}

impl MultimapWriter {
    pub fn create(folder: &Path, name: &str, workers: &Workers) -> Result<MultimapWriter> {
        Ok(MultimapWriter {
            path: folder.join(name),
            pairs: Sorter::create(folder, &format!("{name}-pairs"), workers.count.min(MAX_SHARDS))?,
        })
    }

    pub fn buffer(&self, bytes: usize) -> MultimapBuffer<'_> {
        MultimapBuffer { buffer: self.pairs.buffer(bytes), shards: self.pairs.streams().len(), id: Vec::new() }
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
                    let Some((key, mut id)) = pair else { break };
                    list_key = key;
                    list.extend(varint::take_signed(&mut id));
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
        self.id.clear();
        varint::put_signed(&mut self.id, id);
        self.buffer.push((key >> STRIPE_BITS) as usize % self.shards, key, &self.id)
    }

    pub fn flush(&mut self) -> Result<()> {
        self.buffer.flush()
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
