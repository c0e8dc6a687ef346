//! Pins the exact rows that the passes make, as COPY would send them and in that order. It needs no database.
//!
//! A change that is meant to alter rows must renew the digests: run these tests with `OSMGRES_RENEW_DIGESTS=1`.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use fastrand::Rng;
use openssl::sha::Sha256;

use super::checkpoint::Checkpoint;
use super::{Input, Job, Options, inputs, passes};
use crate::geometry::Clip;
use crate::geometry::area::Repair;
use crate::postgres::bookkeeping::Region;
use crate::read::region;
use crate::rows;
use crate::run::{Meter, Progress, Silent, Stop, Timeline, Unit};
use crate::state::layer;
use crate::store::Merge;
use crate::style;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const BUILT_IN_STYLES: [&str; 3] = ["default", "osm2pgsql", "carto"];

/// The number of rows in all tables, and one digest of them all. With a box, areas are cut to it and fully repaired.
fn digest(file: &Path, style: &Path, cut_to: Option<&str>) -> String {
    let folder = tempfile::tempdir().unwrap();
    let style = style::load(style).unwrap();
    let region = cut_to.map(|text| Region { polygons: Clip::outline(&region::from_box(text).unwrap()), cuts: true });
    let usual = Options::without_database(vec![Input::File(file.to_owned())], style, 256 << 20, 2);
    let repair = if region.is_some() { Repair::All } else { usual.repair };
    let options = Options { repair, region, work_dir: Some(folder.path().to_owned()), ..usual };
    digest_of_run(&options, &Silent, &Stop::default()).unwrap()
}

/// Goes on from what an earlier run has left in the work folder.
fn digest_of_run(options: &Options, progress: &dyn Progress, stop: &Stop) -> anyhow::Result<String> {
    let timeline = Timeline::new(progress);
    let job = Job::new(options, options.style.schema().clone(), "", &timeline, stop)?;
    let files = inputs::make_local(&job.intake(), &job.options.inputs)?;
    let (mut checkpoint, rows) = passes::run(&job, &files, Checkpoint::resume(&job, "", &[])?)?;

    let mut hash = Sha256::new();
    for (table, stream) in job.schema().tables.iter().zip(rows.streams()) {
        hash.update(table.name.as_bytes());
        let mut merge = Merge::new(stream, 1 << 20).unwrap();
        while let Some((_, row)) = merge.next_record().unwrap() {
            let mut tuple: Vec<&[u8]> = vec![&[0xff; 4]; table.columns.len()];
            rows::fields(row).for_each(|field| tuple[field.column] = field.with_length());
            hash.update(&tuple.concat());
        }
    }
    // They are about the objects that have no rows.
    checkpoint.tally.near_misses.clear();
    hash.update(&serde_json::to_vec(&checkpoint.tally).unwrap());
    let count: u64 = rows.streams().iter().map(|stream| stream.records()).sum();
    Ok(format!("{count} rows {}", hash.finish()[..8].iter().map(|byte| format!("{byte:02x}")).collect::<String>()))
}

#[track_caller]
fn assert_pinned(name: &str, found: &str) {
    let path = format!("{ROOT}/tests/pinned/{name}.txt");
    if std::env::var_os("OSMGRES_RENEW_DIGESTS").is_some() {
        std::fs::write(&path, found).unwrap();
    }
    let pinned = std::fs::read_to_string(path).unwrap();
    let changed: Vec<&str> = found.lines().filter(|line| !pinned.contains(line)).collect();
    assert!(found == pinned, "the rows have changed: {changed:#?}");
}

/// A crowded grid in which every kind of object refers to every other, present or not.
fn write_random_world(seed: u64, folder: &Path) -> PathBuf {
    const SIDE: i64 = 24;
    const MAIN_TAGS: &str = "amenity=cafe place=city building=yes building:part=yes landuse=forest natural=water \
        natural=coastline highway=primary highway=path railway=rail waterway=river boundary=administrative created_by=x";
    const OTHER_TAGS: &str = "name=a name=b ref=A1;E4 layer=-1 bridge=yes oneway=-1 height=7'6\" population=many \
        admin_level=2 area=yes area=no addr:housenumber=1 building:levels=3 maxspeed=30%20%mph";
    const TYPES: [&str; 6] = ["multipolygon", "multipolygon", "boundary", "multipart", "route", "site"];
    let mut rng = Rng::with_seed(seed);
    let tags = |rng: &mut Rng| {
        let mut pick = |list: &'static str| *rng.choice(&list.split_whitespace().collect::<Vec<_>>()).unwrap();
        let all = [pick(MAIN_TAGS), pick(OTHER_TAGS), pick(OTHER_TAGS)];
        all[..rng.usize(..4)].join(",")
    };
    let mut opl = String::new();
    for id in 1..SIDE * SIDE {
        let step = if id % 97 == 0 { 0.4 } else { 0.002 };
        let place = format!("x{:.4} y{:.4}", 9.0 + (id % SIDE) as f64 * step, 47.0 + (id / SIDE) as f64 * 0.002);
        if id % 61 != 0 {
            writeln!(opl, "n{id} v{} T{} {place}", id % 5 + 1, tags(&mut rng)).unwrap();
        }
    }
    for id in 1..400 {
        let corner = rng.i64(1..SIDE * (SIDE - 6));
        let size = rng.i64(1..6);
        let ring = [corner, corner + size, corner + (SIDE + 1) * size, corner + SIDE * size, corner];
        let bow_tie = [ring[0], ring[2], ring[1], ring[3], ring[0]];
        let nodes = *rng.choice(&[&ring[..], &ring, &ring, &ring[..3], &ring[2..], &ring[..4], &bow_tie]).unwrap();
        let nodes: Vec<String> = nodes.iter().map(|node| format!("n{node}")).collect();
        writeln!(opl, "w{id} v1 T{} N{}", tags(&mut rng), nodes.join(",")).unwrap();
    }
    for id in 1..200 {
        let own_tags = format!("type={},{}", TYPES[rng.usize(..TYPES.len())], tags(&mut rng));
        let mut members = Vec::new();
        for _ in 0..rng.usize(1..4) {
            let (letter, ids) = *rng.choice(&[('n', 600), ('w', 410), ('w', 410), ('w', 410), ('r', 205)]).unwrap();
            members.push(format!("{letter}{}@{}", rng.u32(1..ids), ["outer", "inner", ""][rng.usize(..3)]));
        }
        writeln!(opl, "r{id} v1 T{} M{}", own_tags.trim_end_matches(','), members.join(",")).unwrap();
    }
    let text = folder.join("world.opl");
    let file = folder.join(format!("world-{seed}.osm.pbf"));
    std::fs::write(&text, opl).unwrap();
    assert!(Command::new("osmium").arg("cat").arg(&text).arg("-o").arg(&file).status().unwrap().success());
    file
}

#[test]
fn made_up_inputs() {
    let folder = tempfile::tempdir().unwrap();
    let mut files = vec![Path::new(ROOT).join("examples/town.osm")];
    files.extend((1..=3).map(|seed| write_random_world(seed, folder.path())));
    let own_styles =
        ["demanding.yaml", "without_types.yaml"].map(|name| Path::new(ROOT).join("tests/pinned").join(name));
    let mut found = String::new();
    for file in &files {
        for style in BUILT_IN_STYLES.map(PathBuf::from).iter().chain(&own_styles) {
            let name = format!("{} {}", file.file_name().unwrap().display(), style.file_name().unwrap().display());
            writeln!(found, "{name}: {}", digest(file, style, None)).unwrap();
            writeln!(found, "{name}, cut: {}", digest(file, style, Some("9.005,47.005,9.035,47.035"))).unwrap();
        }
    }
    assert_pinned("made_up", &found);
}

/// Stops the job when a stage begins.
struct StopAt(&'static str, Stop);

impl Progress for StopAt {
    fn stage(&self, name: &'static str, _: u64, _: Unit) -> Meter {
        if name == self.0 {
            self.1.raise();
        }
        Meter::default()
    }

    fn note(&self, _: &str) {}
}

#[test]
fn a_run_that_ends_after_the_ways_goes_on_to_the_same_rows_without_the_node_file() {
    let folder = tempfile::tempdir().unwrap();
    let file = write_random_world(1, folder.path());
    let style = Path::new("shortbread");
    let expected = digest(&file, style, None);
    for stage in ["relations", "sea", "merge"] {
        let usual = Options::without_database(vec![Input::File(file.clone())], style::load(style).unwrap(), 1 << 28, 2);
        let options = Options { work_dir: Some(folder.path().join(stage)), ..usual };
        let stopper = StopAt(stage, Stop::default());
        assert!(digest_of_run(&options, &stopper, &stopper.1).is_err(), "{stage}");

        let work = std::fs::read_dir(folder.path().join(stage)).unwrap().next().unwrap().unwrap().path();
        assert!(work.join("member-ways").exists() && !work.join(layer::NODES).exists());
        let stopper = StopAt("ways", Stop::default());
        assert_eq!(digest_of_run(&options, &stopper, &stopper.1).unwrap(), expected, "{stage}");
    }
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn real_extracts() {
    let folder = Path::new(&std::env::var("OSMGRES_TEST_DATA").unwrap()).join("extracts");
    let mut files: Vec<PathBuf> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    let mut found = String::new();
    for file in &files {
        for style in BUILT_IN_STYLES {
            let name = file.file_name().unwrap().display();
            writeln!(found, "{name} {style}: {}", digest(file, Path::new(style), None)).unwrap();
        }
    }
    assert_pinned("extracts", &found);
}
