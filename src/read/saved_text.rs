//! Small text files, in the encodings and with the line ends that people save them in.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// The text of a file.
pub struct SavedText {
    /// Each line ends in `\n`, and what could not be decoded is U+FFFD.
    pub text: String,
    is_malformed: bool,
}

impl SavedText {
    /// Decodes UTF-8 or UTF-16, with or without a byte-order mark.
    pub fn decode(bytes: &[u8]) -> SavedText {
        let (text, _, is_malformed) = evident_encoding(bytes).unwrap_or(UTF_8).decode(bytes);
        SavedText { text: text.replace("\r\n", "\n").replace('\r', "\n"), is_malformed }
    }

    /// Names the first line that is in another encoding, and the remedy. What follows `comment` does not count.
    ///
    /// Nothing tells Windows-1252 from the code pages of other languages, and a wrong guess would go unnoticed.
    pub fn complaint(&self, comment: Option<&str>) -> Option<String> {
        let is_damaged = |line: &str| {
            let Some((before, _)) = line.split_once(char::REPLACEMENT_CHARACTER) else { return false };
            let code = comment.and_then(|comment| Some(before.split_once(comment)?.0));
            code.is_none_or(|code| ['"', '\''].iter().any(|&quote| code.matches(quote).count() % 2 == 1))
        };
        let number = self.text.lines().position(|line| self.is_malformed && is_damaged(line))? + 1;
        Some(format!(
            "line {number} is neither UTF-8 nor UTF-16. Save the file as UTF-8. \
             If it is Latin-1 or Windows-1252, `iconv -f WINDOWS-1252 -t UTF-8` converts it"
        ))
    }
}

/// The encoding that a byte-order mark shows, or the zeros of UTF-16.
pub fn evident_encoding(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        [1..=0x7f, 0, ..] => Some(UTF_16LE),
        [0, 1..=0x7f, ..] => Some(UTF_16BE),
        _ => Encoding::for_bom(head).map(|(encoding, _)| encoding),
    }
}
