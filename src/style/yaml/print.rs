//! Writes a style as a person would: what is short on one line, and the rest as indented blocks.

use std::fmt::Write;

use itertools::Itertools;

use super::syntax::{Content, Node};

const WIDTH: usize = 110;
const INDENT: usize = 2;
/// The style, its tables and each table are always blocks.
const BLOCK_DEPTH: usize = 3;

/// The text of a style, laid out for reading. It loads as the same tree.
pub(super) fn laid_out(style: &Node) -> String {
    let mut out = String::new();
    write_block(style, 0, &mut out);
    out
}

fn write_block(node: &Node, depth: usize, out: &mut String) {
    let margin = " ".repeat(depth * INDENT);
    match &node.content {
        Content::Map(entries) => {
            for (key, value) in entries {
                if depth == 1 && value.get("columns").is_some() && !out.ends_with(":\n") {
                    out.push('\n');
                }
                write_value(&format!("{margin}{}:", on_one_line(key)), value, depth, out);
            }
        }
        Content::List(items) => {
            for item in items {
                let start = out.len();
                write_value(&format!("{margin}-"), item, depth, out);
                // A map's first entry goes on the line of the dash.
                let opening = format!("{margin}-\n{margin}{:INDENT$}", "");
                if out[start..].starts_with(&opening) {
                    out.replace_range(start..start + opening.len(), &format!("{margin}- "));
                }
            }
        }
        Content::Text(_) | Content::Null(_) => write_value(&margin, node, depth, out),
    }
}

/// `opening` is the start of the line: a key, or a dash.
fn write_value(opening: &str, value: &Node, depth: usize, out: &mut String) {
    let line = format!("{opening} {}\n", on_one_line(value));
    match &value.content {
        Content::Map(entries) if depth + 1 < BLOCK_DEPTH && !entries.is_empty() => {}
        Content::Text(_) | Content::Null(_) => return out.push_str(&line),
        _ if line.chars().count() <= WIDTH || line.len() <= opening.len() + 4 => return out.push_str(&line),
        Content::List(items) if items.iter().all(|item| item.text().is_some()) => {
            return write_wrapped(opening, items, depth, out);
        }
        Content::List(_) | Content::Map(_) => {}
    }
    let _ = writeln!(out, "{opening}");
    write_block(value, depth + 1, out);
}

/// A long list of words, with many to a line.
fn write_wrapped(opening: &str, items: &[Node], depth: usize, out: &mut String) {
    let mut line = format!("{opening} [");
    for (index, item) in items.iter().map(on_one_line).enumerate() {
        if index > 0 && line.chars().count() + item.chars().count() + 3 > WIDTH {
            let _ = writeln!(out, "{line},");
            line = " ".repeat((depth + 1) * INDENT);
        } else if index > 0 {
            line += ", ";
        }
        line += &item;
    }
    let _ = writeln!(out, "{line}]");
}

/// A tree in flow style.
pub(super) fn on_one_line(node: &Node) -> String {
    match &node.content {
        Content::Null(_) => "~".into(),
        Content::Text(text) => scalar(text),
        Content::List(items) => format!("[{}]", items.iter().map(on_one_line).join(", ")),
        Content::Map(entries) => {
            let mut entries =
                entries.iter().map(|(key, value)| format!("{}: {}", on_one_line(key), on_one_line(value)));
            format!("{{{}}}", entries.join(", "))
        }
    }
}

/// A text as it is written in a style.
pub(super) fn scalar(text: &str) -> String {
    if can_be_bare(text) { text.to_owned() } else { quoted(text) }
}

/// Some texts as a list, without the space around each.
pub(super) fn list_of<'a>(texts: impl Iterator<Item = &'a str>) -> String {
    format!("[{}]", texts.map(str::trim).filter(|text| !text.is_empty()).map(scalar).join(", "))
}

/// A scalar is read as it was typed, so `no` and `01` need no quotes.
fn can_be_bare(text: &str) -> bool {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    unsigned.starts_with(|first: char| first.is_alphanumeric() || first == '_')
        && text.chars().all(|character| character.is_alphanumeric() || "_-./".contains(character))
        && !text.eq_ignore_ascii_case("null")
}

fn quoted(text: &str) -> String {
    let mut out = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => out.extend(['\\', character]),
            '\n' => out += "\\n",
            _ if character.is_control()
                || matches!(character, '\u{2028}' | '\u{2029}' | '\u{FEFF}' | '\u{FFFE}' | '\u{FFFF}') =>
            {
                let _ = write!(out, "\\u{:04X}", u32::from(character));
            }
            _ => out.push(character),
        }
    }
    out + "\""
}
