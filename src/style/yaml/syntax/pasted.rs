//! What comes along when a style is copied from a web page, a chat or a word processor.

use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::style::StyleError;

const OPENING_QUOTES: [char; 6] = ['“', '”', '„', '‘', '’', '«'];
const CLOSING_QUOTES: [char; 5] = ['”', '“', '’', '‘', '»'];

/// Replaces an error by its cause, if that is such a thing on its line or on one beside it.
pub fn blame(error: StyleError, file: &str, text: &str) -> StyleError {
    let Some(at_fault) = error.line() else { return error };
    let nearby = text.lines().zip(1..).filter(|(_, number)| at_fault.abs_diff(*number) <= 1);
    for (line, number) in nearby {
        if let Some((column, cause)) = first_in_line(line) {
            return StyleError::new(file, cause).at(text, number, column);
        }
    }
    error
}

/// The column of the first such thing outside quotes and comments, and what it is.
fn first_in_line(line: &str) -> Option<(usize, String)> {
    if line.trim_start().starts_with("```") || line.starts_with("~~~") {
        return Some((
            1,
            "this is the fence of a Markdown code block, and no part of the style. Remove the line".into(),
        ));
    }
    let mut open_quote = None;
    let mut starts_scalar = true;
    let mut previous = ' ';
    let mut characters = line.chars().zip(1..).peekable();
    while let Some((character, column)) = characters.next() {
        // Between two words, an odd space is part of a text and breaks nothing.
        let is_structural = starts_scalar || characters.peek().is_none_or(|(next, _)| !next.is_alphanumeric());
        match (open_quote, character) {
            (Some(quote), _) => open_quote = (character != quote).then_some(quote),
            (None, '#') if previous == ' ' => return None,
            (None, '"' | '\'') if starts_scalar => open_quote = Some(character),
            (None, _) if starts_scalar && OPENING_QUOTES.contains(&character) => {
                return Some((column, format!("{character} is a typographic quote, which YAML does not know. Use \"")));
            }
            (None, '：') => return Some((column, "this is a full-width colon. Use : and a space".into())),
            (None, _) => {
                if let Some(name) = invisible(character).filter(|_| is_structural) {
                    return Some((column, format!("here is {name}. Delete it, or type a plain space")));
                }
            }
        }
        starts_scalar = ":[{,-".contains(character) || (starts_scalar && character == ' ');
        previous = character;
    }
    None
}

/// What a key or a value has that cannot be seen or was meant as quotes, and the fix.
pub fn stray_characters(text: &str) -> Option<String> {
    // Some languages need invisible characters within their words.
    let is_plain = text.chars().all(|character| character.is_ascii() || invisible(character).is_some());
    let ends = text.chars().next().into_iter().chain(text.chars().next_back());
    if let Some(name) =
        ends.chain(text.chars().filter(|character| is_plain || character.is_whitespace())).find_map(invisible)
    {
        return Some(format!("`{text}` has {name} in it. Delete that"));
    }
    if text.trim() != text {
        return Some(format!("`{text}` starts or ends with a space. Delete that"));
    }
    // In other scripts, the data has both forms.
    if text.contains(|character| ('\u{300}'..='\u{36F}').contains(&character)) && !is_nfc(text) {
        let composed: String = text.nfc().collect();
        return Some(format!(
            "`{text}` has accents that are characters of their own, unlike tags. Write \"{composed}\""
        ));
    }
    typographic_quotes(text)
}

/// Says so if a text stands in quotes that YAML does not know.
pub fn typographic_quotes(text: &str) -> Option<String> {
    let inner = text.strip_prefix(OPENING_QUOTES)?.strip_suffix(CLOSING_QUOTES)?;
    Some(format!("the typographic quotes in {text} are read as part of the text. Write \"{inner}\""))
}

fn invisible(character: char) -> Option<String> {
    let name = match character {
        '\u{A0}' | '\u{202F}' | '\u{2007}' => "a no-break space",
        '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2060}' | '\u{FEFF}' => {
            "an invisible character"
        }
        _ if character.is_whitespace() && !character.is_ascii() => "an unusual space",
        _ => return None,
    };
    Some(format!("{name} (U+{:04X})", u32::from(character)))
}
