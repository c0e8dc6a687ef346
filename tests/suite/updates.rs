//! After any changes, the tables equal a fresh import of the same data.

use std::collections::BTreeMap;
use std::time::Instant;

use fastrand::Rng;

use crate::expiry::{expired, tiles_under};
use crate::support::kill::Killer;
use crate::support::opl::Sketch;
use crate::support::{Db, TOWN, real_data, run, suburb, tool};

pub const UPDATABLE: [&str; 3] = ["--updatable", "--state-dir", "state"];

pub fn osc(db: &Db, body: &str) -> String {
    db.write("change.osc", format!("<osmChange version='0.6'>{body}</osmChange>"))
}

#[track_caller]
pub fn assert_as_fresh(db: &Db, file: &str, flags: &[&str]) {
    db.import(&[&[file, "--schema", "fresh", "--overwrite"], flags].concat());
    db.assert_same_rows("public", "fresh");
}

pub const DEMANDING: &str = "
tables:
  areas: {geometry: polygon, row_per_part: true, columns: {tags: {tags: all}}}
  lines:
    geometry: line
    relation_types: [multipart, route, boundary]
    max_length: 300
    columns: {name: {tag: name, cast: varchar}, routes: {tag: name, parent: {type: route}}}
    tiles: [{min_zoom: 12, columns: name}, {min_zoom: 13, where: {parent: {type: route}}}]
  on_routes: {geometry: any, where: {parent: {type: route, name: a}}, columns: {version: {value: version}}}
  points: {geometry: point, from: [nodes, ways, relations], srid: 4326}
  members: {geometry: any, from: [members], tiles: {min_zoom: 12}, columns: {own: {tag: name, of: member}, whole: {tag: name, of: relation}}}
  bare: {geometry: none, columns: {name: name, n: {case: [{where: {name: a}, then: ~}, {then: 1}], type: integer}}}
";

/// A small world in which everything refers to everything, present or not.
pub struct World {
    rng: Rng,
    objects: BTreeMap<(u8, i64), String>,
    version: u32,
}

impl World {
    const SIZES: [i64; 3] = [36, 24, 14];

    fn edit(&mut self, kind: u8, id: i64) {
        let rng = &mut self.rng;
        let name = ["", ",name=a", ",name=b"][rng.usize(..3)];
        let body = match kind {
            0 => {
                let (x, y) = (id % 6 * 10 + rng.i64(-1..2) * rng.i64(..7).signum().max(0) * rng.i64(0..7), id / 6 * 10);
                format!(
                    "T{} x{:.4} y{:.4}",
                    if rng.bool() { format!("amenity=cafe{name}") } else { String::new() },
                    x as f64 / 1e4,
                    y as f64 / 1e4
                )
            }
            1 => {
                let (corner, size) = (rng.i64(1..22), rng.i64(1..3));
                let ring = [corner, corner + size, corner + 7 * size, corner + 6 * size, corner];
                let nodes = [&ring[..], &ring, &ring, &ring[..3], &ring[2..]][rng.usize(..5)];
                let tags = ["", "", "building=yes", "landuse=forest", "highway=path"][rng.usize(..5)];
                let tags = if tags.is_empty() || rng.bool() { tags.to_owned() } else { format!("{tags}{name}") };
                format!("T{tags} N{}", nodes.iter().map(|node| format!("n{node}")).collect::<Vec<_>>().join(","))
            }
            _ => {
                let types = [
                    "multipolygon",
                    "multipolygon,building=yes",
                    "multipart,building=yes",
                    "multipart,highway=path",
                    "route",
                    "boundary,boundary=x",
                ];
                let tags = rng.usize(..types.len());
                let member = |_| {
                    let kind = [0, 1, 1, 1, 1, 2][rng.usize(..6)];
                    format!(
                        "{}{}@{}",
                        ["n", "w", "r"][kind],
                        rng.i64(1..=Self::SIZES[kind]),
                        ["outer", "inner"][rng.usize(..2)]
                    )
                };
                let members: Vec<_> = (0..1 + self.version as i64 % 2 + id % 3).map(member).collect();
                format!("Ttype={}{} M{}", types[tags], if tags == 0 { "" } else { name }, members.join(","))
            }
        };
        self.objects
            .insert((kind, id), format!("{}{id} v{} {body}\n", ["n", "w", "r"][usize::from(kind)], self.version));
    }

    pub fn new(seed: u64) -> World {
        let mut world = World { rng: Rng::with_seed(seed), objects: BTreeMap::new(), version: 1 };
        for kind in 0..3 {
            (1..=Self::SIZES[usize::from(kind)]).for_each(|id| world.edit(kind, id));
        }
        world
    }

    /// Makes a few edits, and returns them as OPL.
    pub fn step(&mut self) -> String {
        self.version += 1;
        let mut changes = BTreeMap::new();
        for _ in 0..self.rng.usize(1..6) {
            let kind = self.rng.u8(..3);
            let id = self.rng.i64(1..=Self::SIZES[usize::from(kind)]);
            if self.rng.f64() < 0.1 {
                drop(self.objects.remove(&(kind, id)))
            } else {
                self.edit(kind, id)
            }
            let deletion = || format!("{}{id} v{} dD\n", ["n", "w", "r"][usize::from(kind)], self.version);
            changes.insert((kind, id), self.objects.get(&(kind, id)).cloned().unwrap_or_else(deletion));
        }
        changes.into_values().collect()
    }

    pub fn opl(&self) -> String {
        self.objects.values().cloned().collect()
    }

    fn write(&self, db: &Db, name: &str) -> String {
        db.osm(name, &self.opl())
    }
}

#[test]
fn random_edits_of_every_kind() {
    let db = Db::new();
    let style = db.write("style.yaml", DEMANDING);
    let clipped = ["-S", &style, "--bbox", "0.0005,0.0005,0.0035,0.0035", "--cut", "--repair", "all"];
    for (seed, flags) in [&["-S", "default"][..], &["-S", "carto"], &["-S", &style], &clipped].into_iter().enumerate() {
        db.rows("DROP SCHEMA IF EXISTS fresh CASCADE");
        db.tables("public").iter().for_each(|table| drop(db.rows(&format!("DROP TABLE {table}"))));
        let mut world = World::new(seed as u64);
        db.import(&[&[&*world.write(&db, "new.osm.pbf")], flags, &UPDATABLE].concat());
        for _ in 0..30 {
            std::fs::rename(db.path("new.osm.pbf"), db.path("old.osm.pbf")).unwrap();
            world.step();
            let new = world.write(&db, "new.osm.pbf");
            tool("osmium", &["derive-changes", &db.path("old.osm.pbf"), &new, "-O", "-o", &db.path("step.osc")]);
            db.osmgres(&["update", "step.osc"]).succeeds();
            assert_as_fresh(&db, &new, flags);
        }
    }
    assert_eq!(std::fs::read_dir(db.path("state")).unwrap().count(), 1, "the state of earlier imports is gone");
}

#[test]
fn only_what_changes_is_rewritten() {
    let db = Db::new();
    let sketch = Sketch::new().line("n1 x0 y0\nn2 x1 y0\nn3 x1 y1\nn4 x5 y5\nn5 x6 y6\nn6 x6 y5");
    let sketch = sketch.line("w1 Thighway=path Nn4,n5\nw2 Thighway=path Nn1,n2,n3,n1\nw3 Nn4,n5,n6,n4");
    db.import_opl(
        &sketch.line("r1 Ttype=multipart,building=yes Mw3@,r2@\nr2 Ttype=multipolygon Mw2@outer").opl(),
        "default",
        &UPDATABLE,
    );
    let update = |body: &str| db.osmgres(&["update", &osc(&db, body), "--json"]).json()["tables"].to_string();
    let one = r#"{"deleted":1,"inserted":1}"#;

    let moved = "<modify><node id='1' lat='0.5' lon='0'/></modify>";
    assert_eq!(update(moved), format!(r#"{{"buildings":{one},"building_parts":{one},"roads":{one}}}"#));
    assert_eq!(db.rows("SELECT osm_id FROM roads WHERE xmin::text = (SELECT xmin::text FROM osmgres_imports)"), ["2"]);
    assert_eq!(update(moved), "{}");
    assert_eq!(
        update("<modify><node id='2' lat='0' lon='1'><tag k='amenity' v='bench'/></node></modify>"),
        r#"{"pois":{"deleted":0,"inserted":1}}"#
    );

    let way = |id, version, name| {
        format!(
            "<way id='{id}' version='{version}'><nd ref='4'/><nd ref='5'/><tag k='highway' v='path'/><tag k='name' v='{name}'/></way>"
        )
    };
    update(&format!(
        "<modify>{}{}</modify><create>{}</create><delete><way id='9' version='2'/></delete>",
        way(1, 5, "five"),
        way(1, 4, "four"),
        way(9, 1, "nine")
    ));
    assert_eq!(db.rows("SELECT osm_id, name FROM roads ORDER BY 1"), ["1|five", "2|~"]);
}

#[test]
fn bad_input_and_bad_state_change_nothing() {
    let db = Db::new();
    let good = db.write("good.osc", "<osmChange version='0.6'><delete><way id='1'/></delete></osmChange>");
    db.import(&[TOWN]);
    db.osmgres(&["update", &good]).fails(1, "--updatable");
    db.import(&[TOWN, "--schema", "other", "--updatable", "--state-dir", "other"]);
    db.import(&[&[TOWN][..], &UPDATABLE].concat());
    let before = db.value("SELECT details FROM osmgres_imports");

    let gzip = std::fs::read(db.osm("whole.osc.gz", &suburb(100, "a"))).unwrap();
    db.osmgres(&["update", &good, &db.write("cut.osc.gz", &gzip[..gzip.len() - 4])]).fails(1, "cut.osc.gz");
    db.osmgres(&["update", &db.write("cut.osc", "<osmChange version='0.6'><delete><way id='1'/></delete>")])
        .fails(1, "truncated");
    db.osmgres(&["update", TOWN]).fails(1, "not a change file");
    db.osmgres(&["update"]).fails(1, "--server");
    db.osmgres(&["update", &good, "--state-dir", "other"]).fails(1, "another import");
    db.osmgres(&["update", &good, "--expire-zoom", "5", "--expire-output", "absent/tiles"]).fails(1, "absent/tiles");
    std::fs::rename(db.path("state"), db.path("moved")).unwrap();
    db.osmgres(&["update", &good]).fails(1, "is missing");
    assert_eq!(db.value("SELECT details FROM osmgres_imports"), before);
    db.assert_same_rows("public", "other");

    db.osmgres(&["update", &good, "--state-dir", "moved"]).succeeds();
    assert_eq!(db.value("SELECT count(*) FROM roads"), "3");
}

#[test]
fn state_goes_only_with_the_import_that_it_belongs_to() {
    let db = Db::new();
    let folders = || std::fs::read_dir(db.path("state")).unwrap().count();
    let stage = [&[TOWN, "--schema", "stage"][..], &UPDATABLE].concat();
    db.import(&stage);
    db.rows("ALTER SCHEMA stage RENAME TO live");
    db.import(&stage);
    db.osmgres(&["update", "--schema", "live", &osc(&db, "<delete><way id='1'/></delete>")]).succeeds();
    assert_eq!(folders(), 2);

    let failing = db.write("failing.yaml", "{extends: default, before_publish: SELECT 1 / 0}");
    db.osmgres(&[&["import", "-S", &failing], &stage[..]].concat()).fails(1, "division by zero");
    db.import(&stage);
    assert_eq!(folders(), 2);
    db.import(&stage[..3]);
    assert_eq!(folders(), 1);
}

#[test]
fn a_database_that_has_gone_back_in_time_leaves_the_later_layers_alone() {
    let db = Db::new();
    db.import_opl(&suburb(2000, "a"), "default", &UPDATABLE);
    let imported = db.value("SELECT details FROM osmgres_imports");
    db.osmgres(&["update", &osc(&db, "<delete><way id='1'/></delete>")]).succeeds();
    let updated = db.value("SELECT details FROM osmgres_imports");
    let record = |details: &str| db.rows(&format!("UPDATE osmgres_imports SET details = $json${details}$json$"));
    record(&imported);
    let both = ["update", &osc(&db, "<delete><way id='1'/><way id='2'/></delete>"), "--json"];
    assert_eq!(db.osmgres(&both).json()["changed_objects"], 2);
    record(&updated);
    assert_eq!(db.osmgres(&both).json()["changed_objects"], 1);
}

#[test]
fn altered_tables_are_named_and_nothing_changes() {
    let db = Db::new();
    let style = "tables: {p: {geometry: point, columns: {name: name, n: {tag: n, type: bigint}}}, q: {geometry: line}}";
    let change = db.osm("c.osc", "n1 v2 Tname=b,n=2 x10 y50");
    let cases = [
        (
            "ALTER TABLE p ALTER geom TYPE geometry(Point, 4326) USING ST_Transform(geom, 4326)",
            "p.geom is now geometry(Point,4326)",
        ),
        ("ALTER TABLE p ALTER geom TYPE geometry", "p.geom is now geometry,"),
        ("ALTER TABLE p ALTER n TYPE double precision", "p.n is now double precision, and not bigint"),
        ("ALTER TABLE p RENAME n TO m", "the column p.n is gone"),
        ("DROP TABLE q", "the table q is gone"),
    ];
    for (alteration, message) in cases {
        db.rows("DROP TABLE IF EXISTS p");
        db.import_opl("n1 v1 Tname=a,n=1 x10 y50", style, &UPDATABLE);
        db.rows(alteration);
        db.osmgres(&["update", &change]).fails(1, message);
        assert_eq!(db.value("SELECT name FROM p"), "a");
    }
    db.import_opl("n1 v1 Tname=a,n=1 x10 y50", style, &UPDATABLE);
    db.rows("ALTER TABLE p ALTER name TYPE varchar, ALTER geom TYPE geometry(Geometry, 3857), ADD extra int");
    db.rows("CREATE TABLE sorted AS TABLE q; DROP TABLE q; ALTER TABLE sorted RENAME TO q");
    assert!(db.osmgres(&["update", &change]).succeeds().stderr.contains("in the place of q."));
    assert_eq!(db.value("SELECT name, n FROM p"), "b|2");
    db.rows("TRUNCATE p");
    assert!(
        db.osmgres(&["update", &db.osm("c.osc", "n1 v3 Tname=c x10 y50")]).succeeds().stderr.contains("p lacks rows")
    );
}

#[test]
fn a_change_file_of_the_wrong_time_draws_a_warning_with_both_dates() {
    let db = Db::new();
    db.import_opl("n1 v5 t2022-03-04T05:06:07Z Tplace=town x1 y1", "default", &UPDATABLE);
    let update = |time: &str| {
        db.osmgres(&["update", &db.osm("c.osc", &format!("n2 v1 t{time} Tplace=town x1 y1"))]).succeeds().stderr
    };
    for time in ["2019-01-02T03:04:05Z", "2023-01-02T03:04:05Z"] {
        let log = update(time);
        assert!(log.starts_with("Warning") && log.contains(time) && log.contains("2022-03-04T05:06:07Z"), "{log}");
    }
    assert_eq!(update("2023-01-02T03:04:05Z") + &update("2023-01-05T00:00:00Z"), "");
}

#[test]
fn an_object_can_return_to_an_extract_under_an_older_version() {
    let db = Db::new();
    db.import_opl("n1 v1 Tplace=town x1 y1", "default", &UPDATABLE);
    let leaves =
        db.write("leaves.osc", "<osmChange version='0.6'><delete><node id='1' version='2'/></delete></osmChange>");
    db.osmgres(&["update", &leaves, &db.osm("returns.osc", "n1 v1 Tplace=city x1 y1")]).succeeds();
    assert_eq!(db.rows("SELECT kind FROM places"), ["city"]);
}

#[test]
fn killed_at_twenty_points() {
    let db = Db::new();
    let [old, new] = ["old", "new"].map(|name| db.osm(&format!("{name}.osm.pbf"), &suburb(3000, name)));
    let update =
        ["update", &db.osm("c.osc.gz", &suburb(3000, "new")), "--expire-zoom", "19", "--expire-output", "tiles"];
    db.import(&[&new, "--schema", "fresh"]);
    let changed = tiles_under(&db, "SELECT geom FROM fresh.roads UNION ALL SELECT geom FROM fresh.buildings", 19, 0.0);
    let prepare = || {
        db.import(&[&[&*old][..], &UPDATABLE].concat());
        db.write("tiles", "");
        db.command(&update)
    };
    let mut first_run = prepare();
    let start = Instant::now();
    run(&mut first_run).succeeds();
    let mut killer = Killer { whole_run: start.elapsed() };
    for point in 1..=20 {
        killer.kill_at(f64::from(point) / 20.0, prepare);
        let names = "SELECT count(DISTINCT name) FROM (SELECT name FROM roads UNION SELECT name FROM buildings) t";
        assert_eq!(db.value(names), "1");
        db.osmgres(&update).succeeds();
        db.assert_same_rows("public", "fresh");
        assert!(expired(&db).is_superset(&changed), "at point {point}");
    }
}

#[test]
fn osm2pgsql_appends() {
    let db = Db::new();
    db.osmgres(&["osm2pgsql", "--slim", "-k", TOWN]).succeeds();
    let change = osc(&db, "<delete><way id='1'/></delete>");
    db.osmgres(&["osm2pgsql", "--slim", "--append", "-l", &change]).fails(2, "other tables than the import has");
    db.osmgres(&["osm2pgsql", "--slim", "--append", "-p", "other", &change]).fails(2, "-p planet_osm");
    db.osmgres(&["osm2pgsql", "--slim", "--append", &db.osm("new.osc", "n9001 x1 y1 Tshop=new,a=b")]).succeeds();
    assert_eq!(db.value("SELECT tags -> 'a' FROM planet_osm_point WHERE osm_id = 9001"), "b");
    db.osmgres(&["osm2pgsql", "-s", "-a", "-k", "-e10-11", "-o", "tiles", &change]).succeeds();
    assert_eq!(db.value("SELECT count(*) FROM planet_osm_roads WHERE highway = 'primary'"), "0");
    assert!(expired(&db).contains("10/398/422"), "{:?}", expired(&db));
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn three_years_of_liechtenstein() {
    let data = real_data();
    for style in ["default", "carto"] {
        let db = Db::new();
        db.import(
            &[&[&*format!("{data}/replication/liechtenstein-2019/base.osm.pbf"), "-S", style][..], &UPDATABLE].concat(),
        );
        let update = ["update", &format!("{data}/replication/liechtenstein-2019-to-2022.osc.gz"), "--json"];
        assert_ne!(db.osmgres(&update).json()["changed_objects"], 0);
        assert_eq!(db.osmgres(&update).json()["changed_objects"], 0);
        assert_as_fresh(&db, &format!("{data}/extracts/liechtenstein-2022.osm.pbf"), &["-S", style]);
    }
}

#[test]
#[ignore = "needs OSMGRES_TEST_DATA"]
fn the_history_of_andorra_year_by_year() {
    let data = real_data();
    let dbs = ["default", "carto"].map(|style| (Db::new(), style));
    let (folder, history) = (&dbs[0].0, format!("{data}/formats/andorra-history.osh.pbf"));
    let last: u32 = tool("osmium", &["fileinfo", "-e", "-g", "data.timestamp.last", &history])[..4].parse().unwrap();
    let snapshot = |year: u32| folder.path(&format!("{year}.osm.pbf"));
    for year in 2008..=last + 1 {
        tool("osmium", &["time-filter", &history, &format!("{year}-01-01T00:00:00Z"), "-o", &snapshot(year)]);
        if year > 2008 {
            tool(
                "osmium",
                &["derive-changes", &snapshot(year - 1), &snapshot(year), "-O", "-o", &folder.path("year.osc.gz")],
            );
        }
        for (db, style) in &dbs {
            if year == 2008 {
                db.import(&[&[&*snapshot(year), "-S", style][..], &UPDATABLE].concat());
            } else {
                db.osmgres(&["update", &folder.path("year.osc.gz")]).succeeds();
                assert_as_fresh(db, &snapshot(year), &["-S", style]);
            }
        }
    }
}
