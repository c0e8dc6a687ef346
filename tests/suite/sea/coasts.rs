//! Made-up coasts.

use super::{COAST, STYLE, framed, is_sea, reversed, sea_area, square};
use crate::support::Db;
use crate::support::opl::{Point, Sketch};
use crate::updates::UPDATABLE;

fn coast(sketch: Sketch, ways: &[Vec<Point>]) -> String {
    (1..).zip(ways).fold(sketch, |sketch, (id, points)| sketch.way(id, COAST, points)).opl()
}

#[test]
fn whole_coasts() {
    let db = Db::new();
    let cases = [
        ("no coast", vec![], 0.0),
        ("islands", vec![square((2, 2), 3), square((10, 10), 5)], 400.0 - 9.0 - 25.0),
        ("an island of two ways", vec![vec![(2, 2), (8, 2), (8, 8)], vec![(8, 8), (2, 2)]], 400.0 - 18.0),
        ("an enclosed sea", vec![reversed(square((2, 2), 10))], 100.0),
        ("with an island", vec![reversed(square((2, 2), 10)), square((4, 4), 2)], 96.0),
        ("within land", vec![square((1, 1), 18), reversed(square((2, 2), 10)), square((4, 4), 2)], 76.0 + 96.0),
        ("islands that touch", vec![square((2, 2), 2), square((4, 4), 2)], 392.0),
        ("land to the north", vec![vec![(0, 5), (20, 5)]], 100.0),
        ("a strait", vec![vec![(0, 12), (20, 12)], vec![(20, 8), (0, 8)]], 80.0),
        ("an isthmus", vec![vec![(0, 8), (20, 8)], vec![(20, 12), (0, 12)]], 320.0),
        ("a cape", vec![vec![(8, 20), (8, 10), (12, 10), (12, 20)]], 360.0),
        ("a bay", vec![vec![(12, 20), (12, 10), (8, 10), (8, 20)]], 40.0),
        ("land in a corner", vec![square((0, 0), 5)], 375.0),
    ];
    for (name, ways, area) in cases {
        db.import_opl(&coast(framed(), &ways), STYLE, &[]);
        assert_eq!((name, sea_area(&db), db.problems()), (name, area, vec![]));
    }
}

#[test]
fn broken_coasts_are_mended_and_listed() {
    let db = Db::new();
    let other = || square((15, 15), 2);
    let south = || vec![(2, 2), (12, 2)];
    let rest = || vec![(12, 2), (12, 12), (2, 12), (2, 2)];
    let cases = [
        (vec![reversed(south()), rest()], 300.0, "W1|reversed_coast|repaired"),
        (vec![reversed(square((2, 2), 10)), other()], 296.0, "W1|inverted_coast|repaired"),
        (vec![square((2, 2), 10), square((4, 4), 2), other()], 296.0, "W2|inverted_coast|repaired"),
        (vec![south(), rest(), south()], 300.0, "W3|doubled_coast|dropped"),
        (vec![square((2, 2), 10), reversed(square((2, 2), 10))], 300.0, "W2|doubled_coast|dropped"),
        (
            vec![square((2, 2), 10), square((10, 10), 3), other()],
            291.0,
            "W1|crossing_coast|repaired W2|crossing_coast|repaired",
        ),
        (vec![vec![(2, 2), (8, 2), (2, 8), (8, 8), (2, 2)], other()], 378.0, "W1|crossing_coast|repaired"),
        (vec![vec![(2, 2), (11, 2)], rest()], 300.0, "W1|open_coast|repaired W2|open_coast|repaired"),
        (vec![vec![(1, 5), (18, 5)]], 100.0, "W1|open_coast|repaired"),
        (vec![other(), vec![(10, 9), (10, 10)]], 396.0, "W2|open_coast|dropped"),
        // Its ends are near each other, and yet it is no island.
        (vec![vec![(8, 14), (8, 10), (12, 10), (12, 14)]], 360.0, "W1|open_coast|repaired"),
    ];
    for (ways, area, problems) in cases {
        db.import_opl(&coast(framed(), &ways), STYLE, &[]);
        assert_eq!((sea_area(&db), db.problems().join(" ")), (area, problems.into()), "{ways:?}");
    }
}

#[test]
fn missing_nodes_and_bogus_ways() {
    let db = Db::new();
    let nodes = "n11 x2 y2\nn12 x11 y2\nn14 x12 y2\nn15 x12 y12\nn16 x2 y12";
    let sketch = framed().line(nodes).line("w1 Tnatural=coastline Nn11,n12,n13,n14,n15,n16,n11");
    db.import_opl(&sketch.way(2, "natural=coastline,coastline=bogus", &square((15, 15), 2)).opl(), STYLE, &[]);
    assert_eq!((sea_area(&db), db.problems()), (300.0, vec!["W1|open_coast|repaired".into()]));
}

#[test]
fn the_antimeridian_and_antarctica() {
    let db = Db::new();
    let world = || Sketch::new().line("n1 Tcorner=yes x-180 y-90\nn2 Tcorner=yes x180 y90");
    let antarctica = vec![(180, -77), (90, -70), (0, -70), (-90, -70), (-180, -77)];
    let two_rings = [antarctica.clone(), square((176, 10), 4), square((-180, 10), 4)];
    let one_ring = [antarctica, vec![(176, 10), (-176, 10), (-176, 14), (176, 14), (176, 10)]];
    for ways in [&two_rings[..], &one_ring] {
        db.import_opl(&coast(world(), ways), STYLE, &[]);
        assert_eq!((sea_area(&db), db.problems()), (360.0 * 160.0 + 90.0 * 7.0 - 32.0, vec![]));
        for (lon, lat) in [(179.9, 12.0), (-179.9, 12.0), (0.0, -89.0), (179.9, -78.0)] {
            assert!(!is_sea(&db, lon, lat), "{lon} {lat}");
        }
        let at_low_zoom = "SELECT ST_Area(ST_Transform(ST_Union(osmgres_geom), 4326))::int FROM osmgres_tiles_sea WHERE osmgres_min_zoom = 0";
        let beyond_the_map = 360.0 * (90.0 - 85.64);
        assert!(((db.value(at_low_zoom).parse::<f64>().unwrap() + beyond_the_map) / sea_area(&db) - 1.0).abs() < 0.01);
    }
}

#[test]
fn there_is_no_sea_outside_the_clip_or_in_a_region_without_a_coast() {
    let db = Db::new();
    let island = coast(framed(), &[square((2, 2), 10)]);
    for (bounds, area) in [("1,1,5,5", 7.0), ("14,14,16,16", 4.0), ("-5,0,20,20", 400.0)] {
        db.import_opl(&island, STYLE, &["--bbox", bounds, "--overwrite"]);
        assert_eq!(sea_area(&db), area, "{bounds}");
    }

    let style = db.write("style.yaml", STYLE);
    let files = [db.osm("island.osm.pbf", &island), db.osm("inland.osm", "n8 Ta=b x40 y40\nn9 Ta=b x50 y50")];
    db.import(&[&files[0], &files[1], "-S", &style, "--schema", "fresh", "--updatable", "--state-dir", "fresh"]);
    for [first, second] in [[0, 1], [1, 0]] {
        db.import(&[&[&*files[first], "-S", &style], &UPDATABLE[..]].concat());
        db.osmgres(&["add", &files[second]]).succeeds();
        assert_eq!(sea_area(&db), 300.0);
        db.assert_same_rows("public", "fresh");
    }
}

/// Each half alone has a coast that is cut off.
#[test]
fn an_added_region_completes_the_coast() {
    let db = Db::new();
    let shared = "n11 x10 y5\nn12 x10 y15";
    let west =
        db.osm("west.osm", &format!("{shared}\nn1 Ta=b x0 y0\nn2 x11 y20\nn13 x5 y10\nw1 T{COAST} Nn12,n13,n11"));
    let east =
        db.osm("east.osm", &format!("{shared}\nn3 Ta=b x9 y0\nn4 x20 y20\nn14 x15 y10\nw2 T{COAST} Nn11,n14,n12"));
    db.import(&[&[&*west, "-S", &db.write("style.yaml", STYLE)], &UPDATABLE[..]].concat());
    assert_eq!((sea_area(&db), db.problems().len()), (220.0 - 25.0 - 10.0, 1));
    db.osmgres(&["add", &east]).succeeds();
    assert_eq!((sea_area(&db), db.problems()), (350.0, vec![]));
}
