//! PBF files.

use std::path::Path;

use osmgres::osm::{Block, Kind, Metadata};
use osmgres::read::pbf::{PbfFile, Scratch};

use super::engine::{Target, number_words, overwrite};
use super::samples::{record_of, town_as};

fn reads(path: &Path) -> bool {
    let Ok(file) = PbfFile::open(path, "fuzz") else { return false };
    let mut scratch = Scratch::default();
    let mut block = Block::default();
    for index in 0..file.block_count() {
        let _ = file.kinds(index, &mut scratch);
        if file.read(index, Metadata::All, &mut scratch, &mut block).is_err() {
            return false;
        }
        for kind in Kind::ALL {
            for position in 0..block.group(kind).ids.len() {
                record_of(&block.object(kind, position));
            }
        }
    }
    true
}

#[test]
fn mutated() {
    let formats = ["none", "none,pbf_dense_nodes=false", "none,locations_on_ways=true", "lz4", "zlib"];
    let seeds = formats.map(|format| town_as(&format!("pbf,pbf_compression={format}"))).to_vec();
    let file = tempfile::NamedTempFile::new().unwrap();
    Target { name: "pbf", seeds, words: number_words() }.fuzz(move |input| {
        overwrite(file.path(), input);
        reads(file.path())
    });
}
