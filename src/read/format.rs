//! Tells a file's format from its first bytes.

use std::io::{BufRead, BufReader, Cursor, Read};

use anyhow::{Context, Result, bail};

use super::StreamFormat;

const HEAD_BYTES: u64 = 512;
const BUFFER_BYTES: usize = 64 << 10;

pub struct Content<'a> {
    /// `None` is PBF.
    pub format: Option<StreamFormat>,
    pub was_compressed: bool,
    /// From the start, and uncompressed.
    pub bytes: Box<dyn BufRead + 'a>,
}

pub fn sniff<'a>(input: impl Read + 'a) -> Result<Content<'a>> {
    let (head, bytes) = peek(input)?;
    let unpacked: Box<dyn Read> = match *head {
        [0x1f, 0x8b, ..] => Box::new(Unpacking("gzip", flate2::bufread::MultiGzDecoder::new(bytes))),
        [b'B', b'Z', b'h', ..] => Box::new(Unpacking("bzip2", bzip2::bufread::MultiBzDecoder::new(bytes))),
        _ => return Ok(Content { format: recognise(&head)?, was_compressed: false, bytes }),
    };
    let (head, bytes) = peek(unpacked)?;
    Ok(Content { format: recognise(&head).context("once unpacked")?, was_compressed: true, bytes })
}

fn peek<'a>(mut input: impl Read + 'a) -> Result<(Vec<u8>, Box<dyn BufRead + 'a>)> {
    let mut head = Vec::new();
    input.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(BufReader::with_capacity(BUFFER_BYTES, Cursor::new(head).chain(input)))))
}

fn recognise(head: &[u8]) -> Result<Option<StreamFormat>> {
    // Enough to see through a byte-order mark, and ASCII in UTF-16.
    let is_filler = |byte: &u8| byte.is_ascii_whitespace() || [0, 0xef, 0xbb, 0xbf, 0xfe, 0xff].contains(byte);
    let what = match (head, head.iter().find(|byte| !is_filler(byte))) {
        ([], _) => bail!("it is empty. Download or export it again"),
        ([0, 0, ..], _) if head.windows(9).any(|name| name == b"OSMHeader") => return Ok(None),
        ([0xff, 0xe0, 0x04, b'o', b'5', ..], _) => return Ok(Some(StreamFormat::O5m)),
        (_, Some(b'<')) => return Ok(Some(StreamFormat::Xml)),
        ([0, 0, ..], _) if head.len() < 16 => bail!("it is truncated. Download it again"),
        (_, Some(b'{' | b'[')) => "it is JSON. Ask Overpass for [out:xml], and load GeoJSON with ogr2ogr",
        ([b'P', b'K', 3, 4, ..] | [0xfd, b'7', b'z', b'X', b'Z', ..] | [0x28, 0xb5, 0x2f, 0xfd, ..], _) => {
            "it is a zip, xz or zstd archive. Unpack it first"
        }
        _ => "it is not OpenStreetMap data",
    };
    bail!("{what}. osmgres reads PBF, OSM XML and o5m, also under gzip or bzip2")
}

/// Says what a decompressor's terse errors mean.
struct Unpacking<R>(&'static str, R);

impl<R: Read> Read for Unpacking<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.1.read(buffer).map_err(|error| {
            std::io::Error::other(format!("its {} data is truncated or damaged ({error}). Download it again", self.0))
        })
    }
}
