//! Random edits, after which every tile whose drawn content has changed must be in the list.
//!
//! There are two judges. PostGIS works out from the rows which places have changed. And each tile of
//! `osmgres_tiles` that is not listed must draw what it did: the same features with the same values, each
//! within a tolerance of where it was. The order of features and the start of a ring are not compared.

use std::f64::consts::TAU;
use std::fmt::Write;

use fastrand::Rng;

use super::{expired, under, update};
use crate::support::{Db, tool};
use crate::tiles::tile_at;
use crate::updates::UPDATABLE;

const ROUNDS: usize = 12;

const TABLES: &str = "
tables:
  shapes:
    geometry: any
    columns: {name: name, size: {value: area}}
    tiles: {min_zoom: 11, columns: name}
  parts:
    geometry: polygon
    row_per_part: true
    columns: {name: name}
    tiles: {min_zoom: 11, where: {landuse: forest}}
  pieces: {geometry: line, max_length: MAX_LENGTH, columns: {name: name}, tiles: {min_zoom: 11}}
  labels: {geometry: polygon, geom: label_point, columns: {name: name}, tiles: {min_zoom: 11}}
";

struct Way {
    /// Each node's id, longitude and latitude.
    nodes: Vec<(usize, f64, f64)>,
    is_closed: bool,
}

/// A forest of a shell, a hole and an island; a lake; and a road.
struct Landscape {
    ways: Vec<Way>,
    names: [u32; 3],
    has_hole: bool,
    is_forest: bool,
}

impl Landscape {
    fn new(random: &mut Rng) -> Landscape {
        let mut last_id = 0;
        let mut way = |centre: (f64, f64), radius: f64, roughness: f64, is_closed: bool| {
            let turn = if is_closed { TAU } else { 0.7 * TAU };
            let node = |index: u32| {
                let angle = turn * f64::from(index) / 200.0;
                let radius = radius * (1.0 + roughness * random.f64());
                last_id += 1;
                (last_id, centre.0 + radius * angle.cos(), centre.1 + 0.7 * radius * angle.sin())
            };
            Way { nodes: (0..200).map(node).collect(), is_closed }
        };
        let ways = vec![
            way((9.06, 47.04), 0.05, 0.0, true),
            way((9.05, 47.04), 0.015, 0.2, true),
            way((9.12, 47.075), 0.008, 0.1, true),
            way((9.09, 47.03), 0.025, 0.05, true),
            way((9.07, 47.045), 0.055, 0.01, false),
        ];
        Landscape { ways, names: [0; 3], has_hole: true, is_forest: true }
    }

    fn edit(&mut self, random: &mut Rng) {
        let nodes = &mut self.ways[random.usize(..5)].nodes;
        let index = if random.u8(..4) == 0 { 0 } else { random.usize(..nodes.len()) };
        let kind = random.u8(..12);
        let mut shift = |nodes: &mut [(usize, f64, f64)], reach: f64| {
            let east = reach * (2.0 * random.f64() - 1.0);
            let north = reach * (2.0 * random.f64() - 1.0);
            for (_, lon, lat) in nodes {
                *lon += east;
                *lat += north;
            }
        };
        match kind {
            0 | 1 => shift(&mut nodes[index..=index], 0.0003),
            2..=4 => shift(&mut nodes[index..=index], 0.01),
            5 => shift(nodes, 0.003),
            6 => drop(nodes.drain(index..nodes.len().min(index + 15))),
            7 => nodes.reverse(),
            8 => nodes.rotate_left(index),
            9 => self.names[index % 3] += 1,
            10 => self.has_hole = !self.has_hole,
            _ => self.is_forest = !self.is_forest,
        }
    }

    fn opl(&self) -> String {
        let [forest, lake, road] = self.names;
        let tags = ["", "", "", &format!("natural=water,name=L{lake}"), &format!("highway=path,name=R{road}")];
        let mut opl = String::new();
        for (index, way) in self.ways.iter().enumerate() {
            way.nodes.iter().for_each(|(id, lon, lat)| writeln!(opl, "n{id} x{lon:.7} y{lat:.7}").unwrap());
            let path = way.nodes.iter().chain(way.nodes.first().filter(|_| way.is_closed));
            let ids: Vec<_> = path.map(|(id, ..)| format!("n{id}")).collect();
            writeln!(opl, "w{} T{} N{}", index + 1, tags[index], ids.join(",")).unwrap();
        }
        let landuse = if self.is_forest { "forest" } else { "meadow" };
        let hole = if self.has_hole { ",w2@inner" } else { "" };
        opl + &format!("r1 Ttype=multipolygon,landuse={landuse},name=F{forest} Mw1@outer,w3@outer{hole}")
    }
}

/// The places of the table `shapes` that look different, by the rule of the docs.
const CHANGED_PLACES: &str = "
    SELECT ST_Transform(place, 3857) AS geom
    FROM old_shapes a FULL JOIN shapes b USING (osm_type, osm_id), unnest(CASE
        WHEN a.name IS DISTINCT FROM b.name OR abs(a.size / b.size - 1) > 0.0102 THEN ARRAY[a.geom, b.geom]
        WHEN a.size IS NULL AND ST_Equals(a.geom, b.geom) AND NOT ST_OrderingEquals(a.geom, b.geom)
            THEN ARRAY[a.geom]
        WHEN a.size IS NULL THEN ARRAY[ST_SymDifference(a.geom, b.geom)]
        WHEN NOT ST_Equals(a.geom, b.geom) THEN ARRAY[
            ST_SymDifference(a.geom, b.geom), ST_Centroid(a.geom), ST_Centroid(b.geom),
            CASE WHEN NOT ST_DWithin(ST_PointOnSurface(a.geom), ST_PointOnSurface(b.geom), 1e-7)
                THEN ST_Collect(ST_PointOnSurface(a.geom), ST_PointOnSurface(b.geom)) END]
    END) place";

fn render_all(db: &Db) {
    let tiles_of = |zoom| {
        let [_, west, north] = tile_at(zoom, (8.99, 47.095));
        let [_, east, south] = tile_at(zoom, (9.14, 46.99));
        format!("SELECT {zoom} z, x, y FROM generate_series({west}, {east}) x, generate_series({north}, {south}) y")
    };
    let tiles: Vec<_> = (12..=15).map(tiles_of).collect();
    db.rows(&format!(
        "CREATE TABLE rendered AS SELECT concat_ws('/', z, x, y) AS name, z, osmgres_tiles(z, x, y) AS tile FROM ({}) t",
        tiles.join(" UNION ALL ")
    ));
}

/// SQL for what GDAL reads from a tile: each feature's layer and values, and its geometry.
fn features(db: &Db, tile: &[u8]) -> String {
    let mut rows = vec!["('', 'POINT(1 1)'::geometry)".to_owned()];
    if !tile.is_empty() {
        let text = tool("ogrinfo", &["-al", "-q", "-oo", "CLIP=NO", &format!("MVT:{}", db.write("tile.mvt", tile))]);
        for feature in text.split("OGRFeature(").skip(1) {
            let layer = feature.split(')').next().unwrap();
            let values: String = feature.lines().filter(|line| line.contains(" = ")).collect();
            let is_geometry = |line: &&str| ["POINT", "LINESTRING", "POLYGON"].iter().any(|kind| line.contains(kind));
            rows.push(format!("('{layer}{values}', '{}')", feature.lines().find(is_geometry).unwrap().trim()));
        }
    }
    format!(
        "SELECT look, ST_Union(ST_MakeValid(geom)) AS geom FROM (VALUES {}) t (look, geom) GROUP BY 1",
        rows.join(", ")
    )
}

/// The features that a tile draws in another place than before.
fn moved_features(db: &Db, name: &str) -> Vec<String> {
    let sql = "SELECT a.z, a.tile, b.tile FROM old_rendered a JOIN rendered b USING (name) WHERE name = $1";
    let row = db.client.borrow_mut().query_one(sql, &[&name]).unwrap();
    // In the tile's 4,096 units: rounding, and below zoom 14 the 1.1 pixels of simplification too.
    let tolerance = if row.get::<_, i32>(0) < 14 { 11.0 } else { 2.0 };
    let strays = |one: &str, other: &str| {
        format!(
            "NOT ST_IsEmpty(ST_Difference(ST_Intersection({one}.geom, ST_MakeEnvelope(0, 0, 4096, 4096)),
                                          coalesce(ST_Buffer({other}.geom, {tolerance}), 'POLYGON EMPTY')))"
        )
    };
    db.rows(&format!(
        "SELECT look FROM ({}) a FULL JOIN ({}) b USING (look) WHERE {} OR {}",
        features(db, row.get(1)),
        features(db, row.get(2)),
        strays("a", "b"),
        strays("b", "a")
    ))
}

fn assert_every_changed_tile_is_listed(seed: u64, srid: u32, max_length: &str) {
    let db = Db::new();
    let mut random = Rng::with_seed(seed);
    let mut landscape = Landscape::new(&mut random);
    db.import_opl(&landscape.opl(), &format!("srid: {srid}{}", TABLES.replace("MAX_LENGTH", max_length)), &UPDATABLE);
    render_all(&db);
    let mut judge_saw_a_change = false;
    for round in 0..ROUNDS {
        db.rows("CREATE TABLE old_shapes AS TABLE shapes; ALTER TABLE rendered RENAME TO old_rendered");
        (0..random.u8(1..=2)).for_each(|_| landscape.edit(&mut random));
        update(&db, &landscape.opl(), &[]);
        render_all(&db);

        db.rows(&format!("CREATE TABLE changed AS {CHANGED_PLACES}"));
        let missing: Vec<_> = under(&db, "TABLE changed", 0.09).difference(&expired(&db)).cloned().collect();
        assert!(missing.is_empty(), "round {round} misses {missing:?}");

        let listed = expired(&db);
        for name in db.rows("SELECT name FROM old_rendered a JOIN rendered b USING (name) WHERE a.tile <> b.tile") {
            if !listed.contains(&name) {
                let moved = moved_features(&db, &name);
                assert!(moved.is_empty(), "round {round} misses {name}, with {moved:?}");
            } else if !judge_saw_a_change {
                judge_saw_a_change = !moved_features(&db, &name).is_empty();
            }
        }
        db.rows("DROP TABLE old_shapes, old_rendered, changed");
    }
    assert!(judge_saw_a_change);
}

#[test]
fn in_web_mercator() {
    assert_every_changed_tile_is_listed(1, 3857, "3000");
}

#[test]
fn in_degrees() {
    assert_every_changed_tile_is_listed(2, 4326, "0.03");
}

#[test]
fn in_utm() {
    assert_every_changed_tile_is_listed(3, 32632, "2000");
}
