//! o5m files.

use osmgres::read::Purpose;

use super::engine::{Target, number_words};
use super::samples::{o5m, reads_as_stream};

#[test]
fn mutated() {
    let seeds = vec![o5m(b"o5m2")];
    Target { name: "o5m", seeds, words: number_words() }.fuzz(|input| reads_as_stream(input, Purpose::Snapshot));
}
