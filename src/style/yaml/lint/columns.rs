//! Words that are read as keys where something else was meant, and numbers that end up as text.

use serde::Deserialize;
use serde::de::value::StrDeserializer;
use serde_json::json;

use super::findings::Findings;
use super::{conditions, keys, known, values};
use crate::style::yaml::print::scalar;
use crate::style::yaml::spec::{ColumnType, Literal, Property, Short, ValueSpec};
use crate::style::yaml::syntax::{At, Fault, Node};

/// What people write where a value is missing. None is a common key.
const PLACEHOLDERS: &[&str] = &[
    "",
    "-",
    "?",
    "default",
    "empty",
    "false",
    "missing",
    "n/a",
    "na",
    "no",
    "no_name",
    "none",
    "null",
    "other",
    "paved",
    "public",
    "true",
    "unclassified",
    "undefined",
    "unknown",
    "unnamed",
    "unpaved",
    "unspecified",
    "untitled",
    "yes",
];

/// Checks all columns of a table.
pub fn check(table: &Node, findings: &mut Findings) {
    for (name, column) in table.entries_of("columns") {
        keys::check_name(name, findings);
        match column.text().and_then(|word| meant_as_column(word, name.text().unwrap_or_default())) {
            Some(advice) => warn_of_word(column, &advice, findings),
            None => check_value(column, table, findings),
        }
        check_type(name, column, findings);
    }
}

/// Checks a value in a place where a word is a key.
fn check_value(value: &Node, table: &Node, findings: &mut Findings) {
    if let Some(word) = value.text() {
        if let Some(meant) = meant_as_value(word, table) {
            warn_of_word(value, &format!("Did you mean {meant}?"), findings);
        } else {
            check_key(value, findings);
        }
        return;
    }
    check_tag(value, findings);
    for item in value.items_of("first") {
        check_value(item, table, findings);
    }
    for term in ["sum", "min", "max"].into_iter().flat_map(|key| value.items_of(key)) {
        if !term.text().is_some_and(is_number) {
            check_value(term, table, findings);
        }
    }
    let cases = value.items_of("case");
    for case in cases {
        conditions::check(case.items_of("where"), findings);
    }
    if let Some(unreached) = cases.iter().skip_while(|case| case.get("where").is_some()).nth(1) {
        findings.warn(unreached, "the case before this has no `where`, so it always matches. Put that one last");
    }
    let added = value.entries_of("add").iter().map(|(_, literal)| literal);
    for literal in cases.iter().filter_map(|case| case.get("then")).chain(value.get("default")).chain(added) {
        check_literal(literal, table, findings);
    }
    conditions::check(value.items_of("parent"), findings);
    conditions::check_for_surroundings(value.items_of("parent"), table, findings);
    if let Some(prefix) = value.get("prefix")
        && let Some(start) = prefix.text().and_then(|text| text.strip_suffix('*'))
    {
        findings.warn(prefix, format!("a `prefix` has no wildcards. Write {}", scalar(start)));
    }
    for pattern in ["only", "except"].into_iter().flat_map(|key| value.items_of(key)) {
        keys::check_pattern(pattern, findings);
    }
}

/// Checks a value in a place where a word is a constant.
fn check_literal(literal: &Node, table: &Node, findings: &mut Findings) {
    match literal.text() {
        None => check_value(literal, table, findings),
        Some(word) if ["name", "ref"].contains(&word) || word.starts_with("name:") => {
            let word = scalar(word);
            let message =
                format!("this gives the word itself. For the tag, write {{tag: {word}}}, or else {{constant: {word}}}");
            findings.warn(literal, message);
        }
        Some(_) => {}
    }
}

/// Checks the `tag` of a value, and what is looked up with it.
fn check_tag(value: &Node, findings: &mut Findings) {
    let Some(tag) = value.get("tag") else { return };
    match tag.items() {
        // A list of one is the way to insist on a key.
        [_] if tag.text().is_none() => {}
        [only] => {
            if check_key(only, findings) {
                findings.offer(only, json!([only.text()]));
            }
        }
        several => {
            for key in several {
                match key.text().filter(|word| is_constant(word)) {
                    Some(word) => findings.warn(
                        key,
                        format!("this is read as the key of a tag. Did you mean `default: {}`?", scalar(word)),
                    ),
                    None => _ = check_key(key, findings),
                }
            }
        }
    }
    if value.get("replace").or(value.get("replace_regex")).is_none() {
        let key = tag.items().first().and_then(Node::text).unwrap_or_default();
        values::check_lookup(key, value.entries_of("lookup"), findings);
    }
}

/// Returns whether it has warned.
fn check_key(node: &Node, findings: &mut Findings) -> bool {
    let key = node.text().unwrap_or_default();
    let pattern =
        || format!("a column's key has no wildcards. For many tags, write {{tags: all, only: {}}}", scalar(key));
    let Some(oddity) = keys::oddity(key).or_else(|| key.contains('*').then(pattern)) else { return false };
    findings.warn(node, format!("{oddity}. For just this key, write {{tag: [{}]}}", scalar(key)));
    true
}

fn warn_of_word(node: &Node, advice: &str, findings: &mut Findings) {
    let word = node.text().unwrap_or_default();
    let key =
        if keys::oddity(word).is_some() || word.contains('*') { format!("[{}]", scalar(word)) } else { scalar(word) };
    findings.warn(node, format!("`{word}` is read as the key of a tag. {advice} For the tag, write {{tag: {key}}}"));
}

/// What a word that is a whole column was meant to be, as a sentence.
fn meant_as_column(word: &str, column: &str) -> Option<String> {
    let typed = |name: &str| format!("{{tag: {}, type: {name}}}", scalar(column));
    let meant = match word {
        "all" | "*" | "tags" | "all_tags" | "json" | "jsonb" => "{tags: all}".into(),
        "other" | "other_tags" => "{tags: other}".into(),
        "hstore" | "hstore_tags" => "{tags: all, type: hstore}".into(),
        "id" | "osm_id" | "@id" => "{id: plain}".into(),
        "serial" => "{id: serial}".into(),
        "geom" | "geometry" => "{geom: shape}".into(),
        "centroid" | "label_point" => format!("{{geom: {word}}}"),
        "lat" | "lon" | "latitude" | "longitude" => "{geom: {as: centroid, srid: 4326}}, for ST_X and ST_Y".into(),
        "text" | "smallint" | "integer" | "bigint" | "real" | "double" | "boolean" | "metres" | "kmh" => typed(word),
        "string" | "varchar" => typed("text"),
        "int" => typed("integer"),
        "float" | "numeric" => typed("real"),
        "bool" => typed("boolean"),
        _ => return None,
    };
    Some(format!("Did you mean {meant}?"))
}

/// The property or the constant that a word was meant to be.
fn meant_as_value(word: &str, table: &Node) -> Option<String> {
    if is_constant(word) {
        return Some(format!("{{constant: {}}}", scalar(word)));
    }
    if let Some(key) = ["tags.", "tag.", "$"].iter().find_map(|start| word.strip_prefix(start)) {
        return Some(format!("plain {}", scalar(key)));
    }
    let name = match word.trim_start_matches('@') {
        "way_area" => "area",
        name @ ("osm_timestamp" | "osm_version" | "osm_changeset" | "osm_uid" | "osm_user") => &name["osm_".len()..],
        name => name,
    };
    let geometry = table.get("geometry").and_then(Node::text).unwrap_or_default();
    let has_shapes = geometry != "none" && (geometry != "point" || table.get("from").is_some());
    let is_likely = match Property::deserialize(StrDeserializer::<Fault>::new(name)).ok()? {
        // These are keys too.
        Property::Area => has_shapes && geometry != "line",
        Property::Length => has_shapes,
        Property::Role | Property::Position => table.items_of("from").iter().any(|it| it.text() == Some("members")),
        _ => true,
    };
    // A table that has the property already wants the tag.
    let gives_it = |(_, column): &(Node, Node)| column.get("value").and_then(Node::text) == Some(name);
    (is_likely && !table.entries_of("columns").iter().any(gives_it)).then(|| format!("{{value: {name}}}"))
}

fn is_constant(word: &str) -> bool {
    let is_phrase = word.trim().contains(' ') && word.chars().all(|letter| letter.is_alphanumeric() || letter == ' ');
    is_number(word) || is_phrase || PLACEHOLDERS.contains(&word.to_lowercase().as_str())
}

/// Digits with a zero before them are a code.
fn is_number(word: &str) -> bool {
    let is_code = word.strip_prefix('0').is_some_and(|rest| rest.starts_with(|next: char| next.is_ascii_digit()));
    !is_code && word.parse::<f64>().is_ok_and(f64::is_finite)
}

/// What a value can give. A mix of two is the later one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Gives {
    Nothing,
    WholeNumbers,
    Numbers,
    Anything,
}

fn check_type(name: &Node, column: &Node, findings: &mut Findings) {
    let Ok(Short(spec)) = column.read::<Short<ValueSpec>>() else { return };
    if spec.column_type.is_some() || spec.cast.is_some() || spec.natural_type() != ColumnType::Text {
        return;
    }
    let fitting = match gives(&spec) {
        Gives::WholeNumbers => "integer",
        Gives::Numbers => "real",
        Gives::Nothing | Gives::Anything => return,
    };
    let why = "this column holds only numbers, but as text, in which 9 is more than 33";
    findings.warn(name, format!("{why}. Add `type: {fitting}` to the column itself, or else `type: text`"));
}

fn gives(spec: &ValueSpec) -> Gives {
    use ColumnType::{Bigint, Direction, Double, Integer, Kmh, Metres, Real, Smallint, Text};
    let of_literal = |literal: &Literal| literal.0.as_deref().map_or(Gives::Nothing, gives);
    let of_text = |text: &String| match text.parse::<i32>() {
        _ if !is_number(text) => Gives::Anything,
        Ok(_) => Gives::WholeNumbers,
        Err(_) => Gives::Numbers,
    };
    let is_reworded = spec.replace.is_some() || spec.replace_regex.is_some();
    let own = match spec.column_type.unwrap_or(spec.natural_type()) {
        _ if spec.parent.is_some() => None,
        Smallint | Integer | Direction if spec.times.is_none() => Some(Gives::WholeNumbers),
        Smallint | Integer | Bigint | Real | Double | Metres | Kmh => Some(Gives::Numbers),
        Text if spec.column_type.is_none() => match spec {
            ValueSpec { lookup: Some(entries), .. } => entries.values().flatten().map(of_text).max(),
            _ if is_reworded => None,
            ValueSpec { constant: Some(text), .. } => Some(of_text(text)),
            ValueSpec { first: Some(values), .. } => gives_as_first(values),
            ValueSpec { case: Some(cases), .. } => cases.iter().map(|case| of_literal(&case.then)).max(),
            _ => None,
        },
        _ => None,
    };
    own.unwrap_or(Gives::Anything).max(spec.default.as_deref().map_or(Gives::Nothing, of_literal))
}

/// Beside a number, a tag such as `building:levels` stands for one too.
fn gives_as_first(values: &[At<Short<ValueSpec>>]) -> Option<Gives> {
    let is_untyped_number = |value: &ValueSpec| {
        let has_no_steps = value.column_type.is_none() && value.lookup.is_none() && value.default.is_none();
        has_no_steps && value.tag.as_ref().is_some_and(|keys| keys.iter().all(|key| known::holds_numbers(key)))
    };
    let others = values.iter().filter(|value| !is_untyped_number(value)).map(|value| gives(value)).max()?;
    Some(if values.iter().any(|value| is_untyped_number(value)) { others.max(Gives::Numbers) } else { others })
}
