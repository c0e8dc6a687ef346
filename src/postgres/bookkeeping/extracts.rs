//! The extracts that an import is made of, and how far each has been updated. Users call them regions.
//!
//! They are part of the record, so the names of these fields are a stored format.

use anyhow::{Context, Result};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::read::Replication;
use crate::state::ExtractSet;

/// How current some data is.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Standing {
    pub replication: Replication,
    /// The time of the newest edit that has not come from the server, but in a file that was named.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub newest_edit: Option<i64>,
    /// Set if the time of the data has moved past edits that it may lack: the time before that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub complete_until: Option<i64>,
}

impl Standing {
    /// The latest time of which it has any data.
    pub fn latest_time(&self) -> Option<i64> {
        self.replication.timestamp.max(self.newest_edit)
    }

    /// The time up to which it has all edits.
    pub fn complete_time(&self) -> Option<i64> {
        self.complete_until.or(self.replication.timestamp)
    }

    /// Takes in a file. Either may have objects that were deleted before the other was made, so updates go on from
    /// the older.
    pub fn include(&mut self, file: &Replication) {
        let server = self.replication.server.clone().or(file.server.clone());
        match (self.complete_time(), file.timestamp) {
            (None, _) if self.replication.sequence.is_none() => self.replication = file.clone(),
            (Some(time), Some(file_time)) if file_time < time => {
                self.replication.sequence = None;
                self.complete_until = Some(file_time);
            }
            (_, file_time) if file_time > self.latest_time() => self.newest_edit = file_time,
            _ => {}
        }
        self.replication.server = server;
    }
}

/// The data of one file, or of several that have one path or one server.
#[derive(Clone, Serialize, Deserialize)]
pub struct Extract {
    #[serde(rename = "region", default = "first_release_name")]
    pub name: String,
    /// The path or address of its first file.
    #[serde(default)]
    file: String,
    #[serde(flatten)]
    pub standing: Standing,
    /// Set while it follows a server together with others: the time of its data before that. The server may be that
    /// of only one of them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    shares_since: Option<i64>,
}

/// The first release took all files of an import for one, and gave that no name.
fn first_release_name() -> String {
    "imported".into()
}

impl Extract {
    fn new(name: String, file: &str, replication: Replication) -> Extract {
        Extract {
            name,
            file: file.into(),
            standing: Standing { replication, ..Standing::default() },
            shares_since: None,
        }
    }

    /// Where its change files are.
    pub fn server(&self) -> Option<&str> {
        self.standing.replication.server.as_deref()
    }

    /// Whether that is at this address.
    pub fn follows(&self, url: &str) -> bool {
        self.standing.replication.is_of(url)
    }
}

/// All extracts of an import. The state knows them by their places in this list, so it only grows.
#[derive(Clone, Serialize, Deserialize)]
pub struct Extracts {
    /// It is stored where the first release kept its only position.
    #[serde(flatten)]
    first: Extract,
    #[serde(rename = "further_regions", default, skip_serializing_if = "Vec::is_empty")]
    further: Vec<Extract>,
    /// Set once there are several, and one has been added or has followed a server. Until then, a server that none
    /// of them names is taken to be for all.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_settled_servers: bool,
}

impl Extracts {
    /// Those of an import of one file, which is given by its path or address.
    pub fn new(file: &str, replication: Replication) -> Extracts {
        Extracts {
            first: Extract::new(name_of(file), file, replication),
            further: Vec::new(),
            has_settled_servers: false,
        }
    }

    /// Each with its number.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &Extract)> {
        (0..).zip([&self.first].into_iter().chain(&self.further))
    }

    pub fn are_several(&self) -> bool {
        !self.further.is_empty()
    }

    /// The numbers of all.
    pub fn all(&self) -> ExtractSet {
        self.iter().map(|(number, _)| number).collect()
    }

    /// Those of a set.
    pub fn among<'a>(&'a self, set: &'a ExtractSet) -> impl Iterator<Item = &'a Extract> {
        self.iter().filter(|&(number, _)| set.contains(number)).map(|(_, extract)| extract)
    }

    fn among_mut<'a>(&'a mut self, set: &'a ExtractSet) -> impl Iterator<Item = &'a mut Extract> {
        let numbered = (0..).zip([&mut self.first].into_iter().chain(&mut self.further));
        numbered.filter(|&(number, _)| set.contains(number)).map(|(_, extract)| extract)
    }

    /// How current those of a set are, for changing.
    pub fn standings_mut<'a>(&'a mut self, set: &'a ExtractSet) -> impl Iterator<Item = &'a mut Standing> {
        self.among_mut(set).map(|extract| &mut extract.standing)
    }

    /// Their names, for a message.
    pub fn names(&self, set: &ExtractSet) -> String {
        self.among(set).map(|extract| &extract.name).join(", ")
    }

    /// Those that a user has named.
    pub fn named(&self, names: &[String]) -> Result<ExtractSet> {
        let number_of = |name: &String| {
            let found = self.iter().find(|(_, extract)| extract.name == *name).map(|(number, _)| number);
            found.with_context(|| format!("the import has no region {name:?}. It has: {}", self.names(&self.all())))
        };
        names.iter().map(number_of).collect()
    }

    /// Those whose server is at this address.
    pub fn following(&self, url: &str) -> ExtractSet {
        self.iter().filter(|(_, extract)| extract.follows(url)).map(|(number, _)| number).collect()
    }

    /// How current some are together: as the one that is furthest behind.
    pub fn standing(&self, set: &ExtractSet) -> Standing {
        let each = || self.among(set).map(|extract| &extract.standing);
        let replication = match each().map(|standing| &standing.replication).all_equal_value() {
            Ok(shared) => shared.clone(),
            Err(_) => Replication {
                server: each().map(|standing| standing.replication.server.clone()).all_equal_value().ok().flatten(),
                sequence: None,
                timestamp: each().filter_map(|standing| standing.replication.timestamp).min(),
            },
        };
        let complete_time = each().filter_map(Standing::complete_time).min();
        Standing {
            newest_edit: each().filter_map(|standing| standing.newest_edit).max(),
            complete_until: complete_time.filter(|&time| Some(time) < replication.timestamp),
            replication,
        }
    }

    /// The same for all.
    pub fn overall(&self) -> Standing {
        self.standing(&self.all())
    }

    /// How current some are, for going on with the server at this address.
    pub fn standing_towards(&self, set: &ExtractSet, url: &str) -> Standing {
        let mut standing = self.standing(set);
        let leaves_others = |extract: &&Extract| {
            extract.server().is_some_and(|old| !extract.follows(url) && self.following(old) != *set)
        };
        if let Some(time) = self.among(set).filter(leaves_others).filter_map(|extract| extract.shares_since).min() {
            standing.replication.sequence = None;
            standing.complete_until = Some(standing.complete_time().map_or(time, |own| own.min(time)));
        }
        standing
    }

    /// Notes that some follow the server at this address, which has had nothing for them yet.
    pub fn assign(&mut self, set: &ExtractSet, url: &str) {
        let mut standing = self.standing_towards(set, url);
        standing.replication = Replication { server: Some(url.into()), sequence: None, ..standing.replication };
        self.join(set, url);
        self.standings_mut(set).for_each(|own| *own = standing.clone());
    }

    /// Notes that some have all changes of the server at this address, up to a file of it.
    pub fn advance(&mut self, set: &ExtractSet, url: &str, sequence: u64, timestamp: i64) {
        self.place(
            set,
            &Replication { server: Some(url.into()), sequence: Some(sequence), timestamp: Some(timestamp) },
        );
    }

    /// Makes updates of some go on from this position, which may lie before their data. Without a server, each keeps its own.
    pub fn place(&mut self, set: &ExtractSet, position: &Replication) {
        if let Some(url) = &position.server {
            self.join(set, url);
        }
        for standing in self.standings_mut(set) {
            let later_time = standing.replication.timestamp.filter(|&time| Some(time) > position.timestamp);
            let server = position.server.clone().or(standing.replication.server.take());
            *standing = Standing {
                replication: Replication { server, ..position.clone() },
                newest_edit: standing.newest_edit.max(later_time),
                complete_until: None,
            };
        }
    }

    fn join(&mut self, set: &ExtractSet, url: &str) {
        self.has_settled_servers |= self.are_several();
        let is_shared = set.numbers().len() > 1;
        for extract in self.among_mut(set).filter(|extract| !extract.follows(url)) {
            extract.shares_since = extract.shares_since.or(extract.standing.complete_time()).filter(|_| is_shared);
        }
    }

    /// Finds the extract that a file is more of, or starts one. [`include`](Self::include) then gives it a position.
    pub fn enlist(&mut self, file: &str, server: Option<&str>) -> u32 {
        let name = name_of(file);
        let has_server = |extract: &Extract| server.is_some_and(|url| extract.follows(url));
        let has_file = |extract: &Extract| extract.file == file && (server.is_none() || extract.server().is_none());
        // Several can share the planet's server, and then the name tells them apart.
        let likeness = |extract: &Extract| (has_server(extract), extract.name == name);
        let known = self.iter().filter(|(_, extract)| has_server(extract) || has_file(extract));
        if let Some((number, _)) = known.max_by_key(|(_, extract)| likeness(extract)) {
            return number;
        }
        let mut unique = name.clone();
        for suffix in 2.. {
            if self.iter().all(|(_, extract)| extract.name != unique) {
                break;
            }
            unique = format!("{name}-{suffix}");
        }
        let replication = Replication { server: server.map(String::from), ..Replication::default() };
        self.further.push(Extract::new(unique, file, replication));
        self.further.len() as u32
    }

    /// Notes that an extract now has the data of a file.
    pub fn include(&mut self, number: u32, file: &Replication) {
        self.standings_mut(&ExtractSet::of(number)).for_each(|standing| standing.include(file));
    }
}

/// `austria` for `https://example.org/europe/austria-latest.osm.pbf`.
fn name_of(file: &str) -> String {
    let path = file.split('?').next().unwrap_or(file);
    let file_name = path.rsplit('/').next().unwrap_or(path);
    let is_suffix = |word: &&str| ["osm", "pbf", "xml", "o5m", "opl", "gz", "bz2", "zst"].contains(word);
    let words: Vec<&str> = file_name.split('.').collect();
    let stem = words[..words.len() - words.iter().rev().take_while(|word| is_suffix(word)).count()].join(".");
    match stem.strip_suffix("-latest").unwrap_or(&stem) {
        "" => "region".into(),
        name => name.replace(' ', "-"),
    }
}
