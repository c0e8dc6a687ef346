//! Good inputs and checks that several targets share.

use std::path::Path;
use std::process::Command;

use osmgres::osm::{Body, Kind, Location, Member, Meta, Object};
use osmgres::read::{self, Purpose};
use osmgres::store::{IdFileWriter, SegmentWriter, record};

use crate::support::TOWN;

/// Pieces of XML, and numbers that are out of range.
pub const XML_WORDS: &[&str] = &[
    "&",
    "&#x110000;",
    "&#0;",
    "<![CDATA[",
    "<!--",
    "<!DOCTYPE a [",
    "\"",
    "/>",
    "</way>",
    "<delete>",
    "</modify>",
    " visible=\"false\"",
    " action=\"delete\"",
    "-9223372036854775808",
    "9999",
    "1e400",
    "NaN",
    "é",
];

/// The example town, as osmium writes it in a format.
pub fn town_as(format: &str) -> Vec<u8> {
    Command::new("osmium").args(["cat", TOWN, "-f", format]).output().expect("osmium is installed").stdout
}

/// A node, a way and a relation after the header of a snapshot (`o5m2`) or of changes (`o5c2`).
pub fn o5m(header: &[u8; 4]) -> Vec<u8> {
    let node = b"\x10\x13\x02\x01\x02\x02\x00\x07\x00me\x00\x04\x06\x00key\x00v\x00";
    let way = b"\x11\x07\x02\x00\x03\x02\x02\x01\x01";
    let relation = b"\x12\x0c\x02\x00\x08\x02\x001in\x00\x02\x01\x02";
    [&b"\xff\xe0\x04"[..], header, node, way, relation, b"\xfe"].concat()
}

/// Reads XML, o5m or OPL, and checks that each object comes back from its record.
pub fn reads_as_stream(input: &[u8], purpose: Purpose) -> bool {
    let Ok(mut content) = read::sniff(input) else { return false };
    let Some(format) = content.format else { return false };
    let outcome = format.read(&mut content.bytes, purpose, &mut |object, _| {
        assert_eq!(record::decode(object.id, &record_of(object)).as_ref(), Some(object));
        Ok(())
    });
    outcome.is_ok()
}

/// An object's record, with its metadata.
pub fn record_of(object: &Object) -> Vec<u8> {
    let mut bytes = Vec::new();
    record::encode(object, true, &mut bytes);
    bytes
}

/// An object with every part that a record can hold. It refers to objects with the ids 1 to 3.
pub fn object(kind: Kind, number: i64) -> Object<'static> {
    let body = match kind {
        Kind::Node => Body::Node(location_of(number)),
        Kind::Way => Body::Way(osmgres::osm::Path {
            nodes: vec![1, 2, 3].into(),
            locations: vec![location_of(1), Location::MISSING, location_of(3)].into(),
        }),
        Kind::Relation => Body::Relation(Kind::ALL.map(|kind| Member { id: kind.id(1), role: "outer" }).to_vec()),
    };
    let meta = Meta { version: 2, timestamp: 1_600_000_000, changeset: 3, uid: 4, user: "me" };
    Object { id: kind.id(number), tags: vec![("name", "é"), ("a", "")], mended_text: false, meta, body }
}

/// A made-up location for a node.
pub fn location_of(node: i64) -> Location {
    Location::checked(node * 1000, node * -70)
}

/// Writes an id file, and returns its bytes.
pub fn id_file(path: &Path, fill: impl FnOnce(&mut SegmentWriter)) -> Vec<u8> {
    let writer = IdFileWriter::create(path.to_owned()).unwrap();
    let mut segments = writer.segments();
    fill(&mut segments);
    segments.flush().unwrap();
    writer.finish().unwrap();
    std::fs::read(path).unwrap()
}
