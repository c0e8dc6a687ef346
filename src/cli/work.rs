//! The flags of the commands that work in bulk on an import's state.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::import::{default_memory, jobs_or_cores, size};

/// What such a command may use, and where.
#[derive(clap::Args, Default)]
#[group(skip)]
pub struct WorkArgs {
    /// The most memory to use for buffers, such as 512MB or 8GB [default: a quarter of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory: Option<u64>,

    /// Worker threads [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,

    /// Where to keep work files [default: the state folder]
    #[arg(long, value_name = "DIR")]
    pub work_dir: Option<PathBuf>,

    /// The state folder, if it has moved since the import
    #[arg(long, value_name = "DIR")]
    pub state_dir: Option<PathBuf>,
}

impl WorkArgs {
    /// In bytes.
    pub fn memory(&self) -> u64 {
        self.memory.unwrap_or_else(default_memory)
    }

    /// How many workers to start.
    pub fn jobs(&self) -> usize {
        jobs_or_cores(self.jobs)
    }
}
