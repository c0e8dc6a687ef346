//! Holds our decoder against `osmpbf`'s, on blocks that use every corner of the format.

use std::time::Instant;

use osmpbf::Element;

use super::blob::Inflater;
use super::decode::decode;
use super::header::raw_blob;
use super::wire::{put_bytes_field, put_number_field};
use super::{PbfFile, Scratch};
use crate::osm::{Block, Body, Kind, Location, Member, Meta, Metadata, Object, Path};
use crate::read::varint;

/// The objects of a block by our decoder, as text and without metadata.
fn ours(message: &[u8]) -> Vec<String> {
    let mut block = Block::default();
    decode(message, Metadata::All, &mut block).unwrap();
    let objects = block.kinds().flat_map(|kind| (0..block.group(kind).ids.len()).map(move |index| (kind, index)));
    objects
        .map(|(kind, index)| format!("{:?}", Object { meta: Meta::default(), ..block.object(kind, index) }))
        .collect()
}

/// The same by `osmpbf`.
fn theirs(message: &[u8]) -> Vec<String> {
    let block = raw_blob(message).unwrap().to_primitiveblock().unwrap();
    let place = |lon: i64, lat: i64| Location::checked((lon + 50).div_euclid(100), (lat + 50).div_euclid(100));
    let describe = |element: Element| {
        let (id, tags, body) = match &element {
            Element::Node(n) => {
                (Kind::Node.id(n.id()), n.tags().collect(), Body::Node(place(n.nano_lon(), n.nano_lat())))
            }
            Element::DenseNode(n) => {
                (Kind::Node.id(n.id()), n.tags().collect(), Body::Node(place(n.nano_lon(), n.nano_lat())))
            }
            Element::Way(way) => {
                let path =
                    Path { nodes: way.refs().collect(), locations: way.refs().map(|_| Location::MISSING).collect() };
                (Kind::Way.id(way.id()), way.tags().collect(), Body::Way(path))
            }
            Element::Relation(relation) => {
                let members = relation
                    .members()
                    .map(|m| Member { role: m.role().unwrap(), id: Kind::ALL[m.member_type as usize].id(m.member_id) });
                (Kind::Relation.id(relation.id()), relation.tags().collect(), Body::Relation(members.collect()))
            }
        };
        format!("{:?}", Object { tags, ..Object::bare(id, body) })
    };
    block.elements().map(describe).collect()
}

fn number(field: u64, value: u64) -> Vec<u8> {
    let mut out = Vec::new();
    put_number_field(&mut out, field, value);
    out
}

fn nested(field: u64, parts: &[Vec<u8>]) -> Vec<u8> {
    let mut out = Vec::new();
    put_bytes_field(&mut out, field, &parts.concat());
    out
}

fn packed(field: u64, values: &[u64]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for &value in values {
        varint::put(&mut bytes, value);
    }
    nested(field, &[bytes])
}

/// A group of one kind, in a block with four strings and an unusual grid.
fn block(kind: u64, object: &[Vec<u8>]) -> Vec<u8> {
    let strings = ["", "key", "value", "role"].map(|string| nested(1, &[string.into()]));
    [
        nested(1, &strings),
        nested(2, &[nested(kind, object)]),
        number(17, 1000),
        number(19, 250),
        number(20, -7000_i64 as u64),
    ]
    .concat()
}

/// Two dense nodes. Field numbers are spelled out here, so that a wrong one in `fields.rs` shows.
fn dense(lats: &[u64], tags: &[u64], info: &[Vec<u8>]) -> Vec<u8> {
    block(2, &[packed(1, &[2, 2]), nested(5, info), packed(8, lats), packed(9, &[90, 7]), packed(10, tags)])
}

/// A relation with one member of this type.
fn relation(kind: u64) -> Vec<u8> {
    block(4, &[number(1, 9), packed(8, &[3]), packed(9, &[5]), packed(10, &[kind])])
}

#[test]
fn agrees_on_each_kind_and_on_any_granularity() {
    let tags = [packed(2, &[1]), packed(3, &[2])].concat();
    let node = block(1, &[number(1, 3), tags.clone(), number(8, 1234), number(9, 4321)]);
    let way = block(3, &[number(1, 4), tags, packed(8, &[2, 8, 3])]);
    let off_the_globe = dense(&[1 << 40, 2], &[], &[]);
    for message in [node, dense(&[10, 3], &[0, 1, 2, 0], &[]), off_the_globe, way, relation(2)] {
        assert!(!ours(&message).is_empty());
        assert_eq!(ours(&message), theirs(&message));
    }
}

fn is_refused(message: &[u8]) -> bool {
    decode(message, Metadata::All, &mut Block::default()).is_err()
}

#[test]
fn refuses_the_damage_that_osmpbf_passes_over() {
    let untagged_nodes = ours(&dense(&[10, 3], &[], &[]));

    let lacks_a_latitude = dense(&[10], &[], &[]);
    assert_eq!(theirs(&lacks_a_latitude), untagged_nodes[..1], "osmpbf loses the second node");
    assert!(is_refused(&lacks_a_latitude));

    let uses_an_absent_string = dense(&[10, 3], &[1, 9, 0, 0], &[]);
    assert_eq!(theirs(&uses_an_absent_string), untagged_nodes, "osmpbf loses the tag");
    assert!(is_refused(&uses_an_absent_string));

    let has_tags_for_one_node = dense(&[10, 3], &[0], &[]);
    assert_eq!(theirs(&has_tags_for_one_node), untagged_nodes, "osmpbf takes the second node as untagged");
    assert!(is_refused(&has_tags_for_one_node));
}

#[test]
fn refuses_the_member_type_that_osmpbf_panics_on() {
    let message = relation(3);
    let block = raw_blob(&message).unwrap().to_primitiveblock().unwrap();
    let Some(Element::Relation(relation)) = block.elements().next() else { panic!("osmpbf finds no relation") };
    let read_members = std::panic::AssertUnwindSafe(|| relation.members().count());
    assert!(std::panic::catch_unwind(read_members).is_err());
    assert!(is_refused(&message));
}

#[test]
fn reads_metadata_of_which_only_a_part_is_there() {
    let mut decoded = Block::default();
    decode(&dense(&[10, 3], &[], &[packed(1, &[4, 5])]), Metadata::All, &mut decoded).unwrap();
    assert_eq!(decoded.meta(Kind::Node, 1), Meta { version: 5, ..Meta::default() });
}

#[test]
fn unpacks_zstd_and_refuses_a_bomb() {
    let message = relation(1);
    let blob =
        |size: usize| [number(2, size as u64), nested(7, &[zstd::bulk::compress(&message, 1).unwrap()])].concat();
    assert_eq!(Inflater::default().inflate(&blob(message.len())).unwrap(), message);
    assert!([message.len() - 1, 1 << 30].iter().all(|&size| Inflater::default().inflate(&blob(size)).is_err()));
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn agrees_on_real_extracts() {
    let data = std::env::var("OSMGRES_TEST_DATA").unwrap();
    for name in ["liechtenstein-2013", "moscow-2020", "fiji-antimeridian"] {
        let file = PbfFile::open(format!("{data}/extracts/{name}.osm.pbf").as_ref(), name).unwrap();
        for &frame in &file.blocks {
            let mut scratch = Scratch::default();
            let message = file.message(frame, &mut scratch).unwrap();
            assert!(itertools::sorted(ours(message)).eq(itertools::sorted(theirs(message))), "{name}");
        }
    }
}

/// Times both decoders on one file.
#[test]
#[ignore = "a benchmark: OSMGRES_BENCH_FILE=FILE cargo test --release decoding_time -- --ignored --nocapture"]
fn decoding_time() {
    let path = std::env::var("OSMGRES_BENCH_FILE").unwrap();
    let start = Instant::now();
    let file = PbfFile::open(path.as_ref(), &path).unwrap();
    let mut scratch = Scratch::default();
    let mut block = Block::default();
    let mut items = 0;
    for index in 0..file.block_count() {
        file.read(index, Metadata::None, &mut scratch, &mut block).unwrap();
        items += block.items();
    }
    let ours = start.elapsed();
    let start = Instant::now();
    let count = |element: Element| match std::hint::black_box(element) {
        Element::Node(node) => 1 + node.raw_tags().count(),
        Element::DenseNode(node) => 1 + node.raw_tags().count(),
        Element::Way(way) => 1 + way.raw_tags().count() + way.refs().map(std::hint::black_box).count(),
        Element::Relation(relation) => 1 + relation.raw_tags().count() + relation.members().count(),
    };
    osmpbf::ElementReader::from_path(&path).unwrap().for_each(|element| items -= count(element)).unwrap();
    assert_eq!(items, 0);
    println!("ours {ours:.2?}, osmpbf {:.2?}", start.elapsed());
}
