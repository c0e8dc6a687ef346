//! Feeds the readers and the style parser with mutated input, which may be refused but must not panic or hang.
//!
//! Each test is short and seeded. `OSMGRES_FUZZ_SECONDS=600 cargo test fuzz` runs them for longer, with new seeds.

use std::process::Command;
use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::osm::{Block, Kind, Metadata};
use crate::read::pbf::{PbfFile, Scratch};
use crate::read::{self, Purpose};
use crate::store::record;
use crate::style::yaml::spec::SampleKind;
use crate::style::yaml::{self, builtin};

const TOWN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/town.osm");
/// Mutations that copy can double an input each time.
const MAX_INPUT_BYTES: usize = 32 << 10;
const QUICK_ROUNDS: u64 = 1500;

fn mutate(input: &mut Vec<u8>, words: &[&[u8]], rng: &mut Rng) {
    let at = rng.usize(..=input.len());
    let span = at..input.len().min(at + (1 << rng.usize(..7)));
    match rng.u8(..8) {
        0 => drop(input.drain(span)),
        1 => drop(input.splice(at..at, input[span].repeat(rng.usize(1..4)))),
        2 => drop(input.splice(at..at, rng.choice(words).into_iter().flat_map(|word| word.iter().copied()))),
        3 => drop(input.splice(span, rng.choice(words).into_iter().flat_map(|word| word.iter().copied()))),
        4 => {
            // Whole lines, which keeps much of a text's structure.
            let mut lines: Vec<&[u8]> = input.split_inclusive(|&byte| byte == b'\n').chain([&b""[..]]).collect();
            let (from, to) = (rng.usize(..lines.len()), rng.usize(..lines.len()));
            lines[to] = lines[from];
            *input = lines.concat();
        }
        5 => input[span].iter_mut().take(1).for_each(|byte| *byte ^= 1 << rng.u8(..8)),
        _ => input[span].iter_mut().take(1).for_each(|byte| *byte = rng.u8(..)),
    }
}

/// `accepts` tells whether the input was good.
fn fuzz(name: &str, seeds: &[Vec<u8>], words: &[&[u8]], accepts: impl Fn(&[u8]) -> bool) {
    let seconds =
        std::env::var("OSMGRES_FUZZ_SECONDS").ok().map(|seconds| Duration::from_secs(seconds.parse().unwrap()));
    let (mut rng, start) = (if seconds.is_some() { Rng::new() } else { Rng::with_seed(7) }, Instant::now());
    assert!(seeds.iter().all(|seed| accepts(seed)));
    let (mut corpus, mut rounds, mut accepted) = (seeds.to_vec(), 0, 0);
    while seconds.map_or(rounds < QUICK_ROUNDS, |seconds| start.elapsed() < seconds) {
        let mut input = corpus[rng.usize(..corpus.len())].clone();
        (0..rng.usize(1..4)).for_each(|_| mutate(&mut input, words, &mut rng));
        input.truncate(MAX_INPUT_BYTES);
        let Ok(is_good) = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| accepts(&input))) else {
            let path = std::env::temp_dir().join(format!("osmgres-fuzz-{name}"));
            std::fs::write(&path, input).unwrap();
            panic!("the input is saved as {}", path.display());
        };
        // What is still good after a mutation is mutated further.
        if is_good {
            accepted += 1;
            if corpus.len() > 500 {
                corpus.swap_remove(rng.usize(seeds.len()..corpus.len()));
            }
            corpus.push(input);
        }
        rounds += 1;
    }
    println!("{name}: {rounds} inputs, {accepted} accepted");
    assert!(0 < accepted && accepted < rounds);
}

fn town_as(format: &str) -> Vec<u8> {
    Command::new("osmium").args(["cat", TOWN, "-f", format]).output().expect("osmium is installed").stdout
}

const NUMBERS: [&[u8]; 5] = [
    &[0],
    &[0xff; 9],
    &[0xff, 0xff, 0xff, 0xff, 0x0f],
    &[0xfe, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 1],
    &[0x80],
];

fn reads_as_stream(input: &[u8]) -> bool {
    [Purpose::Snapshot, Purpose::Changes].into_iter().any(|purpose| {
        let Ok(read::Content { format: Some(format), mut bytes, .. }) = read::sniff(input) else { return false };
        let read = format.read(&mut bytes, purpose, &mut |object, _| {
            let mut stored = Vec::new();
            record::encode(object, true, &mut stored);
            assert_eq!(record::decode(object.id, &stored).as_ref(), Some(object));
            Ok(())
        });
        read.is_ok()
    })
}

#[test]
fn pbf() {
    let formats = ["none", "none,pbf_dense_nodes=false", "none,locations_on_ways=true", "lz4", "zlib"];
    let file = tempfile::NamedTempFile::new().unwrap();
    fuzz("pbf", &formats.map(|format| town_as(&format!("pbf,pbf_compression={format}"))), &NUMBERS, |input| {
        std::os::unix::fs::FileExt::write_all_at(file.as_file(), input, 0)
            .and(file.as_file().set_len(input.len() as u64))
            .unwrap();
        let (mut scratch, mut block) = (Scratch::default(), Block::default());
        let Ok(pbf) = PbfFile::open(file.path(), "fuzz") else { return false };
        (0..pbf.block_count()).all(|index| {
            let is_good = pbf.read(index, Metadata::All, &mut scratch, &mut block).is_ok();
            for kind in Kind::ALL.into_iter().filter(|_| is_good) {
                (0..block.group(kind).ids.len())
                    .for_each(|index| record::encode(&block.object(kind, index), true, &mut Vec::new()));
            }
            is_good
        })
    });
}

#[test]
fn xml() {
    let overpass = br#"<osm version="0.6"><remark>x</remark><relation id="1" user="&#233;" timestamp="2020-01-01T00:00:00Z">
        <member type="way" ref="1"><nd lat="1" lon="2"/><nd/></member><member type="node" ref="1" lat="1" lon="2"/></relation></osm>"#;
    let utf16 = String::from_utf8_lossy(overpass).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let words = [
        "&",
        "&#x110000;",
        "&#0;",
        "<![CDATA[",
        "<!--",
        "<!DOCTYPE a [",
        "\"",
        "/>",
        "</way>",
        "-9223372036854775808",
        "1e400",
        "NaN",
        "é",
    ];
    fuzz(
        "xml",
        &[town_as("osm"), town_as("osc"), town_as("osm.gz"), overpass.into(), utf16],
        &words.map(str::as_bytes),
        reads_as_stream,
    );
}

#[test]
fn o5m() {
    let node = b"\x10\x14\x02\x01\x02\x02\x00\x07\x00me\x00\x04\x06\x00key\x00v\x00";
    let (way, relation) = (b"\x11\x07\x02\x00\x03\x02\x02\x01\x01", b"\x12\x0c\x02\x00\x08\x02\x001in\x00\x02\x01\x02");
    let mut node = node.to_vec();
    node[1] = node.len() as u8 - 2;
    fuzz("o5m", &[[&b"\xff\xe0\x04o5m2"[..], &node, way, relation, b"\xfe"].concat()], &NUMBERS, reads_as_stream);
}

#[test]
fn styles() {
    let examples =
        include_str!("../docs/style.md").split("```yaml\n").skip(1).filter_map(|rest| rest.split("```").next());
    let seeds: Vec<Vec<u8>> = examples.chain(builtin::STYLES.map(|style| style.text)).map(Vec::from).collect();
    let words = [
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
    let tags = [
        ("highway", "primary"),
        ("building", "-1e308"),
        ("layer", "9223372036854775807"),
        ("ref", "é;;'"),
        ("type", "multipart"),
        ("place", ""),
    ];
    fuzz("style", &seeds, &words.map(str::as_bytes), |input| {
        let Ok(style) = yaml::load_text("fuzz", &String::from_utf8_lossy(input)).map_err(|error| error.to_string())
        else {
            return false;
        };
        for kind in [SampleKind::Node, SampleKind::Way, SampleKind::ClosedWay, SampleKind::Relation] {
            yaml::explain(&style, kind, &tags).unwrap();
        }
        yaml::load_text("stored", &style.source.text).expect("a style's stored text loads again");
        true
    });
}
