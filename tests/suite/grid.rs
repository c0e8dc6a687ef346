//! The test grid of osm-testdata.

use serde_json::{Value, json};

use crate::support::{Db, EVERYTHING, real_data};

fn import(db: &Db, grid: &str, hundreds: &[u32], mode: &str) -> Vec<u32> {
    let cases =
        std::fs::read_dir(grid).unwrap().map(|entry| entry.unwrap().file_name().to_str().unwrap().parse().unwrap());
    let cases: Vec<u32> = cases.filter(|case: &u32| hundreds.contains(&(case / 100))).collect();
    let files: Vec<String> = cases.iter().map(|case| format!("{grid}/{case}/data.osm")).collect();
    let style = db.write("style.yaml", EVERYTHING);
    db.import(&files.iter().map(String::as_str).chain(["-S", &style, "--repair", mode]).collect::<Vec<_>>());
    cases
}

fn is_invalid(areas: &Value) -> bool {
    areas[0]["wkt"] == "INVALID"
}

/// What a mode must give, or `None` where the grid has no opinion.
fn expected<'a>(case: u32, results: &'a Value, mode: &str) -> Option<&'a Value> {
    let mended = ["fix", "fixed", "location"].into_iter().find_map(|key| results.get(key));
    match (mode, case, mended) {
        (_, 913, _) => None,
        ("none", ..) | ("safe", 714 | 715, _) => Some(&results["default"]),
        (_, _, Some(mended)) => Some(mended),
        // Rings that touch without a shared node, which `safe` mends.
        ("safe", 768 | 771 | 773, _) => None,
        ("all", ..) if is_invalid(&results["default"]) => None,
        _ => Some(&results["default"]),
    }
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn every_multipolygon_case_in_every_mode() {
    let data = real_data();
    let (db, grid) = (Db::new(), format!("{data}/grid"));
    for mode in ["none", "safe", "all"] {
        let cases = import(&db, &grid, &[7, 9], mode);
        assert_eq!(cases.len(), 102);
        db.assert_all_valid();
        for case in cases {
            let test: Value =
                serde_json::from_slice(&std::fs::read(format!("{grid}/{case}/test.json")).unwrap()).unwrap();
            let problems = db.rows(&format!(
                "SELECT problem FROM osmgres_problems WHERE osm_id / 1000 = {case} AND geom IS NOT NULL"
            ));
            let lacks_role = std::fs::read_to_string(format!("{grid}/{case}/data.osm"))
                .unwrap()
                .lines()
                .any(|line| line.contains("\"way\"") && line.contains("role=\"\""));
            let has_fault = is_invalid(&test["areas"]["default"]) || lacks_role || matches!(case, 900..=905 | 913);
            assert_eq!(!problems.is_empty(), has_fault, "{case} under {mode}: {problems:?}");

            let Some(areas) = expected(case, &test["areas"], mode) else { continue };
            let areas = if is_invalid(areas) { &[][..] } else { areas.as_array().unwrap() };
            for area in areas {
                let (id, wkt) = (&area["from_id"], area["wkt"].as_str().unwrap());
                let mut tags = area["tags"].as_object().cloned().unwrap_or_default();
                tags.retain(|key, _| !key.starts_with("test:"));
                // The grid's own results for these three give tags that are nowhere in their data.
                let tags = if (791..=793).contains(&case) { json!({"landuse": "forest"}) } else { tags.into() };
                // The expected points on straight edges differ from ours by rounding, which ST_Equals does not forgive.
                let found = db.rows(&format!(
                    "SELECT ST_Area(ST_SymDifference(geom, wanted)) < 1e-12, tags = '{tags}'
                     FROM areas, ST_MakeValid(ST_GeomFromText('{wkt}', 4326)) wanted WHERE osm_id = {id}"
                ));
                assert_eq!(found, ["t|t"], "{case} under {mode}");
            }
            // A tagged member way is an area of its own, whatever becomes of the relation.
            let member_areas = match case {
                926 => 1,
                768 => 2,
                _ => 0,
            };
            let count = db.value(&format!("SELECT count(*) FROM areas WHERE osm_id / 1000 = {case}"));
            assert_eq!(count, (areas.len() + member_areas).to_string(), "{case} under {mode}");
        }
    }
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn nodes_and_ways() {
    let data = real_data();
    let db = Db::new();
    // The `test:*` tags are all that these objects have.
    let style = db.write("all.yaml", EVERYTHING.replace("\"test:*\"", "").replace("point, ", "point, where: {}, "));
    let cases = import(&db, &format!("{data}/grid"), &[1, 3], "safe");
    let files: Vec<_> = cases.iter().map(|case| format!("{data}/grid/{case}/data.osm")).collect();
    db.import(&files.iter().map(String::as_str).chain(["-S", &style]).collect::<Vec<_>>());
    let count = |element: &str| {
        files.iter().map(|file| std::fs::read_to_string(file).unwrap().matches(element).count()).sum::<usize>()
    };

    assert_eq!(db.value("SELECT count(*) FROM points"), count("<node ").to_string());
    assert_eq!(db.value("SELECT count(*) FROM lines"), (count("<way ") - 4).to_string());
    assert_eq!(db.problems(), [120, 121, 122, 123].map(|case| format!("W{case}800|too_few_nodes|dropped")));
    assert_eq!(db.value("SELECT ST_NPoints(geom) FROM lines WHERE osm_id = 124800"), "2");
    db.assert_all_valid();
}
