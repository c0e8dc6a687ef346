//! The node file, through each of its readers.

use std::hint::black_box;
use std::path::Path;

use osmgres::osm::{Block, Location, id_of_rank};
use osmgres::store::{IdFile, Locator, NodeFile, write_nodes};

use super::engine::{Target, number_words, overwrite};
use super::samples::{id_file, location_of};

fn reads(path: &Path) -> bool {
    let Ok(file) = IdFile::open(path) else { return false };
    let nodes = NodeFile(file);
    let mut ids = vec![i64::MIN, -1, 0, 45, 101, i64::MAX];
    for (rank, _) in nodes.entries().take(100) {
        ids.push(id_of_rank(rank));
        ids.push(id_of_rank(rank.wrapping_add(1)));
    }
    let mut cursor = nodes.cursor();
    for &id in ids.iter().chain(ids.iter().rev()) {
        black_box(cursor.get(id));
    }
    let way_locations = vec![Location::MISSING; ids.len()];
    let block = Block { way_nodes: ids, way_locations, ..Block::default() };
    Locator::new(&nodes).locate(&mut [block]);
    nodes.file().check().is_ok()
}

#[test]
fn mutated() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let seed = id_file(file.path(), |segments| {
        for ids in [vec![-1, -5], (1..40).collect(), vec![100, 103, 110, 5000]] {
            let locations: Vec<Location> = ids.iter().copied().map(location_of).collect();
            write_nodes(&ids, &locations, segments).unwrap();
        }
    });
    Target { name: "node_files", seeds: vec![seed], words: number_words() }.fuzz(move |input| {
        overwrite(file.path(), input);
        reads(file.path())
    });
}
