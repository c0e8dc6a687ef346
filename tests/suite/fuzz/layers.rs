//! A whole layer on top of a good one, read as an update reads it, and compacted.

use std::hint::black_box;
use std::path::Path;

use osmgres::feature::Surroundings;
use osmgres::osm::{Kind, rank};
use osmgres::run::Stop;
use osmgres::state::layer::{self, Layer};
use osmgres::state::{ImportState, Snapshot, StateDir};
use osmgres::store::{multimap, write_nodes};

use super::engine::{Target, number_words, overwrite};
use super::samples::{id_file, location_of, object, record_of};

/// An input is the files of a layer, with this between them.
const SEPARATOR: u8 = b'~';
const IDS: [i64; 3] = [1, 2, 3];

fn write_good_layer(folder: &Path) {
    std::fs::create_dir_all(folder).unwrap();
    let write_list = |name: &str, key: u64| {
        id_file(&folder.join(name), |out| out.push(key, |bytes| multimap::encode(&mut IDS.to_vec(), bytes)).unwrap());
    };
    id_file(&folder.join(layer::NODES), |out| write_nodes(&IDS, &IDS.map(location_of), out).unwrap());
    write_list(layer::WAYS_OF_NODES, layer::neighbourhood(1));
    for kind in Kind::ALL {
        write_list(layer::PARENTS[kind], rank(1));
        id_file(&folder.join(layer::OBJECTS[kind]), |out| {
            for id in [1, 3] {
                out.push(rank(id), |bytes| bytes.extend(record_of(&object(kind, id)))).unwrap();
            }
        });
    }
}

fn read_everything(layers: &[Layer]) {
    let snapshot = Snapshot(layers);
    for number in [-1, 1, 2, 3, 4, i64::MAX] {
        black_box(snapshot.path(number));
        black_box(snapshot.ways_near(layer::neighbourhood(number)).count());
        for kind in Kind::ALL {
            black_box(snapshot.object(kind.id(number)));
            black_box(snapshot.tags(kind.id(number)));
            black_box(snapshot.parents(kind.id(number)));
        }
    }
}

fn reads_and_compacts(state: &ImportState) -> bool {
    let Ok(top) = Layer::open(&state.layer(1)) else { return false };
    let layers = [Layer::open(&state.layer(0)).unwrap(), top];
    read_everything(&layers);
    let mut numbers = vec![0, 1];
    let _ = std::fs::remove_dir_all(state.layer(2));
    if state.compact(&mut numbers, &layers, &Stop::default()).is_err() {
        return false;
    }
    let newest = *numbers.last().unwrap();
    read_everything(&[Layer::open(&state.layer(newest)).unwrap()]);
    true
}

#[test]
fn mutated() {
    let folder = tempfile::tempdir().unwrap();
    write_good_layer(&folder.path().join("import/0"));
    write_good_layer(&folder.path().join("import/1"));
    let state = StateDir::recorded(folder.path(), "").open("import").unwrap();
    let files: Vec<Vec<u8>> = layer::files().map(|name| std::fs::read(state.layer(0).join(name)).unwrap()).collect();
    Target { name: "layers", seeds: vec![files.join(&SEPARATOR)], words: number_words() }.fuzz(move |input| {
        let mut contents = input.split(|&byte| byte == SEPARATOR);
        for name in layer::files() {
            overwrite(&state.layer(1).join(name), contents.next().unwrap_or_default());
        }
        reads_and_compacts(&state)
    });
}
