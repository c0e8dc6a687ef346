//! The input formats, and how to tell them from a file's first bytes.

use std::io::{BufRead, BufReader, Cursor, Read};

use anyhow::{Context, Result, bail, ensure};

use super::saved_text::SavedText;
use super::{NOT_CHANGES, Purpose, Visit, o5m, opl, xml};

const HEAD_BYTES: u64 = 512;
const BUFFER_BYTES: usize = 64 << 10;

/// A format that can only be read from start to end.
#[derive(Clone, Copy, PartialEq)]
pub enum StreamFormat {
    Xml,
    O5m,
    Opl,
}

impl StreamFormat {
    /// Calls `visit` with each object. Returns the time of the data, in seconds since 1970, if the file states it.
    pub fn read(self, input: &mut dyn BufRead, purpose: Purpose, visit: Visit) -> Result<Option<i64>> {
        match self {
            StreamFormat::Xml => xml::read(input, purpose, visit).map(|()| None),
            StreamFormat::O5m => o5m::read(input, purpose, visit),
            StreamFormat::Opl => opl::read(input, purpose, visit).map(|()| None),
        }
    }
}

/// An input whose format is known.
pub struct Content<'a> {
    /// `None` is PBF.
    pub format: Option<StreamFormat>,
    /// Whether the whole file was under gzip, bzip2 or zstd.
    pub was_compressed: bool,
    /// From the start, and uncompressed.
    pub bytes: Box<dyn BufRead + 'a>,
}

/// Finds the format of an input, whatever its name. The error for an unknown one says what it seems to be.
pub fn sniff<'a>(input: impl Read + 'a) -> Result<Content<'a>> {
    sniff_or(input, None)
}

/// The same, with a format to assume if the input has none that is known.
pub fn sniff_or<'a>(input: impl Read + 'a, assumed: Option<StreamFormat>) -> Result<Content<'a>> {
    let recognise = |head: &[u8]| recognise(head).or_else(|error| assumed.map(Some).ok_or(error));
    let (head, bytes) = peek(input)?;
    let unpacked: Box<dyn Read> = match *head {
        [0x1f, 0x8b, ..] => {
            Box::new(Unpacking { method: "gzip", decoder: flate2::bufread::MultiGzDecoder::new(bytes) })
        }
        [b'B', b'Z', b'h', ..] => {
            Box::new(Unpacking { method: "bzip2", decoder: bzip2::bufread::MultiBzDecoder::new(bytes) })
        }
        // The second is a frame to be skipped, with which pzstd starts.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Box::new(Unpacking { method: "zstd", decoder: zstd::Decoder::with_buffer(bytes)? })
        }
        _ => return Ok(Content { format: recognise(&head)?, was_compressed: false, bytes }),
    };
    let (head, bytes) = peek(unpacked)?;
    Ok(Content { format: recognise(&head).context("once unpacked")?, was_compressed: true, bytes })
}

/// Whether an input is OSM data of a sort that is refused as a change file. OPL never is, as it can be either.
pub fn cannot_be_changes(input: impl Read) -> bool {
    let Ok(mut content) = sniff(input) else { return false };
    let Some(format) = content.format else { return true };
    let outcome = format.read(&mut content.bytes, Purpose::Changes, &mut |_, _| bail!("one object is enough"));
    outcome.is_err_and(|error| error.root_cause().to_string() == NOT_CHANGES)
}

/// The first bytes of an input, and a reader that still starts with them.
fn peek<'a>(mut input: impl Read + 'a) -> Result<(Vec<u8>, Box<dyn BufRead + 'a>)> {
    let mut head = Vec::new();
    input.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
    let whole = Cursor::new(head.clone()).chain(input);
    Ok((head, Box::new(BufReader::with_capacity(BUFFER_BYTES, whole))))
}

/// The format of a file that starts with these bytes. `None` is PBF.
fn recognise(head: &[u8]) -> Result<Option<StreamFormat>> {
    // A PBF file starts with the length of a short header, in four bytes.
    let starts_like_pbf = head.starts_with(&[0, 0]);
    if starts_like_pbf && head.windows(9).any(|name| name == b"OSMHeader") {
        return Ok(None);
    }
    if head.starts_with(b"\xff\xe0\x04o5") {
        return Ok(Some(StreamFormat::O5m));
    }
    if first_character(head) == Some(b'<') {
        return Ok(Some(StreamFormat::Xml));
    }
    if opl::starts_like_opl(head) {
        return Ok(Some(StreamFormat::Opl));
    }

    ensure!(!head.is_empty(), "it is empty. Download or export it again");
    if starts_like_pbf && head.len() < 16 {
        bail!("it is truncated. Download it again");
    }
    bail!("{}. osmgres reads PBF, OSM XML, o5m and OPL, also under gzip, bzip2 or zstd", describe_unknown(head))
}

fn describe_unknown(head: &[u8]) -> &'static str {
    const ARCHIVES: [&[u8]; 2] = [b"PK\x03\x04", b"\xfd7zXZ"];
    if matches!(first_character(head), Some(b'{' | b'[')) {
        "it is JSON. Ask Overpass for [out:xml], and load GeoJSON with ogr2ogr"
    } else if ARCHIVES.iter().any(|start| head.starts_with(start)) {
        "it is a zip or xz archive. Unpack it first"
    } else if opl::starts_like_opl(SavedText::decode(head).text.as_bytes()) {
        "it is OPL in UTF-16. Convert it with `iconv -f UTF-16 -t UTF-8`"
    } else {
        "it is not OpenStreetMap data"
    }
}

/// The first byte of a text that is not white space, part of a byte-order mark, or a zero of UTF-16.
fn first_character(head: &[u8]) -> Option<u8> {
    let is_filler = |byte: &u8| byte.is_ascii_whitespace() || [0, 0xef, 0xbb, 0xbf, 0xfe, 0xff].contains(byte);
    head.iter().copied().find(|byte| !is_filler(byte))
}

/// Says what a decompressor's terse errors mean.
struct Unpacking<R> {
    method: &'static str,
    decoder: R,
}

impl<R: Read> Read for Unpacking<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.decoder.read(buffer).map_err(|error| {
            std::io::Error::other(format!(
                "its {} data is truncated or damaged ({error}). Download it again",
                self.method
            ))
        })
    }
}
