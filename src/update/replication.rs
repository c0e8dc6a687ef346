//! A replication server: `state.txt`, and for sequence 1234567, `001/234/567.osc.gz` and `.state.txt`.

use anyhow::{Context, Result, anyhow, bail};

use crate::read::Replication;
use crate::read::fetch::{self, Http, Transient};

/// The data that a server holds after one of its change files.
#[derive(Clone, Copy)]
pub struct Position {
    pub sequence: u64,
    pub timestamp: i64,
}

/// The server lacks a change file that the import needs.
#[derive(Debug, thiserror::Error)]
#[error(
    "there is a gap in the sequence: {0}. Name a server that reaches back further with --server, or import a newer file"
)]
pub struct Gap(String);

pub struct Source {
    url: String,
    http: Http,
}

impl Source {
    pub fn new(url: &str, http: Http) -> Source {
        Source { url: url.trim_end_matches("state.txt").trim_end_matches('/').to_owned(), http }
    }

    /// The address without its password, which is how it is shown and remembered.
    pub fn name(&self) -> String {
        fetch::redact(&self.url)
    }

    fn get(&self, path: &str) -> Result<Option<Vec<u8>>> {
        let mut bytes = Vec::new();
        let found = self.http.fetch(&format!("{}/{path}", self.url), &mut bytes);
        Ok(found.with_context(|| format!("cannot fetch {}/{path}", self.name()))?.then_some(bytes))
    }

    fn state(&self, path: &str) -> Result<Option<Position>> {
        let Some(bytes) = self.get(path)? else { return Ok(None) };
        // It is a Java properties file, which escapes colons.
        let text = String::from_utf8_lossy(&bytes).replace('\\', "");
        let value = |key: &str| {
            text.lines().find_map(|line| line.strip_prefix(key)?.trim_start().strip_prefix('=')).map(str::trim)
        };
        let parse = || {
            let timestamp = value("timestamp")?.parse::<jiff::Timestamp>().ok()?.as_second();
            Some(Position { sequence: value("sequenceNumber")?.parse::<u32>().ok()?.into(), timestamp })
        };
        parse().map(Some).ok_or_else(|| Transient::new(format!("{}/{path} is not a state file", self.name())).into())
    }

    pub fn latest(&self) -> Result<Position> {
        self.state("state.txt")?.with_context(|| {
            format!("{} has no state.txt, so it is not a replication server. Check --server", self.name())
        })
    }

    pub fn position(&self, sequence: u64) -> Result<Option<Position>> {
        self.state(&format!("{}.state.txt", path(sequence)))
    }

    pub fn change_file(&self, sequence: u64) -> Result<(String, Vec<u8>)> {
        let file = format!("{}.osc.gz", path(sequence));
        let name = format!("{}/{file}", self.name());
        let bytes = self.get(&file)?.ok_or_else(|| Gap(format!("change file {sequence} is missing ({name})")))?;
        Ok((name, bytes))
    }

    /// The last sequence number on this server whose changes the data already has.
    pub fn find(&self, data: &Replication, latest: Position) -> Result<u64> {
        let is_same_server = data.server.as_deref().map(|url| url.trim_end_matches('/')) == Some(&self.name());
        let has_started_anew = data.sequence > Some(latest.sequence) && data.timestamp < Some(latest.timestamp);
        match (data.sequence, data.timestamp) {
            (Some(sequence), None) => Ok(sequence),
            (Some(sequence), Some(time))
                if (is_same_server && !has_started_anew) || self.is_mirror(sequence, time, latest)? =>
            {
                Ok(sequence)
            }
            (_, Some(time)) => self.bisect(time, latest),
            (None, None) => {
                bail!("the imported file has neither a sequence number nor a timestamp. Apply change files by name")
            }
        }
    }

    /// Whether the server numbers its files as the one that the data came from does.
    fn is_mirror(&self, sequence: u64, time: i64, latest: Position) -> Result<bool> {
        if sequence >= latest.sequence {
            return Ok(latest.timestamp <= time);
        }
        Ok(match self.position(sequence)? {
            Some(same) => same.timestamp == time,
            None => self.position(sequence + 1)?.is_some_and(|next| next.timestamp > time),
        })
    }

    fn bisect(&self, time: i64, latest: Position) -> Result<u64> {
        if latest.timestamp <= time {
            return Ok(latest.sequence);
        }
        // Servers delete their oldest files, so a missing one counts as too old.
        let (mut low, mut low_exists, mut high) = (0, false, latest);
        while low + 1 < high.sequence {
            let middle = low.midpoint(high.sequence);
            match self.position(middle)? {
                Some(found) if found.timestamp > time => high = Position { sequence: middle, ..found },
                found => (low, low_exists) = (middle, found.is_some()),
            }
        }
        // The oldest file does not say when it starts, but the one after it tells about how long each spans.
        let reaches_back = || -> Result<bool> {
            let span = self.position(high.sequence + 1)?.map_or(0, |next| next.timestamp - high.timestamp);
            Ok(high.timestamp - time <= span + span / 20
                || self.position(low)?.is_some_and(|first| first.timestamp <= time))
        };
        if low_exists || reaches_back()? {
            return Ok(low);
        }
        Err(anyhow!(Gap(format!(
            "the oldest change file on {}, number {}, is newer than the data",
            self.name(),
            high.sequence
        ))))
    }
}

fn path(sequence: u64) -> String {
    format!("{:03}/{:03}/{:03}", sequence / 1_000_000, sequence / 1000 % 1000, sequence % 1000)
}
