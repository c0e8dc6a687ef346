//! However a PBF file divides its objects into blocks, each is imported once.

use crate::support::Db;

fn varint(mut value: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
    bytes
}

fn number(field: u64, value: u64) -> Vec<u8> {
    [varint(field << 3), varint(value)].concat()
}

fn nested(field: u64, content: &[u8]) -> Vec<u8> {
    [&varint(field << 3 | 2), &varint(content.len() as u64), content].concat()
}

fn frame(kind: &str, message: &[u8]) -> Vec<u8> {
    let blob = nested(1, message);
    let header = [nested(1, kind.as_bytes()), number(3, blob.len() as u64)].concat();
    [&(header.len() as u32).to_be_bytes()[..], &header, &blob].concat()
}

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
