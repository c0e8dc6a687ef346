//! Id files, the container of all files of a layer.

use std::hint::black_box;
use std::path::Path;

use osmgres::store::IdFile;

use super::engine::{Target, number_words, overwrite};
use super::samples::id_file;

fn reads(path: &Path) -> bool {
    let Ok(file) = IdFile::open(path) else { return false };
    let mut keys = vec![0, 25, u64::MAX];
    keys.extend(file.entries().map(|(key, _)| key).take(50));
    let mut seeker = file.seeker();
    for key in keys {
        black_box(file.get(key));
        black_box(seeker.floor(key));
        black_box(seeker.next_key());
        black_box(file.keys_in(key..=key.saturating_add(100)).count());
        if let Some(offset) = file.offset_near(key) {
            file.prefetch(offset..offset + 4096);
        }
    }
    file.check().is_ok()
}

#[test]
fn mutated() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let empty = id_file(file.path(), |_| {});
    let three_segments = id_file(file.path(), |segments| {
        for keys in [50..62, 10..12, 30..31] {
            for key in keys {
                segments.push(key, |out| out.extend(key.to_string().bytes())).unwrap();
            }
            segments.flush().unwrap();
        }
    });
    Target { name: "id_files", seeds: vec![empty, three_segments], words: number_words() }.fuzz(move |input| {
        overwrite(file.path(), input);
        reads(file.path())
    });
}
