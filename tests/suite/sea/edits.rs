//! Updates keep the sea as a fresh import would make it, and leave it alone where the coast is broken.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use fastrand::Rng;
use itertools::Itertools;

use super::{COAST, STYLE, is_sea, sea_area};
use crate::support::{Db, suburb};
use crate::updates::UPDATABLE;

const CORNERS: &str = "n1 Tcorner=yes x0 y0\nn2 Tcorner=yes x20 y20";

#[track_caller]
fn update(db: &Db, opl: &str) -> String {
    db.osmgres(&["update", &db.osm("change.osc", opl)]).succeeds().stderr
}

#[test]
fn a_broken_coast_leaves_the_sea_as_it_was_until_it_is_mended() {
    let db = Db::new();
    let nodes = "n11 x2 y2\nn12 x12 y2\nn13 x12 y12\nn14 x2 y12\nn21 x15 y15\nn22 x17 y15\nn23 x15 y17";
    let [south, north] = [format!("w1 T{COAST} Nn11,n12,n13"), format!("w2 T{COAST} Nn13,n14,n11")];
    let islet = format!("w3 T{COAST} Nn21,n22,n23,n21");
    db.import_opl(&[CORNERS, nodes, &south, &north, &islet].join("\n"), STYLE, &UPDATABLE);
    assert_eq!(sea_area(&db), 298.0);

    let cases = [
        ("w1 dD", &*south, "W1|open_coast|held"),
        ("w1 Tnatural=cliff Nn11,n12,n13", &south, "W1|open_coast|held"),
        ("w1 Tnatural=coastline Nn13,n12,n11", &south, "W1|reversed_coast|held"),
        ("w3 Tnatural=coastline Nn21,n23,n22,n21", &islet, "W3|inverted_coast|held"),
        ("w4 Tnatural=coastline Nn21,n22,n23,n21", "w4 dD", "W4|crossing_coast|held"),
        ("n12 x1 y8", "n12 x12 y2", "W1|crossing_coast|held"),
        ("n12 dD", "n12 x12 y2", "W1|open_coast|held"),
    ];
    for (damage, repair, problem) in cases {
        assert!(update(&db, damage).contains("has broken the coast"), "{damage}");
        assert_eq!((sea_area(&db), db.problems().join(" ")), (298.0, problem.into()), "{damage}");
        update(&db, repair);
        assert_eq!((sea_area(&db), db.problems()), (298.0, vec![]), "{repair}");
    }

    // The rest stays current meanwhile, and what is mended in another way catches up.
    update(&db, "w1 Tnatural=coastline Nn11,n12");
    update(&db, "n23 x15 y19");
    assert_eq!(db.rows("SELECT ST_AsText(geom) FROM osmgres_problems ORDER BY 1"), ["POINT(12 12)", "POINT(12 2)"]);
    assert_eq!(sea_area(&db), 296.0);
    update(&db, "n15 x14 y7\nw5 Tnatural=coastline Nn12,n15,n13");
    assert_eq!((sea_area(&db), db.problems()), (286.0, vec![]));
}

#[test]
fn a_coast_that_was_imported_broken_or_cut_off_is_edited() {
    let db = Db::new();
    let nodes = "n11 x1 y5\nn12 x10 y5\nn13 x11 y5\nn14 x19 y5\nn15 x13 y5";
    let ways = format!("w1 T{COAST} Nn11,n12\nw2 T{COAST} Nn15,n13\nw3 T{COAST} Nn15,n14");
    db.import_opl(&[CORNERS, nodes, &ways].join("\n"), STYLE, &UPDATABLE);
    assert_eq!(sea_area(&db), 100.0);
    update(&db, "n11 x1 y7");
    assert_eq!(sea_area(&db), 111.0);
    update(&db, &format!("w2 T{COAST} Nn12,n13,n15"));
    assert_eq!(
        (sea_area(&db), db.problems().join(" ")),
        (111.0, "W1|open_coast|repaired W3|open_coast|repaired".into())
    );

    db.import_opl(&[CORNERS, nodes].join("\n"), STYLE, &UPDATABLE);
    update(&db, &format!("n16 x10 y15\nw1 T{COAST} Nn11,n14,n16,n11"));
    assert_eq!(sea_area(&db), 310.0, "the first island brings the sea");
    update(&db, "w1 dD");
    assert_eq!(sea_area(&db), 0.0);
}

#[test]
fn the_tiles_between_the_old_coast_and_the_new_expire() {
    let db = Db::new();
    let island = format!("n11 x2 y2\nn12 x12 y2\nn13 x12 y12\nn14 x2 y12\nw1 T{COAST} Nn11,n12,n13,n14,n11");
    db.import_opl(&[CORNERS, &island].join("\n"), STYLE, &UPDATABLE);
    let tiles = "SELECT '7/' || x || '/' || y || ' ' || md5(osmgres_tiles(7, x, y)) FROM generate_series(63, 72) x, generate_series(55, 64) y";
    let before = db.rows(tiles);
    let change = db.osm("change.osc", "n13 x19 y19");
    db.osmgres(&["update", &change, "--expire-zoom", "7", "--expire-output", "expired"]).succeeds();
    let expired = std::fs::read_to_string(db.path("expired")).unwrap();
    let changed = db.rows(tiles).into_iter().filter(|tile| !before.contains(tile)).collect_vec();
    assert!(changed.len() > 10 && expired.lines().unique().count() < 40, "{changed:?} {expired}");
    for tile in changed {
        assert!(expired.lines().any(|line| tile.starts_with(&format!("{line} "))), "{tile}");
    }
}

/// Islands whose nodes each keep to their own ray from the middle, so that no coast crosses another.
struct Archipelago {
    rng: Rng,
    /// By the place of each on a grid of three by three. For each node, how far out it lies.
    islands: BTreeMap<i64, Island>,
}

struct Island {
    radii: Vec<f64>,
    /// The nodes at which its ways start.
    cuts: Vec<usize>,
}

impl Archipelago {
    fn new_island(&mut self) -> Island {
        let count = *self.rng.choice(&[5, 40, 900, 2500]).unwrap();
        let size = self.rng.f64() * 0.2 + 0.01;
        Island { radii: (0..count).map(|_| size * (1.0 + self.rng.f64() / 20.0)).collect(), cuts: vec![0] }
    }

    fn edit(&mut self) {
        let place = self.rng.i64(0..9);
        let new = self.new_island();
        let rng = &mut self.rng;
        let Some(island) = self.islands.get_mut(&place) else { return drop(self.islands.insert(place, new)) };
        let node = rng.usize(..island.radii.len());
        match rng.u8(..8) {
            0 => drop(self.islands.remove(&place)),
            1 => *island = new,
            2 | 3 => island.cuts = island.cuts.iter().copied().chain([node]).sorted().dedup().collect(),
            4 => island.radii[node] *= 1.0 - rng.f64() / 1000.0,
            _ => {
                let factor = 0.5 + rng.f64();
                island.radii.iter_mut().skip(node).take(rng.usize(1..300)).for_each(|it| *it = (*it * factor).min(0.3));
            }
        }
    }

    /// Each object's line of OPL, by its id.
    fn objects(&self) -> BTreeMap<String, String> {
        let mut lines = vec!["n1 Tcorner=yes x0 y0".to_owned(), "n2 Tcorner=yes x2.1 y2.1".to_owned()];
        for (place, Island { radii, cuts }) in &self.islands {
            let id = |node: usize| (place + 1) * 10_000 + (node % radii.len()) as i64;
            for (node, radius) in radii.iter().enumerate() {
                let (sine, cosine) = (node as f64 / radii.len() as f64 * TAU).sin_cos();
                let [x, y] = [(place % 3, cosine), (place / 3, sine)]
                    .map(|(step, share)| 0.35 + 0.7 * step as f64 + radius * share);
                lines.push(format!("n{} x{x:.7} y{y:.7}", id(node)));
            }
            for (&from, &to) in cuts.iter().chain([&radii.len()]).tuple_windows() {
                lines.push(format!(
                    "w{} T{COAST} N{}",
                    id(from),
                    (from..=to).map(|node| format!("n{}", id(node))).join(",")
                ));
            }
        }
        lines.into_iter().map(|line| (line.split(' ').next().unwrap().to_owned(), line)).collect()
    }
}

/// `SEED=N` tries others. Now and then one way is left out, and the next update mends it.
#[test]
fn random_edits() {
    let seed = std::env::var("SEED").map_or(1, |seed| seed.parse().unwrap());
    let db = Db::new();
    let style = db.write("style.yaml", STYLE);
    let mut world = Archipelago { rng: Rng::with_seed(seed), islands: BTreeMap::new() };
    (0..8).for_each(|_| world.edit());
    let import = |objects: &BTreeMap<String, String>, schema: &str| {
        let file = db.osm("all.osm.pbf", &objects.values().join("\n"));
        db.import(&[&file, "-S", &style, "--water-polygons", "--schema", schema, "--updatable", "--state-dir", schema]);
    };
    let mut applied = world.objects();
    import(&applied, "public");
    for _ in 0..12 {
        (0..3).for_each(|_| world.edit());
        let mut objects = world.objects();
        let open_ways =
            objects.iter().filter(|(id, line)| id.starts_with('w') && !line.ends_with(&format!("n{}", &id[1..])));
        let victim =
            world.rng.choice(open_ways.map(|(id, _)| id.clone()).collect_vec()).filter(|_| world.rng.u8(..3) == 0);
        let was_land = |place: &i64| !is_sea(&db, 0.35 + 0.7 * (place % 3) as f64, 0.35 + 0.7 * (place / 3) as f64);
        let land = world.islands.keys().copied().filter(was_land).collect_vec();
        victim.iter().for_each(|way| drop(objects.remove(way)));

        let changed = objects.iter().filter(|&(id, line)| applied.get(id) != Some(line)).map(|(_, line)| line.clone());
        let gone = applied.keys().filter(|id| !objects.contains_key(*id)).map(|id| format!("{id} dD"));
        update(&db, &changed.chain(gone).join("\n"));
        applied = objects;
        if victim.is_some() {
            assert!(land.iter().all(was_land), "an island is flooded");
            assert!(db.problems().iter().any(|problem| problem.ends_with("held")));
            continue;
        }
        import(&applied, "fresh");
        db.assert_same_rows("public", "fresh");
        let land_area = |island: &Island| {
            let pairs = island.radii.iter().circular_tuple_windows();
            pairs.map(|(a, b)| a * b * (TAU / island.radii.len() as f64).sin() / 2.0).sum::<f64>()
        };
        let expected =
            if world.islands.is_empty() { 0.0 } else { 2.1 * 2.1 - world.islands.values().map(land_area).sum::<f64>() };
        let area: f64 = db.value("SELECT coalesce(sum(ST_Area(geom)), 0) FROM sea").parse().unwrap();
        assert!((area - expected).abs() < 1e-6, "{area} {expected}");
    }
    db.assert_all_valid();
}

#[test]
fn a_pond_that_is_tagged_as_an_island_floods_no_town() {
    let db = Db::new();
    let town = suburb(300, "a");
    let pond =
        format!("n11 x5.0001 y50.0011\nn12 x5.0002 y50.0011\nn13 x5.0002 y50.0012\nw9999 T{COAST} Nn11,n12,n13,n11");
    db.import_opl(&town, STYLE, &UPDATABLE);
    update(&db, &pond);
    for _ in ["updated", "imported"] {
        assert_eq!(db.value("SELECT count(*) FROM sea"), "0");
        assert_eq!(db.problems(), ["W9999|inverted_coast|repaired"]);
        db.import_opl(&format!("{town}\n{pond}"), STYLE, &[]);
    }
}

#[test]
fn a_coast_from_edge_to_edge_is_neither_turned_nor_removed() {
    let db = Db::new();
    let nodes = "n11 x0 y5\nn12 x10 y5\nn13 x20 y5\nn14 x19 y5\nn21 x2 y2\nn22 x4 y2\nn23 x2 y4";
    let islet = format!("w3 T{COAST} Nn21,n22,n23,n21");
    let whole = format!("w1 T{COAST} Nn11,n12,n13");
    let halves = format!("w1 T{COAST} Nn12,n14\nw2 T{COAST} Nn11,n12");
    for (ways, damage) in [(&whole, "w1 Tnatural=coastline Nn13,n12,n11"), (&whole, "w1 dD"), (&halves, "w1 dD")] {
        db.import_opl(&[CORNERS, nodes, ways, &islet].join("\n"), STYLE, &UPDATABLE);
        let problems = db.problems();
        assert!(update(&db, damage).contains("has broken the coast"), "{damage}");
        assert_eq!(sea_area(&db), 98.0);

        db.osmgres(&["add", &db.osm("inland.osm", "n8 Ta=b x40 y40\nn9 Ta=b x50 y50")]).succeeds();
        let more = db.write("more.yaml", format!("{STYLE}\n  more: {{geometry: point}}"));
        assert_eq!(db.osmgres(&["restyle", "-S", &more, "--json"]).json()["tables"]["sea"]["action"], "keep");
        assert!(sea_area(&db) == 98.0 && db.problems().iter().any(|problem| problem.ends_with("held")));
        update(&db, ways);
        assert_eq!((sea_area(&db), db.problems()), (98.0, problems));
    }
}

#[test]
fn an_island_with_a_town_does_not_sink() {
    let db = Db::new();
    let nodes = "n11 x4 y49\nn12 x6 y49\nn13 x5 y52\nn21 x8 y49\nn22 x9 y49\nn23 x8 y51";
    let [island, islet] = [format!("w9001 T{COAST} Nn11,n12,n13,n11"), format!("w9002 T{COAST} Nn21,n22,n23,n21")];
    db.import_opl(&[&suburb(30, "a"), nodes, &island, &islet].join("\n"), STYLE, &UPDATABLE);
    update(&db, "w9001 Tplace=island Nn11,n12,n13,n11");
    assert_eq!((sea_area(&db), db.problems()), (11.0, vec!["W9001|inverted_coast|held".into()]));
    update(&db, &format!("{island}\nw9002 dD"));
    assert_eq!((sea_area(&db), db.problems()), (12.0, vec![]));
}

/// Alone and clockwise, it was taken for an enclosed sea.
#[test]
fn an_island_that_was_imported_reversed_is_turned() {
    let db = Db::new();
    db.import_opl(
        &format!("{CORNERS}\nn11 x2 y2\nn12 x4 y2\nn13 x2 y4\nw1 T{COAST} Nn11,n13,n12,n11"),
        STYLE,
        &UPDATABLE,
    );
    update(&db, &format!("w1 T{COAST} Nn11,n12,n13,n11"));
    assert_eq!((sea_area(&db), db.problems()), (398.0, vec![]));
}
