//! Finds the change file with which to go on.

use anyhow::{Result, bail};

use super::source::{Position, Source};
use crate::postgres::bookkeeping::Standing;
use crate::read::Replication;
use crate::run::Stop;
use crate::update::format_time;

/// An upload gets its timestamps when it starts, and can be committed long after. So data of a certain time may
/// lack edits that are older, and have some that only later change files hold.
const OVERLAP_SECONDS: i64 = 3 * 3600;
/// Servers lose a state file now and then, so a search tries this many neighbours before it gives a place up.
const NEIGHBOURS: u64 = 3;

/// The server lacks a change file that the import needs.
#[derive(Debug, thiserror::Error)]
#[error(
    "there is a gap in the sequence: {0}. Name a server that reaches back further with --server, or import a newer file"
)]
/// Going on would skip edits. The text says why, and what to do.
pub struct Gap(pub String);

/// Where to go on, by sequence numbers.
#[derive(Clone, Copy)]
pub struct Start {
    /// The first file to fetch is the one after this.
    pub after: u64,
    /// The data should already have the files up to this one, so the server may lack some.
    pub repeats_until: u64,
    /// Earlier files may hold older versions than the data does, so nothing is committed before this one.
    pub must_reach: u64,
}

impl Start {
    /// Goes on after a file that the data is known to have.
    pub fn after(sequence: u64) -> Start {
        Start { after: sequence, repeats_until: sequence, must_reach: sequence }
    }
}

/// The outcome of a search for a time among the state files.
struct Bracket {
    /// The last sequence number that is not later, or that the server no longer has.
    before: u64,
    has_before: bool,
    /// The first position that is later, or else the server's latest.
    later: Position,
}

/// Finds where the data stands on this server. `log` hears of whatever may be missed.
pub fn find(source: &mut Source, standing: &Standing, latest: Position, log: &dyn Fn(&str)) -> Result<Start> {
    let data = &standing.replication;
    let Some(time) = data.timestamp else {
        let Some(sequence) = data.sequence else {
            bail!("the imported file has neither a sequence number nor a timestamp. Apply change files by name")
        };
        return Ok(Start::after(sequence));
    };
    let newest = time.max(standing.newest_edit.unwrap_or(time));
    if let Some(sequence) = data.sequence {
        let is_same_server = data.server.as_deref().is_some_and(|url| source.is_at(url));
        let has_started_anew = sequence > latest.sequence && time < latest.timestamp;
        if (is_same_server && !has_started_anew) || is_mirror(source, Position { sequence, timestamp: time }, latest)? {
            // Files that were applied by name may be the very ones that come next.
            let is_replay = newest > time && sequence < latest.sequence;
            let must_reach = if is_replay { end_of_overlap(source, newest, latest)? } else { sequence };
            return Ok(Start { must_reach, ..Start::after(sequence) });
        }
    }
    let Some(complete_until) = standing.complete_until else { return by_time(source, time, newest, latest) };
    match by_time(source, complete_until, newest, latest) {
        Err(error) if error.is::<Gap>() => {
            let start = by_time(source, time, newest, latest)?;
            log(&format!(
                "Warning: the server does not reach back to {}. From then until {}, the data has only the edits that came by other ways, such as change files that were applied by name.",
                format_time(complete_until),
                format_time(time)
            ));
            Ok(start)
        }
        result => result,
    }
}

/// Asks a server after which of its files an update would go on, for data of this time.
pub fn position_before(url: &str, time: i64, stop: &Stop) -> Result<Replication> {
    let mut source = Source::new(url, stop);
    let latest = source.latest()?;
    let sequence = by_time(&mut source, time, time, latest)?.after;
    let position = if sequence == latest.sequence { Some(latest) } else { source.position(sequence)? };
    let timestamp = position.map_or(time, |position| position.timestamp);
    Ok(Replication { server: Some(source.name()), sequence: Some(sequence), timestamp: Some(timestamp) })
}

/// Whether the server numbers its files as the one that the data came from does.
fn is_mirror(source: &mut Source, data: Position, latest: Position) -> Result<bool> {
    if data.sequence >= latest.sequence {
        return Ok(latest.timestamp <= data.timestamp);
    }
    Ok(source.position(data.sequence)?.is_some_and(|same| same.timestamp == data.timestamp))
}

/// For data that is complete up to `time`, and has some edits up to `newest`.
fn by_time(source: &mut Source, time: i64, newest: i64, latest: Position) -> Result<Start> {
    if latest.timestamp < time {
        // Its files could only put older versions in the place of newer ones.
        return Ok(Start::after(latest.sequence));
    }
    let exact = search(source, time, latest)?;
    if !exact.has_before && !reaches_back(source, exact.later, time)? {
        bail!(Gap(format!(
            "the oldest change file on {}, number {}, is newer than the data",
            source.name(),
            exact.later.sequence
        )));
    }
    let wound_back = search(source, time.saturating_sub(OVERLAP_SECONDS), latest)?;
    Ok(Start {
        after: wound_back.before.min(exact.before),
        repeats_until: exact.before,
        must_reach: end_of_overlap(source, newest, latest)?,
    })
}

/// The first file that holds nothing older than an edit of this time, or else the latest.
fn end_of_overlap(source: &mut Source, time: i64, latest: Position) -> Result<u64> {
    Ok(search(source, time.saturating_add(OVERLAP_SECONDS), latest)?.later.sequence)
}

/// The oldest file does not say when it starts, but the one after it tells about how long each spans.
fn reaches_back(source: &mut Source, oldest: Position, time: i64) -> Result<bool> {
    let next = source.position(oldest.sequence + 1)?;
    let span = next.map_or(0, |next| next.timestamp - oldest.timestamp);
    Ok(oldest.timestamp - time <= span + span / 20)
}

/// Bisects the sequence. Servers delete their oldest files, so missing ones count as too old.
fn search(source: &mut Source, time: i64, latest: Position) -> Result<Bracket> {
    if latest.timestamp <= time {
        return Ok(Bracket { before: latest.sequence, has_before: true, later: latest });
    }
    let mut bracket = Bracket { before: 0, has_before: false, later: latest };
    // From here on, no file is early enough.
    let mut end = latest.sequence;
    while bracket.before + 1 < end {
        let middle = bracket.before.midpoint(end);
        match first_position_in(source, middle..bracket.later.sequence.min(middle + NEIGHBOURS))? {
            Some(found) if found.timestamp > time => {
                bracket.later = found;
                end = middle;
            }
            Some(found) => {
                bracket.before = found.sequence;
                bracket.has_before = true;
            }
            None if bracket.has_before => end = middle,
            None => bracket.before = middle,
        }
    }
    if !bracket.has_before {
        bracket.before = bracket.later.sequence.saturating_sub(1);
        bracket.has_before = source.position(bracket.before)?.is_some_and(|first| first.timestamp <= time);
    }
    Ok(bracket)
}

fn first_position_in(source: &mut Source, sequences: std::ops::Range<u64>) -> Result<Option<Position>> {
    for sequence in sequences {
        if let Some(position) = source.position(sequence)? {
            return Ok(Some(position));
        }
    }
    Ok(None)
}
