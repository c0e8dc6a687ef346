//! From the bytes of an XML file to UTF-8, and from an attribute to its text.

use std::borrow::Cow;
use std::io::{self, BufRead, Read};

use anyhow::{Context, Result};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};

use crate::read::saved_text::evident_encoding;

/// One element's start tag, or one comment or stretch of text.
const MAX_EVENT_BYTES: usize = 1 << 20;

/// Decodes a file as its byte-order mark or declaration says, and counts its lines.
///
/// A malformed sequence becomes a NUL, so that a tag which holds one is mended and reported.
pub struct Utf8<'a> {
    input: &'a mut dyn BufRead,
    decoder: Decoder,
    buffer: Box<[u8]>,
    unread: std::ops::Range<usize>,
    is_finished: bool,
    /// The line that has been reached, from 1.
    pub line: u64,
    /// The bytes read since the caller last set this to 0. Too many are an error.
    pub event_bytes: usize,
}

impl<'a> Utf8<'a> {
    /// Looks at the start of the input for its encoding.
    pub fn new(input: &'a mut dyn BufRead) -> Result<Self> {
        let decoder = declared_encoding(input.fill_buf()?)?.new_decoder();
        Ok(Utf8 {
            input,
            decoder,
            buffer: vec![0; 64 << 10].into(),
            unread: 0..0,
            is_finished: false,
            line: 1,
            event_bytes: 0,
        })
    }
}

fn declared_encoding(head: &[u8]) -> Result<&'static Encoding> {
    let before_first_end = head.split(|&byte| byte == b'>').next().unwrap_or_default();
    let declaration = String::from_utf8_lossy(before_first_end);
    let label = encoding_label(&declaration);
    Ok(match (evident_encoding(head), label) {
        (Some(encoding), _) => encoding,
        // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
        (_, Some(label)) => Encoding::for_label_no_replacement(label.as_bytes())
            .with_context(|| format!("its encoding {label:?} is unknown. Convert it to UTF-8 with iconv"))?
            .output_encoding(),
        (_, None) => UTF_8,
    })
}

/// The `NAME` in `<?xml ... encoding="NAME"`.
fn encoding_label(declaration: &str) -> Option<&str> {
    let attributes = declaration.trim_start().strip_prefix("<?xml")?;
    let (_, after_key) = attributes.split_once("encoding")?;
    after_key.split(['"', '\'']).nth(1)
}

impl BufRead for Utf8<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.event_bytes > MAX_EVENT_BYTES {
            return Err(io::Error::other("an element or comment is longer than the limit of 1 MiB"));
        }
        while self.unread.is_empty() && !self.is_finished {
            let bytes = self.input.fill_buf()?;
            // One byte is kept free for the NUL.
            let room = self.buffer.len() - 1;
            let is_last = bytes.is_empty();
            let (result, read, mut written) =
                self.decoder.decode_to_utf8_without_replacement(bytes, &mut self.buffer[..room], is_last);
            if matches!(result, DecoderResult::Malformed(..)) {
                self.buffer[written] = 0;
                written += 1;
            }
            self.input.consume(read);
            self.unread = 0..written;
            self.is_finished = is_last;
        }
        Ok(&self.buffer[self.unread.clone()])
    }

    fn consume(&mut self, count: usize) {
        self.line += memchr::memchr_iter(b'\n', &self.buffer[self.unread.start..][..count]).count() as u64;
        self.unread.start += count;
        self.event_bytes += count;
    }
}

impl Read for Utf8<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(out)?;
        self.consume(count);
        Ok(count)
    }
}

/// Resolves character references and the five predefined entities. No other entity is expanded.
pub fn unescape(raw: &str) -> Result<Cow<'_, str>> {
    if !raw.bytes().any(|byte| matches!(byte, b'&' | b'\t' | b'\n' | b'\r')) {
        return Ok(raw.into());
    }
    // XML makes a space of each literal tab or line end in an attribute.
    let raw = raw.replace("\r\n", " ").replace(['\t', '\n', '\r'], " ");
    let mut pieces = raw.split('&');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (name, rest) = piece.split_once(';').context("an attribute has a bare &. Write it as &amp;")?;
        text.push(resolve(name)?);
        text.push_str(rest);
    }
    Ok(text.into())
}

/// The character that `&name;` stands for. A number that is no character gives a NUL, which is mended later.
fn resolve(name: &str) -> Result<char> {
    let code = if let Some(hexadecimal) = name.strip_prefix("#x") {
        u32::from_str_radix(hexadecimal, 16)
    } else if let Some(decimal) = name.strip_prefix('#') {
        decimal.parse()
    } else {
        let character = quick_xml::escape::resolve_xml_entity(name).and_then(|text| text.chars().next());
        return character
            .with_context(|| format!("osmgres does not expand the entity &{name:.20};. Write the character itself"));
    };
    let code = code.context("a character reference is malformed")?;
    Ok(char::from_u32(code).unwrap_or('\0'))
}
