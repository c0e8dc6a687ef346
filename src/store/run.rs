//! A run: records in order, compressed.
//!
//! ```text
//! run      extents, which lie anywhere in the stream's file
//! extent   whole frames
//! frame    the repeating lane, and the varying lane
//! lane     its size and its compressed size, each a little-endian u32. Then a zstd frame
//! ```
//!
//! In the varying lane, each record starts with the step from the last key to its own, as a varint.

use std::collections::VecDeque;
use std::io::{self, BufReader, Read};
use std::ops::Range;

use anyhow::{Context, Result};

use super::packing::{Lanes, Packer, Packing};
use super::spill::SpillFile;
use crate::read::varint;

/// A frame ends when its lanes hold this much.
const FRAME_BYTES: usize = 32 << 10;
const EXTENT_BYTES: usize = 1 << 20;
/// What a reader needs for its lanes, whose shares vary from frame to frame.
pub(super) const READER_BYTES: usize = FRAME_BYTES * 3 / 2;
/// The fastest that still codes frequent bytes in fewer bits.
const ZSTD_LEVEL: i32 = 1;

/// Where a run lies in its file.
#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
pub(super) struct Run {
    pub extents: Vec<Range<u64>>,
}

/// Writes one run.
pub(super) struct RunWriter<'a> {
    file: &'a SpillFile,
    packer: Box<dyn Packer>,
    compressor: zstd::bulk::Compressor<'static>,
    last_key: u64,
    lanes: Lanes<Vec<u8>>,
    /// The frames that are yet to be written.
    extent: Vec<u8>,
    run: Run,
}

impl<'a> RunWriter<'a> {
    pub fn new(file: &'a SpillFile, packing: &dyn Packing) -> Result<Self> {
        Ok(RunWriter {
            file,
            packer: packing.packer(),
            compressor: zstd::bulk::Compressor::new(ZSTD_LEVEL)?,
            last_key: 0,
            lanes: Lanes::default(),
            extent: Vec::new(),
            run: Run::default(),
        })
    }

    /// Keys must not descend.
    #[inline]
    pub fn write(&mut self, key: u64, record: &[u8]) -> Result<()> {
        varint::put(&mut self.lanes.varying, key - self.last_key);
        self.last_key = key;
        self.packer.pack(record, &mut self.lanes);
        if self.lanes.repeating.len() + self.lanes.varying.len() >= FRAME_BYTES {
            self.end_frame()?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Run> {
        if !self.lanes.varying.is_empty() {
            self.end_frame()?;
        }
        if !self.extent.is_empty() {
            self.end_extent()?;
        }
        Ok(self.run)
    }

    fn end_frame(&mut self) -> Result<()> {
        for lane in [&mut self.lanes.repeating, &mut self.lanes.varying] {
            let compressed = self.compressor.compress(lane)?;
            for size in [lane.len(), compressed.len()] {
                self.extent.extend(u32::try_from(size).context("a row is larger than 4 GiB")?.to_le_bytes());
            }
            self.extent.extend_from_slice(&compressed);
            lane.clear();
        }
        if self.extent.len() >= EXTENT_BYTES - FRAME_BYTES { self.end_extent() } else { Ok(()) }
    }

    fn end_extent(&mut self) -> Result<()> {
        let start = self.file.append(&self.extent)?;
        let end = start + self.extent.len() as u64;
        self.extent.clear();
        match self.run.extents.last_mut() {
            Some(last) if last.end == start => last.end = end,
            _ => self.run.extents.push(start..end),
        }
        Ok(())
    }
}

/// What the readers of many runs share, as it is larger than they are.
#[derive(Default)]
pub(super) struct Decompressor {
    context: zstd::bulk::Decompressor<'static>,
    compressed: Vec<u8>,
}

impl Decompressor {
    fn read_lane(&mut self, input: &mut impl Read, lane: &mut Vec<u8>) -> Result<()> {
        let mut sizes = [[0; 4]; 2];
        input.read_exact(sizes.as_flattened_mut())?;
        let [size, compressed_size] = sizes.map(|size| u32::from_le_bytes(size) as usize);
        self.compressed.resize(compressed_size, 0);
        input.read_exact(&mut self.compressed)?;
        // A merge has a thousand lanes, so none may keep much more room than it needs.
        lane.clear();
        lane.shrink_to(FRAME_BYTES);
        lane.reserve_exact(size);
        self.context.decompress_to_buffer(&self.compressed, lane)?;
        Ok(())
    }
}

/// Reads one run.
pub(super) struct RunReader<'a> {
    frames: BufReader<Extents<'a>>,
    packer: Box<dyn Packer>,
    /// Those of the current frame.
    lanes: Lanes<Vec<u8>>,
    /// How many bytes at the end of each lane are yet to be unpacked.
    left: Lanes<usize>,
    key: u64,
    record: Vec<u8>,
}

impl<'a> RunReader<'a> {
    /// Beside [`READER_BYTES`], it uses `read_ahead` bytes to read several frames at once.
    pub fn new(file: &'a SpillFile, packing: &dyn Packing, run: &Run, read_ahead: usize) -> Self {
        RunReader {
            frames: BufReader::with_capacity(read_ahead, Extents { file, unread: run.extents.clone().into() }),
            packer: packing.packer(),
            lanes: Lanes::default(),
            left: Lanes::default(),
            key: 0,
            record: Vec::new(),
        }
    }

    /// Moves to the next record, and returns its key. `None` at the end.
    #[inline]
    pub fn advance(&mut self, decompressor: &mut Decompressor) -> Result<Option<u64>> {
        if self.left.varying == 0 {
            if self.frames.buffer().is_empty() && self.frames.get_ref().unread.is_empty() {
                return Ok(None);
            }
            self.read_frame(decompressor).with_context(|| self.failure())?;
        }
        self.unpack_record().with_context(|| self.failure())?;
        Ok(Some(self.key))
    }

    /// The record that it has moved to.
    #[inline]
    pub fn record(&self) -> &[u8] {
        &self.record
    }

    fn read_frame(&mut self, decompressor: &mut Decompressor) -> Result<()> {
        let Lanes { repeating, varying } = &mut self.lanes;
        decompressor.read_lane(&mut self.frames, repeating)?;
        decompressor.read_lane(&mut self.frames, varying)?;
        self.left = Lanes { repeating: repeating.len(), varying: varying.len() };
        // The last record may have been huge.
        self.record = Vec::new();
        Ok(())
    }

    #[inline]
    fn unpack_record(&mut self) -> Option<()> {
        let Lanes { repeating, varying } = &self.lanes;
        let mut lanes = Lanes {
            repeating: &repeating[repeating.len() - self.left.repeating..],
            varying: &varying[varying.len() - self.left.varying..],
        };
        self.key = self.key.checked_add(varint::take(&mut lanes.varying)?)?;
        self.record.clear();
        self.packer.unpack(&mut lanes, &mut self.record)?;
        self.left = Lanes { repeating: lanes.repeating.len(), varying: lanes.varying.len() };
        Some(())
    }

    fn failure(&self) -> String {
        format!("cannot read back {}", self.frames.get_ref().file.path().display())
    }
}

/// The bytes of a run, end to end.
struct Extents<'a> {
    file: &'a SpillFile,
    unread: VecDeque<Range<u64>>,
}

impl Read for Extents<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(extent) = self.unread.front_mut() else { return Ok(0) };
        let count = (extent.end - extent.start).min(buffer.len() as u64) as usize;
        self.file.read_at(&mut buffer[..count], extent.start)?;
        extent.start += count as u64;
        if extent.is_empty() {
            self.unread.pop_front();
        }
        Ok(count)
    }
}
