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
//!
//! Opening a file reads only its trailer, as an update uses a tiny part of a huge file. So damage shows only
//! when a look-up meets it. That look-up finds nothing, and [`IdFile::check`] fails from then on.

use std::fs::File;
use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, ensure};
use memmap2::{Advice, Mmap};

use super::spill::SpillFile;

const MAGIC: &[u8; 8] = b"osmgres\x01";

/// A segment is cut at this size, which keeps its 32-bit `ends` far from overflowing.
const SEGMENT_BYTES: usize = 1 << 20;

/// The size of a segment's first key and offset in the directory.
const DIRECTORY_ENTRY_BYTES: usize = 16;

/// Where a segment starts, among the keys and in the file.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct DirectoryEntry {
    first_key: u64,
    offset: u64,
}

impl DirectoryEntry {
    #[inline]
    fn parse(&[first_key, offset]: &[[u8; 8]; 2]) -> DirectoryEntry {
        DirectoryEntry { first_key: u64::from_le_bytes(first_key), offset: u64::from_le_bytes(offset) }
    }
}

/// An [`IdFile`] that is being written.
pub struct IdFileWriter {
    file: SpillFile,
    directory: Mutex<Vec<DirectoryEntry>>,
}

/// One thread's end of an [`IdFileWriter`].
pub struct SegmentWriter<'a> {
    target: &'a IdFileWriter,
    keys: Vec<u64>,
    ends: Vec<u32>,
    values: Vec<u8>,
    /// The bytes of the last segment, kept for their memory.
    segment: Vec<u8>,
}

impl IdFileWriter {
    /// Starts an empty file, in place of any that is there.
    pub fn create(path: PathBuf) -> Result<IdFileWriter> {
        Ok(IdFileWriter { file: SpillFile::create(path)?, directory: Mutex::default() })
    }

    /// Gives one thread its means of adding entries.
    pub fn segments(&self) -> SegmentWriter<'_> {
        SegmentWriter { target: self, keys: Vec::new(), ends: Vec::new(), values: Vec::new(), segment: Vec::new() }
    }

    /// Writes the directory, and opens the file for reading. Every [`SegmentWriter`] must have been flushed.
    pub fn finish(self) -> Result<IdFile> {
        let mut directory = self.directory.into_inner().expect("no writer panicked");
        directory.sort_unstable();
        let mut tail = Vec::new();
        for entry in &directory {
            tail.extend(entry.first_key.to_le_bytes());
            tail.extend(entry.offset.to_le_bytes());
        }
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

    /// Writes the entries since the last flush as a segment.
    pub fn flush(&mut self) -> Result<()> {
        let Some(&first_key) = self.keys.first() else { return Ok(()) };
        self.segment.clear();
        self.segment.extend((self.keys.len() as u32).to_le_bytes());
        self.segment.extend(self.keys.drain(..).flat_map(u64::to_le_bytes));
        self.segment.extend(self.ends.drain(..).flat_map(u32::to_le_bytes));
        self.segment.append(&mut self.values);
        let offset = self.target.file.append(&self.segment)?;
        self.target.directory.lock().expect("no writer panicked").push(DirectoryEntry { first_key, offset });
        Ok(())
    }
}

/// A finished file, open for look-ups.
pub struct IdFile {
    path: PathBuf,
    map: Mmap,
    /// Where the directory lies in `map`.
    directory: Range<usize>,
    is_damaged: AtomicBool,
}

/// The parts of a segment. It has as many `ends` as `keys`.
#[derive(Default)]
struct Segment<'a> {
    keys: &'a [[u8; 8]],
    ends: &'a [[u8; 4]],
    /// Runs on to the directory.
    values: &'a [u8],
}

impl<'a> Segment<'a> {
    /// Reads the segment at the start of `bytes`. `None` if it does not fit in them.
    #[inline]
    fn parse(bytes: &'a [u8]) -> Option<Segment<'a>> {
        let (&count, rest) = bytes.split_first_chunk()?;
        let count = u32::from_le_bytes(count) as usize;
        let (keys, rest) = rest.split_at_checked(count * size_of::<u64>())?;
        let (ends, values) = rest.split_at_checked(count * size_of::<u32>())?;
        Some(Segment { keys: keys.as_chunks().0, ends: ends.as_chunks().0, values })
    }

    #[inline]
    fn key(&self, index: usize) -> Option<u64> {
        self.keys.get(index).copied().map(u64::from_le_bytes)
    }

    /// The key and value at an index. `None` if the value lies outside the file.
    #[inline]
    fn entry(&self, index: usize) -> Option<(u64, &'a [u8])> {
        let key = self.key(index)?;
        let end_of = |index: usize| u32::from_le_bytes(self.ends[index]) as usize;
        let start = if index == 0 { 0 } else { end_of(index - 1) };
        Some((key, self.values.get(start..end_of(index))?))
    }
}

/// Where the directory lies, according to the trailer.
fn find_directory(file: &[u8]) -> Option<Range<usize>> {
    let (rest, &segments) = file.strip_suffix(MAGIC)?.split_last_chunk()?;
    let bytes = usize::from_le_bytes(segments).checked_mul(DIRECTORY_ENTRY_BYTES)?;
    Some(rest.len().checked_sub(bytes)?..rest.len())
}

impl IdFile {
    /// Maps a finished file into memory.
    pub fn open(path: &Path) -> Result<IdFile> {
        let open = || -> Result<IdFile> {
            let file = File::open(path)?;
            // SAFETY: the file is finished before it is mapped and never written again, and it lies
            // in a folder that only this user may enter and that this process has locked.
            #[allow(unsafe_code)]
            let map = unsafe { Mmap::map(&file)? };
            let directory = find_directory(&map).context("it is incomplete or of another version")?;
            Ok(IdFile { path: path.to_owned(), map, directory, is_damaged: AtomicBool::new(false) })
        };
        open().with_context(|| format!("cannot open {}", path.display()))
    }

    /// Fails if any look-up so far has met damage. Call it before acting on what was looked up.
    pub fn check(&self) -> Result<()> {
        let is_damaged = self.is_damaged.load(Ordering::Relaxed);
        ensure!(!is_damaged, "{} is damaged. Restore its folder from a backup, or import again", self.path.display());
        Ok(())
    }

    /// Passes on what was decoded from this file, and takes `None` for a sign of damage.
    #[inline]
    pub fn require<T>(&self, decoded: Option<T>) -> Option<T> {
        if decoded.is_none() {
            self.note_damage();
        }
        decoded
    }

    #[cold]
    fn note_damage(&self) {
        self.is_damaged.store(true, Ordering::Relaxed);
    }

    /// Passes on entries of this file for as long as their keys ascend. Any other order is a sign of damage.
    pub fn require_order<T>(&self, entries: impl Iterator<Item = (u64, T)>) -> impl Iterator<Item = (u64, T)> {
        let mut previous = None;
        entries.take_while(move |&(key, _)| {
            let ascends = previous.is_none_or(|previous| previous < key);
            if !ascends {
                self.note_damage();
            }
            previous = Some(key);
            ascends
        })
    }

    /// The size of the file.
    pub fn bytes(&self) -> u64 {
        self.map.len() as u64
    }

    /// How many segments there are. They are numbered in the order of their keys.
    pub fn segment_count(&self) -> usize {
        self.directory.len() / DIRECTORY_ENTRY_BYTES
    }

    /// The keys and values of one segment, in order.
    pub fn segment_entries(&self, number: usize) -> impl Iterator<Item = (u64, &[u8])> {
        let segment = self.segment(number).unwrap_or_default();
        (0..segment.keys.len()).map_while(move |index| self.require(segment.entry(index)))
    }

    /// All keys and values, in order.
    pub fn entries(&self) -> impl Iterator<Item = (u64, &[u8])> {
        self.require_order((0..self.segment_count()).flat_map(|number| self.segment_entries(number)))
    }

    /// The first key of each segment, in order. Reads nothing but the directory.
    pub fn segment_starts(&self) -> impl Iterator<Item = u64> {
        self.directory().iter().map(|entry| DirectoryEntry::parse(entry).first_key)
    }

    /// The keys within a range, and their values, in order.
    pub fn entries_in(&self, range: RangeInclusive<u64>) -> impl Iterator<Item = (u64, &[u8])> {
        let (first, last) = range.into_inner();
        let segments = self.segment_of(first).unwrap_or(0)..self.segments_up_to(last);
        let from_first = segments.flat_map(move |number| {
            let segment = self.segment(number).unwrap_or_default();
            let too_low = segment.keys.partition_point(|&key| u64::from_le_bytes(key) < first);
            (too_low..segment.keys.len()).map_while(move |index| self.require(segment.entry(index)))
        });
        self.require_order(from_first.take_while(move |&(key, _)| key <= last))
    }

    /// The value of a key.
    pub fn get(&self, key: u64) -> Option<&[u8]> {
        let (found, value) = self.floor(key)?;
        (found == key).then_some(value)
    }

    /// The entry with the greatest key that is not above `key`.
    #[inline]
    pub fn floor(&self, key: u64) -> Option<(u64, &[u8])> {
        let segment = self.segment(self.segment_of(key)?)?;
        let after = segment.keys.partition_point(|&other| u64::from_le_bytes(other) <= key);
        self.require(segment.entry(after.checked_sub(1)?))
    }

    /// Starts a series of look-ups of keys that mostly ascend.
    pub fn seeker(&self) -> Seeker<'_> {
        Seeker { file: self, segment: Segment::default(), reach: 0..0, index: 0 }
    }

    /// The keys within a range, in order.
    pub fn keys_in(&self, range: RangeInclusive<u64>) -> impl Iterator<Item = u64> {
        self.entries_in(range).map(|(key, _)| key)
    }

    /// Where the segment that would hold `key` starts. Reads nothing but the directory.
    pub fn offset_near(&self, key: u64) -> Option<usize> {
        let offset = self.directory_entry(self.segment_of(key)?)?.offset as usize;
        self.require((offset < self.directory.start).then_some(offset))
    }

    /// Asks the kernel to start reading these bytes. It is a hint, so a refusal is no error.
    pub fn prefetch(&self, range: Range<usize>) {
        let within_file = range.start..range.end.min(self.map.len());
        let _ = self.map.advise_range(Advice::WillNeed, within_file.start, within_file.len());
    }

    #[inline]
    fn directory(&self) -> &[[[u8; 8]; 2]] {
        let (numbers, _) = self.map[self.directory.clone()].as_chunks();
        let (entries, _) = numbers.as_chunks();
        entries
    }

    #[inline]
    fn directory_entry(&self, number: usize) -> Option<DirectoryEntry> {
        self.directory().get(number).map(DirectoryEntry::parse)
    }

    /// How many segments start at or below a key.
    #[inline]
    fn segments_up_to(&self, key: u64) -> usize {
        self.directory().partition_point(|entry| DirectoryEntry::parse(entry).first_key <= key)
    }

    /// The number of the segment that would hold a key.
    #[inline]
    fn segment_of(&self, key: u64) -> Option<usize> {
        self.segments_up_to(key).checked_sub(1)
    }

    /// A segment, which has at least one entry. `None` if it is damaged.
    #[inline]
    fn segment(&self, number: usize) -> Option<Segment<'_>> {
        let entry = self.directory_entry(number)?;
        let segment = self.map.get(entry.offset as usize..self.directory.start).and_then(Segment::parse);
        self.require(segment.filter(|segment| segment.key(0) == Some(entry.first_key)))
    }
}

/// Looks up keys, and is quickest when each is a little above the last.
pub struct Seeker<'a> {
    file: &'a IdFile,
    segment: Segment<'a>,
    /// The keys that can be looked up by going forward in this segment: from the one at `index` to the next segment.
    reach: Range<u64>,
    /// The entry of the segment that was found last.
    index: usize,
}

impl<'a> Seeker<'a> {
    /// How many of the next keys are searched before the whole rest of the segment.
    const NEAR: usize = 8;

    /// As [`IdFile::floor`].
    #[inline]
    pub fn floor(&mut self, key: u64) -> Option<(u64, &'a [u8])> {
        if !self.reach.contains(&key) {
            self.enter_segment_of(key)?;
        }
        let is_passed = |&other: &[u8; 8]| u64::from_le_bytes(other) <= key;
        let ahead = &self.segment.keys[self.index + 1..];
        let is_far = ahead.get(Self::NEAR).is_some_and(is_passed);
        let candidates = if is_far { ahead } else { &ahead[..ahead.len().min(Self::NEAR)] };
        self.index += candidates.partition_point(is_passed);
        let (found, value) = self.file.require(self.segment.entry(self.index))?;
        self.reach.start = found;
        Some((found, value))
    }

    /// The least key above the one last looked up, or else `u64::MAX`.
    pub fn next_key(&self) -> u64 {
        self.segment.key(self.index + 1).unwrap_or(self.reach.end)
    }

    /// Goes to the start of the segment that would hold a key. `None` if there is none.
    #[inline]
    fn enter_segment_of(&mut self, key: u64) -> Option<()> {
        let next_number = self.file.segments_up_to(key);
        let end = self.file.directory_entry(next_number).map_or(u64::MAX, |next| next.first_key);
        self.reach = end..end;
        self.index = 0;
        self.segment = Segment::default();
        self.segment = self.file.segment(next_number.checked_sub(1)?)?;
        Some(())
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

    #[test]
    fn damage_is_reported_once_a_look_up_has_met_it() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("map");
        let writer = IdFileWriter::create(path.clone()).unwrap();
        let mut segments = writer.segments();
        segments.push(5, |out| out.push(1)).unwrap();
        segments.flush().unwrap();
        writer.finish().unwrap();
        let good = std::fs::read(&path).unwrap();

        for (part, position, byte) in
            [("count", 0, 0), ("count", 3, 1), ("key", 4, 9), ("end", 12, 2), ("offset", 32, 1)]
        {
            let mut bytes = good.clone();
            bytes[position] = byte;
            std::fs::write(&path, bytes).unwrap();
            let file = IdFile::open(&path).unwrap();
            assert!(file.check().is_ok());
            assert_eq!(file.get(5), None, "{part}");
            assert_eq!(file.seeker().floor(5), None, "{part}");
            assert_eq!(file.entries().count(), 0, "{part}");
            assert!(file.check().unwrap_err().to_string().contains("map is damaged"));
        }
    }
}
