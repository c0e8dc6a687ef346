//! Rewrites a regular expression of RE2, whose shorthands know only ASCII, for the `regex` crate.

use crate::style::yaml;
use crate::style::yaml::syntax::{At, Fault};

/// A word boundary that counts only ASCII letters.
pub const WORD_BOUNDARY: &str = r"(?-u:\b)";

/// One that matches the same texts.
pub fn translate(pattern: &At<String>) -> Result<String, Fault> {
    let mut out = String::new();
    let mut is_in_class = false;
    let mut rest = pattern.as_str();
    while let Some(character) = rest.chars().next() {
        rest = &rest[character.len_utf8()..];
        match character {
            '\\' => rest = write_escape(rest, &mut out),
            '[' if !is_in_class => {
                is_in_class = true;
                // A bracket that comes first is a member.
                let start = ["^]", "]"].into_iter().find(|start| rest.starts_with(start)).unwrap_or_default();
                out += &format!("[{}", start.replace(']', r"\]"));
                rest = &rest[start.len()..];
            }
            '[' if let Some(end) = rest.find(":]").filter(|_| rest.starts_with(':')) => {
                out += &format!("[{}", &rest[..end + 2]);
                rest = &rest[end + 2..];
            }
            '[' | '&' | '~' if is_in_class => out.extend(['\\', character]),
            ']' => {
                is_in_class = false;
                out.push(character);
            }
            '{' if !is_in_class && !starts_with_count(rest) && !out.ends_with(['p', 'P', 'x']) => out += r"\{",
            _ => out.push(character),
        }
    }
    // Left to the compiler, a fault would be shown only at the table.
    let translated = At { value: out, mark: pattern.mark };
    yaml::regex(&translated)?;
    Ok(translated.value)
}

/// `rest` follows a backslash. Returns what follows the escape.
fn write_escape<'a>(rest: &'a str, out: &mut String) -> &'a str {
    let mut characters = rest.chars();
    match characters.next() {
        Some('Q') => {
            let (literal, after) = characters.as_str().split_once(r"\E").unwrap_or((characters.as_str(), ""));
            *out += &regex::escape(literal);
            return after;
        }
        Some('d') => *out += "[0-9]",
        Some('D') => *out += "[^0-9]",
        Some('w') => *out += "[0-9A-Za-z_]",
        Some('W') => *out += "[^0-9A-Za-z_]",
        Some('s') => *out += r"[\t\n\f\r ]",
        Some('S') => *out += r"[^\t\n\f\r ]",
        Some('b') => *out += WORD_BOUNDARY,
        Some(bracket @ ('<' | '>')) => out.push(bracket),
        other => out.extend(['\\'].into_iter().chain(other)),
    }
    characters.as_str()
}

/// Whether a brace before this text opens a count, such as `{2,5}`.
fn starts_with_count(text: &str) -> bool {
    text.split_once('}').is_some_and(|(count, _)| {
        count.starts_with(|first: char| first.is_ascii_digit())
            && count.chars().all(|character| character.is_ascii_digit() || character == ',')
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matches(pattern: &str, text: &str) -> bool {
        let translated = translate(&At { value: pattern.into(), ..At::default() }).unwrap();
        regex::Regex::new(&translated).unwrap().is_match(text)
    }

    #[test]
    fn shorthands_are_ascii_and_stray_brackets_are_literal() {
        assert!(matches(r"^\d+[\w-]$", "12a") && !matches(r"\d", "\u{663}") && !matches(r"^\w$", "é"));
        assert!(matches(r"\Qa.b\E$", "a.b") && !matches(r"\Qa.b\E$", "axb"));
        assert!(matches(r"^[][&]+{x}a{2}$", "[&]{x}aa") && matches(r"^[[:upper:]]\p{Greek}\<$", "Aλ<"));
    }
}
