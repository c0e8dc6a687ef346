//! Builds the tree with `serde_yaml`, which tells neither places nor what a number looked like.
//!
//! So a first pass learns the shape, and a second asks for each scalar as a string. A node's place
//! is found only when needed, by parsing once more and failing on it.

use std::fmt;

use foldhash::HashSet;
use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::{Content, Fault, Mark, Node};
use crate::style::StyleError;

/// Far above any real style, and low enough to stop aliases that multiply.
const MAX_NODES: u32 = 200_000;
/// The most that all scalars of a style can have together.
pub const MAX_TEXT_BYTES: usize = 16 << 20;
const MAX_BRACKET_RUN: usize = 200;

/// The tree of a file. Its maps keep the keys that they repeat, as another tool's language may allow that.
pub struct Parsed {
    pub tree: Node,
    pub repeated_key: Option<Fault>,
}

/// Reads one file. Its nodes are marked with the number `document`.
pub fn parse(file: &str, text: &str, document: u32) -> Result<Parsed, StyleError> {
    check_brackets(file, text)?;
    let yaml = || serde_yaml::Deserializer::from_str(text);
    let mut shape = Extent { next: Mark { document, ordinal: 0 }, bytes: 0, fail_at: None };
    let mut root = (&mut shape).deserialize(yaml()).map_err(|error| syntax_error(file, text, &error))?;
    if matches!(root.content, Content::Null(_)) {
        return Err(StyleError::new(file, "the style is empty. `osmgres style show default` prints one to start from"));
    }
    AsTyped(&mut root).deserialize(yaml()).map_err(|error| syntax_error(file, text, &error))?;
    let mut repeated_key = None;
    resolve_keys(&mut root, &mut repeated_key).map_err(|fault| locate(file, text, fault))?;
    Ok(Parsed { tree: root, repeated_key })
}

/// Gives a fault in this document its line and column.
pub fn locate(file: &str, text: &str, fault: Fault) -> StyleError {
    let error = StyleError::new(file, fault.message);
    let mut shape = Extent { next: Mark::default(), bytes: 0, fail_at: fault.mark.map(|mark| mark.ordinal) };
    match (&mut shape).deserialize(serde_yaml::Deserializer::from_str(text)).err().and_then(|error| error.location()) {
        Some(place) => error.at(text, place.line(), place.column()),
        None => error,
    }
}

/// The YAML scanner takes time quadratic in the depth of brackets, before any limit of its own applies.
fn check_brackets(file: &str, text: &str) -> Result<(), StyleError> {
    let mut depth = 0_usize;
    for (line, content) in text.lines().enumerate() {
        for (column, character) in content.chars().enumerate() {
            match character {
                '[' | '{' => depth += 1,
                ']' | '}' => depth = depth.saturating_sub(1),
                _ => {}
            }
            if depth > MAX_BRACKET_RUN {
                return Err(StyleError::new(file, "brackets are nested too deeply").at(text, line + 1, column + 1));
            }
        }
    }
    Ok(())
}

fn syntax_error(file: &str, text: &str, error: &serde_yaml::Error) -> StyleError {
    let whole = error.to_string();
    let Some(place) = error.location() else { return StyleError::new(file, whole) };
    let line = text.lines().nth(place.line() - 1).unwrap_or_default();
    let message = whole.replace(&format!(" at line {} column {}", place.line(), place.column()), "");
    let sign = line.chars().nth(place.column().saturating_sub(1));
    let message = if line[..line.len() - line.trim_start().len()].contains('\t') {
        "this line is indented with a tab, which YAML does not allow. Use spaces".into()
    } else if message.contains("scanning an alias") {
        "a value that starts with * needs quotes, as in \"*\"".into()
    } else if message.contains("scanning a tag") || message.contains("starts with !") {
        "YAML reserves the sign !. To negate, write {not: VALUE}. A value that starts with ! needs quotes".into()
    } else if message.contains("cannot start any token") && matches!(sign, Some('>' | '@' | '%' | '|')) {
        "a value that starts with this sign needs quotes. To compare, write {gt: 2} or {gte: 2}".into()
    } else {
        message.find(TOO_LARGE).map_or(message.clone(), |start| message[start..].into())
    };
    StyleError::new(file, message).at(text, place.line(), place.column())
}

const TOO_LARGE: &str = "the style grows too large here. Look for aliases that repeat one another";

struct Extent {
    next: Mark,
    bytes: usize,
    fail_at: Option<u32>,
}

impl Extent {
    fn mark<E: de::Error>(&mut self) -> Result<Mark, E> {
        let mark = self.next;
        self.next.ordinal += 1;
        let fails = self.fail_at == Some(mark.ordinal) || mark.ordinal > MAX_NODES || self.bytes > MAX_TEXT_BYTES;
        if fails { Err(E::custom(TOO_LARGE)) } else { Ok(mark) }
    }

    fn leaf<E: de::Error>(&mut self, content: Content) -> Result<Node, E> {
        Ok(Node { mark: self.mark()?, content })
    }
}

impl<'de> DeserializeSeed<'de> for &mut Extent {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Node, D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! visit_as_text {
    ($($method:ident: $type:ty),*) => {$(
        fn $method<E: de::Error>(self, _: $type) -> Result<Node, E> {
            self.leaf(Content::Text(String::new()))
        }
    )*};
}

impl<'de> Visitor<'de> for &mut Extent {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value, list or map. A value that starts with ! needs quotes")
    }

    visit_as_text!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_i128: i128, visit_u128: u128, visit_f64: f64);

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Node, E> {
        self.bytes += text.len();
        self.leaf(Content::Text(String::new()))
    }

    fn visit_unit<E: de::Error>(self) -> Result<Node, E> {
        self.leaf(Content::Null(String::new()))
    }

    fn visit_none<E: de::Error>(self) -> Result<Node, E> {
        self.visit_unit()
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Node, A::Error> {
        let mark = self.mark()?;
        let mut items = Vec::new();
        while let Some(item) = list.next_element_seed(&mut *self)? {
            items.push(item);
        }
        Ok(Node { mark, content: Content::List(items) })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Node, A::Error> {
        let mark = self.mark()?;
        let mut entries = Vec::new();
        while let Some(key) = map.next_key_seed(&mut *self)? {
            entries.push((key, map.next_value_seed(&mut *self)?));
        }
        Ok(Node { mark, content: Content::Map(entries) })
    }
}

/// Fills in the scalars of a tree whose shape is known.
struct AsTyped<'a>(&'a mut Node);

impl<'de> DeserializeSeed<'de> for AsTyped<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        match &mut self.0.content {
            Content::Text(text) | Content::Null(text) => String::deserialize(deserializer).map(|typed| *text = typed),
            _ => deserializer.deserialize_any(self),
        }
    }
}

impl<'de> Visitor<'de> for AsTyped<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("what the first pass found")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        let Content::List(items) = &mut self.0.content else { return Ok(()) };
        items.iter_mut().try_for_each(|item| list.next_element_seed(AsTyped(item)).map(drop))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let Content::Map(entries) = &mut self.0.content else { return Ok(()) };
        entries.iter_mut().try_for_each(|(key, value)| map.next_entry_seed(AsTyped(key), AsTyped(value)).map(drop))
    }
}

/// Notes the first repeated key, and puts the entries of `<<` maps in its place unless the map has its own.
/// `Null` and `NULL` become text, so that a tree reads the same when it is written out again.
fn resolve_keys(node: &mut Node, repeated_key: &mut Option<Fault>) -> Result<(), Fault> {
    let entries = match &mut node.content {
        Content::Null(text) if text.starts_with('N') => {
            node.content = Content::Text(std::mem::take(text));
            return Ok(());
        }
        Content::List(items) => return items.iter_mut().try_for_each(|item| resolve_keys(item, repeated_key)),
        Content::Map(entries) => entries,
        _ => return Ok(()),
    };
    let mut keys = HashSet::default();
    for (key, value) in entries.iter_mut() {
        resolve_keys(key, repeated_key)?;
        resolve_keys(value, repeated_key)?;
        let name = key.text().ok_or_else(|| key.mark.fault("a key must be plain text"))?;
        if !keys.insert(name.to_owned()) && repeated_key.is_none() {
            let message = format!("duplicate key `{name}`. To match one of several values, use a list");
            *repeated_key = Some(key.mark.fault(message));
        }
    }
    while let Some(position) = entries.iter().position(|(key, _)| key.text() == Some("<<")) {
        let merged = entries.remove(position).1;
        let maps = if let Content::List(maps) = merged.content { maps } else { vec![merged] };
        let mut inherited = Vec::new();
        for map in maps {
            let Content::Map(mut more) = map.content else {
                return Err(map.mark.fault("`<<` takes a map or a list of maps"));
            };
            more.retain(|(key, _)| key.text().is_some_and(|key| keys.insert(key.to_owned())));
            inherited.append(&mut more);
        }
        entries.splice(position..position, inherited);
    }
    Ok(())
}
