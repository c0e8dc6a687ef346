//! Reads a style's file as people save it.

use std::io::Read;
use std::path::Path;

use crate::read::saved_text::SavedText;

const MAX_STYLE_MEBIBYTES: u64 = 1;

/// Reads a text file in UTF-8, or in UTF-16 with or without a byte-order mark.
pub(super) fn read_text(path: &Path) -> Result<String, String> {
    read_text_up_to(path, MAX_STYLE_MEBIBYTES)
}

/// The same for a file that may be larger than a style.
pub(super) fn read_text_up_to(path: &Path, mebibytes: u64) -> Result<String, String> {
    let limit = mebibytes << 20;
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(limit + 1).read_to_end(&mut bytes));
    if read.map_err(|error| format!("cannot read the style: {error}"))? as u64 > limit {
        return Err(format!("the file is over {mebibytes} MiB, which is too large for a style"));
    }
    let saved = SavedText::decode(&bytes);
    saved.complaint(Some("#")).map_or(Ok(saved.text), Err)
}
