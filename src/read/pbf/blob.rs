//! Undoes the compression of one blob.

use super::wire::{Field, Malformed, for_each_field};

/// The format's own limit on a blob, packed or not.
pub const MAX_BLOB_BYTES: usize = 32 << 20;

/// Unpacks one blob after another into the same buffer.
#[derive(Default)]
pub struct Inflater {
    zlib: libdeflater::Decompressor,
    output: Vec<u8>,
}

// The fields of a `Blob` message. Those between `ZLIB` and `LZ4` are LZMA and bzip2.
const RAW: u64 = 1;
const RAW_SIZE: u64 = 2;
const ZLIB: u64 = 3;
const LZ4: u64 = 6;
const ZSTD: u64 = 7;

/// Why a blob cannot be unpacked.
#[derive(Debug, thiserror::Error)]
pub enum BlobError {
    #[error(transparent)]
    Damaged(#[from] Malformed),
    #[error("is packed with LZMA or bzip2, which osmgres does not unpack. Have it written with zlib, lz4 or zstd")]
    UnsupportedMethod,
}

impl Inflater {
    /// The message within a blob.
    pub fn inflate<'a>(&'a mut self, blob: &'a [u8]) -> Result<&'a [u8], BlobError> {
        let mut stated_size = None;
        let mut content = None;
        for_each_field(blob, |number, field| {
            match (number, field) {
                (RAW_SIZE, Field::Number(size)) => stated_size = Some(size as usize),
                (RAW | ZLIB..=ZSTD, Field::Bytes(bytes)) => content = Some((number, bytes)),
                _ => {}
            }
            Ok(())
        })?;
        let (method, packed) = content.ok_or(Malformed("it has no content"))?;
        if method == RAW {
            return Ok(packed);
        }
        let room = stated_size.unwrap_or(MAX_BLOB_BYTES);
        if room > MAX_BLOB_BYTES {
            return Err(Malformed("it unpacks to more than the 32 MiB that the format allows").into());
        }
        if self.output.len() < room {
            self.output.resize(room, 0);
        }
        let output = &mut self.output[..room];
        let size = match method {
            ZLIB => self.zlib.zlib_decompress(packed, output).ok(),
            LZ4 => lz4_flex::block::decompress_into(packed, output).ok(),
            ZSTD => zstd::bulk::decompress_to_buffer(packed, output).ok(),
            _ => return Err(BlobError::UnsupportedMethod),
        };
        match size {
            Some(size) if stated_size.is_none_or(|stated| stated == size) => Ok(&output[..size]),
            _ => Err(Malformed("its compressed data is corrupt").into()),
        }
    }
}
