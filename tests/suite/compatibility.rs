//! The `planet_osm` tables, held against those of osm2pgsql itself.

use std::process::Command;

use crate::support::opl::Sketch;
use crate::support::{BINARY, Db, SORTED_EXTRACTS, TOWN, real_data, run, tool};

pub fn carto(file: &str) -> String {
    format!("{}/{file}", std::env::var("OSMGRES_TEST_CARTO").expect("scripts/test fetches openstreetmap-carto"))
}

fn run_osm2pgsql(db: &Db, file: &str, flags: &[&str]) {
    db.rows("DROP SCHEMA IF EXISTS theirs CASCADE; CREATE SCHEMA theirs");
    tool("osm2pgsql", &[&["-d", &db.name, "--output-pgsql-schema=theirs", file], flags].concat());
}

/// Returns the number of their rows, and the objects whose rows differ.
fn differences(db: &Db, tolerance: f64) -> (u64, Vec<String>) {
    let (mut total, mut differing) = (0, Vec::new());
    for table in db.tables("theirs") {
        let columns = |schema| {
            db.rows(&format!("SELECT attname, format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = '{schema}.{table}'::regclass AND attnum > 0 ORDER BY attnum"))
        };
        assert_eq!(columns("public"), columns("theirs"), "{table}");
        let names: Vec<_> =
            columns("public").iter().map(|column| format!("\"{}\"", column.split('|').next().unwrap())).collect();
        let has = |name: &str| names.contains(&format!("\"{name}\""));
        let values: Vec<_> =
            names.iter().map(String::as_str).filter(|name| !["\"way\"", "\"way_area\""].contains(name)).collect();
        let values = values.join(", ").replace("\"tags\"", "tags - 'way_area'::text");
        // Their Mercator is an approximation, which can tip the sixth digit.
        let area = if has("way_area") {
            "way_area"
        } else if has("tags") {
            "(tags -> 'way_area')::real"
        } else {
            "NULL::real"
        };
        let side = |schema| {
            format!("SELECT osm_id, ROW({values})::text AS tags, {area} AS area, way, row_number() OVER (
                         PARTITION BY osm_id ORDER BY round(ST_XMin(way) / {tolerance} / 200), ST_NPoints(way), ST_YMin(way), ST_XMax(way)) AS part
                     FROM {schema}.{table}")
        };
        // Points that pair up in order prove the shapes close, without the square time of the Hausdorff distance.
        let [ours, theirs] = ["a", "b"]
            .map(|side| format!("ARRAY(SELECT geom FROM ST_DumpPoints({side}.way) ORDER BY ST_X(geom), ST_Y(geom))"));
        total += db.value(&format!("SELECT count(*) FROM theirs.{table}")).parse::<u64>().unwrap();
        differing.extend(db.rows(&format!(
            "SELECT '{table}', osm_id, a.tags, b.tags, a.area, b.area, ST_NPoints(a.way), ST_NPoints(b.way),
                    CASE WHEN b.way IS NULL OR ST_NRings(a.way) > ST_NRings(b.way) THEN 'they lose data' ELSE 'unexplained' END
             FROM ({}) a FULL JOIN ({}) b USING (osm_id, part)
             WHERE a.tags IS DISTINCT FROM b.tags OR (a.area IS NULL) <> (b.area IS NULL) OR abs(a.area - b.area) > 2e-5 * b.area + {tolerance} * ST_Perimeter(b.way) / 10
                OR GeometryType(a.way) <> GeometryType(b.way) OR ST_NPoints(a.way) <> ST_NPoints(b.way)
                OR ST_Distance(ST_StartPoint(a.way), ST_StartPoint(b.way)) > {tolerance} AND GeometryType(a.way) = 'LINESTRING'
                OR CASE WHEN ST_NPoints(a.way) < 100 OR EXISTS (SELECT FROM unnest({ours}, {theirs}) pair (p, q) WHERE ST_Distance(p, q) > {tolerance})
                        THEN ST_HausdorffDistance(ST_Points(a.way), ST_Points(b.way)) > {tolerance} END",
            side("public"),
            side("theirs")
        )));
    }
    (total, differing)
}

#[track_caller]
pub fn assert_like_osm2pgsql(db: &Db, file: &str, flags: &[&str]) {
    run_osm2pgsql(db, file, flags);
    db.osmgres(&[&["osm2pgsql", file], flags].concat()).succeeds();
    let is_in_degrees = flags.contains(&"-l") || flags.contains(&"--latlong");
    let (total, differing) = differences(db, if is_in_degrees { 1e-9 } else { 0.005 });
    assert!(total > 0 && differing.is_empty(), "{flags:?}: {differing:#?}");
}

fn compare_on_extracts(flags: &[&str], ours: &[&str]) {
    let data = real_data();
    let db = Db::new();
    for name in SORTED_EXTRACTS {
        let file = format!("{data}/extracts/{name}.osm.pbf");
        run_osm2pgsql(&db, &file, flags);
        db.osmgres(&[ours, &[&file]].concat()).succeeds();
        let (total, differing) = differences(&db, 0.005);
        let are_losses = differing.iter().all(|row| row.ends_with("they lose data"));
        assert!(
            are_losses && differing.len() as u64 * 10_000 <= total,
            "{name}: {} of {total}: {:#?}",
            differing.len(),
            &differing[..differing.len().min(8)]
        );
    }
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn default_style_on_extracts() {
    compare_on_extracts(&[], &["import", "-S", "osm2pgsql"]);
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn multi_geometry_and_hstore_on_extracts() {
    compare_on_extracts(&["-G", "-k"], &["osm2pgsql", "-G", "-k"]);
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn carto_on_extracts() {
    let (style, script) = (carto("openstreetmap-carto.style"), carto("openstreetmap-carto.lua"));
    compare_on_extracts(&["-G", "-k", "-S", &style, "--tag-transform-script", &script], &["import", "-S", "carto"]);
}

pub fn quirky_data() -> String {
    Sketch::scaled(0.01, (8.0, 47.0))
        .line("n1 v3 c7 t2020-01-02T03:04:05Z i9 umapper Tname=A,name:de=B,ele=10%20%ft,population=10-15,source=x,z_order=4 x8 y47")
        .line("n2 v1 Tfoo=bar,natural=coastline x8.1 y47")
        .line("n3 Tname:fr=C,layer=007 x8.2 y47")
        .line("n4 Tnatural=coastline x8.3 y47")
        .line("n5 Tlayer=x,note:a=kept x8.3 y47")
        .way(1, "highway=primary,layer=1;2,bridge=yes,width=1%2c%5,way_area=3", &[(0, 0), (300, 0), (300, 5)])
        .way(2, "natural=coastline,name=Shore", &[(0, 1), (1, 1), (2, 3)])
        .way(3, "railway=rail,z_order=9,type=x,service=yard", &[(300, 5), (301, 6)])
        .way(4, "highway=construction,construction=steps,tunnel=true", &[(301, 7), (300, 5)])
        .rectangle(5, "natural=coastline,place=island,area=no", (0, 10), (2, 2))
        .rectangle(6, "building=no,name:de=Haus", (5, 10), (2, 2))
        .rectangle(7, "abandoned:building=yes", (9, 10), (2, 2))
        .rectangle(8, "leisure=track,area=false", (13, 10), (2, 2))
        .line("w9 Thighway=path Nn1,n99,n2")
        .line("r1 v2 Ttype=route,route=bicycle,network=lcn,state=connection,ref=5,name=R,preferred_color=3 Mw1@,w3@,w4@,w3@,w77@")
        .line("r2 Ttype=multipolygon,landuse=forest Mw6@outer,w7@outer")
        .line("r3 Ttype=boundary,boundary=administrative Mw8@outer,n1@label")
        .line("r4 Ttype=multipolygon Mw6@outer")
        .line("r5 Ttype=route,layer=x Mw8@")
        .opl()
}

#[test]
fn every_flag_gives_the_rows_of_osm2pgsql() {
    let db = Db::new();
    let file = db.osm("quirks.osm.pbf", &quirky_data());
    let custom = db.write(
        "custom.style",
        "node,way note:a text linear\nnode,way note* text delete\nnode source text delete # only there\nnode,way name varchar linear\n\
         node ele real\nnode population int8 linear\nway width real linear\nway highway text linear\nway building text phstore\n\
         way route_name text linear\nway lcn_ref text\nway z_order int4 linear\nnode,way osm_version int4 linear\nway type text\n",
    );
    let (style, script) = (carto("openstreetmap-carto.style"), carto("openstreetmap-carto.lua"));
    let lua = format!("-S {style} --tag-transform-script {script}");
    let custom = ["", "-k -x", "-j", "-k --hstore-match-only", "-z name:"].map(|flags| format!("-S {custom} {flags}"));
    let lua = ["-G -k", "--hstore -l", "-G"].map(|flags| format!("{lua} {flags}"));
    let plain = [
        "",
        "-G -k",
        "-j -x",
        "-K -k",
        "-z name: -z addr:",
        "-k --hstore-match-only --hstore-add-index",
        "--latlong",
        "-E 25832",
        "-m -p osm",
        "-b 7.9,46.9,8.25,47.105 --reproject-area -v -I --log-level=warn --middle-schema=public",
    ];
    for flags in plain.into_iter().chain(custom.iter().chain(&lua).map(String::as_str)) {
        assert_like_osm2pgsql(&db, &file, &flags.split_whitespace().collect::<Vec<_>>());
    }
    run_osm2pgsql(&db, &file, &[]);
    db.import(&[&file, "-S", "osm2pgsql"]);
    assert_eq!(differences(&db, 0.005).1, [""; 0]);
}

#[test]
fn a_guides_command_works_under_the_name_osm2pgsql() {
    let db = Db::new();
    db.rows("CREATE TABLE planet_osm_point (theirs int)");
    std::os::unix::fs::symlink(BINARY, db.path("osm2pgsql")).unwrap();
    let mut command = Command::new(db.path("osm2pgsql"));
    command.args([
        "-d",
        &db.name,
        "--create",
        "--slim",
        "-G",
        "--hstore",
        "--tag-transform-script",
        &carto("openstreetmap-carto.lua"),
    ]);
    command.args([
        "-C",
        "2500",
        "--number-processes",
        "1",
        "-S",
        &carto("openstreetmap-carto.style"),
        "-F",
        &db.path("flat"),
        TOWN,
    ]);
    assert!(run(&mut command).succeeds().stderr.contains("built-in style `carto`"));
    assert_eq!(db.value("SELECT name FROM planet_osm_point WHERE amenity = 'cafe'"), "Café Hilbert");
}

#[test]
fn what_cannot_be_honoured_is_refused() {
    let db = Db::new();
    let script = db.write("empty.lua", "");
    let refusals = [
        (vec!["-S", &script], "Add -O flex"),
        (vec!["-O", "flex", "-S", &script, "-k"], "--hstore is only for -O pgsql"),
        (vec!["-O", "flex"], "-S FILE"),
        (vec!["-O", "gazetteer"], "Nominatim"),
        (vec!["-b", "9,47,8,48"], "WEST,SOUTH,EAST,NORTH"),
        (vec!["--reproject-area", "-l"], "area_m2"),
        (vec!["--tablespace-index", "fast"], "`tablespace`"),
        (vec!["-E", "1"], "EPSG:1"),
    ];
    for (flags, remedy) in refusals {
        db.osmgres(&[&["osm2pgsql", TOWN], &*flags].concat()).fails(2, remedy);
    }
    db.osmgres(&["osm2pgsql", TOWN, "-S", &db.write("bad.style", "node name text\nway highway\n")])
        .fails(2, "bad.style:2:");
    assert_eq!(db.tables("public"), [""; 0]);
}

#[test]
fn the_null_output_counts_all_inputs_and_names_a_damaged_one_once() {
    let db = Db::new();
    let opl = db.write("few.opl", "n1 x1 y1\nn2 x2 y2\nw1 Nn1,n2\n");
    let pbf = db.path("few.osm.pbf");
    run(Command::new("osmium").args(["cat", &opl, "-o", &pbf])).succeeds();
    run(Command::new("gzip").args(["--keep", &pbf])).succeeds();
    let counted = db.osmgres(&["osm2pgsql", "-O", "null", &opl, &pbf, &format!("{pbf}.gz")]).succeeds();
    assert!(counted.stdout.starts_with("Read 6 nodes, 3 ways and 0 relations."), "{}", counted.stdout);

    let bytes = std::fs::read(&pbf).unwrap();
    let cut = db.write("cut.osm.pbf", &bytes[..bytes.len() - 5]);
    db.osmgres(&["osm2pgsql", "-O", "null", &cut]).fails(1, &format!("error: cannot read {cut}: it is truncated"));
}

#[test]
fn standard_input_is_imported_and_appended_where_libpq_says() {
    let db = Db::new();
    let pipe = |flags: &[&str], opl: &str| {
        let mut command = db.command(&[&["osm2pgsql", "--slim", "-"], flags].concat());
        command.env("DATABASE_URL", "dbname=of_another_program");
        run(command.stdin(std::fs::File::open(db.write("stdin", opl)).unwrap()))
    };
    let names = || db.rows("SELECT name FROM planet_osm_point ORDER BY osm_id");
    pipe(&[], "").fails(1, "it is empty");
    pipe(&["-r", "opl"], "").succeeds();
    pipe(&[], "n1 v1 Tshop=a,name=Caf%e9%%20%1%25% x1 y1\nn2 v1 Tshop=a,name=B x2 y2").succeeds();
    assert_eq!(names(), ["Café 1%", "B"]);

    pipe(&["-a", "-r", "opl"], "").succeeds();
    let changes = "n1 v2 dD\nn3 v1 Tshop=a,name=C x3 y3\nn4 v1 Tshop=a,name=Outside x9 y9\n";
    pipe(&["-a", "-b", "0,0,5,5"], changes).succeeds();
    assert_eq!(names(), ["B", "C"]);

    assert!(pipe(&["-O", "null"], "n1 x1 y1\nw1 Nn1").succeeds().stdout.starts_with("Read 1 node, 1 way and 0"));
    assert_eq!(names(), ["B", "C"]);
    assert!(db.osmgres(&["osm2pgsql", "--version"]).succeeds().stderr.starts_with("osm2pgsql version 2.3.1 "));
}
