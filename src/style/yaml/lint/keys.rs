//! Keys that no object is likely to have.

use super::findings::Findings;
use super::known;
use crate::style::yaml::print::{list_of, scalar};
use crate::style::yaml::syntax::{Node, pasted};

/// What is odd about a key, and the likely fix.
pub fn oddity(key: &str) -> Option<String> {
    if let Some(oddity) = oddity_of_pattern(key) {
        return Some(oddity);
    }
    Some(format!("OpenStreetMap spells the key `{key}` as `{}`", known::usual_spelling(key)?))
}

fn oddity_of_pattern(key: &str) -> Option<String> {
    if let Some(oddity) = pasted::stray_characters(key) {
        return Some(oddity);
    }
    if let Some((own, value)) = key.split_once('=') {
        let (own, value) = (own.trim(), scalar(value.trim_start_matches('=').trim()));
        let condition = match own.strip_suffix('!') {
            Some(own) => format!("{}: {{not: {value}}}", scalar(own.trim())),
            None => format!("{}: {value}", scalar(own)),
        };
        return Some(format!("all of `{key}` is read as a key. A condition is written `{condition}`"));
    }
    if key.contains([',', '|', ';']) {
        let keys = list_of(key.split([',', '|', ';']));
        return Some(format!("`{key}` is read as one key. Name each by itself, as in {keys}"));
    }
    key.contains(' ').then(|| format!("`{key}` is read as a key, and keys have no spaces"))
}

/// Checks an item of `drop_tags` or the like.
pub fn check_pattern(pattern: &Node, findings: &mut Findings) {
    // Odd keys are what such lists are for, so one with a space or in capitals is taken at its word.
    let text = pattern.text().unwrap_or_default();
    if (text.contains([',', '|', '=']) || pasted::stray_characters(text).is_some())
        && let Some(oddity) = oddity_of_pattern(text)
    {
        findings.warn(pattern, format!("{oddity}. If the key really is so, write ? for the odd character"));
    }
}

/// Checks the name of a table or a column.
pub fn check_name(name: &Node, findings: &mut Findings) {
    if let Some(oddity) = name.text().and_then(pasted::stray_characters) {
        findings.warn(name, oddity);
    }
}
