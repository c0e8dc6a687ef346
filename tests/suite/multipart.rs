//! Multiparts, tables of members, routes, and relations within relations.

use crate::support::opl::Sketch;
use crate::support::{Db, TOWN};

#[test]
fn a_school_of_three_wings_is_one_building_with_three_parts() {
    let db = Db::new();
    db.import(&[TOWN]);
    let school = db.value(
        "SELECT osm_type, name, housenumber, street, ST_NumGeometries(geom) FROM buildings WHERE kind = 'school'",
    );
    assert_eq!(school, "R|Exampleton School|2|Orchard Crescent|1");
    let parts = db.rows("SELECT position, levels, name FROM building_parts ORDER BY 1");
    assert_eq!(parts, ["1|2|Exampleton School", "2|3|Exampleton School", "3|1|Exampleton School"]);
    let overlap = "SELECT ST_Area(ST_SymDifference(geom, (SELECT ST_Union(geom) FROM building_parts))) < 1 FROM buildings WHERE kind = 'school'";
    assert_eq!(db.value(overlap), "t");
    assert_eq!(db.value("SELECT count(*) FROM addresses WHERE street = 'Orchard Crescent'"), "1");
}

const STYLE: &str = "
srid: 4326
tables:
  buildings: {geometry: polygon, where: {building: '*'}}
  shops: {geometry: polygon, where: {shop: '*'}}
  roads: {geometry: line, where: {highway: '*'}, columns: {name: name}}
  trees: {geometry: point, from: [nodes, relations], where: {natural: tree}}
  routes: {geometry: line, from: [relations], relation_types: [route, superroute], roles: {not: platform}}
  stops:
    geometry: point
    from: [members]
    relation_types: [route]
    columns: {line: {tag: name, of: relation}, stop: {tag: name, of: member}}
";

#[test]
fn members_give_no_row_where_their_multipart_has_one() {
    let db = Db::new();
    let sketch = Sketch::new()
        .rectangle(1, "building=yes,shop=books", (0, 0), (2, 2))
        .rectangle(2, "", (1, 1), (6, 6))
        .rectangle(3, "", (3, 3), (1, 1))
        .line("r2 Ttype=multipolygon,building=yes Mw2@outer,w3@inner")
        .line("r1 Ttype=multipart,building=school Mw1@,r2@")
        .way(4, "highway=path,name=piece", &[(10, 0), (11, 0)])
        .way(5, "", &[(12, 0), (11, 0)])
        .line("r3 Ttype=multipart,highway=path,name=whole Mw4@,w5@")
        .line("n1 Tnatural=tree x20 y0\nn2 x21 y0\nr4 Ttype=multipart,natural=tree Mn1@,n2@");
    db.import_opl(&sketch.opl(), STYLE, &[]);
    assert_eq!(db.value("SELECT osm_type || osm_id, ST_Area(geom) FROM buildings"), "R1|38");
    assert_eq!(db.value("SELECT osm_type || osm_id FROM shops"), "W1");
    assert_eq!(db.value("SELECT name, ST_AsText(geom) FROM roads"), "whole|MULTILINESTRING((10 0,11 0,12 0))");
    assert_eq!(db.value("SELECT osm_type, ST_AsText(geom) FROM trees"), "R|MULTIPOINT((20 0),(21 0))");
    assert_eq!(db.problems(), [""; 0]);
}

#[test]
fn a_route_is_merged_lines_and_a_list_of_stops() {
    let db = Db::new();
    let sketch = Sketch::new()
        .way(1, "", &[(0, 0), (1, 0)])
        .way(2, "", &[(2, 0), (1, 0)])
        .way(3, "", &[(5, 5), (6, 5)])
        .line("n1 Tname=Market x0 y1\nn2 x2 y1")
        .line("r1 Ttype=route,name=Seven Mn1@stop,w1@,w2@,w1@,w3@platform,n2@stop,w9@\nr2 Ttype=superroute Mr1@");
    db.import_opl(&sketch.opl(), STYLE, &[]);
    assert_eq!(db.rows("SELECT ST_AsText(geom) FROM routes"), ["MULTILINESTRING((0 0,1 0,2 0))"; 2]);
    let stops =
        db.rows("SELECT osm_type || osm_id, relation_id, role, position, line, stop FROM stops ORDER BY position");
    assert_eq!(stops, ["N1|1|stop|1|Seven|Market", "N2|1|stop|6|Seven|~"]);
    assert_eq!(db.problems(), ["R1|missing_member|kept", "R2|missing_member|kept"]);
}

#[test]
fn relations_that_contain_each_other_end_and_are_reported() {
    let db = Db::new();
    let mut sketch = Sketch::new()
        .rectangle(1, "", (0, 0), (1, 1))
        .rectangle(2, "", (2, 0), (1, 1))
        .line("r1 Ttype=multipart,building=yes Mr1@,w1@")
        .line("r2 Ttype=multipart,building=yes Mr3@,w1@\nr3 Ttype=multipart,building=yes Mr2@,w2@")
        .line("r4 Ttype=route Mr4@,w1@");
    // Each level lists the next twice, which without a memory of visits would take 2^200 steps.
    for level in 100..300 {
        sketch = sketch.line(&format!("r{level} Ttype=multipart,shop=mall Mw1@,r{0}@,r{0}@", level + 1));
    }
    db.import_opl(&sketch.opl(), STYLE, &[]);
    assert_eq!(db.rows("SELECT osm_id, ST_Area(geom) FROM buildings ORDER BY 1"), ["1|1", "2|2", "3|2"]);
    assert_eq!(db.rows("SELECT osm_id FROM shops"), ["100"]);
    let cycles = [1, 2, 3, 4].map(|relation| format!("R{relation}|relation_cycle|kept"));
    assert_eq!(db.problems(), [&cycles[..1], &["R100|nested_too_deep|kept".into()], &cycles[1..]].concat());
}
