//! `--follow` under all faults at once. `OSMGRES_SOAK_FILES` and `OSMGRES_SOAK_SEED` make it longer, or different.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;

use crate::support::http::{response, serve};
use crate::support::opl::Sketch;
use crate::support::server::{Cluster, LOGICAL, contents};
use crate::support::{Daemon, Folder, rows, run, tool};
use crate::updates::{UPDATABLE, World};

const RESTARTS: u64 = 5;

fn variable(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}

fn state_file(sequence: u64) -> String {
    let time = jiff::Timestamp::from_second(1_700_000_000 + 60 * sequence as i64).unwrap();
    format!("timestamp={}\nsequenceNumber={sequence}\n", time.to_string().replace(':', "\\:"))
}

/// Writes `base.osm.pbf`, `final.osm.pbf`, and the change files that lead from one to the other.
fn write_history(folder: &Folder, seed: u64, files: u64) -> Vec<Vec<u8>> {
    let house =
        |sketch: Sketch, id: i64| sketch.rectangle(1000 + id, "building=yes", (id / 40 * 3, id % 40 * 3), (1, 1));
    let untouched = (0..1600).fold(Sketch::scaled(1e-4, (0.01, 0.0)), house).opl();
    let mut world = World::new(seed);
    let base = folder.osm("unstamped.osm.pbf", &(world.opl() + &untouched));
    let header = "--output-header=osmosis_replication_timestamp=2023-11-14T22:13:20Z";
    tool("osmium", &["cat", &base, header, "-o", &folder.path("base.osm.pbf")]);
    let changes = (0..files).map(|_| std::fs::read(folder.osm("step.osc.gz", &world.step())).unwrap()).collect();
    folder.osm("final.osm.pbf", &(world.opl() + &untouched));
    changes
}

/// One request in ten fails. Each look at `state.txt` finds a few more files, up to the number in `released`.
fn serve_unreliably(changes: Vec<Vec<u8>>, seed: u64, released: Arc<AtomicU64>) -> String {
    let rng = Mutex::new(Rng::with_seed(seed));
    let latest = AtomicU64::new(0);
    serve(move |path, _| {
        let mut rng = rng.lock().unwrap();
        let number: String = path.chars().filter(char::is_ascii_digit).collect();
        let body = match number.parse::<u64>() {
            Err(_) => {
                let next = latest.load(Ordering::Relaxed) + rng.u64(1..4);
                latest.store(next.min(released.load(Ordering::Relaxed)), Ordering::Relaxed);
                state_file(latest.load(Ordering::Relaxed)).into_bytes()
            }
            Ok(sequence) if sequence > latest.load(Ordering::Relaxed) => return response(404, "", b""),
            Ok(sequence) if path.ends_with(".osc.gz") => changes[sequence as usize - 1].clone(),
            Ok(sequence) => state_file(sequence).into_bytes(),
        };
        let whole = response(200, "", &body);
        match rng.usize(..100) {
            0 => response(429, "Retry-After: 1\r\n", b"slow down"),
            1 => response(503, "", b""),
            2 => response(502, "", b"<html>Bad gateway</html>"),
            3 => response(404, "", b""),
            4 => Vec::new(),
            5 => whole[..whole.len() - body.len() / 2].to_vec(),
            6 => response(200, "", &body[..body.len() / 2]),
            7 => response(200, "", &body[..body.len() - 2]),
            8 => response(200, "", b"<html>Please log in</html>"),
            9 => response(200, "", b""),
            _ => whole,
        }
    })
}

/// Returns how many tiles it got. Only a lost connection may keep it from one.
fn read_tiles(publisher: &Cluster, is_done: &AtomicBool) -> u64 {
    let mut tiles = 0;
    while !is_done.load(Ordering::Relaxed) {
        std::thread::sleep(Duration::from_millis(50));
        let Ok(mut client) = postgres::Client::connect(&publisher.conninfo(), postgres::NoTls) else { continue };
        while !is_done.load(Ordering::Relaxed) {
            match client.query_one("SELECT length(osmgres_tiles(16, 32768, 32767))", &[]) {
                Ok(_) => tiles += 1,
                Err(error) => {
                    assert!(error.code().is_none_or(|code| code.code().starts_with("57P")), "{error:?}");
                    break;
                }
            }
            std::thread::sleep(Duration::from_millis(50));
        }
    }
    tiles
}

/// What must not grow with the number of updates.
#[derive(Debug)]
struct Footprint {
    memory_kb: u64,
    open_files: u64,
    threads: u64,
    state_kb: u64,
}

impl Footprint {
    fn of(follower: &Daemon, folder: &Folder) -> Footprint {
        let process = format!("/proc/{}", follower.child.id());
        let status = std::fs::read_to_string(format!("{process}/status")).unwrap();
        let first_number = |text: &str| text.split_whitespace().next().unwrap().parse().unwrap();
        let field = |name: &str| first_number(status.split_once(name).unwrap().1);
        Footprint {
            memory_kb: field("RssAnon:"),
            open_files: std::fs::read_dir(format!("{process}/fd")).unwrap().count() as u64,
            threads: field("Threads:"),
            state_kb: first_number(&tool("du", &["-sk", &folder.path("state")])),
        }
    }
}

#[test]
fn following_through_faults_and_restarts() {
    let files = variable("OSMGRES_SOAK_FILES", 120);
    let seed = variable("OSMGRES_SOAK_SEED", 1);
    let (publisher, subscriber, folder) = (Cluster::new(), Cluster::new(), Folder::new());
    let settings = format!(
        "{LOGICAL} -c autovacuum_naptime=1 -c autovacuum_vacuum_threshold=0 -c autovacuum_vacuum_scale_factor=0"
    );
    publisher.start(&settings);
    subscriber.start(LOGICAL);
    let released = Arc::new(AtomicU64::new(0));
    let url = serve_unreliably(write_history(&folder, seed, files), seed, released.clone());
    let command = |arguments: &[&str]| folder.command(&[arguments, &["-d", &publisher.conninfo()]].concat());
    run(&mut command(&[&["import", "base.osm.pbf"][..], &UPDATABLE].concat())).succeeds();
    rows(&mut publisher.connect(), "CREATE PUBLICATION osm FOR ALL TABLES");
    subscriber.subscribe_to(&publisher);

    let follow = ["update", "--follow", "--server", &url, "--expire-zoom", "14-16", "--expire-output", "tiles"];
    let mut follower = Daemon::start(command(&follow), &folder);
    let is_done = AtomicBool::new(false);
    let mut footprints = Vec::new();
    let tiles = std::thread::scope(|scope| {
        let reader = scope.spawn(|| read_tiles(&publisher, &is_done));
        let rounds = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            for round in 1..=RESTARTS + 1 {
                let target = files * round / (RESTARTS + 1);
                let halfway = released.swap(target, Ordering::Relaxed).midpoint(target);
                wait_for_sequence(&mut follower, &publisher, halfway);
                if round <= RESTARTS {
                    publisher.stop(if round % 2 == 0 { "fast" } else { "immediate" });
                    publisher.start(&settings);
                }
                wait_for_sequence(&mut follower, &publisher, target);
                follower.wait_for_log(&format!("At sequence {target},"));
                footprints.push(Footprint::of(&follower, &folder));
            }
        }));
        is_done.store(true, Ordering::Relaxed);
        rounds.unwrap();
        reader.join().unwrap()
    });

    let mut client = publisher.connect();
    let live = contents(&mut client, "public");
    follower.wait_until(|| contents(&mut subscriber.connect(), "public") == live);
    rows(&mut client, "CREATE EXTENSION pgstattuple");
    let dead_rows = "SELECT sum((pgstattuple(name)).dead_tuple_count) FROM osmgres_imports, unnest(tables) AS name
                     WHERE name::text IN ('pois', 'roads')";
    follower.wait_until(|| rows(&mut client, dead_rows) == ["0"]);
    let log = follower.terminate().succeeds().stderr;
    run(&mut command(&["import", "final.osm.pbf", "--schema", "fresh"])).succeeds();
    assert_eq!(live, contents(&mut client, "fresh"));

    let transactions = log.matches("At sequence").count();
    println!("{files} files in {transactions} transactions, {tiles} tiles read\n{footprints:#?}");
    assert!(tiles > 0 && log.matches("Connected again").count() as u64 >= RESTARTS, "{log}");
    assert!(!log.contains("own state"), "{log}");
    // The first rounds fill the allocator's caches, and the layers that are kept for a replica.
    let (early, last) = (&footprints[2], &footprints[RESTARTS as usize]);
    assert!(last.open_files <= early.open_files + 4 && last.threads <= early.threads + 4, "{footprints:#?}");
    assert!(last.memory_kb <= 2 * early.memory_kb && last.state_kb <= 2 * early.state_kb, "{footprints:#?}");
}

/// Fails if the follower gets no further for a minute.
fn wait_for_sequence(follower: &mut Daemon, publisher: &Cluster, target: u64) {
    let mut client = publisher.connect();
    let sql = "SELECT coalesce(details #>> '{state,replication,sequence}', '0') FROM osmgres_imports";
    let mut sequence = || rows(&mut client, sql)[0].parse::<u64>().unwrap();
    let mut reached = sequence();
    while reached < target {
        follower.wait_until(|| sequence() > reached);
        reached = sequence();
    }
}
