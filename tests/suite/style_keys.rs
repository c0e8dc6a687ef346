//! The keys that came with imposm's mappings, as a style of our own uses them.

use crate::support::{Db, Folder, tool};
use crate::updates::UPDATABLE;

const DATA: &str = "n1 Tshop=kiosk,name=Long%20%Street,fee=yes x1 y1
n2 Tshop=toys x1.1 y1
n3 x1.1 y1.1
n4 x1 y1.1
n5 Tshop=kiosk x3 y1
w1 Thighway=road,railway=tram,name=Street%20%Street Nn1,n2,n5
w2 Thighway=road,railway=tram,access=no Nn1,n2
w3 Thighway=road Nn1,n2,n99
w4 Tlanduse=grass Nn1,n2,n3,n4,n1
r1 Ttype=route Mn1@stop,w2@";

const STYLE: &str = "
tables:
  ways:
    geometry: line
    unless: {access: 'no'}
    rules: [{where: {highway: '*'}}, {where: {railway: tram}, unless: {highway: path}}]
    columns: {class: {value: matched_key}}
    tiles: [{min_zoom: 3}]
  namesakes:
    geometry: any
    id: none
    from: [nodes, ways]
    columns: {number: {id: plain}, name: name}
    tiles: [{min_zoom: 3}]
  land:
    geometry: polygon
    id: none
    columns: {kind: landuse, number: {id: unified}}
    tiles: [{min_zoom: 3, merge: true}]
  members:
    geometry: none
    from: members
    id: none
    columns: {member: {id: plain}, parent: {id: plain, of: relation}, role: {value: role}}
";

#[test]
fn tables_with_rules_or_their_own_ids_and_their_tile_copies_follow_updates() {
    let db = Db::new();
    let (data, style) = (db.osm("data.osm.pbf", DATA), db.write("style.yaml", STYLE));
    db.import(&[&[&data, "-S", &style][..], &UPDATABLE].concat());
    assert_eq!(db.rows("SELECT osm_id, class FROM ways ORDER BY 1, 2"), ["1|highway", "1|railway", "3|highway"]);
    assert_eq!(db.rows("SELECT kind, number FROM land"), ["grass|-4"]);
    assert_eq!(db.rows("SELECT * FROM members ORDER BY 1"), ["1|1|stop", "2|1|"]);

    let change = "n1 v2 Tshop=kiosk,name=Other x1 y1\nn3 v2 x1.2 y1.2
w1 v2 Thighway=path,railway=tram Nn1,n2,n5\nw2 v2 Thighway=road,railway=tram Nn1,n2\nr1 v2 Ttype=route Mw2@";
    let (change, next) = (db.osm("change.osc", change), db.path("next.osm.pbf"));
    db.osmgres(&["update", &change]).succeeds();
    tool("osmium", &["apply-changes", &data, &change, "-o", &next]);
    db.import(&[&[&next, "-S", &style, "--schema", "fresh"][..], &UPDATABLE].concat());
    db.assert_same_rows("public", "fresh");
}

#[test]
fn tags_regions_and_cutting_are_as_the_style_says() {
    let style = "
only_tags: {nodes: {name: '*', shop: kiosk}}
incomplete: drop
regions: {west: west.geojson}
tables:
  shops:
    geometry: point
    clip: false
    columns: {tags: {tags: all}, is_west: {region: west}, side: {region: west, property: side}}
  cut:
    geometry: line
    srid: 4326
    where: {highway: '*'}
    columns: {name: {tag: name, replace_regex: {Street$: $1, ^Street: Street Street}}}
  whole: {geometry: line, srid: 4326, where: {highway: '*'}, clip: false}
  land: {geometry: polygon, geom: {normalize: true}}
";
    let db = Db::new();
    let square = r#"{"type": "Polygon", "coordinates": [[[0,0], [2,0], [2,2], [0,2], [0,0]]]}"#;
    db.write("west.geojson", format!(r#"{{"type": "Feature", "properties": {{"side": 7}}, "geometry": {square}}}"#));
    db.import_opl(DATA, style, &["--bbox", "0,0,2,2", "--cut"]);
    assert_eq!(
        db.rows("SELECT osm_id, tags, is_west, side FROM shops ORDER BY 1"),
        [r#"1|{"name": "Long Street", "shop": "kiosk"}|t|7"#, r#"5|{"shop": "kiosk"}|f|~"#]
    );
    assert_eq!(
        db.rows(
            "SELECT osm_id, name, ST_XMax(cut.geom), ST_XMax(whole.geom) FROM cut JOIN whole USING (osm_id) ORDER BY 1"
        ),
        ["1|Street Street $1|2|3", "2|~|1.1|1.1"]
    );
    assert_eq!(db.value("SELECT ST_OrderingEquals(geom, ST_Normalize(geom)) FROM land"), "t");
}

#[test]
fn what_cannot_work_is_refused_on_its_line() {
    let folder = Folder::new();
    folder.write("point.geojson", r#"{"type": "Point", "coordinates": [0, 0]}"#);
    let refuse = |style: &str, message: &str| {
        let run =
            folder.osmgres(&["style", "check", &folder.write("style.yaml", format!("\n{style}"))]).fails(2, message);
        assert!(run.stderr.contains("style.yaml:2:"), "{}", run.stderr);
    };
    for (table, message) in [
        ("geometry: line, rules: [{geometry: polygon}]", "needs `geometry: any`"),
        ("geometry: any, rules: [{from: members}, {from: ways}]", "Use two tables"),
        ("geometry: any, rules: [{geometry: point, from: ways}]", "label points"),
        ("geometry: any, geom: {default: empty}", "a rule with `geometry: none`"),
        ("geometry: line, columns: {n: {id: plain, type: text}}", "takes only `id`"),
        ("geometry: line, columns: {n: {id: plain, of: relation}}", "`from: [members]`"),
        ("geometry: none, from: members, columns: {n: {id: signed}}", "add `of: relation`"),
        ("geometry: line, indexes: {columns: osm_id, primary_key: true}", "`id: serial`"),
        ("geometry: line, columns: {n: {tag: name, replace_regex: {'(': x}}}", "not a valid regular expression"),
        ("geometry: line, columns: {n: {id: serial}}, tiles: [{columns: n}]", "cannot use a serial"),
        ("geometry: line, columns: {n: {id: serial}}, tiles: [{}], tile_layer: {order: n}", "cannot use a serial"),
        ("geometry: line, columns: {n: {region: west}}", "have no `west`"),
    ] {
        refuse(&format!("tables: {{t: {{{table}}}}}"), message);
    }
    let table = "tables: {t: {geometry: point, columns: {n: {region: west}}}}";
    refuse(&format!("regions: {{west: lost.geojson}}\n{table}"), "lost.geojson");
    refuse(&format!("regions: {{west: point.geojson}}\n{table}"), "olygon");
    refuse(&format!("incomplete: dorp\n{table}"), "`drop`");
    refuse(&format!("only_tags: {{node: {{name: '*'}}}}\n{table}"), "`nodes`");

    let db = Db::new();
    let style = db.write("style.yaml", "tables: {t: {geometry: point, id: none}}");
    db.osmgres(&[&["import", &db.osm("data.osm.pbf", DATA), "-S", &style][..], &UPDATABLE].concat())
        .fails(2, "Give it a column of ids");
}
