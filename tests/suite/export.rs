//! `osmgres export`, with GDAL as the reader.

use std::process::Command;

use serde_json::{Value, json};

use crate::support::opl::Sketch;
use crate::support::{Db, TOWN, finish, real_data, run, suburb, tool};

fn features(db: &Db, arguments: &[&str]) -> Vec<Value> {
    let collection = db.osmgres(&[&["export"], arguments].concat()).json();
    assert_eq!(collection["type"], "FeatureCollection");
    collection["features"].as_array().unwrap().clone()
}

#[test]
fn what_gdal_reads_equals_the_table() {
    assert_gdal_reads_the_tables(TOWN);
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn what_gdal_reads_of_liechtenstein_equals_the_table() {
    assert_gdal_reads_the_tables(&format!("{}/extracts/liechtenstein-2022.osm.pbf", real_data()));
}

fn assert_gdal_reads_the_tables(input: &str) {
    let db = Db::new();
    db.import(&[input]);
    for (table, file, columns) in [
        ("landuse", "landuse.geojson", "name, kind, area_m2::real"),
        ("roads", "roads.geojsonseq", "name, kind, lanes::int, maxspeed::real, bridge"),
        ("pois", "pois.geojson", "name, category, kind"),
    ] {
        db.osmgres(&["export", table, "-o", file]).succeeds();
        let count = db.value(&format!("SELECT count(*) FROM {table}"));
        assert!(tool("ogrinfo", &["-al", "-so", &db.path(file)]).contains(&format!("Feature Count: {count}\n")));
        let target = format!("PG:dbname={}", db.name);
        tool("ogr2ogr", &[&target, &db.path(file), "-nln", "back", "-overwrite", "-lco", "GEOMETRY_NAME=geom"]);
        db.assert_none(&format!(
            "SELECT osm_id FROM {table} t JOIN back USING (osm_type, osm_id)
             WHERE ST_NPoints(back.geom) <> ST_NPoints(t.geom) OR EXISTS (
                 SELECT FROM ROWS FROM (ST_DumpPoints(back.geom), ST_DumpPoints(ST_Transform(t.geom, 4326))) AS p (i, a, j, b)
                 WHERE i <> j OR ST_Distance(a, b) > 1e-9)"
        ));
        let rows = |table| format!("SELECT osm_type, osm_id, {columns}, tags::jsonb FROM {table}");
        db.assert_none(&format!("({0} EXCEPT ALL {1}) UNION ALL ({1} EXCEPT ALL {0})", rows(table), rows("back")));
    }
}

#[test]
fn geometry_follows_rfc_7946_and_properties_keep_their_types() {
    let db = Db::new();
    let opl = Sketch::new()
        .rectangle(1, "", (10, 50), (3, 3))
        .rectangle(2, "", (11, 51), (1, 1))
        .line("r1 Ttype=multipolygon,name=%22%a%a%b,height=2.1,ref=1;2,lit=yes Mw1@outer,w2@inner")
        .opl();
    let style = "
tables:
  parks:
    geometry: polygon
    row_per_part: true
    columns:
      name: name
      height: {tag: height, type: metres}
      refs: {tag: ref, split: ';'}
      lit: {tag: lit, type: boolean}
      none: none
      since: {constant: 2024-01-31, type: timestamp}
      rest: {tags: all, only: lit, type: hstore}
      middle: {geom: {as: centroid, srid: 4326}}
  names: {geometry: none, columns: {name: name}}";
    db.import_opl(&opl, style, &[]);
    db.rows("UPDATE parks SET geom = ST_Reverse(geom); CREATE VIEW nowhere AS SELECT 'POINT EMPTY'::geometry AS way, E'[1,\n2]'::json AS list");
    let [park] = &features(&db, &["parks"])[..] else { panic!() };
    let middle = json!({"type": "Point", "coordinates": [11.5, 51.5]});
    let properties = json!({
        "osm_type": "R", "osm_id": 1, "name": "\"a\nb", "height": 2.1, "refs": ["1", "2"], "lit": true, "none": null,
        "since": "2024-01-31T00:00:00+00:00", "rest": {"lit": "yes"}, "middle": middle,
    });
    assert_eq!(park["properties"], properties);
    assert_eq!(park["geometry"].as_object().unwrap().keys().collect::<Vec<_>>(), ["type", "coordinates"]);
    assert_eq!(park["geometry"]["type"], "MultiPolygon");
    let rings: Vec<Vec<[f64; 2]>> = serde_json::from_value(park["geometry"]["coordinates"][0].clone()).unwrap();
    let signed_area =
        |ring: &Vec<[f64; 2]>| ring.array_windows().map(|[a, b]| a[0] * b[1] - b[0] * a[1]).sum::<f64>() / 2.0;
    assert_eq!(rings.iter().map(signed_area).collect::<Vec<_>>(), [9.0, -1.0]);
    assert!(rings[0].contains(&[10.0, 50.0]));

    assert_eq!(
        features(&db, &["nowhere"]),
        [json!({"type": "Feature", "geometry": null, "properties": {"list": [1, 2]}})]
    );
    assert_eq!(features(&db, &["names"])[0]["geometry"], Value::Null);
    assert_eq!(db.osmgres(&["export", "nowhere", "--format", "geojsonseq"]).succeeds().stdout.lines().count(), 1);
    let sequence = db.osmgres(&["export", "parks", "--format", "geojsonseq"]).succeeds().stdout;
    let line = sequence.strip_prefix('\u{1e}').unwrap().strip_suffix('\n').unwrap();
    assert!(!line.contains('\n') && serde_json::from_str::<Value>(line).unwrap() == *park);
}

#[test]
fn a_box_and_a_condition_choose_rows() {
    let db = Db::new();
    let opl = "n1 Ta=b x179.5 y10\nn2 Ta=b x-179.5 y10\nn3 Ta=b x9.1 y47.1\nn4 Ta=b x9.3 y47.1";
    for srid in [3857, 4326, 3395] {
        db.import_opl(opl, &format!("{{srid: {srid}, tables: {{t: {{geometry: point}}}}}}"), &[]);
        let ids = |flags: &[&str]| {
            let found = features(&db, &[&["t"], flags].concat());
            let mut ids: Vec<_> = found.iter().map(|it| it["properties"]["osm_id"].as_i64().unwrap()).collect();
            ids.sort();
            ids
        };
        assert_eq!(ids(&["--bbox", "179,9,-179,11"]), [1, 2]);
        assert_eq!(ids(&["--bbox", "9.1,47.1,9.2,47.2"]), [3]);
        assert_eq!(ids(&["--bbox", "-180,-90,180,90"]), [1, 2, 3, 4]);
        assert_eq!(ids(&["--bbox", "179,9,-179,11", "--where", "osm_id = 2 OR osm_id = 3 -- note"]), [2]);
        assert_eq!(ids(&["--where", "within_circle(geom, 47.1, 9.3, 10)"]), [4]);
        assert_eq!(ids(&["--where", "false"]), [0; 0]);
    }
}

#[test]
fn a_failure_names_its_cause_and_leaves_the_old_file() {
    let db = Db::new();
    db.import_opl(&suburb(3000, "a"), "default", &[]);
    std::os::unix::fs::symlink(db.write("real.geojson", "old"), db.path("out.geojson")).unwrap();
    let export = |flags: &[&str]| db.osmgres(&[&["export", "-o", "out.geojson"], flags].concat());
    export(&["road"]).fails(1, "It has: addresses, aeroways, boundaries");
    export(&["roads", "--where", "nmae = 1"]).fails(1, "--where");
    export(&["roads", "--where", "1 / (osm_id - 5000) < 2"]).fails(1, "division by zero");
    export(&["roads", "--where", "true); DROP TABLE roads; SELECT (1"]).fails(1, "multiple commands");
    export(&["roads", "--bbox", "1,2,3"]).fails(2, "four numbers");
    export(&["osmgres_imports", "--bbox", "1,2,3,4"]).fails(1, "has no geometry");
    assert_eq!(std::fs::read_to_string(db.path("out.geojson")).unwrap(), "old");
    db.osmgres(&["export", "roads", "-o", "/dev/full"]).fails(1, "No space left");

    let mut unread = db.command(&["export", "roads"]).spawn().unwrap();
    drop(unread.stdout.take());
    assert_eq!(finish(unread).succeeds().stderr, "");
}

#[test]
fn a_file_has_the_format_that_its_name_says() {
    let db = Db::new();
    db.import(&[TOWN]);
    let printed = |format| db.osmgres(&["export", "roads", "--format", format]).succeeds().stdout;
    let lines = printed("geojsonl");
    let parsed: Vec<Value> = lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(parsed, features(&db, &["roads"]));

    for (file, reader, format) in [
        ("a.json", "cat", "geojson"),
        ("no-ending", "cat", "geojson"),
        ("a.GeoJSONSeq", "cat", "geojsonseq"),
        ("a.geojsonl", "cat", "geojsonl"),
        ("a.NDJSON", "cat", "geojsonl"),
        ("a.geojson.gz", "zcat", "geojson"),
        ("a.jsonl.GZ", "zcat", "geojsonl"),
        ("a.geojsons.bz2", "bzcat", "geojsonseq"),
    ] {
        db.osmgres(&["export", "roads", "-o", file]).succeeds();
        assert_eq!(tool(reader, &[&db.path(file)]), printed(format), "{file}");
    }
    assert!(tool("ogrinfo", &["-al", "-so", &db.path("a.geojsonl")]).contains("Feature Count: 4\n"));
    db.osmgres(&["export", "roads", "-o", "a.geojsonl.zst"]).succeeds();
    assert_eq!(zstd::decode_all(std::fs::File::open(db.path("a.geojsonl.zst")).unwrap()).unwrap(), lines.as_bytes());

    db.osmgres(&["export", "roads", "-o", "a.topojson"]).fails(2, "does not write .topojson");
    for file in ["b.gpkg", "b.topojson", "b.geojsonl"] {
        db.osmgres(&["export", "roads", "-o", file, "--format", "geojson"]).succeeds();
        assert_eq!(tool("cat", &[&db.path(file)]), printed("geojson"));
    }
}

#[test]
fn another_format_is_refused_with_a_command_that_writes_it() {
    let db = Db::new();
    let style = "tables: {cafes: {geometry: point, columns: {
        name: name, refs: {tag: ref, split: ';'}, rest: {tags: all, type: hstore}, utm: {geom: {srid: 32632}}}}}";
    let opl = "n1 Tname=Zürich,ref=1;2 x8.5 y47.25\nn2 Tname=unwanted x8.5 y47.25\nn3 Tname=far x9.5 y47.25";
    let schema = "it's mine";
    db.import_opl(opl, style, &["--schema", schema]);
    let database = format!("dbname={} password=hunter2", db.name);
    let condition = "name <> 'unwanted' AND within_circle(geom, 47, 9, 1e6) -- $HOME";
    let endings = "gpkg SHP shp.zip csv tsv fgb kml kmz gml sqlite sql mbtiles dxf xlsx ods tab mif gpx";
    for ending in endings.split(' ') {
        let file = format!("my {ending}.{ending}");
        let rows = ["--schema", schema, "--bbox", "8,47,9,48", "--where", condition];
        let refusal = db.osmgres(&[&["export", "cafes", "-d", &database, "-o", &file], &rows[..]].concat());
        let message = refusal.fails(2, "ogr2ogr").stderr;
        assert!(!message.contains("hunter2") && !std::path::Path::new(&db.path(&file)).exists());

        let (_, command) = message.split_once('\n').unwrap();
        run(Command::new("sh").args(["-c", command]).current_dir(db.path(""))).succeeds();
        if ["gpkg", "SHP", "shp.zip", "csv", "fgb"].contains(&ending) {
            // GDAL gives a shapefile's parts their endings in lower case.
            let read = tool("ogrinfo", &["-al", &db.path(&file.replace(".SHP", ".shp"))]);
            assert!(read.contains("Feature Count: 1\n") && read.contains("= Zürich"), "{read}");
            assert!(read.contains("POINT (8.5 47.25)"), "{read}");
        } else {
            assert!(std::fs::metadata(db.path(&file)).unwrap().len() > 0);
        }
    }
}

#[test]
fn a_geometry_with_no_srid_is_named_with_a_remedy_that_works() {
    let db = Db::new();
    db.rows("CREATE TABLE mine AS SELECT 'SRID=4326;POINT(1 2)'::geometry AS geom, 'POINT(3 4)'::geometry AS other");
    let cause = "the column \"other\" of \"public\".\"mine\" has geometries with no SRID";
    db.osmgres(&["export", "mine", "-o", "mine.gpkg"]).fails(1, cause);
    let message = db.osmgres(&["export", "mine"]).fails(1, cause).stderr;
    db.rows(&message[message.find("UPDATE").unwrap()..]);
    assert_eq!(features(&db, &["mine"])[0]["properties"]["other"]["coordinates"], json!([3, 4]));
}
