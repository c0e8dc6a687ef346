//! The records of stored objects.

use osmgres::osm::{Body, Kind};
use osmgres::store::record;

use super::engine::{Target, number_words};
use super::samples::{object, record_of};

/// The readers of a record's parts must agree with the reader of the whole.
fn decodes(input: &[u8]) -> bool {
    let tags = record::decode_tags(input);
    let path = record::decode_path(input);
    let mut nodes = Vec::new();
    record::decode_nodes(input, &mut nodes);

    let mut is_good = false;
    for kind in Kind::ALL {
        let Some(object) = record::decode(kind.id(1), input) else { continue };
        is_good = true;
        assert_eq!(tags.as_ref(), Some(&object.tags));
        if let Body::Way(whole) = &object.body {
            assert_eq!(path.as_ref(), Some(whole));
            assert_eq!(nodes, *whole.nodes);
        }
        assert!(record::decode(object.id, &record_of(&object)).is_some());
    }
    is_good
}

#[test]
fn mutated() {
    let seeds = Kind::ALL.map(|kind| record_of(&object(kind, 1))).to_vec();
    Target { name: "records", seeds, words: number_words() }.fuzz(decodes);
}
