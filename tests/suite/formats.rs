//! Every kind of input gives the rows of its sorted PBF twin, or a message that names the cause.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::support::http::{response, serve};
use crate::support::{Db, EVERYTHING, TOWN, real_data, run, tool};

fn assert_same_as_twin(db: &Db, file: &str, twin: &str) {
    let style = db.write("all.yaml", EVERYTHING);
    db.import(&[twin, "-S", &style, "--schema", "twin", "--overwrite"]);
    db.import(&[file, "-S", &style, "--memory", "2MB", "--overwrite"]);
    db.assert_same_rows("public", "twin");
}

fn xml(body: &str) -> String {
    format!("<osm version='0.6'>{body}</osm>")
}

#[test]
fn every_form_of_the_town() {
    let db = Db::new();
    let twin = db.path("twin.osm.pbf");
    tool("osmium", &["cat", TOWN, "-o", &twin]);
    for format in [
        "pbf,pbf_compression=none",
        "pbf,pbf_compression=lz4",
        "pbf,pbf_dense_nodes=false",
        "osm.gz",
        "osm.bz2",
        "opl.gz",
    ] {
        tool("osmium", &["cat", TOWN, "-O", "-f", format, "-o", &db.path("unnamed")]);
        assert_same_as_twin(&db, &db.path("unnamed"), &twin);
    }
    tool("osmium", &["add-locations-to-ways", TOWN, "-o", &db.path("inline.pbf")]);
    assert_same_as_twin(&db, &db.path("inline.pbf"), &twin);
    db.osmgres(&["import", &db.path("inline.pbf"), "--updatable", "--state-dir", "state"]).fails(1, "inline");

    let town = std::fs::read_to_string(TOWN).unwrap();
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{}", town.replace("UTF-8", "UTF-16")).encode_utf16().flat_map(bytes).collect()
    };
    let latin1 = town.replace("UTF-8", "ISO-8859-1").chars().map(|character| character as u8).collect();
    let windows = format!("\u{feff}{}", town.replace('\n', "\r\n")).into_bytes();
    for bytes in [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), latin1, windows] {
        assert_same_as_twin(&db, &db.write("encoded.osm", bytes), &twin);
    }

    let opl = tool("osmium", &["cat", TOWN, "-f", "opl"]);
    let reversed = db.write("reversed.opl", opl.lines().rev().flat_map(|line| [line, "\n"]).collect::<String>());
    tool("osmium", &["cat", &reversed, "-o", &db.path("reversed.pbf")]);
    tool("osmium", &["cat", &twin, &twin, "-o", &db.path("twice.pbf")]);
    for unsorted in ["reversed.pbf", "twice.pbf", "reversed.opl"] {
        assert_same_as_twin(&db, &db.path(unsorted), &twin);
    }

    run(db.command(&["import", "-", "-S", "all.yaml"]).stdin(std::fs::File::open(&twin).unwrap())).succeeds();
    db.assert_same_rows("public", "twin");
}

#[test]
fn of_overlapping_files_the_newest_version_wins() {
    let db = Db::new();
    let one = db.osm(
        "one.osm.pbf",
        "n1 v2 Tplace=town,name=new x1 y1\nn2 v1 Tplace=town,name=old x2 y2\nn3 v1 Tplace=town,name=same x3 y3",
    );
    let other = db.osm(
        "other.osm",
        "n1 v1 Tplace=town,name=old x1 y1\nn2 v7 Tplace=town,name=new x2 y2\nn3 v1 Tplace=town,name=same x3 y3",
    );
    for files in [[&one, &other], [&other, &one]] {
        db.import(&files.map(String::as_str));
        assert_eq!(db.rows("SELECT osm_id, name FROM places ORDER BY 1"), ["1|new", "2|new", "3|same"]);
    }
    let edits = "<node id='1' version='2' action='delete'/><node id='3' version='1' action='modify' lat='3' lon='3'><tag k='place' v='city'/></node>";
    db.import(&[&db.write("josm.osm", xml(edits)), &one]);
    assert_eq!(db.rows("SELECT osm_id, kind FROM places ORDER BY 1"), ["2|town", "3|city"]);
}

#[test]
fn a_broken_tag_is_mended_and_the_others_are_kept() {
    let db = Db::new();
    let opl = db.write("a.opl", "n1 Ta=first,b=NUL,c=BAD,d=last x1 y1\nn2 Tfine=yes x1 y1\n");
    let broken = |format: &str| {
        tool("osmium", &["cat", &opl, "-O", "-f", format, "-o", &db.path("file")]);
        let mut bytes = std::fs::read(db.path("file")).unwrap();
        for (word, byte) in [(b"NUL", 0), (b"BAD", 0xff)] {
            let at = bytes.windows(3).position(|window| window == word).unwrap();
            bytes[at + 1] = byte;
        }
        db.write("file", bytes)
    };
    for format in ["pbf,pbf_compression=none", "osm"] {
        db.import(&[&broken(format), "-S", &db.write("all.yaml", EVERYTHING)]);
        assert_eq!(
            db.value("SELECT tags FROM points WHERE osm_id = 1"),
            "{\"a\": \"first\", \"b\": \"N\u{fffd}L\", \"c\": \"B\u{fffd}D\", \"d\": \"last\"}"
        );
        assert_eq!(db.problems(), ["N1|invalid_text|repaired"]);
    }
}

#[test]
fn what_is_not_a_snapshot_or_is_beyond_a_limit_is_refused() {
    let db = Db::new();
    let history = "n1 v1 x1 y1\nn1 v2 x2 y2";
    let node = |inside: String| xml(&format!("<node id='1' lat='1' lon='1'>{inside}</node>"));
    let cases = [
        (db.osm("h.osh.pbf", history), "osmium time-filter"),
        (db.osm("h.osh", history), "osmium time-filter"),
        (db.osm("c.osc.gz", "n1 v2 x1 y1"), "osmgres update"),
        (db.write("deletion", "n1 v2 dD"), "osmgres update"),
        (db.write("space", "# Mine\nn1 x1 y1\nn2 Tname=Old Mill x1 y1"), "line 3: \"Mill\" is no field of"),
        (db.write("adiff", xml("<action type='create'/>")), "augmented diff"),
        (db.write("timeout", xml("<remark>runtime error: Query timed out</remark>")), "timed out"),
        (db.write("json", "{\"elements\": []}"), "[out:xml]"),
        (db.write("cut", "<osm version='0.6'>\n<node id='1'/>\n"), "line 3: it is truncated"),
        (
            db.write("laughs", format!("<!DOCTYPE osm [<!ENTITY a 'aaaa'>]>{}", node("<tag k='a' v='&a;'/>".into()))),
            "does not expand",
        ),
        (db.write("long", node(format!("<tag k='a' v='{}'/>", "x".repeat(70_000)))), "64 KiB"),
        (db.write("longer", node(format!("<tag k='a' v='{}'/>", "x".repeat(3_000_000)))), "1 MiB"),
        (db.write("tags", node("<tag k='a' v='b'/>".repeat(9000))), "8,192 tags"),
        (db.write("nodes", xml(&format!("<way id='1'>{}</way>", "<nd ref='1'/>".repeat(1_000_001)))), "1,000,000"),
        (db.write("deep", xml(&"<note>".repeat(100))), "nested"),
    ];
    for (file, cause) in cases {
        // The limit is on data, which leaves out the address space that threads reserve.
        let mut capped = std::process::Command::new("sh");
        capped.args([
            "-c",
            "ulimit -d 1000000; exec \"$@\"",
            "sh",
            crate::support::BINARY,
            "import",
            &file,
            "-d",
            &db.name,
            "--work-dir",
            &db.path(""),
        ]);
        assert!(run(&mut capped).fails(1, cause).stderr.contains(&file));
    }
    assert_eq!(db.tables("public"), [""; 0]);
}

#[test]
fn a_download_goes_on_where_it_broke_off() {
    let (db, town) = (Db::new(), std::fs::read(TOWN).unwrap());
    let (length, sent) = (town.len(), Arc::new(AtomicUsize::new(0)));
    let counter = sent.clone();
    let url = serve(move |path, headers| {
        let start =
            headers.iter().find_map(|header| header.strip_prefix("range: bytes=")?.trim_end_matches('-').parse().ok());
        let mut whole = match start {
            _ if !path.starts_with("/town") => return response(404, "", b""),
            Some(start) => response(
                206,
                &format!("ETag: \"a\"\r\nContent-Range: bytes {start}-{}/{length}\r\n", length - 1),
                &town[start..],
            ),
            None => response(200, "ETag: \"a\"\r\n", &town),
        };
        let left = length - start.unwrap_or(0);
        whole.truncate(whole.len() - left.saturating_sub(3000));
        counter.fetch_add(left.min(3000), Ordering::Relaxed);
        whole
    });
    let secret = url.replace("//", "//me:hunter2@");
    let run = db.osmgres(&["import", &format!("{secret}/town?key=hunter2")]).succeeds();
    assert!(run.stderr.contains("download: done"));
    assert_eq!((db.value("SELECT count(*) FROM roads"), sent.load(Ordering::Relaxed)), ("4".into(), length));
    let shown = db.osmgres(&["import", &format!("{secret}/absent")]).fails(1, "404").stderr
        + &db.value("SELECT details FROM osmgres_imports");
    assert!(!shown.contains("hunter2"));
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn what_real_tools_write() {
    let data = real_data();
    let db = Db::new();
    let twins = [
        "formats/api-cgimap-korea-2026.osm",
        "formats/huge-multipolygon.osm.gz",
        "formats/josm-written.osm.pbf",
        "formats/monaco-2016-noversion.o5m",
        "formats/monaco-2016-osmconvert-nometa.osm.pbf",
        "formats/monaco-lz4.osm.pbf",
        "formats/overpass-unsorted.osm",
    ];
    let extracts =
        std::fs::read_dir(format!("{data}/extracts")).unwrap().map(|entry| entry.unwrap().path().display().to_string());
    for file in twins.iter().map(|name| format!("{data}/{name}")).chain(extracts) {
        tool("osmium", &["sort", &file, "-O", "-o", &db.path("twin.osm.pbf")]);
        assert_same_as_twin(&db, &file, &db.path("twin.osm.pbf"));
    }
    for (name, cause) in [
        ("andorra-history.osh.pbf", "history"),
        ("overpass-adiff-center.osm", "augmented diff"),
        ("overpass-remark-timeout.osm", "timed out"),
    ] {
        db.osmgres(&["import", &format!("{data}/formats/{name}")]).fails(1, cause);
    }

    let josm = format!("{data}/formats/josm-negative-ids-deletes.osm");
    let text = std::fs::read_to_string(&josm).unwrap();
    let kept = |element: &str| text.lines().filter(|line| line.contains(element) && !line.contains("'delete'")).count();
    let summary = db.import(&[&josm, "-S", "all.yaml"]);
    assert!(text.contains("'delete'") && db.value("SELECT min(osm_id) < 0 FROM lines") == "t");
    assert_eq!((&summary["nodes"], &summary["ways"]), (&kept("<node ").into(), &kept("<way ").into()));

    let summary = db.import(&[&format!("{data}/formats/overpass-out-geom.osm"), "--schema", "overpass"]);
    assert_eq!(
        (&summary["tables"]["boundaries"], &summary["tables"]["osmgres_problems"]),
        (&summary["relations"], &0.into())
    );
    db.assert_all_valid();
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn the_xml_cases_of_osm_testdata() {
    let data = real_data();
    let db = Db::new();
    for case in std::fs::read_dir(format!("{data}/xml")).unwrap().map(|entry| entry.unwrap().path()) {
        let file = std::fs::read_dir(&case)
            .unwrap()
            .map(|entry| entry.unwrap().path().display().to_string())
            .find(|path| path.contains("/data.o"))
            .unwrap();
        if std::fs::read_to_string(case.join("result")).is_ok_and(|result| result.trim() == "valid")
            && !file.ends_with(".osc")
        {
            tool("osmium", &["sort", &file, "-O", "-o", &db.path("twin.osm.pbf")]);
            assert_same_as_twin(&db, &file, &db.path("twin.osm.pbf"));
        } else {
            db.osmgres(&["import", &file, "--overwrite"]).fails(1, &file);
        }
    }
}
