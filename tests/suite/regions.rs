//! `--bbox` and `--clip`, with GEOS as the judge.

use crate::support::opl::{Point, Sketch};
use crate::support::{Db, EVERYTHING};

#[test]
fn objects_that_touch_are_kept_whole_or_cut() {
    let (db, mut rng) = (Db::new(), fastrand::Rng::with_seed(6));
    let mut sketch = Sketch::new().rectangle(9000, "landuse=forest", (-5, -5), (40, 40));
    for id in 1..=600 {
        let (x, y) = (rng.i64(0..24), rng.i64(0..24));
        let line: Vec<Point> = (0..3).map(|step| (x + step * 2, y + rng.i64(-3..4))).collect();
        sketch = sketch.line(&format!("n{id} Ta=b x{x} y{y}")).way(id, "highway=path", &line);
        sketch = sketch.rectangle(1000 + id, "building=yes", (x, y), (rng.i64(1..5), rng.i64(1..5)));
    }
    let opl = sketch.opl();
    db.import_opl(&opl, EVERYTHING, &["--schema", "whole"]);
    let poly = db
        .write("area.poly", "area\n1\n 2 2\n 2E1 4\n 18 20\n 4 18\nEND\n!hole\n 8 8\n 15 8\n 15 15\n 8 15\nEND\nEND\n");
    let json = db.write(
        "area.json",
        r#"{"type": "Feature", "geometry": {"type": "MultiPolygon", "coordinates":
        [[[[2,2],[4,18],[18,20],[20,4],[2,2]], [[8,8],[15,8],[15,15],[8,15],[8,8]]]]}}"#,
    );
    let ring = "'SRID=4326;POLYGON((2 2,20 4,18 20,4 18,2 2),(8 8,15 8,15 15,8 15,8 8))'::geometry";
    for (flags, area) in [
        (["--clip", &poly], ring),
        (["--clip", &json], ring),
        (["--bbox", "-1,3,10,12.5"], "ST_MakeEnvelope(-1, 3, 10, 12.5, 4326)"),
    ] {
        db.import_opl(&opl, EVERYTHING, &flags);
        db.import_opl(&opl, EVERYTHING, &[&flags[..], &["--cut", "--schema", "cut"]].concat());
        for (table, size) in [("points", "ST_NPoints"), ("lines", "ST_Length"), ("areas", "ST_Area")] {
            db.assert_none(&format!(
                "SELECT osm_id, ST_AsText(whole.geom), ST_AsText(cut.geom) FROM whole.{table} whole
                 LEFT JOIN {table} kept USING (osm_id) LEFT JOIN cut.{table} cut USING (osm_id)
                 WHERE ST_Intersects(whole.geom, {area}) <> coalesce(kept.geom = whole.geom, false)
                    OR abs({size}(ST_Intersection(whole.geom, {area})) - coalesce({size}(cut.geom), 0)) > 1e-5"
            ));
        }
        db.assert_all_valid();
    }
}

#[test]
fn a_box_can_span_the_antimeridian_and_limits_the_problems_too() {
    let db = Db::new();
    let bow_tie = |x| [(x, 0), (x + 1, 1), (x + 1, 0), (x, 1), (x, 0)];
    let sketch = Sketch::new()
        .line("n1 Ta=b x179 y0\nn2 Ta=b x-179 y0\nn3 Ta=b x0 y0")
        .way(1, "building=yes", &bow_tie(175))
        .way(2, "building=yes", &bow_tie(5));
    db.import_opl(&sketch.opl(), EVERYTHING, &["--bbox", "170,-5,-170,5"]);
    assert_eq!(db.rows("SELECT osm_id FROM points ORDER BY 1"), ["1", "2"]);
    assert_eq!(db.problems(), ["W1|crossing|dropped"]);
    db.osmgres(&["import", "input.osm.pbf", "--bbox", "1,95,2,96"]).fails(2, "longitude first");
    db.osmgres(&[
        "import",
        "input.osm.pbf",
        "--clip",
        &db.write("point.json", r#"{"type": "Point", "coordinates": [1, 2]}"#),
    ])
    .fails(2, "no polygon");
}
