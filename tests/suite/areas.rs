//! Geometry that has broken other importers.

use crate::support::opl::Sketch;
use crate::support::{Db, EVERYTHING};

#[test]
fn the_poles_give_finite_valid_geometry() {
    let db = Db::new();
    let sketch = Sketch::scaled(0.001, (0.0, -86.0))
        .rectangle(1, "building=yes", (0, 0), (1, 1))
        .line("n1 Tamenity=bar x0 y-90");
    let antarctica = "n11 x-180 y-90\nn12 x180 y-90\nn13 x180 y-70\nn14 x0 y-60\nn15 x-180 y-70\nw2 Tnatural=glacier Nn11,n12,n13,n14,n15,n11";
    db.import_opl(&sketch.line(antarctica).opl(), "default", &[]);
    assert_eq!(db.value("SELECT round(ST_Y(geom)) FROM pois"), "-59613540");
    assert_eq!(db.value("SELECT (SELECT count(*) FROM buildings), (SELECT count(*) FROM landuse)"), "1|1");
    assert_eq!(db.problems(), [""; 0]);
    db.assert_all_valid();
}

#[test]
fn an_area_that_crosses_itself_only_once_projected_is_mended() {
    let db = Db::new();
    // In Mercator the long edge runs north of (40, 45), which in degrees is north of it.
    let sketch = Sketch::new().way(1, "landuse=forest", &[(0, 0), (80, 80), (60, 80), (40, 45), (0, 10), (0, 0)]);
    db.import_opl(&sketch.opl(), "default", &[]);
    assert_eq!(db.value("SELECT ST_GeometryType(geom) FROM landuse"), "ST_MultiPolygon");
    assert_eq!(db.problems(), ["W1|invalid_after_projection|repaired"]);
    db.assert_all_valid();
}

#[test]
fn a_hole_that_leaves_its_shell_only_once_projected_is_mended() {
    let db = Db::new();
    let sketch = Sketch::new().way(1, "", &[(0, 0), (80, 80), (0, 80), (0, 0)]).rectangle(2, "", (40, 45), (1, 1));
    db.import_opl(&sketch.line("r1 Ttype=multipolygon,landuse=forest Mw1@outer,w2@inner").opl(), "default", &[]);
    assert_eq!(db.problems(), ["R1|invalid_after_projection|repaired"]);
    db.assert_all_valid();
}

/// Updated tables keep the rows of earlier releases, and still equal a fresh import.
#[test]
fn rings_start_where_they_always_have() {
    // The teeth slant so far that every one's box overlaps every other's.
    let comb = |sketch: Sketch, edges: i64| {
        let teeth = (0..edges - 2).map(|step| (step + step % 2 * 5000, 1 + step % 2 * 5000));
        let ring: Vec<_> = [(9000, 0)].into_iter().chain(teeth.rev()).chain([(0, 0), (9000, 0)]).collect();
        sketch.way(edges, "building=yes", &ring)
    };
    let sketch = [256, 257, 2000].into_iter().fold(Sketch::scaled(1e-4, (0.0, 0.0)), comb);
    let sketch = sketch.way(1, "", &[(9, 9), (9, 0), (0, 1), (1, 9), (9, 9)]).rectangle(2, "", (3, 3), (1, 1));
    let db = Db::new();
    db.import_opl(&sketch.line("r1 Ttype=multipolygon,landuse=forest Mw2@inner,w1@outer").opl(), EVERYTHING, &[]);
    assert_eq!(
        db.rows(
            "SELECT osm_id, ST_AsText(ST_Scale(point.geom, 1e4, 1e4), 0) FROM areas, ST_DumpPoints(geom) point
             WHERE path[3] = 1 ORDER BY osm_id, path"
        ),
        ["1|POINT(0 1)", "1|POINT(4 3)", "256|POINT(9000 0)", "257|POINT(0 0)", "2000|POINT(0 0)"]
    );
    assert_eq!(db.problems(), [""; 0]);
    db.assert_all_valid();
}

#[test]
fn a_way_across_the_antimeridian_is_reported() {
    let db = Db::new();
    db.import_opl(
        &Sketch::new()
            .way(1, "highway=path", &[(179, 1), (-179, 1)])
            .way(2, "highway=path", &[(179, 2), (180, 2)])
            .opl(),
        "default",
        &[],
    );
    assert_eq!(db.problems(), ["W1|crosses_antimeridian|kept"]);
}

#[test]
fn a_bow_tie_is_reported_where_it_crosses_and_mended_only_on_request() {
    let db = Db::new();
    let bow_tie = Sketch::new().way(1, "building=yes", &[(0, 0), (2, 2), (2, 0), (0, 2), (0, 0)]).opl();
    for (mode, action, areas) in [("none", "dropped", &[][..]), ("safe", "dropped", &[]), ("all", "repaired", &["2"])] {
        db.import_opl(&bow_tie, EVERYTHING, &["--repair", mode]);
        assert_eq!(
            db.value("SELECT problem, action, ST_AsText(geom) FROM osmgres_problems"),
            format!("crossing|{action}|POINT(1 1)")
        );
        assert_eq!(db.rows("SELECT ST_Area(geom) FROM areas"), areas);
    }
}

#[test]
fn rings_that_cross_at_a_node_of_only_one_are_a_crossing() {
    let db = Db::new();
    let sketch = Sketch::new().rectangle(1, "", (0, 0), (4, 4)).way(2, "", &[(2, 2), (4, 1), (6, 2), (4, 3), (2, 2)]);
    db.import_opl(&sketch.line("r1 Ttype=multipolygon,landuse=forest Mw1@outer,w2@inner").opl(), EVERYTHING, &[]);
    assert_eq!(db.problems(), ["R1|crossing|dropped"]);
}

#[test]
fn each_gap_has_its_place() {
    let db = Db::new();
    let sketch = Sketch::new().way(1, "", &[(0, 1), (0, 9), (9, 9), (9, 1)]).way(2, "", &[(9, 0), (0, 0)]);
    let sketch = sketch.line("r1 Ttype=multipolygon,landuse=forest Mw1@outer,w2@outer").way(
        3,
        "building=yes",
        &[(20, 0), (22, 0), (22, 2), (20, 1)],
    );
    db.import_opl(&sketch.opl(), "default", &[]);
    let gaps =
        db.rows("SELECT osm_id, ST_AsText(geom) FROM osmgres_problems WHERE problem = 'open_ring' ORDER BY 1, 2");
    assert_eq!(gaps, ["1|LINESTRING(0 0,0 1)", "1|LINESTRING(9 0,9 1)", "3|LINESTRING(20 0,20 1)"]);
}

#[test]
fn a_member_listed_twice_is_one_polygon() {
    let db = Db::new();
    let sketch =
        Sketch::new().rectangle(1, "", (0, 0), (2, 2)).line("r1 Ttype=multipolygon,landuse=forest Mw1@outer,w1@outer");
    db.import_opl(&sketch.opl(), EVERYTHING, &[]);
    assert_eq!(db.value("SELECT ST_Area(geom) FROM areas"), "4");
    assert_eq!(db.problems(), ["R1|duplicate_member|repaired"]);
}

#[test]
fn holes_around_a_hole_merge_with_it() {
    let db = Db::new();
    let holes = [(2, 2), (1, 2), (3, 2), (2, 1), (2, 3)].into_iter().zip(2..);
    let sketch = holes
        .fold(Sketch::new().rectangle(1, "", (0, 0), (5, 5)), |sketch, (at, id)| sketch.rectangle(id, "", at, (1, 1)));
    let sketch =
        sketch.line("r1 Ttype=multipolygon,landuse=forest Mw1@outer,w2@inner,w3@inner,w4@inner,w5@inner,w6@inner");
    db.import_opl(&sketch.opl(), EVERYTHING, &["--repair", "none"]);
    assert_eq!(db.value("SELECT ST_Area(geom), ST_NRings(geom) FROM areas"), "20|2");
}

#[test]
fn islands_nest_to_any_depth_in_a_relation_of_42698_members() {
    let db = Db::new();
    let mut sketch = Sketch::scaled(1e-5, (0.0, 0.0));
    let mut members = Vec::new();
    for ring in 1..=42_698 {
        sketch = sketch.rectangle(ring, "", (-ring, -ring), (2 * ring, 2 * ring));
        members.push(format!("w{ring}@{}", if ring % 2 == 0 { "outer" } else { "inner" }));
    }
    db.import_opl(
        &sketch.line(&format!("r1 Ttype=multipolygon,landuse=forest M{}", members.join(","))).opl(),
        EVERYTHING,
        &[],
    );
    assert_eq!(db.value("SELECT ST_NumGeometries(geom), ST_NRings(geom) FROM areas"), "21349|42698");
    assert_eq!(db.problems(), [""; 0]);
}

#[test]
fn ways_too_short_for_a_row_are_reported() {
    let db = Db::new();
    let opl = "n1 x1 y1\nn2 x1 y1\nw1 Thighway=path N\nw2 Thighway=path Nn1\nw3 Thighway=path Nn1,n2\nw4 Tbuilding=yes N\nw5 Tbuilding=yes Nn1,n2\nw6 Tfoo=bar N";
    let summary = db.import_opl(opl, "default", &["--repair", "all"]);
    assert_eq!((&summary["tables"]["roads"], &summary["tables"]["buildings"]), (&0.into(), &0.into()));
    assert_eq!(db.problems(), [1, 2, 3, 4, 5].map(|way| format!("W{way}|too_few_nodes|dropped")));
}

#[test]
fn what_an_extract_cuts_off_is_never_invented() {
    let db = Db::new();
    let nodes = "n1 x0 y0\nn2 x1 y0\nn4 x3 y0\nn5 x4 y0\nn6 x4 y4\n";
    let ways = "w1 Thighway=path Nn1,n2,n3,n4,n5\nw2 Tbuilding=yes Nn1,n3,n5,n6,n1\nw3 Nn1,n5,n6,n1\n";
    let relations = "r1 Ttype=boundary,boundary=administrative Mw3@outer,w9@outer";
    let summary = db.import_opl(&[nodes, ways, relations].concat(), EVERYTHING, &[]);
    assert_eq!(db.value("SELECT ST_AsText(geom) FROM lines"), "MULTILINESTRING((0 0,1 0),(3 0,4 0))");
    assert_eq!(db.problems(), ["R1|missing_member|dropped", "W1|missing_node|kept", "W2|missing_node|dropped"]);
    assert_eq!((&summary["tables"]["areas"], &summary["cut_off_boundaries"]), (&0.into(), &1.into()));
}

#[test]
fn old_style_multipolygons_take_their_outer_ways_tags() {
    let db = Db::new();
    let sketch = Sketch::new()
        .rectangle(1, "landuse=forest,created_by=x", (0, 0), (9, 9))
        .rectangle(2, "landuse=forest", (1, 1), (1, 1))
        .rectangle(3, "natural=water", (3, 3), (1, 1))
        .line("r1 Ttype=multipolygon Mw2@outer,w1@inner,w3@inner")
        .rectangle(4, "landuse=meadow", (20, 0), (1, 1))
        .rectangle(5, "landuse=farmland", (22, 0), (1, 1))
        .line("r2 Ttype=multipolygon Mw4@outer,w5@outer")
        .rectangle(6, "landuse=grass", (30, 0), (1, 1))
        .line("r3 Ttype=multipolygon Mw6@outer,w99@inner");
    db.import_opl(&sketch.opl(), "default", &[]);
    let rows = db.rows("SELECT osm_type || osm_id, kind, ST_NRings(geom) FROM landuse UNION ALL SELECT osm_type || osm_id, kind, 1 FROM water ORDER BY 1");
    assert_eq!(rows, ["R1|forest|3", "W3|water|1", "W4|meadow|1", "W5|farmland|1", "W6|grass|1"]);
    assert_eq!(db.problems(), ["R1|wrong_role|kept", "R2|old_style_conflict|dropped", "R3|missing_member|dropped"]);
}

#[test]
fn two_rings_can_touch_at_hundreds_of_points() {
    let db = Db::new();
    let comb = |side: i64| {
        let teeth = (0..=1000).map(|x| (x, side * (x % 2)));
        teeth.chain([(1000, side * 3), (0, side * 3), (0, 0)]).collect::<Vec<_>>()
    };
    let sketch = Sketch::scaled(0.01, (0.0, 0.0)).way(1, "", &comb(1)).way(2, "", &comb(-1));
    let opl = sketch.line("r1 Ttype=multipolygon,landuse=forest Mw1@outer,w2@outer").opl();
    db.import_opl(&opl, EVERYTHING, &["--repair", "none"]);
    assert_eq!(db.value("SELECT ST_NumGeometries(geom), round(ST_Area(geom) * 1e4) FROM areas"), "2|5000");
    assert_eq!(db.problems(), [""; 0]);
    db.assert_all_valid();
}
