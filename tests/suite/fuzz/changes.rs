//! Change files, in XML and in o5c.

use osmgres::read::Purpose;

use super::engine::{Target, number_words, text_words};
use super::samples::{XML_WORDS, o5m, reads_as_stream, town_as};

const EACH_ACTION: &str = r#"<osmChange version="0.6">
    <create><node id="-1" version="1" timestamp="2020-01-01T00:00:00Z" lat="1" lon="2"><tag k="a" v="b"/></node></create>
    <modify><way id="1" version="2" uid="3" user="me" changeset="4"><nd ref="-1"/><nd ref="2"/></way></modify>
    <modify><relation id="1" version="2"><member type="way" ref="1" role="outer"/></relation></modify>
    <delete if-unused="true"><node id="3" version="2"/><way id="2"/><relation id="2"/></delete>
    </osmChange>"#;

#[test]
fn mutated() {
    let seeds = vec![EACH_ACTION.into(), town_as("osc"), town_as("osc.gz"), town_as("osc.bz2"), o5m(b"o5c2")];
    let words = [text_words(XML_WORDS), number_words()].concat();
    Target { name: "changes", seeds, words }.fuzz(|input| reads_as_stream(input, Purpose::Changes));
}
