//! imposm's mappings as styles, and `style convert`.

use itertools::Itertools;

use crate::support::{Db, Folder, TOWN, tool};
use crate::updates::UPDATABLE;

const MAPPING: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/mappings/mapping.yaml");
const DATA: &str = include_str!("data.opl");

/// The definition and the rows of all mapped tables, with coordinates in degrees and without the serial.
fn dump(db: &Db, schema: &str) -> String {
    let mut lines = Vec::new();
    for table in db.tables(schema).into_iter().filter(|table| table.starts_with("osm_")) {
        let columns = db.rows(&format!(
            "SELECT attname, format_type(atttypid, atttypmod), CASE WHEN attnotnull THEN ' not null' ELSE '' END, atthasdef
             FROM pg_attribute WHERE attrelid = '{schema}.{table}'::regclass AND attnum > 0 ORDER BY attnum"
        ));
        let columns: Vec<Vec<&str>> = columns.iter().map(|column| column.split('|').collect()).collect();
        lines.push(format!("{table}: {}", columns.iter().map(|it| format!("{} {}{}", it[0], it[1], it[2])).join(", ")));
        lines.extend(db.rows(&format!(
            "SELECT '  index ' || indexname || substring(indexdef FROM ' USING.*') FROM pg_indexes
             WHERE schemaname = '{schema}' AND tablename = '{table}' ORDER BY 1"
        )));
        let value = |column: &Vec<&str>| match column[1] {
            "real" => format!("round(\"{}\" / 1e4)", column[0]),
            kind if kind.starts_with("geometry") => {
                format!("ST_AsText(ST_Normalize(ST_SnapToGrid(ST_Transform(\"{}\", 4326), 0.001)), 3)", column[0])
            }
            _ => format!("\"{}\"", column[0]),
        };
        let values = columns.iter().filter(|column| column[3] == "f").map(value).join(", ");
        lines.extend(db.rows(&format!("SELECT '  ' || row({values}) FROM {schema}.{table} ORDER BY 1")));
    }
    lines.join("\n") + "\n"
}

fn convert(file: &str) -> String {
    Folder::new().osmgres(&["style", "convert", file]).succeeds().stdout
}

/// imposm gives the same, but for the two halves of the bow tie, way 12.
#[test]
fn a_mapping_with_every_feature_gives_the_expected_rows_and_so_does_its_conversion() {
    let db = Db::new();
    let data = db.osm("data.osm.pbf", DATA);
    db.import(&[&data, "-S", MAPPING]);
    let found = dump(&db, "public");
    assert!(found == include_str!("expected.txt"), "{found}");
    db.assert_none("SELECT osm_id FROM osm_land WHERE NOT ST_OrderingEquals(geometry, ST_Normalize(geometry))");
    let problems = db.rows("SELECT osm_type || osm_id, problem, action FROM osmgres_problems ORDER BY 1, 2");
    let expected = [
        "R3|open_ring|repaired",
        "R4|missing_member|dropped",
        "R8|missing_member|dropped",
        "R9|missing_node|dropped",
        "W12|crossing|repaired",
        "W4|missing_node|dropped",
    ];
    assert_eq!(problems, expected);

    let converted = convert(MAPPING);
    assert!(converted.lines().all(|line| line.len() <= 120 || line.contains("FeatureCollection")), "{converted}");
    db.import(&[&data, "-S", &db.write("converted.yaml", converted), "--schema", "converted"]);
    assert_eq!(dump(&db, "converted"), found);

    // Nothing of the tables is taken for a user's addition or alteration.
    let again = db.osmgres(&["import", &data, "-S", MAPPING]).succeeds();
    assert!(!again.stderr.contains("Warning"), "{}", again.stderr);
    assert_eq!(dump(&db, "public"), found);
}

#[test]
fn updates_give_the_rows_of_an_import_also_where_a_node_and_a_way_share_an_id() {
    let db = Db::new();
    db.import(&[&[&db.osm("data.osm.pbf", DATA), "-S", MAPPING][..], &UPDATABLE].concat());
    let changes = [
        "n7 v2 Tamenity=cafe,name=Renamed x10.6 y50\nn99 v1 x11.15 y50.01\nn12 v2 x11.2 y50.3",
        "w7 v2 Tamenity=school,name=Ring Nn20,n21,n22,n23,n20\nr6 v2 Ttype=route,route=bus,ref=B1 Mw5@,n1@stop,r8@",
        "n7 v3 Tamenity=bar,name=Both x10.6 y50\nn21 v2 x12.02 y50\nw99 v1 Nn40,n41,n42,n40\nr7 v2 dD",
    ];
    let mut current = db.osm("0.osm.pbf", DATA);
    for (number, change) in (1..).zip(changes) {
        let change = db.osm(&format!("{number}.osc"), change);
        let tiles = db.path("tiles");
        db.osmgres(&["update", &change, "--expire-zoom", "10", "--expire-output", &tiles]).succeeds();
        let next = db.path(&format!("{number}.osm.pbf"));
        tool("osmium", &["apply-changes", &current, &change, "-o", &next]);
        db.import(&[&next, "-S", MAPPING, "--schema", "fresh"]);
        assert_eq!(dump(&db, "public"), dump(&db, "fresh"), "after change {number}");
        current = next;
    }
}

#[test]
fn updates_go_on_when_a_column_of_text_has_become_an_enum() {
    let db = Db::new();
    db.import(&[&[&db.osm("data.osm.pbf", DATA), "-S", MAPPING][..], &UPDATABLE].concat());
    db.rows(
        "CREATE TYPE kind AS ENUM ('bakery', 'kiosk', 'tailor');
         ALTER TABLE osm_shops ALTER kind TYPE kind USING kind::kind",
    );
    let update = |change: &str| db.osmgres(&["update", &db.osm("change.osc", change)]).succeeds().stderr;
    update("n1 v2 Tshop=kiosk,name=Bun x10 y51");
    assert!(update("n2 v2 Tcraft=potter x10 y50\nn3 v2 Tshop=bakery x10 y50").contains("potter"));
    assert_eq!(db.rows("SELECT osm_id, kind FROM osm_shops ORDER BY 1"), ["1|kiosk", "2|~", "3|bakery"]);
    assert_eq!(db.value("SELECT kind FROM osm_named_shops"), "kiosk");
}

#[test]
fn all_tags_one_id_space_and_a_region_work_in_a_mapping_written_as_json() {
    let mapping = r#"{
	"use_single_id_space": true,
	"tags": {"load_all": true, "exclude": ["c[n-p]l*", "name"]},
	"tables": {
		"all": {"type": "geometry", "type_mappings": {"points": {"shop": ["bakery"], "__any__": ["__any__"]}, "polygons": {"landuse": ["forest"]}},
			"columns": [{"name": "osm_id", "type": "id"}, {"name": "geometry", "type": "geometry", "key": null},
				{"name": "kind", "type": "mapping_value"}, {"name": "name", "type": "string", "key": "name"}]},
		"members": {"type": "relation_member", "mapping": {"ref": ["X"]},
			"columns": [{"name": "osm_id", "type": "id"}, {"name": "tags", "type": "hstore_tags"}]}
	}}"#;
    let data = "n1 Tshop=bakery,name=Bun x1 y1\nn2 Tshop=toys x1 y1\nn3 Tcreated_by=hand x1 y1\nn4 Tcolour=red x1 y1
        n5 Tshop=far x9 y9\nr1 Tref=X,type=route,colour=red Mn5@";
    let db = Db::new();
    db.import_opl(&data.replace("        ", ""), mapping, &["--bbox", "0,0,2,2"]);
    assert_eq!(db.rows("SELECT osm_id, kind, name FROM osm_all ORDER BY 1"), ["1|bakery|", "2|__any__|"]);
    assert_eq!(db.value("SELECT osm_id, tags FROM osm_members"), r#"-100000000000000001|"ref"=>"X", "type"=>"route""#);
}

#[test]
fn a_fault_is_shown_on_its_line_and_a_filter_that_cannot_fire_draws_a_warning() {
    let folder = Folder::new();
    let check = |from: &str, to: &str| {
        let text = std::fs::read_to_string(MAPPING).unwrap();
        let line = text.lines().position(|line| line.contains(from)).unwrap() + 1;
        folder.write("districts.geojson", include_str!("districts.geojson"));
        let run = folder.osmgres(&["style", "check", &folder.write("mapping.yaml", text.replacen(from, to, 1))]);
        assert!(run.stderr.contains(&format!("mapping.yaml:{line}:")), "{to}: {}", run.stderr);
        run
    };
    check("type: boolint", "type: bolint").fails(2, "Did you mean `boolint`?");
    check("source: shops", "source: shop").fails(2, "there is no table `shop`. Did you mean `shops`?");
    check("source: roads,", "source: roads_low,").fails(2, "cycle: roads_low from roads_middle from roads_low");
    check("'^B'", "'(B'").fails(2, "not a valid regular expression");
    check("[[disused, \"yes\"]]", "[[disused]]").fails(2, "a key and a value");
    check("args: {ranks: [bakery, kiosk, tailor]}", "args: {}").fails(2, "needs a list `args.ranks`");
    check("name: own_order", "name: z_order").fails(2, "already has a column `z_order`");
    check("geojson: districts.geojson}", "geojson: lost.geojson}").fails(2, "lost.geojson");
    let warning = check("reject: {access:", "reject: {fee:").succeeds().stderr;
    assert!(warning.contains("never rejects anything") && warning.contains("Add `fee` to `tags.include`"), "{warning}");
    assert!(
        check("require: {name: [__any__]}", "require: {barrier: [wall]}")
            .succeeds()
            .stderr
            .contains("no object passes")
    );
    assert!(check("default: 5.0", "default: 5").succeeds().stderr.contains("Write 5.0"));
    assert_eq!(folder.osmgres(&["style", "check", MAPPING]).succeeds().stderr, "");

    let db = Db::new();
    let text = std::fs::read_to_string(MAPPING).unwrap().replace("name <> ''", "nome <> ''");
    db.write("districts.geojson", include_str!("districts.geojson"));
    db.osmgres(&["import", TOWN, "-S", &db.write("mapping.yaml", text)]).fails(2, "mapping.yaml:11:");
}

#[test]
fn a_converted_style_file_gives_the_rows_of_the_osm2pgsql_command() {
    let db = Db::new();
    let file = db.write(
        "mine.style",
        "node,way name text linear\nnode,way building text polygon\nway highway text linear\nnode,way note:* text delete
         node,way layer int4 linear\nway z_order int4 linear\nway way_area real linear\n",
    );
    db.osmgres(&["osm2pgsql", "-S", &file, TOWN]).succeeds();
    let converted = db.write("converted.yaml", convert(&file));
    db.import(&[TOWN, "-S", &converted, "--schema", "converted"]);
    assert_ne!(db.value("SELECT count(*) FROM converted.planet_osm_polygon"), "0");
    db.rows("DROP TABLE osm2pgsql_properties");
    db.assert_same_rows("converted", "public");
    Folder::new().osmgres(&["style", "convert", &converted]).fails(2, "an osmgres style already");
}

/// imposm gives the same rows.
#[test]
fn a_repeated_key_adds_to_the_earlier_one_or_takes_its_place() {
    let mapping = "tables:
  shops: {type: point, mapping: {lost: [__any__]}, columns: [{name: osm_id, type: id}]}
  shops:
    type: linestring
    type: point
    filters: {reject: {b: [x]}}
    filters: {reject: {b: [y], b: [z]}}
    mapping: {m: [__any__]}
    mapping: {a: [one], c: [one], a: [two]}
    columns: [{name: osm_id, type: id}, {name: class, type: mapping_key}, {name: b, type: string, key: b}]
tables:
  others: {type: point, mapping: {other: [__any__]}, columns: [{name: osm_id, type: id}]}
";
    let tags = ["a=one", "a=two", "m=1", "a=two,c=one", "c=one,b=x", "c=one,b=y", "c=one,b=z", "lost=1", "other=1"];
    let data = (1..).zip(tags).map(|(id, tags)| format!("n{id} T{tags} x1 y1")).join("\n");
    let db = Db::new();
    let run = db.osmgres(&["import", &db.osm("data.osm.pbf", &data), "-S", &db.write("mapping.yaml", mapping)]);
    let log = run.succeeds().stderr;
    assert_eq!(db.rows("SELECT osm_id, class FROM osm_shops ORDER BY 1"), ["1|a", "2|a", "3|m", "4|c"]);
    assert_eq!(db.rows("SELECT osm_id FROM osm_others"), ["9"]);
    assert_eq!(log.matches("occurs again").count(), 2, "{log}");
    assert!(log.contains("mapping.yaml:2:") && log.contains("mapping.yaml:4:"), "{log}");
}
