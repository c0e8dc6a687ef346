//! Shares `--memory` out among the threads.

/// What a thread needs for one block, apart from any buffer that the budget sizes.
const WORKER_BYTES: u64 = 16 << 20;
const MIN_BUFFER_BYTES: u64 = 16 << 10;
/// Larger sort buffers are no faster, and pay only by keeping the number of runs down.
const AMPLE_SORT_BYTES: u64 = 16 << 20;
/// So the sort buffers grow only with a large input, by one byte for this many.
const INPUT_BYTES_PER_SORT_BYTE: u64 = 128;
/// What a machine is taken to have if it does not say.
const ASSUMED_MEMORY: u64 = 8 << 30;

/// How many workers a job has, and how much memory each may use.
pub struct Budget {
    /// How many workers to start.
    pub workers: usize,
    /// What each worker may hold in buffers.
    pub per_worker: usize,
}

impl Budget {
    /// Shares `memory` among `jobs` workers, or among fewer if it is too little for that many.
    pub fn new(memory: u64, jobs: usize) -> Budget {
        let affordable_workers = (memory / WORKER_BYTES / 2).max(2);
        let workers = affordable_workers.min(jobs as u64);
        let share = memory / workers;
        let for_buffers = share.saturating_sub(WORKER_BYTES).max(share / 2);
        Budget { workers: workers as usize, per_worker: for_buffers.max(MIN_BUFFER_BYTES) as usize }
    }

    /// The size of a worker's sort buffer. It is at most half of its share, as the rest is for looking up nodes.
    pub fn sort_buffer(&self, input_bytes: u64) -> usize {
        let useful = (input_bytes / INPUT_BYTES_PER_SORT_BYTE).max(AMPLE_SORT_BYTES);
        (self.per_worker / 2).min(useful as usize)
    }
}

/// The machine's memory, or the container's limit if that is lower.
pub fn machine_memory() -> u64 {
    let mut memory = installed_memory().unwrap_or(ASSUMED_MEMORY);
    for path in ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"] {
        let text = std::fs::read_to_string(path).unwrap_or_default();
        if let Ok(limit) = text.trim().parse() {
            memory = memory.min(limit);
        }
    }
    memory
}

fn installed_memory() -> Option<u64> {
    // The file starts like "MemTotal: 24000000 kB".
    let text = std::fs::read_to_string("/proc/meminfo").ok()?;
    let kilobytes: u64 = text.split_whitespace().nth(1)?.parse().ok()?;
    Some(kilobytes << 10)
}
