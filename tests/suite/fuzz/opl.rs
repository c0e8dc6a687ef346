//! OPL files, as snapshots and as changes.

use osmgres::read::Purpose;

use super::engine::{Target, text_words};
use super::samples::{reads_as_stream, town_as};

const EACH_FIELD: &str = "# a comment\r
n-1 v2 dV c3 t2020-01-02T03:04:05Z i4 um%20%e Tname=Caf%e9%,a=%% x9.5 y-47.1\r
w1\tT Nn-1x9.5y-47.1,n2xy,n3
r1 v1 Ttype=route Mn-1@st%6f%p,w1@
c7 k0
n5 v2 dD x y";

const WORDS: &[&str] = &["%", "%0%", "%d800%", "%110000%", ",", "=", "@", " dD", " N", "\n", "1e400", "NaN", "é"];

#[test]
fn mutated() {
    let seeds = vec![EACH_FIELD.into(), town_as("opl"), town_as("opl.gz")];
    Target { name: "opl", seeds, words: text_words(WORDS) }
        .fuzz(|input| reads_as_stream(input, Purpose::Snapshot) | reads_as_stream(input, Purpose::Changes));
}
