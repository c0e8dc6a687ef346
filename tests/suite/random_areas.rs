//! Seeded property tests of the assembler, with GEOS as the judge.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use crate::support::opl::{Point, Sketch};
use crate::support::{Db, EVERYTHING};

/// Chains edges into ways of random lengths and directions, and adds them as one relation.
fn add_relation(mut sketch: Sketch, id: i64, edges: &[[Point; 2]], rng: &mut Rng) -> Sketch {
    let mut unused: BTreeMap<Point, Vec<Point>> = BTreeMap::new();
    for &[a, b] in edges {
        unused.entry(a).or_default().push(b);
        unused.entry(b).or_default().push(a);
    }
    let mut members = Vec::new();
    while let Some(&start) =
        rng.choice(unused.iter().filter(|(_, ends)| !ends.is_empty()).map(|(at, _)| at).collect::<Vec<_>>())
    {
        let mut way = vec![start];
        for _ in 0..rng.usize(1..30) {
            let at = way[way.len() - 1];
            let ends = unused.get_mut(&at).unwrap();
            let Some(next) = (!ends.is_empty()).then(|| ends.swap_remove(rng.usize(..ends.len()))) else { break };
            let back = unused.get_mut(&next).unwrap();
            back.swap_remove(back.iter().position(|&end| end == at).unwrap());
            way.push(next);
        }
        let way_id = id * 1000 + members.len() as i64;
        sketch = sketch.way(way_id, "", &way);
        members.push(format!("w{way_id}@{}", rng.choice(["outer", "inner", ""]).unwrap()));
    }
    rng.shuffle(&mut members);
    sketch.line(&format!("r{id} Ttype=multipolygon,landuse=forest M{}", members.join(",")))
}

#[test]
fn valid_areas_come_back_however_they_are_cut_shuffled_and_labelled() {
    let (db, mut rng) = (Db::new(), Rng::with_seed(3));
    let (mut sketch, mut truth) = (Sketch::new(), Vec::new());
    for id in 1..=300 {
        // Random triangles of a grid make holes, islands, and rings that touch in every way.
        let (size, density) = (rng.i64(2..9), rng.f64());
        let mut outline = BTreeSet::new();
        for (x, y) in (0..size * size).map(|cell| (cell / size, cell % size)) {
            let mut corners = [(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)];
            corners.rotate_left(rng.usize(..2));
            let [a, b, c, d] = corners;
            for [p, q, r] in [[a, b, c], [a, c, d]].into_iter().filter(|_| rng.f64() < density || (x, y) == (0, 0)) {
                truth.push(format!(
                    "({id}, 'POLYGON(({0} {1},{2} {3},{4} {5},{0} {1}))')",
                    p.0, p.1, q.0, q.1, r.0, r.1
                ));
                for edge in [[p, q], [q, r], [r, p]].map(|[from, to]| [from.min(to), from.max(to)]) {
                    let _ = outline.remove(&edge) || outline.insert(edge);
                }
            }
        }
        sketch = add_relation(sketch, id, &Vec::from_iter(outline), &mut rng);
    }
    db.import_opl(&sketch.opl(), EVERYTHING, &["--repair", "none"]);
    db.assert_all_valid();
    db.assert_none(&format!(
        "SELECT id, ST_AsText(wanted), ST_AsText(geom)
         FROM (SELECT id, ST_Union(ST_GeomFromText(wkt, 4326)) wanted FROM (VALUES {}) t (id, wkt) GROUP BY id) truth
         LEFT JOIN areas ON osm_id = id WHERE geom IS NULL OR NOT ST_Equals(geom, wanted)",
        truth.join(",")
    ));
    db.assert_none("SELECT * FROM osmgres_problems WHERE problem <> 'wrong_role'");
}

#[test]
fn random_segments_give_a_valid_area_or_a_problem() {
    const STYLE: &str = "
tables:
  degrees: {geometry: polygon, srid: 4326}
  mercator: {geometry: polygon, columns: {rough: {geom: {simplify: 80000}}, label: {geom: label_point}}}
  parts: {geometry: polygon, row_per_part: true}";
    let (db, mut rng) = (Db::new(), Rng::with_seed(4));
    // Whole degrees bend when projected, and single units make new vertices snap.
    for (step, origin) in [(1.0, (10.0, 60.0)), (1e-7, (179.999_999, -45.0)), (0.004, (0.0, 89.976))] {
        let mut sketch = Sketch::scaled(step, origin);
        for id in 1..=1200 {
            let (size, mut members) = (rng.i64(3..8), Vec::new());
            for way in 0..rng.i64(1..4) {
                let mut points: Vec<Point> =
                    (0..rng.usize(2..7)).map(|_| (rng.i64(0..size), rng.i64(0..size))).collect();
                points.extend((rng.f64() < 0.9).then(|| points[0]));
                sketch = sketch.way(id * 10 + way, if way == 0 { "building=yes" } else { "" }, &points);
                members.extend(vec![format!("w{}@outer", id * 10 + way); if rng.f64() < 0.05 { 2 } else { 1 }]);
            }
            let kind = if id % 10 == 0 { "multipart" } else { "multipolygon" };
            sketch = sketch.line(&format!("r{id} Ttype={kind},landuse=forest M{}", members.join(",")));
        }
        let mut counts = Vec::new();
        for mode in ["none", "safe", "all"] {
            counts
                .push(db.import_opl(&sketch.opl(), STYLE, &["--repair", mode])["tables"]["degrees"].as_u64().unwrap());
            db.assert_all_valid();
            db.assert_none("SELECT osm_id FROM mercator WHERE NOT ST_Intersects(label, geom)");
            for table in ["degrees", "mercator"] {
                db.assert_none(&format!(
                    "SELECT generate_series(1, 1200) EXCEPT SELECT osm_id FROM {table} WHERE osm_type = 'R'
                     EXCEPT SELECT osm_id FROM osmgres_problems WHERE osm_type = 'R' AND action = 'dropped'"
                ));
            }
        }
        assert!(counts[0] > 100 && counts.is_sorted_by(|fewer, more| fewer < more), "{counts:?}");
    }
}
