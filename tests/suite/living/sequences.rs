//! After any sequence of commands and kills, the tables equal a fresh import of each region at its position.

use std::collections::BTreeMap;
use std::time::Duration;

use fastrand::Rng;

use super::region::{Region, positions};
use super::restyle::assert_like_fresh_import;
use crate::replication::serve_folder;
use crate::support::{Db, finish, wait_until};
use crate::updates::{DEMANDING, UPDATABLE, World};

/// The most days by which one region lags another.
const MAX_LAG: u32 = 3;
const LAST_DAY: u32 = 31;

/// An update does not give a script all that a changed node affects, so it has no lines or areas.
const SCRIPT: &str = "
local things = osm2pgsql.define_table{name = 'things', ids = {type = 'any', id_column = 'id', type_column = 'kind'},
                                      columns = {{column = 'tags', type = 'jsonb'}, {column = 'geom', type = 'point'}}}
function osm2pgsql.process_node(node) things:insert({tags = node.tags, geom = node:as_point()}) end
function osm2pgsql.process_way(way) things:insert({tags = way.tags}) end
osm2pgsql.process_relation = osm2pgsql.process_way";

/// Each object's line of OPL, by its id.
type Objects = BTreeMap<String, String>;

/// For each day from the first, what each of three regions has. Objects come to regions and leave them.
///
/// None leaves soon after an edit. Another region could then still have its older version, and an import keeps the newer.
fn history(seed: u64) -> Vec<[Objects; 3]> {
    let mut rng = Rng::with_seed(seed);
    let mut world = World::new(seed);
    let mut edit_days = BTreeMap::new();
    let mut days = vec![<[Objects; 3]>::default()];
    let id_of = |line: &str| line.split(' ').next().unwrap().to_owned();
    for day in 1..=LAST_DAY {
        edit_days.extend((world.step() + &world.step()).lines().map(|line| (id_of(line), day)));
        let all: Objects = world.opl().lines().map(|line| (id_of(line), line.to_owned())).collect();
        let mut regions = days.last().unwrap().clone();
        for region in &mut regions {
            let is_recent = |id: &String| edit_days.get(id).is_some_and(|edit_day| day <= edit_day + MAX_LAG);
            region.retain(|id, _| is_recent(id) || (all.contains_key(id) && rng.f64() > 0.04));
            for (id, line) in &all {
                if region.contains_key(id) || rng.f64() < if day == 1 { 0.7 } else { 0.1 } {
                    region.insert(id.clone(), line.clone());
                }
            }
        }
        days.push(regions);
    }
    days
}

fn opl(objects: &Objects) -> String {
    objects.values().flat_map(|line| [line, "\n"]).collect()
}

/// As an extract's server has them: what has left is deleted under the version that it had.
fn changes(before: &Objects, after: &Objects) -> String {
    let changed = after.iter().filter(|&(id, line)| before.get(id) != Some(line)).map(|(_, line)| format!("{line}\n"));
    let gone = before.iter().filter(|&(id, _)| !after.contains_key(id));
    changed.chain(gone.map(|(id, line)| format!("{id} {} dD\n", line.split(' ').nth(1).unwrap()))).collect()
}

struct Story<'a> {
    db: &'a Db,
    rng: Rng,
    history: Vec<[Objects; 3]>,
    regions: [Region<'a>; 3],
    styles: Vec<String>,
    today: u32,
    /// The last day that each server has.
    published: [u32; 3],
}

impl Story<'_> {
    fn number_of(&self, name: &str) -> usize {
        self.regions.iter().position(|region| region.name == name).unwrap()
    }

    fn file(&self, region: usize, day: u32) -> String {
        self.regions[region].file(day, &opl(&self.history[day as usize][region]))
    }

    /// Lets a day pass. Each server is up to date, or a day or two behind.
    fn next_day(&mut self) {
        self.today += 1;
        for (number, region) in self.regions.iter().enumerate() {
            let reached = self.today.saturating_sub(self.rng.u32(..MAX_LAG)).max(1);
            for day in self.published[number] + 1..=reached {
                let [before, after] = [day - 1, day].map(|day| &self.history[day as usize][number]);
                region.publish(day, &changes(before, after));
                self.published[number] = day;
            }
        }
    }

    fn choose_command(&mut self) -> Vec<String> {
        let positions = positions(self.db);
        if positions.iter().any(|(_, day)| day + MAX_LAG < self.today) {
            self.db.osmgres(&["update"]).succeeds();
        }
        let absent = (0..3).find(|&number| positions.iter().all(|(name, _)| name != self.regions[number].name));
        let can_roll_back = !self.db.osmgres(&["status", "--json"]).json()["previous"].is_null();
        match (self.rng.u8(..10), absent) {
            (0..2, Some(region)) => vec!["add".into(), self.file(region, self.published[region])],
            (2..4, _) if can_roll_back => vec!["rollback".into()],
            (4..6, _) => vec!["restyle".into(), "-S".into(), self.rng.choice(&self.styles).unwrap().clone()],
            (6..8, _) => vec!["update".into(), "--region".into(), self.rng.choice(positions).unwrap().0],
            _ => vec!["update".into()],
        }
    }

    /// Kills every third run, unless it is over by then.
    fn run(&mut self, command: &[String]) {
        let arguments: Vec<&str> = command.iter().map(String::as_str).collect();
        let mut child = self.db.command(&arguments).spawn().unwrap();
        let (is_doomed, delay) = (self.rng.u8(..3) == 0, Duration::from_millis(self.rng.u64(20..250)));
        if is_doomed {
            std::thread::sleep(delay);
            child.kill().unwrap();
        }
        let run = finish(child);
        println!("day {}: {command:?} ended with {:?}", self.today, run.code);
        if run.code.is_some() {
            run.succeeds();
        }
        // Its commit may still be on its way.
        let others = "SELECT count(*) FROM pg_stat_activity
                      WHERE datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()";
        wait_until(|| self.db.value(others) == "0");
    }

    fn check(&self) {
        let status = self.db.osmgres(&["status", "--json"]).json();
        let files = positions(self.db).into_iter().map(|(name, day)| self.file(self.number_of(&name), day));
        let arguments: Vec<String> = files.chain(["-S".into(), status["style"].as_str().unwrap().into()]).collect();
        assert_like_fresh_import(self.db, &arguments.iter().map(String::as_str).collect::<Vec<_>>());
    }
}

/// `SEED=N` tells another.
#[test]
fn a_random_month() {
    let seed = std::env::var("SEED").map_or(1, |seed| seed.parse().unwrap());
    let db = &Db::new();
    let server = serve_folder(db);
    let with_column = DEMANDING.replace("columns: {name: name, ", "columns: {kind: amenity, name: name, ");
    let with_other_table = DEMANDING.replace("  on_routes:", "  routed:").replace("max_length: 300", "max_length: 200");
    let styles = [("a.yaml", DEMANDING), ("b.yaml", &with_column), ("c.yaml", &with_other_table), ("d.lua", SCRIPT)];
    let mut story = Story {
        db,
        rng: Rng::with_seed(seed),
        history: history(seed),
        regions: ["west", "east", "north"].map(|name| Region::new(db, &server, name)),
        styles: styles.map(|(name, text)| db.write(name, text)).into(),
        today: 0,
        published: [0; 3],
    };
    story.next_day();
    let files: Vec<String> = (0..story.rng.usize(1..=2)).map(|region| story.file(region, 1)).collect();
    let files: Vec<&str> = files.iter().map(String::as_str).collect();
    db.import(&[&files[..], &["-S", &story.styles[0]], &UPDATABLE].concat());
    while story.today < LAST_DAY {
        story.next_day();
        let command = story.choose_command();
        story.run(&command);
        story.check();
    }
}
