//! Real coasts.

use super::is_sea;
use crate::support::{Db, real_data, run, server_folder, tool};

const STYLE: &str = "tables: {sea: {geometry: polygon, from: coastline, srid: 4326, tiles: {min_zoom: 0}}}";

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn the_land_is_that_of_osmcoastline() {
    // That island is mapped within another. osmcoastline says nothing of it.
    for (name, problems) in [("malta-2016", ""), ("maldives-2023", "W19932304|inverted_coast|repaired")] {
        let db = Db::new();
        let file = format!("{}/extracts/{name}.osm.pbf", real_data());
        db.import(&[&file, "-S", &db.write("style.yaml", STYLE)]);
        db.assert_all_valid();
        assert_eq!(db.problems().join(" "), problems);
        let land = db.path("land.db");
        let judge = run(std::process::Command::new("osmcoastline").args(["-p", "land", "-m", "0", "-o", &land, &file]));
        assert!(judge.code < Some(2), "{}", judge.stderr);
        let database = format!("PG:host={} user=postgres dbname={}", server_folder(), db.name);
        tool("ogr2ogr", &[&database, &land, "land_polygons", "-lco", "GEOMETRY_NAME=geom"]);
        let share_that_differs = db.value(
            "SELECT ST_Area(ST_SymDifference(land, ST_Difference(ST_Envelope(sea), sea))) / ST_Area(land)
             FROM (SELECT ST_Union(geom) FROM sea) s (sea), (SELECT ST_Union(geom) FROM land_polygons) l (land)",
        );
        assert!(share_that_differs.parse::<f64>().unwrap() < 1e-4, "{name}: {share_that_differs}");
    }
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn towns_whose_coast_is_cut_off_stay_dry() {
    let db = Db::new();
    let towns = [
        ("replication/monaco-2021/base.osm.pbf", (7.44, 43.73)),
        ("extracts/copenhagen-old.osm.pbf", (12.605, 55.69)),
        ("extracts/helsinki-2019.osm.pbf", (24.957, 60.166)),
    ];
    for (file, (lon, lat)) in towns {
        db.import(&[&format!("{}/{file}", real_data())]);
        db.assert_all_valid();
        assert!(is_sea(&db, lon, lat), "{file}");
        let flooded = db.value(
            "SELECT avg((EXISTS (SELECT FROM sea WHERE ST_Intersects(sea.geom, ST_Centroid(b.geom))))::int) FROM buildings b",
        );
        assert!(flooded.parse::<f64>().unwrap() < 0.01, "{file}: {flooded}");
    }
    db.import(&[&format!("{}/extracts/liechtenstein-2022.osm.pbf", real_data())]);
    assert_eq!(db.value("SELECT count(*) FROM sea"), "0");
}
