//! Styles: loading them, and making rows with those that load.

use osmgres::style::yaml::spec::SampleKind;
use osmgres::style::yaml::{self, builtin};

use super::engine::{Target, text_words};
use crate::support::examples;

const WORDS: &[&str] = &[
    "~",
    "[]",
    "{}",
    "*a",
    "&a ",
    "<<: ",
    "\"*\"",
    "\t",
    "? ",
    "!!set ",
    "---\n",
    "1e308",
    "0",
    "é",
    ", times: 1e308",
    ", digits: 15",
    ", type: list",
    ", type: timestamp",
    ", type: bigint",
    ", split: a",
    ", parse: classic",
    ", default: {sum: []}",
    "{geom: centroid}",
];

const TAGS: &[(&str, &str)] = &[
    ("highway", "primary"),
    ("building", "-1e308"),
    ("layer", "9223372036854775807"),
    ("ref", "é;;'"),
    ("type", "multipart"),
    ("place", ""),
];

fn loads(input: &[u8]) -> bool {
    let style = match yaml::load_text("fuzz", &String::from_utf8_lossy(input)) {
        Ok(style) => style,
        Err(error) => {
            assert!(!error.to_string().is_empty());
            return false;
        }
    };
    for kind in [SampleKind::Node, SampleKind::Way, SampleKind::ClosedWay, SampleKind::Relation] {
        yaml::explain(&style, kind, TAGS).unwrap();
    }
    yaml::load_text("stored", &style.source.text).expect("a style's stored text loads again");
    true
}

#[test]
fn mutated() {
    let mut texts = examples(include_str!("../../../docs/style.md"), "yaml");
    texts.extend(builtin::STYLES.map(|style| style.text));
    let seeds = texts.into_iter().map(Vec::from).collect();
    Target { name: "styles", seeds, words: text_words(WORDS) }.fuzz(loads);
}
