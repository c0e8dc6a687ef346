//! Files as people save them: in other encodings, with other line ends, packed, or in another format.

use crate::support::{Db, Folder, TOWN};

const SQUARE: &str = r#"{"type": "Feature", "properties": {"name": "Zürich"},
"geometry": {"type": "Polygon", "coordinates": [[[0,0], [2,0], [2,2], [0,2], [0,0]]]}}"#;

/// The text in each form that must read as it does.
fn forms(text: &str) -> [Vec<u8>; 5] {
    let windows = text.replace('\n', "\r\n");
    let marked = format!("\u{feff}{windows}");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    [
        text.replace('\n', "\r").into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&windows, u16::to_le_bytes),
        marked.into_bytes(),
    ]
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|character| u8::try_from(character).unwrap()).collect()
}

#[test]
fn styles_of_every_kind() {
    let folder = Folder::new();
    let mapping =
        "# Größe\ntables:\n  straße:\n    type: point\n    mapping: {a: [b]}\n    columns: [{name: id, type: id}]\n";
    let files = [
        ("check", "style.yaml", "# Größe\ntables: # Größe\n  straße:\n    geometry: line\n"),
        ("convert", "mapping.yml", mapping),
        ("convert", "my.style", "# Größe\nnode name text # Größe\nnode straße text\n"),
    ];
    for (command, name, text) in files {
        let run = |bytes: Vec<u8>| folder.osmgres(&["style", command, &folder.write(name, bytes)]);
        let clean = run(text.into()).succeeds().stdout;
        assert!(clean.contains("straße"), "{clean}");
        for form in forms(text) {
            assert_eq!(run(form).succeeds().stdout, clean);
        }
        run(latin1(text)).fails(2, "line 3 is neither UTF-8 nor UTF-16").fails(2, "iconv -f WINDOWS-1252");
    }
}

#[test]
fn scripts_and_their_modules() {
    let folder = Folder::new();
    let script = "-- Größe\nprint('ß', (require('module')))\n";
    let module = "-- Größe\nreturn 'ü'\n";
    let run = |script: Vec<u8>, module: Vec<u8>| {
        folder.write("module.lua", module);
        folder.osmgres(&["style", "check", &folder.write("script.lua", script)])
    };
    for (script, module) in forms(script).into_iter().zip(forms(module)) {
        let run = run(script, module).succeeds();
        assert!(run.stdout.starts_with("ß\tü\n") && !run.stderr.contains("UTF"), "{}{}", run.stdout, run.stderr);
    }
    let log = run(latin1("-- Größe\nlocal a = 'ß' .. require('module')"), latin1(module)).succeeds().stderr;
    assert!(log.contains("script.lua: line 2 is neither") && log.contains("module.lua: line 2 is neither"), "{log}");
    let [_, broken, ..] = forms("\nreturn return");
    run(script.into(), broken).fails(1, "module.lua:2:");
}

#[test]
fn the_config_of_imposm() {
    let folder = Folder::new();
    let config = "{\n\"mapping\": \"straße.yml\",\n\"cachedir\": \"cache\"}";
    folder.write("straße.yml", "tables: {t: {type: point, mapping: {a: [b]}, columns: [{name: id, type: id}]}}");
    let run = |bytes| {
        folder.osmgres(&[
            "imposm",
            "import",
            "-config",
            &folder.write("config.json", bytes),
            "-read",
            TOWN,
            "-overwritecache",
        ])
    };
    for form in forms(config) {
        run(form).succeeds();
    }
    run(latin1(config)).fails(2, "line 2 is neither UTF-8 nor UTF-16");
}

#[test]
fn regions() {
    let db = Db::new();
    let poly = "Zürich\n1\n 0 0\n 2 0\n 2 2\n 0 2\nEND\nEND\n";
    let [old_mac, _, _, unmarked, _] = forms(poly);
    let [_, utf16, ..] = forms(SQUARE);
    for region in [old_mac, unmarked, utf16, latin1(SQUARE)] {
        let style = "tables: {t: {geometry: point}}";
        db.import_opl("n1 Ta=b x1 y1\nn2 Ta=b x3 y3", style, &["--clip", &db.write("region", region)]);
        assert_eq!(db.rows("SELECT osm_id FROM t"), ["1"]);
    }

    let fenced = db.write("fenced.geojson", format!("```json\n{SQUARE}\n```"));
    db.osmgres(&["import", TOWN, "--clip", &fenced]).fails(2, "not valid JSON: expected value at line 1");

    let others: [(&str, &[u8], &str, &str); 4] = [
        ("my area.kml", b"<?xml version='1.0'?>\n<kml>", "KML", "'my area.kml'"),
        ("area.gpkg", b"SQLite format 3\0", "a GeoPackage", "area.gpkg"),
        ("area.shp", b"\0\0\x27\x0a\0\0", "a shapefile", "area.shp"),
        ("area.zip", b"PK\x03\x04", "a zip archive", "/vsizip/area.zip"),
    ];
    for (name, start, format, source) in others {
        db.write(name, start);
        let line = format!("ogr2ogr -t_srs EPSG:4326 region.geojson {source}");
        db.osmgres(&["import", TOWN, "--clip", name]).fails(2, &format!("it is {format},")).fails(2, &line);
    }
}

#[test]
fn data_and_change_files() {
    let db = Db::new();
    let packed = |text: &[u8]| zstd::encode_all(text, 0).unwrap();
    let style = db.write("style.yaml", "tables: {t: {geometry: point, columns: {name: name}}}");
    let data = std::fs::read(db.osm("data.osm.pbf", "n1 v1 Tname=old x1 y1")).unwrap();
    db.import(&[&db.write("data.osm.pbf.zst", packed(&data)), "-S", &style, "--updatable", "--state-dir", "state"]);

    let xml = |id| {
        format!(
            "<osmChange version='0.6'>\n<create>\n<node id='{id}' version='1' lon='1' lat='1'><tag k='name' v='Süd'/></node></create></osmChange>"
        )
    };
    let opl = |id| format!("n{id} v1 Tname=Süd x1 y1\nn{id}0 v1 Tname=Süd x1 y1\n");
    let mut files: Vec<Vec<u8>> = (0..5).map(|form| forms(&xml(2 + form))[form].clone()).collect();
    files.push(latin1(&format!("<?xml version='1.0' encoding='windows-1252'?>{}", xml(7))));
    // Two frames, as `cat` leaves them.
    let halves = xml(8);
    let (head, tail) = halves.as_bytes().split_at(30);
    files.push([packed(head), packed(tail)].concat());
    files.extend([forms(&opl(11))[0].clone(), forms(&opl(12))[4].clone()]);
    let paths: Vec<_> = files.iter().zip(0..).map(|(file, n)| db.write(&format!("change{n}"), file)).collect();
    db.osmgres(&["update"].into_iter().chain(paths.iter().map(String::as_str)).collect::<Vec<_>>()).succeeds();
    assert_eq!(db.value("SELECT count(*) FILTER (WHERE name = 'Süd'), count(*) FROM t"), "11|12");

    db.osmgres(&["update", &db.write("utf16.opl", &forms(&opl(13))[1])]).fails(1, "it is OPL in UTF-16");
    let cut = packed(xml(9).as_bytes());
    db.osmgres(&["update", &db.write("cut.osc.zst", &cut[..cut.len() - 9])]).fails(1, "zstd data is truncated");
}
