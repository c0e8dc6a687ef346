//! Real extracts, held against `osmium export`.

use std::io::Write;

use crate::support::{Db, EVERYTHING, SORTED_EXTRACTS, real_data, tool};

/// Loads what osmium makes of a file into the table `oracle`.
fn export(db: &Db, file: &str, geometry_type: &str) {
    let rows = tool("osmium", &["export", file, "-f", "pg", "-a", "type,id", "--geometry-types", geometry_type]);
    db.rows("DROP TABLE IF EXISTS oracle; CREATE TABLE oracle (geom geometry, kind text, osm_id bigint, tags jsonb)");
    let mut client = db.client.borrow_mut();
    let mut copy = client.copy_in("COPY oracle FROM STDIN").unwrap();
    copy.write_all(rows.as_bytes()).unwrap();
    copy.finish().unwrap();
    client
        .batch_execute(
            "ALTER TABLE oracle ADD osm_type text GENERATED ALWAYS AS (upper(left(kind, 1))) STORED; ANALYZE oracle",
        )
        .unwrap();
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn buildings_and_roads_agree_with_osmium() {
    let data = real_data();
    let db = Db::new();
    for name in ["liechtenstein-2022", "maldives-2023", "duitama-colombia-2021"] {
        let file = format!("{data}/extracts/{name}.osm.pbf");
        db.import(&[&file]);
        db.assert_all_valid();
        for (table, geometry_type, filter) in
            [("buildings", "polygon", "tags ->> 'building' <> 'no'"), ("roads", "linestring", "tags ? 'highway'")]
        {
            export(&db, &file, geometry_type);
            assert_ne!(db.value(&format!("SELECT count(*) FROM {table}")), "0");
            db.assert_none(&format!(
                "SELECT osm_type, osm_id, ours.tags, theirs.tags
                 FROM {table} ours FULL JOIN (SELECT * FROM oracle WHERE {filter}) theirs USING (osm_type, osm_id)
                 WHERE ours.tags IS DISTINCT FROM theirs.tags - 'created_by'
                    OR ST_HausdorffDistance(ours.geom, ST_Transform(theirs.geom, 3857)) > 0.001"
            ));
        }
    }
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn every_area_of_osmium_is_stored_or_explained() {
    let data = real_data();
    let db = Db::new();
    // As for osmium, any tagged closed way is an area.
    let style = db.write("style.yaml", format!("areas: {{area: {{not: no}}}}{EVERYTHING}"));
    for name in SORTED_EXTRACTS {
        let file = format!("{data}/extracts/{name}.osm.pbf");
        db.import(&[&file, "-S", &style]);
        db.assert_all_valid();
        export(&db, &file, "polygon");
        // Two rules apply: a ring that is there twice counts once, and an old-style multipolygon stands for its ways.
        db.assert_none(
            "SELECT osm_type, osm_id, theirs.tags FROM oracle theirs LEFT JOIN areas ours USING (osm_type, osm_id)
             WHERE CASE WHEN ours.geom IS NOT NULL THEN NOT ST_Normalize(ours.geom) = ST_Normalize(ST_Multi(theirs.geom)) AND NOT ST_Equals(ours.geom, theirs.geom)
                        AND (osm_type, osm_id, 'duplicate_member') NOT IN (SELECT osm_type, osm_id, problem FROM osmgres_problems)
                   ELSE NOT EXISTS (SELECT FROM areas whole WHERE whole.osm_type = 'R' AND theirs.osm_type = 'W'
                                    AND whole.geom && theirs.geom AND whole.tags = theirs.tags - 'type'
                                    AND ST_Intersects(ST_Boundary(whole.geom), ST_Boundary(theirs.geom))) END",
        );
        let stored: std::collections::HashSet<String> = db
            .rows("SELECT lower(osm_type) || osm_id FROM (SELECT osm_type, osm_id FROM areas UNION SELECT osm_type, osm_id FROM lines
                   UNION SELECT osm_type, osm_id FROM points UNION SELECT osm_type, osm_id FROM osmgres_problems
                   UNION SELECT osm_type, osm_id FROM oracle WHERE osm_type = 'W') everything")
            .into_iter()
            .collect();
        for line in tool("osmium", &["cat", &file, "-f", "opl,add_metadata=false"]).lines() {
            let [id, tags] = [0, 1].map(|field| line.split(' ').nth(field).unwrap());
            let is_area = tags[1..].split(',').any(|tag| tag == "type=multipolygon" || tag == "type=boundary");
            let is_wanted = if id.starts_with('r') { is_area } else { tags != "T" };
            assert!(!is_wanted || stored.contains(id), "{name} has lost {line:.300}");
        }
    }
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn threads_and_memory_do_not_change_the_rows() {
    let data = real_data();
    let (db, file) = (Db::new(), format!("{data}/extracts/liechtenstein-2022.osm.pbf"));
    db.import(&[&file, "--schema", "one", "--jobs", "1"]);
    db.import(&[&file, "--schema", "eight", "--jobs", "8"]);
    db.import(&[&file, "--schema", "spilled", "--memory", "64KB"]);
    db.assert_same_rows("one", "eight");
    db.assert_same_rows("one", "spilled");
    let order = |schema| db.rows(&format!("SELECT osm_id FROM {schema}.buildings ORDER BY ctid"));
    assert!(order("one") == order("spilled"));
}
