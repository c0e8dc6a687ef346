//! How far an import has come, so that the same command can go on from there after a crash.

use std::fs::{self, File};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::Job;
use super::work_dir::CHECKPOINT as FILE;
use crate::derive::sea::Landmarks;
use crate::geometry::Bounds;
use crate::postgres::bookkeeping::Extracts;
use crate::read::Replication;
use crate::rows::{NonNullCounts, Tally};
use crate::store::{Sorter, StreamState};

/// What the names of the files of rows begin with.
pub const ROWS: &str = "rows";
const DRAFT: &str = "checkpoint.draft";
/// Version 2 has packed the rows. Those of version 1 are packed when they are resumed.
const FORMAT: u32 = 2;
/// Work is forced to disk, to outlive a reboot too, only if redoing it would take longer than this.
const WORTH_SYNCING: Duration = Duration::from_secs(60);

/// The last stage that is complete.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub enum Reached {
    #[default]
    Start,
    SortedCopy,
    PassOne,
    /// The node file is no longer needed.
    Ways,
    PassTwo,
}

/// What the stages so far have found. It is stored as JSON, so its names are a stored format.
#[derive(Default, Serialize, Deserialize)]
pub struct Checkpoint {
    format: u32,
    fingerprint: String,
    /// Set if the files were not synced: they can be trusted until the machine restarts.
    boot: Option<String>,
    #[serde(skip)]
    unsynced_since: Option<Instant>,
    pub reached: Reached,
    pub uses_sorted_copy: bool,
    pub rows: Vec<StreamState>,
    pub tally: Tally,
    /// By table. They only speed up the load, so a checkpoint may lack them.
    #[serde(default)]
    pub uses: Vec<NonNullCounts>,
    pub objects: [u64; 3],
    pub newest_edit: i64,
    pub replication: Replication,
    /// Set if the input has gone through a sorted copy. The first release took all files for one extract.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub extracts: Option<Extracts>,
    /// What the files cover, once that is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub boxes: Option<Vec<Bounds>>,
    /// From the ways, until the sea is made.
    #[serde(default)]
    pub landmarks: Landmarks,
    pub node_file_bytes: u64,
    /// Set if the rows depend on something that the fingerprint does not cover.
    #[serde(default)]
    pub cannot_be_resumed: bool,
    /// The work files that going on from here needs. Cleaners of temporary folders remove them one by one.
    #[serde(default)]
    files: Vec<String>,
}

fn boot() -> Option<String> {
    fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()
}

impl Checkpoint {
    /// What an earlier run of the same import has saved, or else a fresh start.
    ///
    /// `is_staged` tells for each table whether the database has it, so that its rows are no longer needed.
    pub fn resume(job: &Job, fingerprint: &str, is_staged: &[bool]) -> Result<Checkpoint> {
        let saved =
            fs::read(job.work.join(FILE)).ok().and_then(|bytes| serde_json::from_slice::<Checkpoint>(&bytes).ok());
        let is_usable = |saved: &Checkpoint| {
            let is_on_disk = saved.boot.is_none() || saved.boot == boot();
            let is_same_job = saved.fingerprint == fingerprint && !saved.cannot_be_resumed;
            saved.format <= FORMAT && is_same_job && is_on_disk && saved.has_its_files(job, is_staged)
        };
        let mut checkpoint =
            saved.filter(is_usable).unwrap_or(Checkpoint { fingerprint: fingerprint.into(), ..Checkpoint::default() });
        checkpoint.format = FORMAT;
        checkpoint.unsynced_since = Some(Instant::now());
        match checkpoint.reached {
            Reached::Start => checkpoint.start_over(job)?,
            Reached::SortedCopy => job.progress.note("Resuming an earlier run: the input is already sorted."),
            Reached::PassOne => job.progress.note("Resuming an earlier run: pass 1 is already done."),
            Reached::Ways => job.progress.note("Resuming an earlier run: pass 1 is already done, and so are the ways."),
            Reached::PassTwo => job.progress.note("Resuming an earlier run: both passes are already done."),
        }
        Ok(checkpoint)
    }

    fn has_its_files(&self, job: &Job, is_staged: &[bool]) -> bool {
        let has_rows = |(table, state)| {
            let is_spent = self.reached == Reached::PassTwo && is_staged.get(table) == Some(&true);
            is_spent || Sorter::has_records(job.work.path(), ROWS, table, state)
        };
        self.files.iter().all(|name| job.work.join(name).exists()) && self.rows.iter().enumerate().all(has_rows)
    }

    /// Forgets all work, and removes its files.
    pub fn start_over(&mut self, job: &Job) -> Result<()> {
        let fingerprint = std::mem::take(&mut self.fingerprint);
        *self =
            Checkpoint { format: FORMAT, fingerprint, unsynced_since: self.unsynced_since, ..Checkpoint::default() };
        job.work.clear()
    }

    /// Makes sure that no later run goes on from pass 1, as its rows are about to be rewritten.
    pub fn give_up_pass_one(&mut self, job: &Job) -> Result<()> {
        self.rows.clear();
        self.save(job, if self.uses_sorted_copy { Reached::SortedCopy } else { Reached::Start }, &[])
    }

    /// `spent` names the work files that are no longer needed. They are removed once that is on record.
    pub fn save(&mut self, job: &Job, reached: Reached, spent: &[&str]) -> Result<()> {
        let names = job.work.files().filter_map(|path| Some(path.file_name()?.to_str()?.to_owned()));
        self.files = names.filter(|name| name != DRAFT && !spent.contains(&name.as_str())).collect();
        let mut save = || -> Result<()> {
            let is_worth_it = self.unsynced_since.is_some_and(|since| since.elapsed() > WORTH_SYNCING);
            (self.reached, self.boot) = (reached, boot().filter(|_| !is_worth_it));
            let draft = job.work.join(DRAFT);
            fs::write(&draft, serde_json::to_vec(self)?)?;
            if self.boot.is_none() {
                job.work.files().try_for_each(|path| File::open(path)?.sync_all())?;
            }
            Ok(fs::rename(draft, job.work.join(FILE))?)
        };
        save().with_context(|| {
            format!("cannot write to {} (make room there, or choose another --work-dir)", job.work.path().display())
        })?;
        for name in spent {
            let _ = fs::remove_file(job.work.join(name));
        }
        Ok(())
    }
}
