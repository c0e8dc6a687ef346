//! The table of strings that the objects of a block share.

use std::ops::Range;

/// Numbered strings that PostgreSQL will accept: valid UTF-8 without NULs.
#[derive(Default)]
pub struct Strings {
    /// All of them, end to end.
    text: String,
    ends: Vec<u32>,
    /// The indexes of those in which something was replaced, in order.
    mended: Vec<u32>,
    longest: usize,
}

/// Where one of several lists lies, if they are stored end to end and `ends` says where each ends.
#[inline]
pub(super) fn span(ends: &[u32], index: usize) -> Range<usize> {
    let start = if index == 0 { 0 } else { ends[index - 1] };
    start as usize..ends[index] as usize
}

impl Strings {
    /// Adds a string, with U+FFFD in place of each NUL and invalid sequence, and returns its index.
    pub fn push(&mut self, bytes: &[u8]) -> u32 {
        match str::from_utf8(bytes) {
            Ok(text) if !bytes.contains(&0) => self.push_text(text, false),
            _ => self.push_text(&String::from_utf8_lossy(bytes).replace('\0', "\u{FFFD}"), true),
        }
    }

    /// Adds a string that is known to have no NUL, and returns its index.
    pub fn push_text(&mut self, text: &str, was_mended: bool) -> u32 {
        let index = self.ends.len() as u32;
        self.longest = self.longest.max(text.len());
        self.text.push_str(text);
        self.ends.push(self.text.len() as u32);
        if was_mended {
            self.mended.push(index);
        }
        index
    }

    /// The string with this index.
    #[inline]
    pub fn get(&self, index: u32) -> &str {
        &self.text[span(&self.ends, index as usize)]
    }

    /// The length of the longest string, in bytes.
    pub fn longest(&self) -> usize {
        self.longest
    }

    /// How many strings there are.
    pub fn count(&self) -> usize {
        self.ends.len()
    }

    /// Whether a NUL or invalid UTF-8 was replaced in one of these keys and values.
    #[inline]
    pub fn any_mended(&self, tags: &[[u32; 2]]) -> bool {
        !self.mended.is_empty() && tags.as_flattened().iter().any(|index| self.mended.binary_search(index).is_ok())
    }

    /// Roughly the memory that they take.
    pub(super) fn bytes(&self) -> usize {
        self.text.len() + size_of_val(self.ends.as_slice())
    }

    pub(super) fn clear(&mut self) {
        self.text.clear();
        self.ends.clear();
        self.mended.clear();
        self.longest = 0;
    }
}
