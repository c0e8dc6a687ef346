//! Catching up with a replication server on loopback.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crate::support::http::{file, response, serve};
use crate::support::{Daemon, Db, real_data, tool};
use crate::updates::{UPDATABLE, assert_as_fresh};

pub fn time(day: u32) -> String {
    format!("2024-01-{day:02}T12:00:00Z")
}

/// Puts a day's change file on the server. Its sequence number is 1000 more, and it adds that place.
pub fn publish(db: &Db, day: u32) {
    let state = format!("#comment\nsequenceNumber={}\ntimestamp={}\n", 1000 + day, time(day).replace(':', "\\:"));
    db.write(&format!("server/000/001/{day:03}.state.txt"), &state);
    db.osm(&format!("server/000/001/{day:03}.osc.gz"), &format!("n{day} v1 Tplace=town x1 y1"));
    std::fs::rename(db.write("state.txt", state), db.path("server/state.txt")).unwrap();
}

pub fn import_base(db: &Db, header: &[(&str, &str)]) {
    let header: Vec<_> =
        header.iter().map(|(key, value)| format!("--output-header=osmosis_replication_{key}={value}")).collect();
    let (opl, base) = (db.write("base.opl", format!("n100 v1 t{} x0 y0\n", time(6))), db.path("base.osm.pbf"));
    tool(
        "osmium",
        &["cat", &opl, "-O", "-o", &base].into_iter().chain(header.iter().map(String::as_str)).collect::<Vec<_>>(),
    );
    db.import(&[&[&*base][..], &UPDATABLE].concat());
}

pub fn places(db: &Db) -> String {
    db.rows("SELECT osm_id FROM places ORDER BY 1").join(" ")
}

pub fn serve_folder(db: &Db) -> String {
    let folders = [db.path("server")];
    serve(move |path, _| file(&folders, path))
}

/// Imports, and returns a follower that has caught up with day 7.
pub fn start_follower(db: &Db) -> Daemon {
    (6..=7).for_each(|day| publish(db, day));
    let url = serve_folder(db);
    import_base(db, &[("base_url", &url), ("sequence_number", "1006"), ("timestamp", &time(6))]);
    let mut follower = Daemon::start(db.command(&["update", "--follow"]), db);
    follower.wait_until(|| places(db) == "7");
    follower
}

#[test]
fn the_start_is_found_by_number_or_by_time() {
    let db = Db::new();
    (3..=9).for_each(|day| publish(&db, day));
    let url = serve_folder(&db);
    let (fifth, elsewhere) = (time(5), format!("{url}/elsewhere"));
    let cases = [
        (vec![("base_url", &*url), ("sequence_number", "1007"), ("timestamp", &fifth)], "8 9"),
        (vec![("base_url", &*url), ("timestamp", "2024-01-04T18:00:00Z")], "5 6 7 8 9"),
        (vec![("base_url", &*elsewhere), ("sequence_number", "77"), ("timestamp", &fifth)], "5 6 7 8 9"),
        (vec![("timestamp", "2024-01-02T12:00:00Z")], "3 4 5 6 7 8 9"),
        (vec![("base_url", &*url), ("sequence_number", "5000"), ("timestamp", &fifth)], "5 6 7 8 9"),
        (vec![], "6 7 8 9"),
    ];
    for (header, expected) in cases {
        import_base(&db, &header);
        let names_server = header.first() == Some(&("base_url", &url));
        db.osmgres(&["update", "--server", &url][..if names_server { 1 } else { 3 }]).succeeds();
        assert_eq!(places(&db), expected, "{header:?}");
    }
    assert!(db.osmgres(&["update"]).succeeds().stdout.contains("nothing new"));
    let status = db.osmgres(&["status", "--json"]).json();
    assert_eq!((&status["sequence"], &status["timestamp"]), (&1009.into(), &time(9).into()));
    assert!(status["lag_seconds"].as_u64().unwrap() > 86_400);

    import_base(&db, &[("timestamp", "2024-01-02T06:00:00Z")]);
    db.osmgres(&["update", "--server", &url]).fails(1, "gap");
}

#[test]
fn merged_files_are_updated_from_the_time_of_the_oldest() {
    let db = Db::new();
    (3..=9).for_each(|day| publish(&db, day));
    let url = serve_folder(&db);
    let [old, new] = [5, 8].map(|day| db.osm(&format!("{day}.osm.pbf"), &format!("n10{day} v1 t{} x0 y0", time(day))));
    // No objects, and the timestamp 2024-01-04T12:00:00Z.
    let older = db.write("older.o5m", b"\xff\xe0\x04o5m2\xdc\x05\x80\xf7\xb4\xd9\x0c\xfe");
    for (files, expected) in [([&*new, &old], "5 6 7 8 9"), ([&older, &new], "4 5 6 7 8 9")] {
        db.import(&[&files[..], &UPDATABLE].concat());
        db.osmgres(&["update", "--server", &url]).succeeds();
        assert_eq!(places(&db), expected);
    }
}

#[test]
fn the_sequence_never_passes_a_gap_or_a_truncated_file() {
    let db = Db::new();
    (1..=4).for_each(|day| publish(&db, day));
    let url = serve_folder(&db);
    import_base(&db, &[("base_url", &url), ("sequence_number", "1001"), ("timestamp", &time(1))]);
    let third = db.path("server/000/001/003.osc.gz");
    let whole = std::fs::read(&third).unwrap();
    std::fs::remove_file(&third).unwrap();
    db.osmgres(&["update"]).fails(1, "1003 is missing");
    assert_eq!((places(&db), sequence(&db)), (String::new(), 1001));
    // All of its objects are there, and only the checksum is not.
    std::fs::write(&third, &whole[..whole.len() - 4]).unwrap();
    db.osmgres(&["update"]).fails(1, "truncated");
    assert_eq!((places(&db), sequence(&db)), ("2".into(), 1002));
}

fn sequence(db: &Db) -> u64 {
    db.osmgres(&["status", "--json"]).json()["sequence"].as_u64().unwrap()
}

/// Puts a change file on the server, whose time is so many minutes after noon on the sixth.
fn publish_minute(db: &Db, sequence: u32, minutes: i64, opl: &str) {
    let time = time(6).parse::<jiff::Timestamp>().unwrap() + jiff::SignedDuration::from_mins(minutes);
    let state = format!("sequenceNumber={sequence}\ntimestamp={time}\n");
    db.write(&format!("server/000/000/{sequence:03}.state.txt"), &state);
    db.osm(&format!("server/000/000/{sequence:03}.osc.gz"), opl);
    db.write("server/state.txt", state);
}

#[test]
fn a_start_by_time_winds_back_as_far_as_the_server_goes_and_never_publishes_older_data() {
    let db = Db::new();
    let url = serve_folder(&db);
    let names = || db.rows("SELECT name FROM places ORDER BY osm_id").join(" ");
    db.import_opl(&format!("n1 v3 t{} Tplace=town,name=third x1 y1", time(6)), "default", &UPDATABLE);
    publish_minute(&db, 100, -65, "");
    std::fs::remove_file(db.path("server/000/000/100.osc.gz")).unwrap();
    publish_minute(&db, 101, -60, "n1 v1 Tplace=town,name=first x1 y1\nn2 v1 Tplace=town,name=late x1 y1");
    publish_minute(&db, 102, -30, "n1 v2 Tplace=town,name=second x1 y1");
    assert!(db.osmgres(&["update", "--server", &url]).succeeds().stderr.contains("the server has only reached"));
    assert_eq!(names(), "third");

    publish_minute(&db, 103, 0, "n1 v3 Tplace=town,name=third x1 y1");
    let folders = [db.path("server")];
    let failing = serve(move |path, _| match path {
        "/000/000/103.osc.gz" => response(503, "Retry-After: 3600\r\n", b""),
        _ => file(&folders, path),
    });
    db.osmgres(&["update", "--server", &failing]).fails(1, "503");
    assert_eq!(names(), "third");
    db.osmgres(&["update", "--server", &url]).succeeds();
    assert_eq!((names(), sequence(&db)), ("third late".into(), 103));
}

#[test]
fn neither_a_lost_state_file_nor_an_edit_of_ones_own_hides_changes() {
    let db = Db::new();
    (1..=20).for_each(|day| publish(&db, day));
    for lost in [3, 4, 10, 11, 12, 13, 14, 17] {
        std::fs::remove_file(db.path(&format!("server/000/001/{lost:03}.state.txt"))).unwrap();
    }
    import_base(&db, &[]);
    db.osmgres(&[
        "update",
        &db.osm("own.osc", &format!("n51 v1 t{} x1 y1\nn50 v1 t{} Tplace=town x1 y1", time(1), time(25))),
    ])
    .succeeds();
    db.osmgres(&["update", "--server", &serve_folder(&db)]).succeeds();
    assert_eq!(places(&db), "6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 50");
}

#[test]
fn what_has_arrived_is_applied_while_the_server_is_left_alone_as_it_asks() {
    let db = Db::new();
    (1..=9).for_each(|day| publish(&db, day));
    let folders = [db.path("server")];
    let requests = Arc::new(Mutex::new(Vec::new()));
    let seen = requests.clone();
    let url = serve(move |path, _| {
        let mut seen = seen.lock().unwrap();
        seen.push((path.to_owned(), Instant::now()));
        match seen.len() {
            3 => response(429, "Retry-After: 1\r\n", b""),
            5 => Vec::new(),
            8 => response(
                503,
                "Date: Sun, 06 Nov 1994 08:49:37 GMT\r\nRetry-After: Sun, 06 Nov 1994 09:49:37 GMT\r\n",
                b"",
            ),
            _ => file(&folders, path),
        }
    });
    import_base(&db, &[("base_url", &url), ("sequence_number", "1001"), ("timestamp", &time(1))]);
    db.osmgres(&["update"]).fails(1, "503");
    assert_eq!((places(&db), sequence(&db)), ("2 3 4 5".into(), 1005));
    {
        let requests = requests.lock().unwrap();
        assert!(requests.len() == 8 && requests[2].0 == requests[3].0, "{requests:?}");
        assert!(requests[3].1 - requests[2].1 >= Duration::from_secs(1));
    }
    db.osmgres(&["update"]).succeeds();
    assert_eq!(places(&db), "2 3 4 5 6 7 8 9");
}

#[test]
fn files_that_were_applied_by_name_are_replayed_in_one_piece() {
    let db = Db::new();
    let version = |number: u32| format!("n1 v{number} t{} Tplace=town,name=v{number} x1 y1", time(6 + number));
    (1..=3).for_each(|number| publish_minute(&db, 100 + number, i64::from(number) * 1440, &version(number)));
    let folders = [db.path("server")];
    let url = serve(move |path, _| match path {
        "/000/000/102.osc.gz" => response(503, "Retry-After: 3600\r\n", b""),
        _ => file(&folders, path),
    });
    import_base(&db, &[("base_url", &url), ("sequence_number", "100"), ("timestamp", &time(6))]);
    db.osmgres(&["update", "server/000/000/103.osc.gz"]).succeeds();
    db.osmgres(&["update"]).fails(1, "503");
    assert_eq!((db.value("SELECT name FROM places"), sequence(&db)), ("v3".into(), 100));
}

#[test]
fn a_follower_gets_on_with_one_request_between_long_pauses() {
    let db = Db::new();
    (1..=2).for_each(|day| publish(&db, day));
    let (folders, requests) = ([db.path("server")], AtomicUsize::new(0));
    let url = serve(move |path, _| match requests.fetch_add(1, Ordering::Relaxed) % 2 {
        0 => file(&folders, path),
        _ => response(429, "Retry-After: 6\r\n", b""),
    });
    import_base(&db, &[("base_url", &url), ("sequence_number", "1001"), ("timestamp", &time(1))]);
    let mut follower = Daemon::start(db.command(&["update", "--follow"]), &db);
    follower.wait_until(|| places(&db) == "2");
    follower.terminate().succeeds();
}

#[test]
fn another_server_than_the_headers_draws_a_warning_that_names_both() {
    let db = Db::new();
    (1..=2).for_each(|day| publish(&db, day));
    let url = serve_folder(&db);
    let other = format!("{url}/east-updates");
    import_base(&db, &[("base_url", &other), ("sequence_number", "1001"), ("timestamp", &time(1))]);
    let with_password = url.replace("://", "://me:secret@");
    let log = db.osmgres(&["update", "--server", &with_password]).succeeds().stderr;
    assert!(
        log.contains(&format!("from {other}, and these changes are from {url}.")) && !log.contains("secret"),
        "{log}"
    );
    assert_eq!(db.osmgres(&["update", "--server", &format!("{url}/")]).succeeds().stderr, "");
}

#[test]
fn following_outlasts_server_errors_admits_no_second_updater_and_stops_cleanly() {
    let db = Db::new();
    (1..=2).for_each(|day| publish(&db, day));
    let (folders, requests) = ([db.path("server")], AtomicUsize::new(0));
    let url =
        serve(
            move |path, _| {
                if requests.fetch_add(1, Ordering::Relaxed) < 5 { response(503, "", b"") } else { file(&folders, path) }
            },
        );
    import_base(&db, &[("base_url", &url), ("sequence_number", "1001"), ("timestamp", &time(1))]);
    let mut follower = Daemon::start(db.command(&["update", "--follow"]), &db);
    follower.wait_for_log("86400 s apart, so it is asked for news at least every 3600 s");
    db.osmgres(&["update"]).fails(1, "another osmgres");
    publish(&db, 3);
    follower.wait_until(|| places(&db) == "2 3");
    assert!(follower.terminate().succeeds().stderr.contains("503"));
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn both_real_series() {
    let data = real_data();
    for (series, folder, sequences) in
        [("liechtenstein-2019", "000/002", 435..=437), ("monaco-2021", "000/003", 47..=76)]
    {
        for style in ["default", "carto"] {
            let (db, root) = (Db::new(), format!("{data}/replication/{series}"));
            let (base, result) = (format!("{root}/base.osm.pbf"), db.path("result.osm.pbf"));
            let diffs: Vec<_> = sequences.clone().map(|number| format!("{root}/{folder}/{number:03}.osc.gz")).collect();
            let folders = [db.path("server"), root.clone()];
            let url = serve(move |path, _| file(&folders, path));
            db.import(&[&[&*base, "-S", style][..], &UPDATABLE].concat());
            std::fs::copy(&base, &result).unwrap();
            // One at a time for one style, and all at once for the other.
            for diff in &diffs {
                tool("osmium", &["apply-changes", &result, diff, "-O", "-o", &db.path("next.osm.pbf")]);
                std::fs::rename(db.path("next.osm.pbf"), &result).unwrap();
                db.write("server/state.txt", std::fs::read(diff.replace("osc.gz", "state.txt")).unwrap());
                if style == "default" || Some(diff) == diffs.last() {
                    db.osmgres(&["update", "--server", &url]).succeeds();
                }
            }
            // Applying changes has lost the box in the header, which the sea reaches to. Sorting brings it back.
            let [only_header, boxed] = ["header.osm.pbf", "boxed.osm.pbf"].map(|name| db.path(name));
            tool("osmium", &["cat", &base, "-t", "changeset", "-o", &only_header]);
            tool("osmium", &["sort", &only_header, &result, "-o", &boxed]);
            assert_as_fresh(&db, &boxed, &["-S", style]);
        }
    }
}

#[test]
fn without_a_timestamp_in_the_header_the_newest_edit_stands_in() {
    let db = Db::new();
    for newest in 0..4 {
        let [first, second, way, relation] =
            [0, 1, 2, 3].map(|object| time(if object == newest { 9 } else { 1 + object }));
        let opl = format!("n1 t{first} x1 y1\nn2 t{second} x2 y1\nw1 t{way} Nn1,n2\nr1 t{relation} Mw1@");
        db.import_opl(&opl, "default", &["--updatable", "--state-dir", "state"]);
        assert_eq!(db.osmgres(&["status", "--json"]).json()["timestamp"], time(9));
    }
}
