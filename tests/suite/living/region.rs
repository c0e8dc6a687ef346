//! An extract with a replication server of its own, whose sequence numbers are the days of a month.

use crate::replication::time;
use crate::support::{Db, tool};

pub struct Region<'a> {
    db: &'a Db,
    pub name: &'static str,
    pub url: String,
}

impl<'a> Region<'a> {
    /// `server` is the address of the folder `server`.
    pub fn new(db: &'a Db, server: &str, name: &'static str) -> Region<'a> {
        Region { db, name, url: format!("{server}/{name}") }
    }

    /// The extract of a day, whose header says only that day.
    pub fn bare_file(&self, day: u32, opl: &str) -> String {
        self.write(opl, &[format!("timestamp={}", time(day))])
    }

    /// The same with the server and the sequence number.
    pub fn file(&self, day: u32, opl: &str) -> String {
        let header =
            [format!("base_url={}", self.url), format!("sequence_number={day}"), format!("timestamp={}", time(day))];
        self.write(opl, &header)
    }

    fn write(&self, opl: &str, header: &[String]) -> String {
        let sorted = self.db.osm("sorted.osm.pbf", opl);
        let path = self.db.path(&format!("{}-latest.osm.pbf", self.name));
        let header: Vec<_> = header.iter().map(|line| format!("--output-header=osmosis_replication_{line}")).collect();
        let mut arguments = vec!["cat", &sorted, "-O", "-o", &path];
        arguments.extend(header.iter().map(String::as_str));
        tool("osmium", &arguments);
        path
    }

    /// Puts the changes of a day on the server, and returns their path.
    pub fn publish(&self, day: u32, opl: &str) -> String {
        let folder = format!("server/{}", self.name);
        let state = format!("sequenceNumber={day}\ntimestamp={}\n", time(day));
        self.db.write(&format!("{folder}/000/000/{day:03}.state.txt"), &state);
        let changes = self.db.osm(&format!("{folder}/000/000/{day:03}.osc.gz"), opl);
        std::fs::rename(self.db.write("state.txt", state), self.db.path(&format!("{folder}/state.txt"))).unwrap();
        changes
    }
}

/// The name and sequence number of each region.
pub fn positions(db: &Db) -> Vec<(String, u32)> {
    let status = db.osmgres(&["status", "--json"]).json();
    let position = |region: &serde_json::Value| {
        (region["name"].as_str().unwrap().to_owned(), region["sequence"].as_u64().unwrap_or(0) as u32)
    };
    status["regions"].as_array().unwrap().iter().map(position).collect()
}
