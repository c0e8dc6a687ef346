//! Catching up with a replication server on loopback.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::support::http::{file, response, serve};
use crate::support::{Db, finish, real_data, signal, tool, wait_until};
use crate::updates::{UPDATABLE, assert_as_fresh};

fn time(day: u32) -> String {
    format!("2024-01-{day:02}T12:00:00Z")
}

/// Puts a day's change file on the server. Its sequence number is 1000 more, and it adds that place.
fn publish(db: &Db, day: u32) {
    let state = format!("#comment\nsequenceNumber={}\ntimestamp={}\n", 1000 + day, time(day).replace(':', "\\:"));
    db.write(&format!("server/000/001/{day:03}.state.txt"), &state);
    db.osm(&format!("server/000/001/{day:03}.osc.gz"), &format!("n{day} v1 Tplace=town x1 y1"));
    std::fs::rename(db.write("state.txt", state), db.path("server/state.txt")).unwrap();
}

fn import_base(db: &Db, header: &[(&str, &str)]) {
    let header: Vec<_> =
        header.iter().map(|(key, value)| format!("--output-header=osmosis_replication_{key}={value}")).collect();
    let (opl, base) = (db.write("base.opl", format!("n100 v1 t{} x0 y0\n", time(6))), db.path("base.osm.pbf"));
    tool(
        "osmium",
        &["cat", &opl, "-O", "-o", &base].into_iter().chain(header.iter().map(String::as_str)).collect::<Vec<_>>(),
    );
    db.import(&[&[&*base][..], &UPDATABLE].concat());
}

fn places(db: &Db) -> String {
    db.rows("SELECT osm_id FROM places ORDER BY 1").join(" ")
}

fn serve_folder(db: &Db) -> String {
    let folders = [db.path("server")];
    serve(move |path, _| file(&folders, path))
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
        (vec![("base_url", &*elsewhere), ("sequence_number", "77"), ("timestamp", &fifth)], "6 7 8 9"),
        (vec![("timestamp", "2024-01-02T12:00:00Z")], "3 4 5 6 7 8 9"),
        (vec![("base_url", &*url), ("sequence_number", "5000"), ("timestamp", &fifth)], "6 7 8 9"),
        (vec![], "7 8 9"),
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
    for (files, expected) in [([&*new, &old], "6 7 8 9"), ([&older, &new], "5 6 7 8 9")] {
        db.import(&[&files[..], &UPDATABLE].concat());
        db.osmgres(&["update", "--server", &url]).succeeds();
        assert_eq!(places(&db), expected);
    }
}

#[test]
fn a_gap_or_a_truncated_file_does_not_advance_the_sequence() {
    let db = Db::new();
    (1..=4).for_each(|day| publish(&db, day));
    let url = serve_folder(&db);
    import_base(&db, &[("base_url", &url), ("sequence_number", "1001"), ("timestamp", &time(1))]);
    let third = db.path("server/000/001/003.osc.gz");
    let whole = std::fs::read(&third).unwrap();
    std::fs::write(&third, &whole[..whole.len() / 2]).unwrap();
    db.osmgres(&["update"]).fails(1, "truncated");
    std::fs::remove_file(&third).unwrap();
    db.osmgres(&["update"]).fails(1, "1003 is missing");
    assert_eq!((places(&db), &db.osmgres(&["status", "--json"]).json()["sequence"]), (String::new(), &1001.into()));
}

#[test]
fn following_outlasts_server_errors_admits_no_second_updater_and_stops_cleanly() {
    let db = Db::new();
    (1..=2).for_each(|day| publish(&db, day));
    let (folders, requests) = ([db.path("server")], AtomicUsize::new(0));
    let url = serve(move |path, _| {
        if requests.fetch_add(1, Ordering::Relaxed) == 0 { response(503, "", b"") } else { file(&folders, path) }
    });
    import_base(&db, &[("base_url", &url), ("sequence_number", "1001"), ("timestamp", &time(1))]);
    let follower = db.command(&["update", "--follow"]).spawn().unwrap();
    wait_until(|| places(&db) == "2");
    db.osmgres(&["update"]).fails(1, "another osmgres");
    publish(&db, 3);
    wait_until(|| places(&db) == "2 3");
    signal(&follower, "TERM");
    assert!(finish(follower).succeeds().stderr.contains("503"));
}

#[test]
fn both_real_series() {
    let Some(data) = real_data() else { return };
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
            assert_as_fresh(&db, &result, &["-S", style]);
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
