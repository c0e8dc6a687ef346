//! OSM PBF files, as a list of blocks that any thread can read in any order.
//!
//! `osmpbf` finds the blobs and reads the header. Data blocks, where the time goes, are decoded
//! here, straight into a reusable [`Block`]; the tests hold that decoder against `osmpbf`'s.

mod blob;
mod decode;
mod excess;
mod fields;
mod frames;
mod header;
#[cfg(test)]
mod reference;
mod repack;
mod wire;

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};

pub use header::Header;

use crate::osm::{Block, Kind, Metadata};
use blob::{BlobError, Inflater};
use excess::Excess;
use frames::Frame;
use wire::Malformed;

/// An open PBF file, and where its data blocks are.
pub struct PbfFile {
    /// What the user calls it, which for a download is not its path.
    name: String,
    pub header: Header,
    file: File,
    blocks: Vec<Frame>,
}

/// One thread's buffers for reading blocks.
#[derive(Default)]
pub struct Scratch {
    blob: Vec<u8>,
    inflater: Inflater,
}

impl PbfFile {
    /// Opens a file, and checks its header and that it is not cut short.
    pub fn open(path: &Path, name: &str) -> Result<PbfFile> {
        PbfFile::scan(path, name).with_context(|| format!("cannot read {name}"))
    }

    fn scan(path: &Path, name: &str) -> Result<PbfFile> {
        let file = File::open(path)?;
        let frames = frames::scan(&file)?;
        let mut pbf = PbfFile { name: name.to_owned(), header: Header::default(), file, blocks: frames.data };
        let mut scratch = Scratch::default();
        for frame in frames.headers {
            pbf.header = header::read(pbf.message(frame, &mut scratch)?)?;
        }
        Ok(pbf)
    }

    /// The number of data blocks.
    pub fn block_count(&self) -> usize {
        self.blocks.len()
    }

    /// The size of a block in the file.
    pub fn block_bytes(&self, index: usize) -> u64 {
        self.blocks[index].length as u64
    }

    /// The unpacked size of that one of some blocks which takes most of the file.
    pub fn bytes_of_large_block(&self, blocks: Range<usize>) -> Result<u64> {
        let Some(largest) = blocks.max_by_key(|&index| self.block_bytes(index)) else { return Ok(0) };
        self.with_message(largest, &mut Scratch::default(), |message| Ok(message.len() as u64))
    }

    /// Replaces the content of `block` with the objects of one data block.
    pub fn read(&self, index: usize, metadata: Metadata, scratch: &mut Scratch, block: &mut Block) -> Result<()> {
        self.with_message(index, scratch, |message| decode::decode(message, metadata, block))?;
        if let Some(Excess { id, limit }) = excess::find(block) {
            bail!("cannot read {}: {limit}. It is {id}. Split or remove it where the file is made", self.name);
        }
        Ok(())
    }

    /// For each kind of object, whether a block has any.
    pub fn kinds(&self, index: usize, scratch: &mut Scratch) -> Result<[bool; 3]> {
        let has = self.with_message(index, scratch, decode::kinds)?;
        Ok(Kind::ALL.map(|kind| has[kind]))
    }

    fn with_message<T>(
        &self,
        index: usize,
        scratch: &mut Scratch,
        decode: impl FnOnce(&[u8]) -> Result<T, Malformed>,
    ) -> Result<T> {
        let frame = self.blocks[index];
        self.message(frame, scratch)
            .and_then(|message| decode(message).map_err(|why| damaged(frame, why)))
            .with_context(|| format!("cannot read {}", self.name))
    }

    /// Reads a blob and unpacks it.
    fn message<'a>(&self, frame: Frame, scratch: &'a mut Scratch) -> Result<&'a [u8]> {
        scratch.blob.resize(frame.length, 0);
        self.file.read_exact_at(&mut scratch.blob, frame.offset)?;
        scratch.inflater.inflate(&scratch.blob).map_err(|error| match error {
            BlobError::Damaged(why) => damaged(frame, why),
            BlobError::UnsupportedMethod => anyhow!("the block at byte {} {error}", frame.offset),
        })
    }
}

fn damaged(frame: Frame, why: Malformed) -> anyhow::Error {
    anyhow!("the block at byte {} is damaged: {why}. Download the file again, or compare its checksum", frame.offset)
}
