//! OSM XML, also as Overpass writes it, in UTF-16 and under gzip.

use osmgres::read::Purpose;

use super::engine::{Target, text_words};
use super::samples::{XML_WORDS, reads_as_stream, town_as};

const OVERPASS: &str = r#"<osm version="0.6"><remark>x</remark>
    <relation id="1" user="&#233;" timestamp="2020-01-01T00:00:00Z">
    <member type="way" ref="1"><nd lat="1" lon="2"/><nd/></member>
    <member type="node" ref="1" lat="1" lon="2"/>
    </relation></osm>"#;

#[test]
fn mutated() {
    let utf16 = OVERPASS.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let seeds = vec![town_as("osm"), town_as("osm.gz"), OVERPASS.into(), utf16];
    Target { name: "xml", seeds, words: text_words(XML_WORDS) }.fuzz(|input| reads_as_stream(input, Purpose::Snapshot));
}
