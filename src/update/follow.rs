//! Catches up with a replication server, once or for good.

use std::time::Duration;

use anyhow::{Context, Result};

use super::replication::{Gap, Position, Source};
use super::{Changes, Summary, Updater};
use crate::read::Replication;
use crate::read::fetch::{self, Http, Transient};
use crate::stop::Stopped;

/// Change files are applied together up to these limits, so that an object edited in many is rebuilt once.
const BATCH_BYTES: usize = 32 << 20;
const BATCH_FILES: u64 = 500;

const SHORTEST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_POLL: Duration = Duration::from_secs(60);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(300);
/// A mirror can publish its state before the file. A gap is believed once it has lasted this many attempts.
const GAP_ATTEMPTS: u32 = 4;

/// `tell` hears of each step, for a log.
pub fn catch_up(updater: &mut Updater, server: Option<&str>, follows: bool, tell: &dyn Fn(&str)) -> Result<Summary> {
    let stop = updater.options.workers.stop.clone();
    let url = server.or(updater.replication().server.as_deref()).filter(|url| fetch::is_url(url));
    let source = Source::new(
        url.context("the imported file names no replication server. Give one with --server, or name change files")?,
        Http::new(&stop),
    );
    let mut summary = Summary { sequence: updater.replication().sequence, ..Summary::default() };
    let (mut pause, mut gaps) = (SHORTEST_PAUSE, 0);
    loop {
        let step = download(updater, &source).and_then(|batch| {
            let Some((changes, Position { sequence, timestamp })) = batch else { return Ok(false) };
            let replication =
                Replication { server: Some(source.name()), sequence: Some(sequence), timestamp: Some(timestamp) };
            let before = summary.changed_objects;
            updater.apply(&changes, replication, &mut summary)?;
            let time = jiff::Timestamp::from_second(timestamp)?;
            tell(&format!("At sequence {sequence}, of {time}: {} objects changed.", summary.changed_objects - before));
            Ok(true)
        });
        gaps = if step.as_ref().is_err_and(anyhow::Error::is::<Gap>) { gaps + 1 } else { 0 };
        let longest = match step {
            Ok(true) => {
                pause = SHORTEST_PAUSE;
                continue;
            }
            Ok(false) if follows => LONGEST_POLL,
            Err(error) if follows && (error.is::<Transient>() || (1..GAP_ATTEMPTS).contains(&gaps)) => {
                tell(&format!("{error:#}. Trying again in {} s.", pause.as_secs()));
                LONGEST_BACK_OFF
            }
            Err(error) if !(follows && error.is::<Stopped>()) => return Err(error),
            _ => return Ok(summary),
        };
        if stop.sleep(pause.min(longest)).is_err() {
            return Ok(summary);
        }
        pause = longest.min(pause * 2);
    }
}

/// The next change files and where they lead, or `None` if there are none yet.
fn download(updater: &Updater, source: &Source) -> Result<Option<(Changes, Position)>> {
    let latest = source.latest()?;
    let mut sequence = source.find(updater.replication(), latest)?;
    let (mut changes, mut bytes) = (Changes::new(updater.style.uses_metadata), 0);
    while sequence < latest.sequence && bytes < BATCH_BYTES && changes.files < BATCH_FILES {
        sequence += 1;
        let (name, file) = source.change_file(sequence)?;
        bytes += file.len();
        changes.read(&file[..], &updater.options.workers.stop).map_err(|error| match error.is::<Stopped>() {
            true => error,
            // The server may still be writing it.
            false => Transient::new(format!("cannot read {name}: {error:#}")).into(),
        })?;
    }
    if changes.files == 0 {
        return Ok(None);
    }
    let position = if sequence == latest.sequence { Some(latest) } else { source.position(sequence)? };
    let timestamp = position.map_or(changes.newest_edit, |position| position.timestamp);
    Ok(Some((changes, Position { sequence, timestamp })))
}
