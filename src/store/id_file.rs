//! A memory-mapped map from 64-bit keys to bytes, written once by many threads.
//!
//! Each thread writes segments of ascending keys, in any order, and a directory at the end puts
//! them in order. All numbers are little-endian.
//!
//! ```text
//! segment     count: u32, keys: [u64; count], ends: [u32; count], values
//! directory   [first key: u64, offset: u64; segments]
//! trailer     segments: u64, "osmgres" and the format's version: u8
//! ```

use std::fs::File;
use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::{Context, Result};
use memmap2::{Advice, Mmap};

use super::spill::SpillFile;

const MAGIC: &[u8; 8] = b"osmgres\x01";

/// A segment is cut at this size, which keeps its 32-bit `ends` far from overflowing.
const SEGMENT_BYTES: usize = 1 << 20;

pub struct IdFileWriter {
    file: SpillFile,
    directory: Mutex<Vec<[u64; 2]>>,
}

/// One thread's end of an [`IdFileWriter`].
pub struct SegmentWriter<'a> {
    target: &'a IdFileWriter,
    keys: Vec<u64>,
    ends: Vec<u32>,
    values: Vec<u8>,
    segment: Vec<u8>,
}

impl IdFileWriter {
    pub fn create(path: PathBuf) -> Result<IdFileWriter> {
        Ok(IdFileWriter { file: SpillFile::create(path)?, directory: Mutex::default() })
    }

    pub fn segments(&self) -> SegmentWriter<'_> {
        SegmentWriter { target: self, keys: Vec::new(), ends: Vec::new(), values: Vec::new(), segment: Vec::new() }
    }

    pub fn finish(self) -> Result<IdFile> {
        let mut directory = self.directory.into_inner().expect("no writer panicked");
        directory.sort_unstable();
        let mut tail: Vec<u8> = directory.as_flattened().iter().flat_map(|number| number.to_le_bytes()).collect();
        tail.extend((directory.len() as u64).to_le_bytes());
        tail.extend(MAGIC);
        self.file.append(&tail)?;
        IdFile::open(self.file.path())
    }
}

impl SegmentWriter<'_> {
    /// Adds the value that `write` appends. Keys ascend between flushes, and the ranges of keys
    /// between flushes do not overlap.
    #[inline]
    pub fn push(&mut self, key: u64, write: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        write(&mut self.values);
        self.keys.push(key);
        self.ends.push(self.values.len() as u32);
        if self.values.len() < SEGMENT_BYTES { Ok(()) } else { self.flush() }
    }

    pub fn flush(&mut self) -> Result<()> {
        let Some(&first) = self.keys.first() else { return Ok(()) };
        self.segment.clear();
        self.segment.extend((self.keys.len() as u32).to_le_bytes());
        self.segment.extend(self.keys.drain(..).flat_map(u64::to_le_bytes));
        self.segment.extend(self.ends.drain(..).flat_map(u32::to_le_bytes));
        self.segment.append(&mut self.values);
        let offset = self.target.file.append(&self.segment)?;
        self.target.directory.lock().expect("no writer panicked").push([first, offset]);
        Ok(())
    }
}

pub struct IdFile {
    map: Mmap,
    directory: Range<usize>,
}

#[derive(Default)]
struct Segment<'a> {
    keys: &'a [[u8; 8]],
    ends: &'a [[u8; 4]],
    values: &'a [u8],
}

impl<'a> Segment<'a> {
    #[inline]
    fn entry(&self, index: usize) -> (u64, &'a [u8]) {
        let end = |index: usize| u32::from_le_bytes(self.ends[index]) as usize;
        (u64::from_le_bytes(self.keys[index]), &self.values[index.checked_sub(1).map_or(0, end)..end(index)])
    }

    fn entries(self) -> impl Iterator<Item = (u64, &'a [u8])> {
        (0..self.keys.len()).map(move |index| self.entry(index))
    }
}

impl IdFile {
    pub fn open(path: &Path) -> Result<IdFile> {
        let open = || -> Result<IdFile> {
            let file = File::open(path)?;
            // SAFETY: the file is finished before it is mapped and never written again, and it lies
            // in a folder that only this user may enter and that this process has locked.
            #[allow(unsafe_code)]
            let map = unsafe { Mmap::map(&file)? };
            let directory = map.strip_suffix(MAGIC).and_then(|rest| {
                let (rest, &segments) = rest.split_last_chunk()?;
                let bytes = usize::from_le_bytes(segments).checked_mul(16)?;
                Some(rest.len().checked_sub(bytes)?..rest.len())
            });
            Ok(IdFile { directory: directory.context("it is incomplete or of another version")?, map })
        };
        open().with_context(|| format!("cannot open {}", path.display()))
    }

    pub fn bytes(&self) -> u64 {
        self.map.len() as u64
    }

    pub fn segment_count(&self) -> usize {
        self.directory.len() / 16
    }

    pub fn segment_entries(&self, index: usize) -> impl Iterator<Item = (u64, &[u8])> {
        self.segment(index).entries()
    }

    pub fn entries(&self) -> impl Iterator<Item = (u64, &[u8])> {
        (0..self.segment_count()).flat_map(|index| self.segment_entries(index))
    }

    pub fn get(&self, key: u64) -> Option<&[u8]> {
        self.floor(key).filter(|&(found, _)| found == key).map(|(_, value)| value)
    }

    /// The entry with the greatest key that is not above `key`.
    #[inline]
    pub fn floor(&self, key: u64) -> Option<(u64, &[u8])> {
        let segment = self.segment(self.segment_of(key)?);
        let after = segment.keys.partition_point(|&other| u64::from_le_bytes(other) <= key);
        Some(segment.entry(after.checked_sub(1)?))
    }

    pub fn seeker(&self) -> Seeker<'_> {
        Seeker { file: self, segment: Segment::default(), reach: 0..0, index: 0 }
    }

    pub fn keys_in(&self, range: RangeInclusive<u64>) -> impl Iterator<Item = u64> {
        let (first, last) = range.into_inner();
        (self.segment_of(first).unwrap_or(0)..self.segment_count())
            .flat_map(move |index| {
                let keys = self.segment(index).keys;
                &keys[keys.partition_point(|&key| u64::from_le_bytes(key) < first)..]
            })
            .map(|&key| u64::from_le_bytes(key))
            .take_while(move |&key| key <= last)
    }

    /// Where the segment that would hold `key` starts. Reads nothing but the directory.
    pub fn offset_near(&self, key: u64) -> Option<usize> {
        self.segment_of(key).map(|index| self.offset(index))
    }

    /// Asks the kernel to start reading these bytes. It is a hint, so a refusal is no error.
    pub fn prefetch(&self, range: Range<usize>) {
        let _ = self.map.advise_range(Advice::WillNeed, range.start, range.end.min(self.map.len()) - range.start);
    }

    fn directory(&self) -> &[[[u8; 8]; 2]] {
        self.map[self.directory.clone()].as_chunks().0.as_chunks().0
    }

    #[inline]
    fn segment_of(&self, key: u64) -> Option<usize> {
        self.directory().partition_point(|&[first, _]| u64::from_le_bytes(first) <= key).checked_sub(1)
    }

    fn offset(&self, index: usize) -> usize {
        usize::from_le_bytes(self.directory()[index][1])
    }

    #[inline]
    fn segment(&self, index: usize) -> Segment<'_> {
        let (&count, rest) = self.map[self.offset(index)..].split_first_chunk().expect("a segment has a count");
        let count = u32::from_le_bytes(count) as usize;
        let (keys, rest) = rest.split_at(count * 8);
        let (ends, values) = rest.split_at(count * 4);
        Segment { keys: keys.as_chunks().0, ends: ends.as_chunks().0, values }
    }
}

/// Looks up keys, and is quickest when each is a little above the last.
pub struct Seeker<'a> {
    file: &'a IdFile,
    segment: Segment<'a>,
    /// The keys whose floor is in the segment, from that of the entry at `index` on.
    reach: Range<u64>,
    index: usize,
}

impl<'a> Seeker<'a> {
    /// As [`IdFile::floor`].
    #[inline]
    pub fn floor(&mut self, key: u64) -> Option<(u64, &'a [u8])> {
        const NEAR: usize = 8;
        if !self.reach.contains(&key) {
            let number = self.file.segment_of(key);
            let next = self.file.directory().get(number.map_or(0, |number| number + 1));
            let end = next.map_or(u64::MAX, |&[first, _]| u64::from_le_bytes(first));
            (self.segment, self.reach, self.index) = (Segment::default(), end..end, 0);
            self.segment = self.file.segment(number?);
        }
        let (ahead, is_passed) =
            (&self.segment.keys[self.index + 1..], |&other: &[u8; 8]| u64::from_le_bytes(other) <= key);
        let is_far = ahead.get(NEAR).is_some_and(is_passed);
        self.index += if is_far { ahead } else { &ahead[..ahead.len().min(NEAR)] }.partition_point(is_passed);
        let entry = self.segment.entry(self.index);
        self.reach.start = entry.0;
        Some(entry)
    }

    /// The least key above the one last looked up, or else `u64::MAX`.
    pub fn next_key(&self) -> u64 {
        self.segment.keys.get(self.index + 1).map_or(self.reach.end, |&key| u64::from_le_bytes(key))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_keys_of_segments_written_out_of_order_and_past_4_gib() {
        let folder = tempfile::tempdir().unwrap();
        let writer = IdFileWriter::create(folder.path().join("map")).unwrap();
        let mut segments = writer.segments();
        for keys in [[50, 60], [10, 20], [30, 40]] {
            for key in keys {
                segments.push(key, |out| out.extend(key.to_string().bytes())).unwrap();
            }
            segments.flush().unwrap();
            writer.file.reserve(3 << 30);
        }
        let file = writer.finish().unwrap();
        assert!(file.bytes() > 9 << 30);
        assert_eq!(file.get(40), Some(&b"40"[..]));
        assert_eq!(file.get(41), None);
        assert_eq!(file.floor(29), Some((20, &b"20"[..])));
        assert_eq!(file.floor(9), None);
        assert_eq!(file.keys_in(15..=50).collect::<Vec<_>>(), [20, 30, 40, 50]);
        let mut seeker = file.seeker();
        for key in (0..70).chain((0..70).rev()).chain([u64::MAX, 0]) {
            assert_eq!(seeker.floor(key), file.floor(key));
            assert_eq!(seeker.next_key(), file.keys_in(key..=u64::MAX).find(|&next| next > key).unwrap_or(u64::MAX));
        }
    }
}
