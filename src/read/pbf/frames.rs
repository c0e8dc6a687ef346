//! Finds the blobs of a PBF file without reading them.

use std::fs::File;
use std::io::{BufReader, Seek};

use anyhow::{Result, bail, ensure};
use osmpbf::{BlobReader, BlobType};

use super::blob::MAX_BLOB_BYTES;

/// Where a blob's content lies.
#[derive(Clone, Copy)]
pub struct Frame {
    pub offset: u64,
    pub length: usize,
}

/// The blobs of a file, by their type.
#[derive(Default)]
pub struct Frames {
    pub headers: Vec<Frame>,
    pub data: Vec<Frame>,
}

/// Walks from blob to blob, and checks that the last one ends where the file does.
pub fn scan(mut file: &File) -> Result<Frames> {
    let metadata = file.metadata()?;
    ensure!(!metadata.is_dir(), "it is a folder. Name the .osm.pbf file itself");
    let size = metadata.len();
    ensure!(size > 0, "it is empty. Download it again");

    let mut reader = BlobReader::new_seekable(BufReader::with_capacity(128, file))?;
    let mut frames = Frames::default();
    let mut start = 0;
    while start < size {
        // `osmpbf` takes a cut inside a length prefix for a clean end, and seeks past a cut in a blob.
        let header = reader.next_header_skip_blob().and_then(Result::ok).map(|(header, _)| header);
        let is_header = header.as_ref().is_some_and(|header| header.blob_type() == BlobType::OsmHeader);
        ensure!(start > 0 || is_header, "it is not an OSM PBF file, as it does not start with an OSM header");
        // A seek empties the reader's buffer, so the file's position is the blob's end.
        let end = file.stream_position()?;
        let Some(header) = header.filter(|_| end <= size) else {
            bail!("it is truncated or damaged after byte {start}. Download it again, or compare its checksum");
        };
        let length = header.get_blob_size() as usize;
        ensure!(
            length <= MAX_BLOB_BYTES,
            "the block at byte {start} is damaged: it is larger than the format's 32 MiB"
        );
        let frame = Frame { offset: end - length as u64, length };
        match header.blob_type() {
            BlobType::OsmHeader => frames.headers.push(frame),
            BlobType::OsmData => frames.data.push(frame),
            // The format tells readers to skip these.
            BlobType::Unknown(_) => {}
        }
        start = end;
    }
    Ok(frames)
}
