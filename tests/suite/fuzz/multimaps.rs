//! The lists of ids in a multimap.

use std::collections::BTreeSet;

use osmgres::store::multimap;

use super::engine::{Target, number_words};

fn encoded(mut ids: Vec<i64>) -> Vec<u8> {
    let mut bytes = Vec::new();
    multimap::encode(&mut ids, &mut bytes);
    bytes
}

/// Any bytes give some ids. They count as good if they are what would be written for those.
fn decodes(input: &[u8]) -> bool {
    let ids: Vec<i64> = multimap::decode(input).collect();
    let bytes = encoded(ids.clone());
    assert!(multimap::decode(&bytes).eq(BTreeSet::from_iter(ids)));
    bytes == input
}

#[test]
fn mutated() {
    let seeds = vec![encoded(vec![1, 2, 300, 1 << 40]), encoded(vec![i64::MIN, -1, i64::MAX])];
    Target { name: "multimaps", seeds, words: number_words() }.fuzz(decodes);
}
