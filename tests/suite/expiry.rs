//! Which tiles an update lists as stale.

use std::collections::BTreeSet;

use crate::support::Db;
use crate::support::opl::Sketch;
use crate::updates::UPDATABLE;

pub fn expired(db: &Db) -> BTreeSet<String> {
    std::fs::read_to_string(db.path("tiles")).unwrap().lines().map(str::to_owned).collect()
}

/// The tiles of a zoom level that touch any of the geometries of a query, with a margin in tiles.
pub fn tiles_under(db: &Db, query: &str, zoom: u32, margin: f64) -> BTreeSet<String> {
    let tile = |coordinate: &str, sign: &str, edge: i32| {
        format!("floor((0.5 {sign} ST_{coordinate}(geom) / 40075016.686) * 2 ^ {zoom})::int + {edge}")
    };
    let (x, y) = (
        format!("{}, {}", tile("XMin", "+", -1), tile("XMax", "+", 1)),
        format!("{}, {}", tile("YMax", "-", -1), tile("YMin", "-", 1)),
    );
    let sql = format!(
        "SELECT DISTINCT concat_ws('/', {zoom}, x, y) FROM ({query}) q, generate_series({x}) x, generate_series({y}) y
         WHERE ST_Intersects(geom, ST_TileEnvelope({zoom}, x, y, margin => {margin}))"
    );
    db.rows(&sql).into_iter().collect()
}

#[test]
fn tiles_expire_under_the_old_and_the_new_geometry_and_nowhere_else() {
    let db = Db::new();
    let style = "tables: {shapes: {geometry: any, srid: 32632}}";
    let sketch = |shift: i64| {
        let sketch = Sketch::scaled(0.01, (9.0, 47.0))
            .way(1, "highway=path", &[(0, 0), (30 + shift, 30)])
            .line(&format!("n1 Ta=b x8.{shift} y46"));
        let sketch = sketch.rectangle(2, "", (50, 0), (30, 30 + shift)).rectangle(3, "", (55, 5), (20, 20)).way(
            4,
            "highway=path",
            &[(0, 60), (9, 60)],
        );
        sketch.line("r1 Ttype=multipolygon,landuse=forest Mw2@outer,w3@inner").opl()
    };
    db.import_opl(&sketch(1), style, &UPDATABLE);
    db.rows("CREATE SCHEMA before; CREATE TABLE before.shapes AS TABLE shapes");
    db.osmgres(&["update", &db.osm("c.osc", &sketch(5)), "--expire-zoom", "12-15", "--expire-output", "tiles"])
        .succeeds();
    let changed =
        "SELECT ST_Transform(geom, 3857) AS geom FROM (TABLE shapes UNION ALL TABLE before.shapes) t WHERE osm_id <> 4";
    let under = |margin| (12..=15).flat_map(|zoom| tiles_under(&db, changed, zoom, margin)).collect::<BTreeSet<_>>();
    assert!(expired(&db).is_superset(&under(0.09)) && expired(&db).is_subset(&under(0.11)));
    assert_eq!(std::fs::read_to_string(db.path("tiles")).unwrap().lines().count(), expired(&db).len());
}
