//! A replication server: `state.txt`, and for sequence 1234567, `001/234/567.osc.gz` and `.state.txt`.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Context, Result, bail};

use crate::read::fetch::{self, Http, Transient};
use crate::read::{InputOptions, Replication, is_same_server};
use crate::run::{Stop, Stopped};
use crate::update::Changes;

/// How often one request is tried, and the pause after its first failure, which then doubles.
const ATTEMPTS: u32 = 5;
const FIRST_PAUSE: Duration = Duration::from_millis(40);
/// A server that asks for a longer pause is not waited for here, so that what has arrived is applied first.
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

/// The data that a server holds after one of its change files.
#[derive(Clone, Copy)]
pub struct Position {
    pub sequence: u64,
    /// Seconds since 1970.
    pub timestamp: i64,
}

/// A change file, and the size of its download.
pub struct ChangeFile {
    pub changes: Changes,
    pub bytes: usize,
}

/// The server has no such file. Caches and mirrors say that by mistake now and then.
#[derive(Debug, thiserror::Error)]
#[error("the server has no such file")]
struct NotFound;

/// A replication server.
pub struct Source {
    url: String,
    http: Http,
    stop: Stop,
    /// The numbered state files that have been asked for, so that an interrupted search need not start over.
    positions: BTreeMap<u64, Option<Position>>,
}

impl Source {
    /// Sends no request yet.
    pub fn new(url: &str, stop: &Stop) -> Source {
        let url = url.trim_end_matches("state.txt").trim_end_matches('/').to_owned();
        Source { url, http: Http::new(stop), stop: stop.clone(), positions: BTreeMap::new() }
    }

    /// The address without its password, which is how it is shown and remembered.
    pub fn name(&self) -> String {
        fetch::redact(&self.url)
    }

    /// Whether an address is this server's, apart from its scheme and password.
    pub fn is_at(&self, url: &str) -> bool {
        is_same_server(url, &self.url)
    }

    /// Where the server stands now.
    pub fn latest(&mut self) -> Result<Position> {
        let found = self.insist(|| {
            let bytes = self.get("state.txt")?;
            Ok((self.parse_state("state.txt", &bytes)?, bytes.ends_with(b"\n")))
        })?;
        let Some((latest, is_complete)) = found else {
            bail!("{} has no state.txt, so it is not a replication server. Check --server", self.name())
        };
        // A file that breaks off within its last line can show only the first digits of the number.
        if !is_complete && self.position(latest.sequence)?.is_some_and(|same| same.timestamp != latest.timestamp) {
            bail!(Transient::new(format!("{}/state.txt is truncated", self.name())));
        }
        Ok(latest)
    }

    /// Where the server stood after one change file. `None` if it no longer says.
    pub fn position(&mut self, sequence: u64) -> Result<Option<Position>> {
        if let Some(&known) = self.positions.get(&sequence) {
            return Ok(known);
        }
        let path = format!("{}.state.txt", path(sequence));
        let position = self.retry(|| match self.get(&path) {
            Ok(bytes) => Ok(Some(Position { sequence, ..self.parse_state(&path, &bytes)? })),
            Err(error) if error.is::<NotFound>() => Ok(None),
            Err(error) => Err(error),
        })?;
        self.positions.insert(sequence, position);
        Ok(position)
    }

    /// How many state files it has an answer on.
    pub fn known_positions(&self) -> usize {
        self.positions.len()
    }

    /// Makes [`position`](Self::position) ask the server again.
    pub fn forget_positions(&mut self) {
        self.positions.clear();
    }

    /// Downloads and reads a change file. `None` if the server lacks it.
    pub fn change_file(&self, sequence: u64, keeps_meta: bool) -> Result<Option<ChangeFile>> {
        let path = format!("{}.osc.gz", path(sequence));
        self.insist(|| {
            let bytes = self.get(&path)?;
            match Changes::read(&bytes[..], InputOptions::default(), keeps_meta, &self.stop) {
                Ok(changes) => Ok(ChangeFile { changes, bytes: bytes.len() }),
                Err(error) if error.is::<Stopped>() => Err(error),
                // The server may still be writing it.
                Err(error) => bail!(Transient::new(format!("cannot read {}/{path}: {error:#}", self.name()))),
            }
        })
    }

    /// The address of a change file, for a message.
    pub fn change_file_name(&self, sequence: u64) -> String {
        format!("{}/{}.osc.gz", self.name(), path(sequence))
    }

    fn get(&self, path: &str) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let found = self.http.fetch(&format!("{}/{path}", self.url), &mut bytes);
        if !found.with_context(|| format!("cannot fetch {}/{path}", self.name()))? {
            bail!(NotFound);
        }
        Ok(bytes)
    }

    fn parse_state(&self, path: &str, bytes: &[u8]) -> Result<Position> {
        match Replication::of_state_file(bytes) {
            Replication { sequence: Some(sequence), timestamp: Some(timestamp), .. } => {
                Ok(Position { sequence, timestamp })
            }
            _ => bail!(Transient::new(format!("{}/{path} is not a state file", self.name()))),
        }
    }

    /// For a file that ought to be there. `None` if the server keeps saying that it is not.
    fn insist<T>(&self, request: impl Fn() -> Result<T>) -> Result<Option<T>> {
        match self.retry(request) {
            Err(error) if error.is::<NotFound>() => Ok(None),
            result => result.map(Some),
        }
    }

    fn retry<T>(&self, request: impl Fn() -> Result<T>) -> Result<T> {
        let mut backoff = FIRST_PAUSE;
        for _ in 1..ATTEMPTS {
            let error = match request() {
                Err(error) if error.is::<Transient>() || error.is::<NotFound>() => error,
                result => return result,
            };
            let pause = backoff.max(fetch::retry_after(&error).unwrap_or_default());
            if pause > LONGEST_PAUSE {
                return Err(error);
            }
            self.stop.sleep(pause)?;
            backoff *= 2;
        }
        request()
    }
}

fn path(sequence: u64) -> String {
    format!("{:03}/{:03}/{:03}", sequence / 1_000_000, sequence / 1000 % 1000, sequence % 1000)
}
