//! Compresses an export as it is written.

use std::io::Write;

use anyhow::Result;

/// A way to compress a whole file.
#[derive(Clone, Copy)]
pub enum Compression {
    Gzip,
    Bzip2,
    Zstd,
}

impl Compression {
    /// Compresses all that `write` writes, into `out`.
    pub fn around<T>(self, out: &mut dyn Write, write: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<T> {
        match self {
            Compression::Gzip => {
                let mut encoder = flate2::write::GzEncoder::new(out, flate2::Compression::default());
                let result = write(&mut encoder)?;
                encoder.finish()?;
                Ok(result)
            }
            Compression::Bzip2 => {
                let mut encoder = bzip2::write::BzEncoder::new(out, bzip2::Compression::default());
                let result = write(&mut encoder)?;
                encoder.finish()?;
                Ok(result)
            }
            Compression::Zstd => {
                let mut encoder = zstd::Encoder::new(out, zstd::DEFAULT_COMPRESSION_LEVEL)?;
                let result = write(&mut encoder)?;
                encoder.finish()?;
                Ok(result)
            }
        }
    }
}
