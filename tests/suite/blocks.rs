//! However a PBF file divides its objects into blocks, each is imported once.

use crate::support::pbf::{frame, nested, number};
use crate::support::{Db, EVERYTHING};

/// A letter is the next object of its kind, and `|` starts a new block.
fn pbf(layout: &str) -> Vec<u8> {
    let (mut file, mut ids) = (frame("OSMHeader", &nested(4, b"OsmSchema-V0.6")), [0; 3]);
    for letters in layout.split('|') {
        let mut block = nested(1, &["", "key", "value"].map(|text| nested(1, text.as_bytes())).concat());
        for kind in letters.chars().filter_map(|letter| "NWR".find(letter)) {
            ids[kind] += 1;
            let tags = [nested(2, &[1]), nested(3, &[2])].concat();
            let object = match kind {
                0 => nested(1, &[number(1, 2 * ids[kind]), tags, number(8, 0), number(9, 0)].concat()),
                _ => nested(kind as u64 + 2, &[number(1, ids[kind]), tags].concat()),
            };
            block.extend(nested(2, &object));
        }
        file.extend(frame("OSMData", &block));
    }
    file
}

#[test]
fn blocks_may_be_mixed_or_empty_and_only_disorder_needs_a_sorted_copy() {
    let db = Db::new();
    let style = db.write("style.yaml", "tables: {t: {geometry: none, from: [nodes, ways, relations]}}");
    let sorted = ["NWR", "N|NW|W|WR|R", "N|NR|R", "|N|||W||W||R|", "N|NWR|R", "W|WR", "R|R", "N|N"];
    let unsorted = ["R|W|N", "N|W|N|W|W|W|R", "N|N|N|N|W|R|W", "N|R|N|N|N|N|W", "N|NW|NW|R", "NR|W"];
    for layout in sorted.into_iter().chain(unsorted) {
        let run = db.osmgres(&["import", &db.write("blocks.osm.pbf", pbf(layout)), "-S", &style]).succeeds();
        assert_eq!(run.stderr.contains("is not sorted"), unsorted.contains(&layout), "{layout}");
        let objects = |letter| (1..=layout.matches(letter).count()).map(move |id| format!("{letter}{id}"));
        let expected: Vec<_> = ["N", "R", "W"].into_iter().flat_map(objects).collect();
        assert_eq!(db.rows("SELECT osm_type || osm_id FROM t ORDER BY 1"), expected, "{layout}");
    }
}

const KEY: u8 = 1;
const VALUE: u8 = 2;

/// A file with a block for each group. All have the strings of `KEY` and `VALUE`, and then `extra`.
fn file_of(groups: &[Vec<u8>], extra: &str) -> Vec<u8> {
    let strings = nested(1, &["", "key", "value", extra].map(|text| nested(1, text.as_bytes())).concat());
    let mut file = frame("OSMHeader", &nested(4, b"OsmSchema-V0.6"));
    for group in groups {
        file.extend(frame("OSMData", &[strings.clone(), nested(2, group)].concat()));
    }
    file
}

/// Ids or coordinates that count up from 1.
fn counting(field: u64, count: usize) -> Vec<u8> {
    nested(field, &vec![2; count])
}

fn dense_nodes(count: usize, tags: &[u8]) -> Vec<u8> {
    nested(2, &[counting(1, count), counting(8, count), counting(9, count), nested(10, tags)].concat())
}

/// Ways (3) or relations (4) with the ids 1 to `count`, of which only the last has a tag.
fn objects(kind: u64, count: u64, body: &[u8]) -> Vec<u8> {
    let object = |id| {
        let tags = if id == count { [nested(2, &[KEY]), nested(3, &[VALUE])].concat() } else { Vec::new() };
        nested(kind, &[&number(1, id), &tags, body].concat())
    };
    (1..=count).flat_map(object).collect()
}

#[test]
fn a_block_may_hold_all_that_fits_into_its_32_mib() {
    let db = Db::new();
    let style = db.write("style.yaml", "{srid: 4326, tables: {t: {geometry: line, where: {key: value}}}}");
    let import =
        |groups: &[Vec<u8>]| db.import(&[&db.write("full.osm.pbf", file_of(groups, "")), "-S", &style, "--overwrite"]);
    let last_way = "SELECT osm_id, ST_NPoints(geom) FROM t";

    import(&[dense_nodes(1001, &[]), objects(3, 8000, &counting(8, 1001))]);
    assert_eq!(db.value(last_way), "8000|1001");
    import(&[objects(3, 8000, &[8, 9, 10].map(|field| counting(field, 1001)).concat())]);
    assert_eq!(db.value(last_way), "8000|1001");
    assert_eq!(import(&[dense_nodes(8_000_001, &[])])["nodes"], 8_000_001);

    let tags_of_one = [[KEY, KEY].repeat(1001), vec![0]].concat();
    assert_eq!(import(&[dense_nodes(8000, &tags_of_one.repeat(8000))])["nodes"], 8000);
    let members = [nested(8, &[0; 1001]), counting(9, 1001), nested(10, &[0; 1001])].concat();
    assert_eq!(import(&[objects(4, 8000, &members)])["relations"], 8000);
}

#[test]
fn arrays_may_come_number_by_number_or_in_pieces() {
    let db = Db::new();
    let one_by_one = |field, values: &[u64]| values.iter().flat_map(|&value| number(field, value)).collect::<Vec<_>>();
    let nodes = [one_by_one(1, &[2, 2, 2]), counting(8, 1), one_by_one(9, &[2, 4, 6]), counting(8, 2)].concat();
    let way = [number(1, 7), number(2, KEY.into()), number(3, VALUE.into()), counting(8, 2), number(8, 2)].concat();
    let file = db.write("unpacked.osm.pbf", file_of(&[nested(2, &nodes), nested(3, &way)], ""));
    db.import(&[&file, "-S", &db.write("all.yaml", EVERYTHING)]);
    assert_eq!(
        db.value("SELECT osm_id, tags, ST_AsText(ST_Scale(geom, 1e7, 1e7), 3) FROM lines"),
        r#"7|{"key": "value"}|MULTILINESTRING((1 1,3 2,6 3))"#
    );
}

#[test]
fn what_is_beyond_a_limit_is_named_and_not_called_damaged() {
    let db = Db::new();
    let way = |body: &[u8]| [nested(3, &[&number(1, 7), body].concat())];
    let tags = |count, value| [nested(2, &vec![KEY; count]), nested(3, &vec![value; count])].concat();
    let too_long = "x".repeat(70_000);
    let lzma = nested(4, b"packed");
    let lzma_header = [nested(1, b"OSMData"), number(3, lzma.len() as u64)].concat();
    let lzma_frame = [&(lzma_header.len() as u32).to_be_bytes()[..], &lzma_header, &lzma].concat();
    for (file, cause) in [
        (file_of(&way(&counting(8, 1_000_001)), ""), "1,000,000 nodes or members. It is way 7"),
        (file_of(&way(&tags(8193, VALUE)), ""), "8,192 tags. It is way 7"),
        (file_of(&way(&tags(1, 3)), &too_long), "64 KiB. It is way 7"),
        (file_of(&way(&tags(300, 3)), &"x".repeat(60_000)), "16 MiB of tags and roles. It is way 7"),
        ([file_of(&[], ""), lzma_frame].concat(), "LZMA"),
    ] {
        let run = db.osmgres(&["import", &db.write("odd.osm.pbf", file)]).fails(1, cause);
        assert!(run.stderr.contains("odd.osm.pbf") && !run.stderr.contains("damaged"), "{}", run.stderr);
    }
    let unused = db.write("unused.osm.pbf", file_of(&way(&tags(8192, VALUE)), &too_long));
    assert_eq!(db.import(&[&unused])["ways"], 1);
}
