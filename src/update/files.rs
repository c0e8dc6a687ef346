//! Applies change files that are given by name.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::{Changes, Summary, Updater, format_time};
use crate::postgres::Reconnection;
use crate::postgres::bookkeeping::State;
use crate::read::fetch;

/// Files of one series overlap or lie apart by less than this, as uploads take a while.
const SLACK_SECONDS: i64 = 3600;
/// A quiet region can go without edits for days, but hardly for this long.
const SUSPICIOUS_GAP_SECONDS: i64 = 30 * 24 * 3600;

/// Applies the files, oldest first, in one transaction. `-` is standard input.
pub fn apply_files(mut updater: Updater, files: &[PathBuf]) -> Result<Summary> {
    let options = updater.options;
    let keeps_meta = updater.needs_of_state().metadata;
    let mut changes = Changes::new(keeps_meta);
    for path in files {
        let name = fetch::redact_if_url(&path.to_string_lossy());
        let file =
            open(path).and_then(|input| Changes::read(input, options.input_options, keeps_meta, &options.workers.stop));
        let file = file.with_context(|| format!("cannot read {name}"))?;
        if let Some(warning) = warning_of_dates(&name, &file, &changes, &updater.state) {
            (options.log)(&warning);
        }
        changes.append(file);
    }
    loop {
        let error = match updater.apply(&changes, state_after(&updater.state, &changes)) {
            Ok(summary) => return Ok(summary),
            Err(error) => error,
        };
        let attempted_layer = updater.attempted_layer;
        updater = updater.recover(error, Reconnection::ATTENDED)?;
        // Only the answer to the commit was lost. A second run of a script would add to its tables without ids.
        if attempted_layer == Some(updater.latest_layer()) {
            let sequence = updater.state.replication.sequence;
            return Ok(Summary { change_files: changes.files, sequence, ..Summary::default() });
        }
    }
}

fn open(path: &Path) -> Result<Box<dyn Read>> {
    Ok(if path.as_os_str() == "-" { Box::new(std::io::stdin()) } else { Box::new(File::open(path)?) })
}

/// Says if a file is older than the data, or much newer than the data and the `earlier` files.
fn warning_of_dates(name: &str, file: &Changes, earlier: &Changes, state: &State) -> Option<String> {
    let data_time = state.replication.timestamp.max(state.newest_edit)?;
    let edit_times = file.edit_times()?;
    if edit_times.end().saturating_add(SLACK_SECONDS) < data_time {
        return Some(format!(
            "Warning: the newest edit in {name} is of {}, and the data is of {}. Objects go back to older versions, and deleted ones return. To undo that, apply all later change files.",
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

/// A file has no sequence number. So one that is known stays, and with it the time that it stands for.
fn state_after(before: &State, changes: &Changes) -> State {
    let mut state = before.clone();
    let newest_edit = Some(changes.newest_edit).filter(|&time| time > 0);
    state.newest_edit = state.newest_edit.max(newest_edit);
    if state.replication.sequence.is_some() {
        return state;
    }
    // Sparse edits may be a user's own, which say nothing of what the server has had meanwhile.
    let complete_until = state.complete_until.or(state.replication.timestamp).map(|time| changes.unbroken_until(time));
    state.replication.timestamp = state.replication.timestamp.max(newest_edit);
    state.complete_until = complete_until.filter(|&time| Some(time) < state.replication.timestamp);
    state
}
