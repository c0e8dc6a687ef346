//! Applies change files that are given by name.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::admission::Admission;
use super::admitted::Overlaps;
use super::{Changes, Summary, Updater, format_time};
use crate::postgres::Reconnection;
use crate::postgres::bookkeeping::{Extracts, Standing};
use crate::read::{Replication, fetch};
use crate::state::ExtractSet;

/// Files of one series overlap or lie apart by less than this, as uploads take a while.
const SLACK_SECONDS: i64 = 3600;
/// A quiet region can go without edits for days, but hardly for this long.
const SUSPICIOUS_GAP_SECONDS: i64 = 30 * 24 * 3600;

/// Applies the files, oldest first, in one transaction. `-` is standard input. They are the changes of the named
/// `regions`, or else of the whole import.
pub fn apply_files(updater: Updater, files: &[PathBuf], regions: &[String]) -> Result<Summary> {
    apply_together(updater, files, regions, None).map(|(_, summary)| summary)
}

/// Change files of the whole import that share a transaction.
pub struct Step {
    pub files: Vec<PathBuf>,
    /// The position to which they lead, if something other than the files tells.
    pub end: Option<Replication>,
}

/// Applies one step after another. Those before a failure stay.
pub fn apply_steps(mut updater: Updater, steps: &[Step]) -> Result<Summary> {
    let mut total = Summary::default();
    for Step { files, end } in steps {
        let summary;
        (updater, summary) = apply_together(updater, files, &[], end.as_ref())?;
        total.add(summary);
    }
    Ok(total)
}

fn apply_together<'a>(
    mut updater: Updater<'a>,
    files: &[PathBuf],
    regions: &[String],
    end: Option<&Replication>,
) -> Result<(Updater<'a>, Summary)> {
    let extracts = &updater.state.extracts;
    let senders = if extracts.are_several() || !regions.is_empty() { extracts.named(regions)? } else { extracts.all() };
    let updated = if senders.is_empty() { extracts.all() } else { senders.clone() };
    let changes = read_files(&updater, files, &updated)?;
    loop {
        let mut state = updater.state.clone();
        let admission = Admission::of_changes(&state.extracts, &senders, newest_edit(&changes));
        state.extracts.standings_mut(&updated).for_each(|standing| move_on(standing, &changes));
        if let Some(position) = end {
            state.extracts.place(&updated, position);
        }
        let error = match updater.apply(&changes, &admission, state) {
            Ok(summary) => {
                warn_of_overlaps(summary.overlaps, &senders, updater.options.log);
                return Ok((updater, summary));
            }
            Err(error) => error,
        };
        let attempted_layer = updater.attempted_layer;
        updater = updater.recover(error, Reconnection::ATTENDED)?;
        // Only the answer to the commit was lost. A second run of a script would add to its tables without ids.
        if attempted_layer == Some(updater.latest_layer()) {
            let summary = Summary { change_files: changes.files, sequence: updater.sequence(), ..Summary::default() };
            return Ok((updater, summary));
        }
    }
}

fn read_files(updater: &Updater, files: &[PathBuf], updated: &ExtractSet) -> Result<Changes> {
    let options = updater.options;
    let keeps_meta = updater.needs_of_state().metadata;
    let mut changes = Changes::new(keeps_meta);
    for path in files {
        let name = fetch::redact_if_url(&path.to_string_lossy());
        let file =
            open(path).and_then(|input| Changes::read(input, options.input_options, keeps_meta, &options.workers.stop));
        let file = file.with_context(|| format!("cannot read {name}"))?;
        if let Some(warning) = warning_of_dates(&name, &file, &changes, &updater.state.extracts, updated) {
            (options.log)(&warning);
        }
        changes.append(file);
    }
    Ok(changes)
}

fn open(path: &Path) -> Result<Box<dyn Read>> {
    Ok(if path.as_os_str() == "-" { Box::new(std::io::stdin()) } else { Box::new(File::open(path)?) })
}

/// Says if a file is older than the data, or much newer than the data and the `earlier` files.
fn warning_of_dates(
    name: &str,
    file: &Changes,
    earlier: &Changes,
    extracts: &Extracts,
    updated: &ExtractSet,
) -> Option<String> {
    let data_time = extracts.standing(updated).latest_time()?;
    let edit_times = file.edit_times()?;
    if edit_times.end().saturating_add(SLACK_SECONDS) < data_time {
        let effect = match extracts.are_several() {
            true => "Deleted objects return",
            false => "Objects go back to older versions, and deleted ones return",
        };
        return Some(format!(
            "Warning: the newest edit in {name} is of {}, and the data is of {}. {effect}. To undo that, apply all later change files.",
            format_time(*edit_times.end()),
            format_time(data_time)
        ));
    }
    let known_until = data_time.max(earlier.newest_edit);
    (edit_times.start().saturating_sub(SUSPICIOUS_GAP_SECONDS) > known_until).then(|| {
        format!(
            "Warning: the oldest edit in {name} is of {}, and the data is of {}. Change files between the two may be missing.",
            format_time(*edit_times.start()),
            format_time(known_until)
        )
    })
}

fn warn_of_overlaps(overlaps: Overlaps, senders: &ExtractSet, log: fn(&str)) {
    let Overlaps { outdated, shared_deletions } = overlaps;
    if outdated > 0 {
        log(&format!("Changes that were left out, as the import has newer versions: {outdated}."));
    }
    if shared_deletions > 0 && senders.is_empty() {
        log(&format!(
            "Warning: objects that several regions had were deleted from all: {shared_deletions}. If the changes are of one region, name it with `osmgres update --region`, as its files also delete what has merely left it."
        ));
    }
}

fn newest_edit(changes: &Changes) -> Option<i64> {
    Some(changes.newest_edit).filter(|&time| time > 0)
}

/// A file has no sequence number. So one that is known stays, and with it the time that it stands for.
fn move_on(standing: &mut Standing, changes: &Changes) {
    standing.newest_edit = standing.newest_edit.max(newest_edit(changes));
    if standing.replication.sequence.is_some() {
        return;
    }
    // Sparse edits may be a user's own, which say nothing of what the server has had meanwhile.
    let complete_until = standing.complete_time().map(|time| changes.unbroken_until(time));
    standing.replication.timestamp = standing.replication.timestamp.max(newest_edit(changes));
    standing.complete_until = complete_until.filter(|&time| Some(time) < standing.replication.timestamp);
}
