//! Reads a style's file as people save it.

use std::io::Read;
use std::path::Path;

const MAX_FILE_BYTES: u64 = 1 << 20;

/// Reads a text file in UTF-8, or in UTF-16 with or without a byte-order mark.
pub(super) fn read_text(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
    if read.map_err(|error| format!("cannot read the style: {error}"))? as u64 > MAX_FILE_BYTES {
        return Err("the file is over 1 MiB, which is too large for a style".into());
    }
    let encoding = match *bytes {
        [1..=0x7f, 0, ..] => encoding_rs::UTF_16LE,
        [0, 1..=0x7f, ..] => encoding_rs::UTF_16BE,
        _ => encoding_rs::UTF_8,
    };
    let (text, _, is_malformed) = encoding.decode(&bytes);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    match text.lines().position(|line| is_malformed && line.contains('\u{FFFD}') && !line.trim_start().starts_with('#'))
    {
        Some(line) => Err(format!("line {} is neither UTF-8 nor UTF-16. Save the file as UTF-8", line + 1)),
        None => Ok(text),
    }
}
