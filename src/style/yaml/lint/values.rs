//! Values that are matched letter for letter, but were written as patterns, lists or comparisons.

use serde_json::json;

use super::findings::Findings;
use super::known;
use crate::style::yaml::print::{list_of, scalar};
use crate::style::yaml::syntax::{Content, Node, pasted};

/// Checks the test that a condition has for a key.
pub fn check_test(key: &str, test: &Node, findings: &mut Findings) {
    if let Content::Map(_) = test.content {
        if let Some(negated) = test.get("not").filter(|negated| negated.text() != Some("")) {
            check_test(key, negated, findings);
        }
        for glob in test.items_of("glob") {
            check_glob(glob, findings);
        }
        if let Some(regex) = test.get("regex") {
            check_regex(regex, findings);
        }
        return;
    }
    let listed: Vec<&str> = test.items().iter().filter_map(Node::text).collect();
    if listed.contains(&"*") {
        return;
    }
    for item in test.items() {
        let value = item.text().unwrap_or_default();
        if let Some(oddity) = oddity(key, value, &listed) {
            findings.warn(item, format!("{oddity}. For just this text, write {{equals: {}}}", scalar(value)));
            findings.offer(test, json!({"equals": listed}));
        }
    }
}

/// Checks the values that a `lookup` of a key lists.
pub fn check_lookup(key: &str, entries: &[(Node, Node)], findings: &mut Findings) {
    let listed: Vec<&str> = entries.iter().filter_map(|(value, _)| value.text()).collect();
    for ((node, _), &value) in entries.iter().zip(&listed) {
        // Real values have semicolons, and only here is there no other way to name one.
        let is_list = !value.contains(';') && list(key, value).is_some();
        let advice = if value == "*" {
            Some("`lookup` has no wildcards. For all other values, put `default` beside it".into())
        } else if pattern(key, value).or_else(|| comparison(key, value)).is_some() || is_list {
            Some(format!("`lookup` takes `{value}` letter for letter. Give each value an entry, or use `case`"))
        } else {
            pasted::stray_characters(value).or_else(|| spelling(key, value, &listed))
        };
        if let Some(advice) = advice {
            findings.warn(node, advice);
        }
    }
}

/// `listed` are all the values of its list.
fn oddity(key: &str, value: &str, listed: &[&str]) -> Option<String> {
    if value.is_empty() && listed.len() > 1 {
        return None;
    }
    pasted::stray_characters(value)
        .or_else(|| presence(key, value))
        .or_else(|| negation(value))
        .or_else(|| comparison(key, value))
        .or_else(|| pattern(key, value))
        .or_else(|| list(key, value))
        .or_else(|| spelling(key, value, listed))
        .or_else(|| guess(key, value).filter(|_| listed.len() == 1))
}

/// A tag that is hardly in use. In a list, one such is there to catch the mappers' own mistakes.
fn guess(key: &str, value: &str) -> Option<String> {
    if value == "yes" && known::is_never_yes(key) {
        return Some(format!("`{key}` is not a matter of yes or no. For any value, write \"*\""));
    }
    if key == "type" && known::ROUTES.contains(&value) {
        return Some(format!("the type of such a relation is `route`. Write `where: {{route: {value}}}`"));
    }
    Some(format!("OpenStreetMap has hardly any `{key}={value}`. Write {}", known::usual_tag(key, value)?))
}

fn presence(key: &str, value: &str) -> Option<String> {
    match value.to_lowercase().as_str() {
        "__any__" | "!= null" | "!null" | "not_null" | "not null" | "is not null" | "%" | ".*" | ".+" => {}
        "any" | "all" | "present" | "exists" if known::holds_words(key) || key == "name" => {}
        // YAML takes `>2` without quotes for the start of a block of text.
        "" if key != "role" => {
            return Some(
                "this is an empty value. For `>2`, write {gt: 2}, and for a missing tag {absent: true}".into(),
            );
        }
        "null" | "is null" | "__nil__" | "absent" => {
            return Some(format!("`{value}` is read as a value. For a missing tag, write {{absent: true}}"));
        }
        _ => return None,
    }
    Some(format!("`{value}` is read as a value. For any value, write \"*\""))
}

fn negation(value: &str) -> Option<String> {
    let rest = ["!=", "<>", "!", "≠", "not ", "NOT "].iter().find_map(|sign| value.strip_prefix(sign))?;
    Some(format!("`{value}` is read as a value, not as a negation. Write {{not: {}}}", scalar(rest.trim())))
}

fn comparison(key: &str, value: &str) -> Option<String> {
    const SIGNS: [(&str, &str); 6] =
        [(">=", "gte"), ("<=", "lte"), ("≥", "gte"), ("≤", "lte"), (">", "gt"), ("<", "lt")];
    let number = |text: &str| text.trim().parse::<f64>().ok().filter(|number| number.is_finite());
    let bound = || {
        let (rest, test) = SIGNS.iter().find_map(|(sign, test)| Some((value.strip_prefix(sign)?, test)))?;
        Some(format!("{{{test}: {}}}", number(rest).map_or("NUMBER".into(), |number| number.to_string())))
    };
    let range = || {
        let dashes: &[&str] = if known::holds_numbers(key) { &["-", "–"] } else { &[] };
        let (low, high) = ["..", " to "].iter().chain(dashes).find_map(|between| value.split_once(between))?;
        Some(format!("{{gte: {}, lte: {}}}", number(low)?, number(high)?))
    };
    let open_range =
        || Some(format!("{{gte: {}}}", number(value.strip_suffix('+').filter(|_| known::holds_numbers(key))?)?));
    let equality = || Some(scalar(value.strip_prefix('=')?.trim_start_matches('=').trim()));
    let test = bound().or_else(range).or_else(open_range).or_else(equality)?;
    Some(format!("`{value}` is read as a value, not as a comparison. Write {test}"))
}

fn pattern(key: &str, value: &str) -> Option<String> {
    if let Some(regex) = as_regex(value) {
        return Some(format!("`{value}` is read as a value, not as a pattern. Write {{regex: {}}}", scalar(regex)));
    }
    let is_percentage = value.trim_end_matches('%').ends_with(|last: char| last.is_ascii_digit() || last == ' ');
    let is_like_sql = value.starts_with('%') || (value.ends_with('%') && !is_percentage);
    let has_wildcard = value.contains('*') || (value.contains('?') && !known::holds_text(key));
    (has_wildcard || is_like_sql).then(|| {
        let glob = scalar(&value.replace('%', "*"));
        format!("`{value}` is read as a value, not as a pattern. Write {{glob: {glob}}}")
    })
}

/// The regular expression that a text seems to be.
fn as_regex(text: &str) -> Option<&str> {
    let has_syntax = text.starts_with('^')
        || (text.ends_with('$') && !text.starts_with('$'))
        || (text.contains('(') && text.contains('|'))
        || [".*", ".+", "\\d", "\\w", "[0-9]", "[a-z]", "[A-Z]", "(?i)"].iter().any(|piece| text.contains(piece));
    between_slashes(text)
        .or(text.strip_prefix('~').filter(|rest| rest.starts_with(|first: char| !first.is_numeric())))
        .or(has_syntax.then_some(text))
}

fn between_slashes(text: &str) -> Option<&str> {
    text.strip_prefix('/')?.strip_suffix('/').filter(|inner| !inner.is_empty())
}

fn list(key: &str, value: &str) -> Option<String> {
    let separators: &[&str] = match key {
        // Each lane has its part of the value, as in `left|through;right`.
        _ if key.contains(":lanes") => &[],
        _ if known::holds_text(key) => &["|"],
        _ => &[",", "|", ";", " or ", " OR "],
    };
    let separator = separators.iter().find(|&separator| value.contains(separator))?;
    let items = list_of(value.trim_matches(['[', ']', '(', ')']).split(separator));
    Some(format!("`{value}` is read as one value. For any of several, write {items}"))
}

fn spelling(key: &str, value: &str, listed: &[&str]) -> Option<String> {
    let lower = value.to_lowercase();
    let usual = match lower.as_str() {
        "true" => "yes".into(),
        "false" => "no".into(),
        "yes" | "no" if !known::holds_text(key) => lower,
        _ if known::holds_words(key) => lower.replace(' ', "_"),
        _ => return None,
    };
    // A list that has the usual spelling too is meant to catch the others.
    if listed.contains(&usual.as_str()) {
        return None;
    }
    if value.contains(' ') {
        let words = list_of(value.split(' '));
        return Some(format!("values of `{key}` have no spaces. Write {}, or for several {words}", scalar(&usual)));
    }
    let otherwise = match usual.as_str() {
        "yes" => ", or \"*\" for any value",
        "no" => ", or {absent: true} for a missing tag",
        _ => "",
    };
    Some(format!("`{value}` is not how OpenStreetMap spells it. Write {}{otherwise}", scalar(&usual)))
}

fn check_glob(glob: &Node, findings: &mut Findings) {
    let text = glob.text().unwrap_or_default();
    // `St.*` is a good glob.
    if text.starts_with('^') || text.contains("[0-9]") || text.contains("\\d") {
        findings.warn(glob, format!("a `glob` knows only * and ?. Write {{regex: {}}}", scalar(text)));
    } else if let Some(oddity) = pasted::typographic_quotes(text) {
        findings.warn(glob, oddity);
    }
}

fn check_regex(regex: &Node, findings: &mut Findings) {
    let text = regex.text().unwrap_or_default();
    if let Some(inner) = between_slashes(text) {
        findings.warn(regex, format!("the slashes are matched too. Write {}, or [/] for a slash", scalar(inner)));
    } else if let Some(oddity) = pasted::typographic_quotes(text) {
        findings.warn(regex, oddity);
    }
}
